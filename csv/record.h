/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Splits lines into cells, with libcsv. A quoted cell may span lines. */
#ifndef MPKM_CSV_RECORD_H
#define MPKM_CSV_RECORD_H

#include <glib.h>

typedef struct MpkmRecord MpkmRecord;

MpkmRecord *mpkm_record_new(char separator);
void mpkm_record_free(MpkmRecord *record);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(MpkmRecord, mpkm_record_free)

/* Returns whether the line completed the record; if so, the next line begins a new one. */
gboolean mpkm_record_add_line(MpkmRecord *record, const char *line);

guint mpkm_record_count(const MpkmRecord *record);
/* The count without the empty cells at the end: 0 for an empty row. */
guint mpkm_record_filled(const MpkmRecord *record);
/* The cell without white space around it; "" past the last. */
const char *mpkm_record_cell(const MpkmRecord *record, guint index);

#endif
