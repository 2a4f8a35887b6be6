/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* A table of numbers: the feature columns of a CSV file, a row at a time. */
#ifndef MPKM_CSV_TABLE_H
#define MPKM_CSV_TABLE_H

#include <mpkm/machine.h>

#include "csv/reader.h"

/* It starts as {.csv = an open reader}, and then has its columns chosen once. */
typedef struct MpkmTable {
  MpkmCsv *csv;
  guint feature_count;
  guint features[MPKM_MAX_COLUMNS]; /* the column of each */
  int label_column;                 /* or -1 */
  GArray *text_columns;             /* guint: named, but left out for holding no number */

  double values[MPKM_MAX_COLUMNS]; /* of the current row */
  char *label;                     /* likewise; NULL without a label column */

  guint rows;
  double sums[MPKM_MAX_COLUMNS];
  guint totals_line; /* of a row of totals that was passed over, or 0 */
} MpkmTable;

/* Closes the reader too. */
void mpkm_table_clear(MpkmTable *table);
G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC(MpkmTable, mpkm_table_clear)

/* Takes every named column that holds numbers, but for the label's and the ignored ones. ignored
 * ends with NULL, or is NULL, and each entry may list several names with commas. */
gboolean mpkm_table_choose_all(MpkmTable *table, const char *label, const char *const *ignored,
                               GError **error);
/* Takes these columns, in this order. names ends with NULL, and label may be NULL. */
gboolean mpkm_table_choose(MpkmTable *table, const char *const *names, const char *label,
                           GError **error);

/* FALSE at the end, and on an error. */
gboolean mpkm_table_next(MpkmTable *table, GError **error);

#endif
