/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "csv/error.h"

enum {
  EXCERPT_CHARACTERS = 60
};

GQuark
mpkm_csv_error_quark(void)
{
  return g_quark_from_static_string("mpkm-csv-error-quark");
}

gboolean
mpkm_csv_fail(GError **error, MpkmCsvError code, const char *file, guint line, const char *format,
              ...)
{
  va_list arguments;
  va_start(arguments, format);
  g_autofree char *cause = g_strdup_vprintf(format, arguments);
  va_end(arguments);

  g_autofree char *name = g_utf8_make_valid(file, -1);
  if (line)
    g_set_error(error, MPKM_CSV_ERROR, code, "%s: line %u: %s", name, line, cause);
  else
    g_set_error(error, MPKM_CSV_ERROR, code, "%s: %s", name, cause);
  return FALSE;
}

char *
mpkm_csv_excerpt(const char *text)
{
  g_autofree char *valid = g_utf8_make_valid(text, -1);
  if (g_utf8_strlen(valid, -1) <= EXCERPT_CHARACTERS)
    return g_steal_pointer(&valid);
  *g_utf8_offset_to_pointer(valid, EXCERPT_CHARACTERS) = '\0';
  return g_strconcat(valid, "...", NULL);
}
