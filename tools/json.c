/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "tools/json.h"

#include <math.h>
#include <string.h>

#include "media/text.h"
#include "tools/cli.h"

void
cli_json_set_text(JsonObject *object, const char *name, const char *text)
{
  g_autofree char *valid = g_utf8_make_valid(text, -1);
  json_object_set_string_member(object, name, valid);
}

void
cli_json_set_number(JsonObject *object, const char *name, double value)
{
  if (isfinite(value))
    json_object_set_double_member(object, name, value);
  else
    json_object_set_null_member(object, name);
}

void
cli_json_set_share(JsonObject *object, const char *name, guint part, guint whole)
{
  cli_json_set_number(object, name, whole > 0 ? (double)part / whole : NAN);
}

/* Copies the string that starts at json. JSON-GLib leaves some control characters in it raw. */
static const char *
copy_string(GString *line, const char *json)
{
  g_string_append_c(line, *json++);
  for (; *json != '"'; json = g_utf8_next_char(json)) {
    if (*json == '\\')
      g_string_append_c(line, *json++);
    gunichar c = g_utf8_get_char(json);
    if (media_is_control(c))
      g_string_append_printf(line, "\\u%04x", c);
    else
      g_string_append_unichar(line, c);
  }
  g_string_append_c(line, *json++);
  return json;
}

/* Copies the number that starts at json. JSON-GLib spells 1.92 as 1.9199999999999999, so use the
 * shorter spelling wherever that reads back as the same double. It also puts ".0" after a number
 * without a point, even one with an exponent, and that is no JSON. */
static const char *
copy_number(GString *line, const char *json)
{
  char *end;
  char brief[G_ASCII_DTOSTR_BUF_SIZE];
  double value = g_ascii_strtod(json, &end);
  g_ascii_formatd(brief, sizeof brief, "%.15g", value);
  if (strpbrk(brief, ".e") && g_ascii_strtod(brief, NULL) == value)
    g_string_append(line, brief);
  else
    g_string_append_len(line, json, end - json);
  return g_str_has_prefix(end, ".0") ? end + 2 : end;
}

void
cli_json_print(JsonObject *object)
{
  g_autoptr(JsonNode) root = json_node_init_object(json_node_alloc(), object);
  g_autofree char *text = json_to_string(root, FALSE);
  g_autoptr(GString) line = g_string_new(NULL);
  for (const char *json = text; *json;) {
    if (*json == '"')
      json = copy_string(line, json);
    else if (g_ascii_isdigit(*json))
      json = copy_number(line, json);
    else
      g_string_append_c(line, *json++);
  }
  cli_print("%s", line->str);
}
