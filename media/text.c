/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "media/text.h"

bool
media_is_control(gunichar c)
{
  return g_unichar_iscntrl(c) || (c >= 0x2028 && c <= 0x202e) || (c >= 0x2066 && c <= 0x2069);
}

char *
media_escape(const char *text)
{
  GString *safe = g_string_new(NULL);
  while (*text) {
    gunichar c = g_utf8_get_char_validated(text, -1);
    bool valid = g_unichar_validate(c);
    for (const char *end = valid ? g_utf8_next_char(text) : text + 1; text < end; text++) {
      if (valid && !media_is_control(c))
        g_string_append_c(safe, *text);
      else
        g_string_append_printf(safe, "\\x%02x", (guchar)*text);
    }
  }
  return g_string_free(safe, FALSE);
}
