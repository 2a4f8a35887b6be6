/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Users' text on its way to a terminal. */
#ifndef MPKM_MEDIA_TEXT_H
#define MPKM_MEDIA_TEXT_H

#include <glib.h>
#include <stdbool.h>

/* True of control characters, and of others that break a line or reorder the rest of it. */
bool media_is_control(gunichar c);

/* Spells those, and bytes that are not UTF-8, as \xNN. Release it with g_free(). */
char *media_escape(const char *text);

#endif
