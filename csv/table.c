/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "csv/table.h"

#include <math.h>

#include "csv/cell.h"

void
mpkm_table_clear(MpkmTable *table)
{
  if (table->csv)
    mpkm_csv_close(table->csv);
  if (table->text_columns)
    g_array_unref(table->text_columns);
  g_free(table->label);
}

static gboolean
choose_label(MpkmTable *table, const char *label, GError **error)
{
  table->text_columns = g_array_new(FALSE, FALSE, sizeof(guint));
  table->label_column = label ? mpkm_csv_find_column(table->csv, label, error) : -1;
  return !label || table->label_column >= 0;
}

static gboolean
mark_ignored(const MpkmCsv *csv, const char *entry, GHashTable *ignored, GError **error)
{
  int column = mpkm_csv_find_column(csv, entry, NULL);
  if (column >= 0) {
    g_hash_table_add(ignored, GINT_TO_POINTER(column));
    return TRUE;
  }
  g_auto(GStrv) names = g_strsplit(entry, ",", -1);
  for (char **name = names; *name; name++) {
    column = mpkm_csv_find_column(csv, g_strstrip(*name), error);
    if (column < 0)
      return FALSE;
    g_hash_table_add(ignored, GINT_TO_POINTER(column));
  }
  return TRUE;
}

/* pandas calls a nameless index "Unnamed: 0" when it saves a table again. */
static gboolean
is_unnamed(const char *name)
{
  return !*name || g_str_has_prefix(name, "Unnamed: ");
}

gboolean
mpkm_table_choose_all(MpkmTable *table, const char *label, const char *const *ignored,
                      GError **error)
{
  const MpkmCsv *csv = table->csv;
  if (!choose_label(table, label, error))
    return FALSE;
  g_autoptr(GHashTable) left_out = g_hash_table_new(NULL, NULL);
  g_hash_table_add(left_out, GINT_TO_POINTER(table->label_column));
  for (; ignored && *ignored; ignored++) {
    if (!mark_ignored(csv, *ignored, left_out, error))
      return FALSE;
  }

  guint count = 0;
  for (guint column = 0; column < mpkm_csv_column_count(csv); column++) {
    if (g_hash_table_contains(left_out, GINT_TO_POINTER(column)) ||
        is_unnamed(mpkm_csv_column_name(csv, column)))
      continue;
    if (mpkm_csv_column_is_text(csv, column))
      g_array_append_val(table->text_columns, column);
    else if (count++ < MPKM_MAX_COLUMNS)
      table->features[table->feature_count++] = column;
  }
  if (count > MPKM_MAX_COLUMNS)
    return mpkm_csv_fail(error, MPKM_CSV_ERROR_LIMIT, mpkm_csv_name(csv), 0,
                         "%u feature columns are more than the limit of %d", count,
                         MPKM_MAX_COLUMNS);
  return count > 0 || mpkm_csv_fail(error, MPKM_CSV_ERROR_FORMAT, mpkm_csv_name(csv), 0,
                                    "no column of numbers is left to learn from");
}

gboolean
mpkm_table_choose(MpkmTable *table, const char *const *names, const char *label, GError **error)
{
  for (; names[table->feature_count]; table->feature_count++) {
    const char *name = names[table->feature_count];
    g_return_val_if_fail(table->feature_count < MPKM_MAX_COLUMNS, FALSE);
    int column = mpkm_csv_find_column(table->csv, name, error);
    if (column < 0)
      return FALSE;
    for (guint other = 0; other < table->feature_count; other++) {
      if (table->features[other] == (guint)column)
        return mpkm_csv_fail(error, MPKM_CSV_ERROR_FORMAT, mpkm_csv_name(table->csv), 0,
                             "\"%s\" and \"%s\" need a column each", names[other], name);
    }
    table->features[table->feature_count] = (guint)column;
  }
  return choose_label(table, label, error);
}

/* Only a row that both says so and adds up. */
static gboolean
is_totals(MpkmTable *table)
{
  const char *first = mpkm_csv_cell(table->csv, 0);
  if (table->rows < 2 ||
      (g_ascii_strncasecmp(first, "total", 5) != 0 && g_ascii_strcasecmp(first, "sum") != 0))
    return FALSE;

  gboolean any = FALSE;
  for (guint i = 0; i < table->feature_count; i++) {
    double value;
    if (!mpkm_csv_number(table->csv, table->features[i], &value, NULL))
      continue;
    if (fabs(value - table->sums[i]) > 1e-6 * fabs(value))
      return FALSE;
    any |= value != 0;
  }
  return any;
}

static gboolean
read_row(MpkmTable *table, GError **error)
{
  MpkmCsv *csv = table->csv;
  for (guint i = 0; i < table->feature_count; i++) {
    if (!mpkm_csv_number(csv, table->features[i], &table->values[i], error))
      return FALSE;
    table->sums[i] += table->values[i];
  }
  /* They were judged by the first rows alone. */
  for (guint i = 0; i < table->text_columns->len; i++) {
    guint column = g_array_index(table->text_columns, guint, i);
    if (mpkm_cell_number(mpkm_csv_cell(csv, column)).marks)
      return mpkm_csv_fail_cell(csv, column, error,
                                "a number, where the rows above have none; fill those in or "
                                "ignore the column");
  }
  table->rows++;
  if (table->label_column < 0)
    return TRUE;
  g_free(table->label);
  table->label = mpkm_csv_label(csv, (guint)table->label_column, error);
  return table->label != NULL;
}

gboolean
mpkm_table_next(MpkmTable *table, GError **error)
{
  while (mpkm_csv_next(table->csv, error)) {
    if (!is_totals(table))
      return read_row(table, error);
    table->totals_line = mpkm_csv_line(table->csv);
  }
  return FALSE;
}
