/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* A block's log odds for a label have two parts. The scores of the windows that hold it say who
 * speaks around it. Its own evidence, against those windows' mean, says just where that changes. */
#include "mpkm/voice/stream/hindsight.h"

#include <math.h>
#include <stdlib.h>

/* These were found by a coordinate search on conversations made of the training voices, for the
 * most speech kept less three times that leaked. The offset was then raised from 0. */
#define PER_EVIDENCE 1.25
#define SURE_SCORE 0.4 /* beyond which a window says no more */
#define OFFSET 0.03
#define CHANGE_COST 3.3
#define CHANGE_COST_PER_GAP_BLOCK (-0.06)
#define PAUSE_BLOCKS 23 /* after which a change costs nothing */

/* On another day a voice scores little over the threshold, and strangers far under it. So once a
 * label has come near, it is held to the middle between its peak and a stranger's score, if that is
 * lower. */
#define NEAR (-0.2)
#define STRANGER (-0.5)
#define PEAK_FADE 0.0005 /* in each tick */
#define PEAK_BLOCKS 20   /* the speech that a window needs to set a peak */

/* In blocks: how long a change must stand before it ends an utterance, and the speech that this
 * then needs. */
#define SURE_BLOCKS 33
#define LEAST_TURN 10

/* The say of a window, by MpkmAsked. The encoder hears one in five, and its verdict is stale for
 * the rest. */
static const double says[] = {1, 0.01, 5};

/* A block is decoded for good this long before it would cease to be pending: more than a tick. */
#define SPARE_BLOCKS 5

/* The likeliest path that ends in one state. */
typedef struct Path {
  double odds; /* in logs, against the likeliest of all */
  MpkmStretch stretches[2];
} Path;

typedef struct Trellis {
  uint64_t next; /* the block after the last speech */
  size_t best;
  Path paths[MPKM_MAX_LABELS + 1]; /* a stranger's, and then each label's of interest */
} Trellis;

struct MpkmHindsight {
  size_t labels;
  uint64_t settled;              /* the first block that is not decoded for good */
  uint64_t cleared;              /* the first block whose sums are left from an older one */
  double peaks[MPKM_MAX_LABELS]; /* of the scores of interest, over the threshold */
  Trellis kept;
  Trellis tried;
  /* For each pending block, the weighted sums over its windows: of 1, and of each label's level. */
  double sums[];
};

MpkmHindsight *
mpkm_hindsight_new(size_t labels)
{
  MpkmHindsight *hindsight =
      calloc(1, sizeof *hindsight + MPKM_SETTLE_BLOCKS * (labels + 1) * sizeof(double));
  if (hindsight)
    hindsight->labels = labels;
  return hindsight;
}

void
mpkm_hindsight_reset(MpkmHindsight *hindsight)
{
  hindsight->settled = hindsight->cleared = 0;
  for (size_t label = 0; label < hindsight->labels; label++)
    hindsight->peaks[label] = -1;
  Trellis *trellis = &hindsight->kept;
  trellis->next = trellis->best = hindsight->tried.best = 0;
  trellis->paths[0] = hindsight->tried.paths[0] = (Path){0, {{-1, 0}, {-1, 0}}};
}

static double *
sums_of(MpkmHindsight *hindsight, uint64_t block)
{
  return hindsight->sums + block % MPKM_SETTLE_BLOCKS * (hindsight->labels + 1);
}

static void
step(Trellis *trellis, const MpkmTracker *tracker, uint64_t block, const double *sums, size_t first,
     size_t count)
{
  if (sums[0] == 0 || !mpkm_tracker_is_speech(tracker, block))
    return;
  uint64_t gap = block - trellis->next;
  bool afresh = trellis->next == 0 || gap >= PAUSE_BLOCKS;
  double cost = afresh ? 0 : CHANGE_COST + CHANGE_COST_PER_GAP_BLOCK * (double)gap;
  double weight = mpkm_detector_weight(&tracker->detector, block);
  const float *evidence = mpkm_tracker_evidence(tracker, block) + first;
  MpkmStretch left = trellis->paths[trellis->best].stretches[0];

  trellis->best = 0;
  for (size_t state = 0; state <= count; state++) {
    Path *path = &trellis->paths[state];
    if (afresh || path->odds < -cost) {
      MpkmStretch entered = {state == 0 ? -1 : (int)(first + state - 1),
                             block - (gap < PAUSE_BLOCKS ? gap : PAUSE_BLOCKS) / 2};
      *path = (Path){-cost, {entered, left}};
    }
    if (state > 0)
      path->odds += weight * (PER_EVIDENCE * evidence[state - 1] + sums[state] / sums[0]);
    if (path->odds > trellis->paths[trellis->best].odds)
      trellis->best = state;
  }
  double most = trellis->paths[trellis->best].odds;
  for (size_t state = 0; state <= count; state++)
    trellis->paths[state].odds -= most;
  trellis->next = block + 1;
}

