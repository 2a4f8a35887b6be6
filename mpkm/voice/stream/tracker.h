/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Follows a stream block by block, and adds up the evidence of those that are speech.
 *
 * Whether a block is speech is settled MPKM_SETTLE_BLOCKS later, when the detector has heard both
 * sides of it. Until then it is pending, and a tally takes it by what is known so far. */
#ifndef MPKM_VOICE_STREAM_TRACKER_H
#define MPKM_VOICE_STREAM_TRACKER_H

#include "mpkm/voice/embedding/fusion.h"
#include "mpkm/voice/stream/method.h"

struct MpkmTracker {
  MpkmVoiceSetup setup;
  MpkmCpuLevel level;
  MpkmDetector detector;
  MpkmExtractor extractor;

  MpkmScorer scorer;
  MpkmFusion *fusion; /* NULL without an encoder */
  const MpkmHearing *hearing;
  void *state;                   /* the method's */
  bool opposed[MPKM_MAX_LABELS]; /* for MpkmRule; the method may set these when it prepares */

  uint64_t blocks;   /* pushed so far */
  uint64_t scored;   /* how many had been, when they were last scored */
  uint64_t unscored; /* a bit for each pending block that has bands, and no evidence yet */
  bool clipped[MPKM_SETTLE_BLOCKS];
  MpkmHeard pending[MPKM_SETTLE_BLOCKS];   /* without bands if not worth a transform */
  MpkmKeptAudio audio[MPKM_SETTLE_BLOCKS]; /* if the utterance keeps it */
  float *evidence;                         /* a row for each pending block */

  bool open;         /* an utterance is under way */
  uint64_t earliest; /* no utterance reaches back before this block */
  MpkmTally settled;
  MpkmUtterance *utterance;
  MpkmTally tally; /* the one last asked for */
};

MpkmTracker *mpkm_tracker_new(MpkmModel *model, MpkmBackend *backend, MpkmError *error);
void mpkm_tracker_free(MpkmTracker *tracker);
void mpkm_tracker_reset(MpkmTracker *tracker);

/* Whether the tracker can go on with this model in place of its own. */
bool mpkm_tracker_suits(const MpkmTracker *tracker, const MpkmModel *model);
bool mpkm_tracker_set_model(MpkmTracker *tracker, MpkmModel *model, MpkmBackend *backend,
                            MpkmError *error);

bool mpkm_tracker_push(MpkmTracker *tracker, const float *block, MpkmError *error);

/* Finds the first and the last pending block, from `earliest` on, in which somebody clearly speaks.
 */
bool mpkm_tracker_find_activity(const MpkmTracker *tracker, uint64_t *first, uint64_t *last);
/* Whether a pending block is speech. Any other is not. */
bool mpkm_tracker_is_speech(const MpkmTracker *tracker, uint64_t index);

/* Starts an utterance at that block, or at `earliest` if that is later. */
void mpkm_tracker_open(MpkmTracker *tracker, uint64_t first);
/* Ends the utterance before that block, after a tally of it. If it had speech, it takes the place
 * of `last`, whose memory holds the next. */
void mpkm_tracker_close(MpkmTracker *tracker, uint64_t end, MpkmUtterance **last);

/* The first pending block that may belong to the utterance. */
uint64_t mpkm_tracker_first_pending(const MpkmTracker *tracker);
/* What the machines made of a pending block of speech, after a tally: the block machine's evidence
 * for each label, and then any other's. */
float *mpkm_tracker_evidence(const MpkmTracker *tracker, uint64_t index);

/* A tally lasts until the next call. NULL if the backend fails. */

/* The utterance up to a pending block, or up to the one that is to come. */
const MpkmTally *mpkm_tracker_tally_utterance(MpkmTracker *tracker, uint64_t end, MpkmError *error);
/* The speech from a pending block on, up to another or to the newest. */
const MpkmTally *mpkm_tracker_tally_between(MpkmTracker *tracker, uint64_t first, uint64_t end,
                                            MpkmError *error);
const MpkmTally *mpkm_tracker_tally_since(MpkmTracker *tracker, uint64_t first, MpkmError *error);
/* The pending speech since the last gap of that many blocks. */
const MpkmTally *mpkm_tracker_tally_recent(MpkmTracker *tracker, uint64_t gap, MpkmError *error);

/* Scores every label on a tally that is not empty, and asks any encoder where that leaves a doubt
 * about the threshold. */
bool mpkm_tracker_score(MpkmTracker *tracker, MpkmOccasion occasion, const MpkmTally *tally,
                        double threshold, double *scores, MpkmError *error);

/* For a method whose score is the mean of its block machine's evidence. */
void mpkm_mean_add(const MpkmTracker *tracker, MpkmTally *tally, uint64_t index, float weight);
void mpkm_mean_score(const MpkmTracker *tracker, const MpkmTally *tally, double *scores);

#endif
