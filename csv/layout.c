/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "csv/layout.h"

#include <math.h>

#include "csv/cell.h"

/* How much a row looks like the header. Earlier fields count for more. */
typedef struct Candidate {
  guint matches; /* expected names that it holds */
  guint width;   /* cells with text, or with any value if there are no matches */
  char separator;
  guint line;
} Candidate;

gboolean
mpkm_layout_is_filler(const MpkmRecord *record, guint columns)
{
  const char *first = mpkm_record_cell(record, 0);
  if (mpkm_record_filled(record) != 1)
    return mpkm_record_filled(record) == 0;
  return g_str_has_prefix(first, "```") ||
         (g_str_has_prefix(first, "# ") && mpkm_record_count(record) < columns);
}

static Candidate
rate(const MpkmRecord *record, GHashTable *keys)
{
  g_autoptr(GHashTable) found = g_hash_table_new(NULL, NULL);
  guint values = 0, words = 0;
  for (guint i = 0; i < mpkm_record_filled(record); i++) {
    const char *cell = mpkm_record_cell(record, i);
    if (!*cell)
      continue;
    values++;
    words += !mpkm_cell_number(cell).marks;
    g_autofree char *key = mpkm_cell_key(cell);
    gpointer known = g_hash_table_lookup(keys, key);
    if (known)
      g_hash_table_add(found, known);
  }
  guint matches = g_hash_table_size(found);
  return (Candidate){.matches = matches, .width = matches ? words : values};
}

static gboolean
is_better(Candidate a, Candidate b)
{
  return a.matches != b.matches ? a.matches > b.matches : a.width > b.width;
}

static Candidate
best_row(const GPtrArray *lines, char separator, GHashTable *keys)
{
  g_autoptr(MpkmRecord) record = mpkm_record_new(separator);
  Candidate best = {.separator = separator};
  for (guint line = 0, start = 0; line < lines->len; line++) {
    if (!mpkm_record_add_line(record, lines->pdata[line]))
      continue;
    Candidate row = rate(record, keys);
    row.separator = separator;
    row.line = start;
    if (is_better(row, best))
      best = row;
    start = line + 1;
  }
  return best;
}

static gboolean
names_an_index(const char *name)
{
  static const char *const keys[] = {"", "#", "n", "no", "nr", "idx", "index", "row", NULL};
  g_autofree char *key = mpkm_cell_key(name);
  return g_strv_contains(keys, key) || g_str_has_suffix(key, "id");
}

/* R's row names are all different and never fractions, which tells them from a header that merely
 * lacks its last name. A spreadsheet pads R's short header with an empty cell; then only row
 * numbers under a name that is not an index's are evidence enough. */
static gboolean
has_row_names(const GPtrArray *lines, Candidate header)
{
  g_autoptr(MpkmRecord) record = mpkm_record_new(header.separator);
  g_autoptr(GHashTable) names = g_hash_table_new_full(g_str_hash, g_str_equal, g_free, NULL);
  guint count = 0, filled = 0, rows = 0;
  gboolean indexed = FALSE;
  for (guint line = header.line; line < lines->len; line++) {
    if (!mpkm_record_add_line(record, lines->pdata[line]) || mpkm_layout_is_filler(record, count))
      continue;
    const char *first = mpkm_record_cell(record, 0);
    if (count == 0) {
      count = mpkm_record_count(record);
      filled = mpkm_record_filled(record);
      indexed = names_an_index(first);
      continue;
    }
    rows++;
    MpkmNumber number = mpkm_cell_number(first);
    double value = number.marks & MPKM_MARK_POINT ? number.with_point : number.with_comma;
    gboolean whole = number.marks && value == floor(value);
    gboolean padded = mpkm_record_count(record) <= count;
    if (mpkm_record_filled(record) == filled + 1 &&
        (padded ? whole && !indexed : whole || !number.marks))
      g_hash_table_add(names, g_strdup(first));
  }
  return 2 * g_hash_table_size(names) > rows;
}

MpkmLayout
mpkm_layout_detect(const GPtrArray *lines, const char *const *expected)
{
  g_autoptr(GHashTable) keys = g_hash_table_new_full(g_str_hash, g_str_equal, g_free, NULL);
  for (; *expected; expected++)
    g_hash_table_add(keys, mpkm_cell_key(*expected));

  /* A tie goes to the separator that is least likely to be part of a value. */
  Candidate best = {.separator = ','};
  for (const char *separator = "\t;,|"; *separator; separator++) {
    Candidate row = best_row(lines, *separator, keys);
    if (is_better(row, best))
      best = row;
  }
  if (best.matches == 0 && best.width <= 1) {
    Candidate row = best_row(lines, ' ', keys);
    if (row.matches > 0)
      best = row;
  }
  gboolean has_header = best.matches > 0;
  return (MpkmLayout){best.separator, has_header, best.line,
                      has_header && has_row_names(lines, best)};
}
