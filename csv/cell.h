/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* What the text of one cell means. Nothing here depends on the locale. */
#ifndef MPKM_CSV_CELL_H
#define MPKM_CSV_CELL_H

#include <glib.h>

/* A set of decimal marks. */
typedef enum MpkmMarks {
  MPKM_MARK_POINT = 1,
  MPKM_MARK_COMMA = 2,
  MPKM_MARK_EITHER = 3,
} MpkmMarks;

/* A cell read both ways: "1,234" is a number under each mark, and not the same one. */
typedef struct MpkmNumber {
  MpkmMarks marks; /* those under which the text is a finite number; 0 if it is none */
  double with_point;
  double with_comma;
} MpkmNumber;

MpkmNumber mpkm_cell_number(const char *text);

/* Whether the text is one number with something after it or a currency before it: "12 kg", but not
 * a date or "P17". */
gboolean mpkm_cell_is_quantity(const char *text);

/* A header cell as composed UTF-8. */
char *mpkm_cell_name(const char *text);

/* What two spellings of a name share: no case, spaces, underscores, hyphens or points. */
char *mpkm_cell_key(const char *text);

#endif