/* Under a low threshold several labels would be sure at once, and so could not be told apart. This
 * much can be taken off them all and leave the best one sure. */
static double
find_slack(const double *scores, size_t count, double threshold)
{
  double best = -1;
  for (size_t i = 0; i < count; i++)
    best = fmax(best, scores[i]);
  return fmax(0, fmin(best - SURE_SCORE, 0) - threshold);
}

static void
add_window(MpkmHindsight *hindsight, const MpkmTracker *tracker, const MpkmTally *recent,
           size_t first, size_t count, const double *scores, double threshold)
{
  MpkmAsked asked = tracker->fusion->asked;
  double length = (double)(recent->last - recent->first + 1);
  /* With no guests it is minus infinity. Any score is sure at this one. */
  threshold = fmax(threshold, -1 - SURE_SCORE);
  double slack = find_slack(scores, count, threshold);
  for (size_t state = 0; state <= count; state++) {
    double value = 1;
    if (state > 0) {
      double height = scores[state - 1] - threshold;
      double *peak = &hindsight->peaks[state - 1];
      if (recent->blocks >= PEAK_BLOCKS && asked != MPKM_ASKED_BEFORE)
        *peak = fmax(*peak, height);
      height -= *peak >= NEAR ? fmin(0, (*peak + STRANGER) / 2) : 0;
      value = fmax(-SURE_SCORE, fmin(height - slack, SURE_SCORE)) -
              PER_EVIDENCE * mpkm_tally_mean(recent, first + state - 1) + OFFSET;
    }
    /* A window says most about its middle. */
    for (uint64_t block = recent->first; block <= recent->last; block++) {
      double taper = 1 - fabs((2 * (double)(block - recent->first) + 1) / length - 1);
      sums_of(hindsight, block)[state] += says[asked] * recent->weight * taper * value;
    }
  }
}

void
mpkm_hindsight_hear(MpkmHindsight *hindsight, const MpkmTracker *tracker, const MpkmTally *recent,
                    size_t first, size_t count, const double *scores, double threshold)
{
  uint64_t now = tracker->blocks;
  uint64_t oldest = now > MPKM_SETTLE_BLOCKS ? now - MPKM_SETTLE_BLOCKS : 0;
  for (uint64_t block = hindsight->cleared > oldest ? hindsight->cleared : oldest; block < now;
       block++)
    memset(sums_of(hindsight, block), 0, (count + 1) * sizeof(double));
  hindsight->cleared = now;
  for (size_t i = 0; i < count; i++)
    hindsight->peaks[i] -= PEAK_FADE;
  if (recent->blocks > 0)
    add_window(hindsight, tracker, recent, first, count, scores, threshold);

  uint64_t block = hindsight->settled > oldest ? hindsight->settled : oldest;
  for (; block + MPKM_SETTLE_BLOCKS < now + SPARE_BLOCKS; block++)
    step(&hindsight->kept, tracker, block, sums_of(hindsight, block), first, count);
  hindsight->settled = block;
  memcpy(&hindsight->tried, &hindsight->kept,
         offsetof(Trellis, paths) + (count + 1) * sizeof(Path));
  for (; block < now; block++)
    step(&hindsight->tried, tracker, block, sums_of(hindsight, block), first, count);
}

const MpkmStretch *
mpkm_hindsight_get(const MpkmHindsight *hindsight)
{
  return hindsight->tried.paths[hindsight->tried.best].stretches;
}

uint64_t
mpkm_hindsight_find_change(const MpkmHindsight *hindsight, const MpkmTracker *tracker)
{
  const MpkmStretch *stretches = mpkm_hindsight_get(hindsight);
  uint64_t change = stretches[0].since;
  uint64_t block = mpkm_tracker_first_pending(tracker);
  if (stretches[0].speaker == stretches[1].speaker || change <= block ||
      change + SURE_BLOCKS > tracker->blocks)
    return 0;
  uint64_t before = tracker->settled.blocks;
  for (; block < change; block++)
    before += mpkm_tracker_is_speech(tracker, block);
  return before >= LEAST_TURN ? change : 0;
}
