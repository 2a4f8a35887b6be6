/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Results as JSON, one object a line. */
#ifndef MPKM_TOOLS_JSON_H
#define MPKM_TOOLS_JSON_H

#include <json-glib/json-glib.h>

/* Sets a member to text that need not be UTF-8, such as a file name. */
void cli_json_set_text(JsonObject *object, const char *name, const char *text);

/* These set it to null for a value that is not finite, and for a share of nothing. */
void cli_json_set_number(JsonObject *object, const char *name, double value);
void cli_json_set_share(JsonObject *object, const char *name, guint part, guint whole);

void cli_json_print(JsonObject *object);

#endif
