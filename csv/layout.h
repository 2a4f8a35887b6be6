/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Works out from a file's first lines how its table is laid out. */
#ifndef MPKM_CSV_LAYOUT_H
#define MPKM_CSV_LAYOUT_H

#include "csv/record.h"

typedef struct MpkmLayout {
  char separator;
  gboolean has_header; /* a row holds one of the expected names */
  guint first_line;    /* from 0: where the header begins, or else the first of the widest rows */
  gboolean row_names;  /* each row begins with a cell that the header leaves out, as R writes */
} MpkmLayout;

/* lines holds char *, and expected ends with NULL. */
MpkmLayout mpkm_layout_detect(const GPtrArray *lines, const char *const *expected);

/* Whether the record is no part of a table of that many columns: empty, a comment or a fence. */
gboolean mpkm_layout_is_filler(const MpkmRecord *record, guint columns);

#endif
