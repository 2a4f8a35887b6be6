/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Results as JSON, one object a line. */
#ifndef MPKM_TOOLS_JSON_H
#define MPKM_TOOLS_JSON_H

#include <json-glib/json-glib.h>

/* Sets a member to text that need not be UTF-8, such as a file name. */
void cli_json_set_text(JsonObject *object, const char *name, const char *text);

void cli_json_print(JsonObject *object);

#endif
