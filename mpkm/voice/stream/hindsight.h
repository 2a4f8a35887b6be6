/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Says who speaks since when, with an encoder. Its verdicts are sure but come late, each on a
 * second or two. So the pending blocks are decoded anew on every tick, as in diariser.h, and an
 * answer may be revised. */
#ifndef MPKM_VOICE_STREAM_HINDSIGHT_H
#define MPKM_VOICE_STREAM_HINDSIGHT_H

#include "mpkm/voice/stream/tracker.h"

/* A stretch of one voice: a label's index or -1, from a block on. */
typedef struct MpkmStretch {
  int speaker;
  uint64_t since;
} MpkmStretch;

typedef struct MpkmHindsight MpkmHindsight;

/* For a model of that many labels. NULL if memory is short. Release it with free(). */
MpkmHindsight *mpkm_hindsight_new(size_t labels);
/* Also needed whenever the labels of interest change. */
void mpkm_hindsight_reset(MpkmHindsight *hindsight);

/* As mpkm_diariser_hear(), right after the scores were fused. */
void mpkm_hindsight_hear(MpkmHindsight *hindsight, const MpkmTracker *tracker,
                         const MpkmTally *recent, size_t first, size_t count, const double *scores,
                         double threshold);

/* The first block of a voice that has surely taken over the tracker's utterance, or 0. That block
 * is still pending. Call it once in each MPKM_CHANGE_PERIOD. */
uint64_t mpkm_hindsight_find_change(const MpkmHindsight *hindsight, const MpkmTracker *tracker);

/* The stretch that is under way, and then the one before it. */
const MpkmStretch *mpkm_hindsight_get(const MpkmHindsight *hindsight);

#endif
