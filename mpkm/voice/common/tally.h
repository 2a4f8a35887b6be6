/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The weighted sums of some blocks' evidence. */
#ifndef MPKM_VOICE_COMMON_TALLY_H
#define MPKM_VOICE_COMMON_TALLY_H

#include "mpkm/voice/common/settings.h"

typedef struct MpkmTallyShape {
  unsigned machines; /* in each band: a row has a sum for each label of each */
  unsigned rows;
  size_t extra; /* bytes of the method's own sums, which follow the rows */
} MpkmTallyShape;

typedef struct MpkmTally {
  MpkmTallyShape shape;
  size_t labels;
  double *sums;
  uint64_t blocks; /* of speech */
  uint64_t first;  /* the index of the first of them, and of the last */
  uint64_t last;
  double weight;
  uint64_t clipped;            /* of the blocks */
  uint64_t filled[MPKM_BANDS]; /* the blocks, by the widest band that each was judged in */
} MpkmTally;

/* Returns false if memory is short. Clear the tally even then. */
bool mpkm_tally_init(MpkmTally *tally, MpkmTallyShape shape, size_t labels);
void mpkm_tally_clear(MpkmTally *tally);
void mpkm_tally_empty(MpkmTally *tally);
void mpkm_tally_copy(MpkmTally *copy, const MpkmTally *tally);

static inline double *
mpkm_tally_row(const MpkmTally *tally, unsigned row)
{
  return tally->sums + tally->shape.machines * tally->labels * row;
}

/* The mean of the block machines' evidence. The tally is not empty. */
double mpkm_tally_mean(const MpkmTally *tally, size_t label);

#endif
