/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The block machine's evidence follows a change at once, but its level depends on the room and on
 * the enrolment. The score allows for those, but needs a second or two. So each block's evidence is
 * compared with a level that the recent scores set. The constants were chosen on conversations
 * made of the training voices. */
#include "mpkm/voice/stream/diariser.h"

#include <math.h>

/* In log odds. A change is likelier after a gap, and as likely as not after a pause. */
#define CHANGE_COST 4.3
#define RELIEF_PER_GAP_BLOCK 0.08
#define PAUSE_BLOCKS 23

/* A level is a fading mean of this much of the recent evidence, less this much of its score, and an
 * offset. */
#define EVIDENCE_WEIGHT 0.58
#define SCORE_WEIGHT 0.2
#define LEVEL_OFFSET (-0.18)
#define LEVEL_FADE 0.965

/* How far the level moves with the threshold, so that a steady voice keeps the floor at about the
 * same distance from any threshold. */
#define THRESHOLD_WEIGHT 0.5

void
mpkm_diariser_reset(MpkmDiariser *diariser)
{
  diariser->next = diariser->since = 0;
  diariser->weight = 0;
  diariser->speaker = -1;
}

/* The path may stay in its state, or come over from the likeliest. */
static void
allow_change(MpkmPath *path, double cost, uint64_t block)
{
  if (cost == 0 || path->odds < -cost)
    *path = (MpkmPath){-cost, block};
}

static void
choose_speaker(MpkmDiariser *diariser, size_t first, size_t count)
{
  MpkmPath best = diariser->stranger;
  diariser->speaker = -1;
  for (size_t label = first; label < first + count; label++) {
    if (diariser->paths[label].odds > best.odds) {
      best = diariser->paths[label];
      diariser->speaker = (int)label;
    }
  }
  diariser->since = best.since;
  diariser->stranger.odds -= best.odds;
  for (size_t label = first; label < first + count; label++)
    diariser->paths[label].odds -= best.odds;
}

void
mpkm_diariser_hear(MpkmDiariser *diariser, const MpkmTracker *tracker, const MpkmTally *recent,
                   size_t first, size_t count, const double *scores, double threshold)
{
  uint64_t blocks[MPKM_SETTLE_BLOCKS];
  double weights[MPKM_SETTLE_BLOCKS];
  size_t heard = 0;
  double weight = 0;
  uint64_t index = diariser->next > recent->first ? diariser->next : recent->first;
  for (; recent->blocks > 0 && index <= recent->last; index++) {
    if (mpkm_tracker_is_speech(tracker, index)) {
      weight += weights[heard] = mpkm_detector_weight(&tracker->detector, index);
      blocks[heard++] = index;
    }
  }
  diariser->next = tracker->blocks;
  if (heard == 0)
    return;

  uint64_t gap = diariser->weight > 0 ? blocks[0] - diariser->last_speech - 1 : PAUSE_BLOCKS;
  bool afresh = gap >= PAUSE_BLOCKS;
  double cost = afresh ? 0 : CHANGE_COST - RELIEF_PER_GAP_BLOCK * (double)gap;
  diariser->last_speech = blocks[heard - 1];
  diariser->weight = (afresh ? 0 : diariser->weight * LEVEL_FADE) + weight;
  /* The detector may yet find that the speech began a little sooner. */
  uint64_t border = blocks[0] - (gap < blocks[0] ? gap : blocks[0]) / 2;
  allow_change(&diariser->stranger, cost, border);

  for (size_t label = first; label < first + count; label++) {
    double now = EVIDENCE_WEIGHT * mpkm_tally_mean(recent, label) -
                 SCORE_WEIGHT * scores[label - first] + LEVEL_OFFSET;
    double *level = &diariser->levels[label];
    *level = afresh ? now : *level + (now - *level) * weight / diariser->weight;

    MpkmPath *path = &diariser->paths[label];
    allow_change(path, cost, border);
    /* A threshold may be as large as a double can be. */
    double bar = *level + THRESHOLD_WEIGHT * fmax(-100, fmin(threshold, 100));
    for (size_t i = 0; i < heard; i++)
      path->odds += weights[i] * (mpkm_tracker_evidence(tracker, blocks[i])[label] - bar);
  }
  choose_speaker(diariser, first, count);
}
