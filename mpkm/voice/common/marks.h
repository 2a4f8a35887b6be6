/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* What a voice keeps to recognise audio that it has had: a few fingerprints of the waveform. Each
 * is the signs of its slope after two peaks, and their distance. */
#ifndef MPKM_VOICE_COMMON_MARKS_H
#define MPKM_VOICE_COMMON_MARKS_H

#include "mpkm/core/model.h"

#define MPKM_TAG_MARKS "mark"
#define MPKM_MAX_MARKS 128

typedef struct MpkmMark {
  uint64_t signs[2];
  int16_t lag; /* in samples */
} MpkmMark;

/* The oldest first. It starts zeroed. */
typedef struct MpkmMarks {
  size_t count;
  MpkmMark all[MPKM_MAX_MARKS];
} MpkmMarks;

/* When there is no room, the older half is thinned out. */
void mpkm_marks_add(MpkmMarks *marks, const MpkmMark *added, size_t count);
bool mpkm_marks_include(const MpkmMarks *marks, const MpkmMark *mark);

/* A label of -1 has none. */
void mpkm_marks_read(MpkmMarks *marks, const MpkmModel *model, int label);
bool mpkm_marks_write(const MpkmMarks *marks, MpkmModel *model, uint32_t label, MpkmError *error);

#endif
