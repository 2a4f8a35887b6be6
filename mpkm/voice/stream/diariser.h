/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Says who has the floor, and since when, within a few blocks of a change. It is the Viterbi
 * algorithm on a hidden Markov model, with a state for each label and one for everybody else. */
#ifndef MPKM_VOICE_STREAM_DIARISER_H
#define MPKM_VOICE_STREAM_DIARISER_H

#include "mpkm/voice/stream/tracker.h"

/* The likeliest path that ends in one state. */
typedef struct MpkmPath {
  double odds;    /* in logs, against the likeliest of all */
  uint64_t since; /* the block at which it entered the state */
} MpkmPath;

typedef struct MpkmDiariser {
  uint64_t next;        /* the first block that it has not heard */
  uint64_t last_speech; /* a block */
  double weight;        /* of the speech that the levels rest on; 0 before any */
  /* The block evidence above which the label is likelier than not, at the threshold 0. */
  double levels[MPKM_MAX_LABELS];
  MpkmPath paths[MPKM_MAX_LABELS];
  MpkmPath stranger;

  int speaker; /* a label's index, or -1 */
  uint64_t since;
} MpkmDiariser;

/* Also needed whenever the labels of interest change. */
void mpkm_diariser_reset(MpkmDiariser *diariser);

/* Hears the blocks that are new to it, for count labels from `first` on. `recent` tallies the
 * pending speech since a gap, and the scores are those labels' on it. Call it once in each
 * MPKM_MONITOR_PERIOD. */
void mpkm_diariser_hear(MpkmDiariser *diariser, const MpkmTracker *tracker, const MpkmTally *recent,
                        size_t first, size_t count, const double *scores, double threshold);

#endif
