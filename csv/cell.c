/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "csv/cell.h"

#include <math.h>
#include <string.h>

enum {
  MAX_NUMBER_BYTES = 400 /* room for any double written out in full */
};

#define MINUS_SIGN "\xe2\x88\x92"

static gsize
count_digits(const char *text)
{
  gsize count = 0;
  while (g_ascii_isdigit(text[count]))
    count++;
  return count;
}

/* The bytes of the thousands separator at text, or 0. */
static gsize
group_separator_size(const char *text, char mark)
{
  if (*text == (mark == '.' ? ',' : '.') || *text == ' ' || *text == '\'')
    return 1;
  if (strncmp(text, "\xc2\xa0", 2) == 0)
    return 2;
  return strncmp(text, "\xe2\x80\xaf", 3) == 0 || strncmp(text, "\xe2\x80\x99", 3) == 0 ? 3 : 0;
}

/* Copies the sign and the digits before the mark, and returns what follows them. */
static const char *
copy_whole_part(const char *text, char mark, char **out)
{
  if (strncmp(text, MINUS_SIGN, 3) == 0) {
    *(*out)++ = '-';
    text += 3;
  } else if (*text == '-' || *text == '+') {
    *(*out)++ = *text++;
  }

  gsize digits = count_digits(text);
  gboolean may_group = digits >= 1 && digits <= 3 && *text != '0';
  for (;;) {
    memcpy(*out, text, digits);
    *out += digits;
    text += digits;
    gsize separator = may_group ? group_separator_size(text, mark) : 0;
    if (!separator || count_digits(text + separator) != 3)
      return text;
    text += separator;
    digits = 3;
  }
}

static gboolean
parse(const char *text, char mark, double *value)
{
  char plain[MAX_NUMBER_BYTES + 1], *out = plain, *end;
  const char *rest = copy_whole_part(text, mark, &out);
  if (*rest == mark) {
    *out++ = '.';
    rest++;
  }
  /* strtod() would also take hexadecimal, "inf" and "nan". */
  if (rest[strspn(rest, "0123456789eE+-")] != '\0')
    return FALSE;
  g_strlcpy(out, rest, sizeof plain - (gsize)(out - plain));
  *value = g_ascii_strtod(plain, &end);
  return end != plain && *end == '\0' && isfinite(*value);
}

MpkmNumber
mpkm_cell_number(const char *text)
{
  MpkmNumber number = {0};
  if (strlen(text) > MAX_NUMBER_BYTES)
    return number;
  if (g_ascii_strcasecmp(text, "true") == 0)
    text = "1";
  else if (g_ascii_strcasecmp(text, "false") == 0)
    text = "0";

  if (parse(text, '.', &number.with_point))
    number.marks = MPKM_MARK_POINT;
  if (number.marks && !strpbrk(text, ".,"))
    return (MpkmNumber){MPKM_MARK_EITHER, number.with_point, number.with_point};
  if (parse(text, ',', &number.with_comma))
    number.marks |= MPKM_MARK_COMMA;
  return number;
}

gboolean
mpkm_cell_is_quantity(const char *text)
{
  text += strspn(text, "+-(<>~ ");
  gunichar first = g_utf8_get_char_validated(text, -1);
  if (g_unichar_validate(first) && g_unichar_type(first) == G_UNICODE_CURRENCY_SYMBOL)
    text = g_utf8_next_char(text);
  text += strspn(text, "- ");
  if (!g_ascii_isdigit(*text))
    return FALSE;
  text += count_digits(text);
  /* Two marks at most: "1,234.5". The same one twice is a date or an address. */
  for (char last = '\0'; (*text == '.' || *text == ',') && *text != last;) {
    last = *text++;
    text += count_digits(text);
  }
  return !strpbrk(text, "0123456789");
}

char *
mpkm_cell_name(const char *text)
{
  /* Names are only compared with each other, so a wrong guess at the code page changes no result.
   */
  g_autofree char *converted = NULL;
  if (!g_utf8_validate(text, -1, NULL)) {
    converted = g_convert(text, -1, "UTF-8", "WINDOWS-1252", NULL, NULL, NULL);
    if (!converted)
      converted = g_convert(text, -1, "UTF-8", "ISO-8859-1", NULL, NULL, NULL);
    if (!converted)
      converted = g_utf8_make_valid(text, -1);
  }
  return g_utf8_normalize(converted ? converted : text, -1, G_NORMALIZE_NFC);
}

char *
mpkm_cell_key(const char *text)
{
  g_autofree char *name = mpkm_cell_name(text);
  g_autofree char *folded = g_utf8_casefold(name, -1);
  char *key = g_utf8_normalize(folded, -1, G_NORMALIZE_NFKC), *out = key;
  /* NumPy writes "# " before the header. */
  for (const char *in = key + (g_str_has_prefix(key, "# ") ? 2 : 0); *in; in++) {
    if (!g_ascii_isspace(*in) && !strchr("_-.", *in))
      *out++ = *in;
  }
  *out = '\0';
  return key;
}
