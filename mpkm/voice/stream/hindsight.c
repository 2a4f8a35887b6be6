/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* A block's log odds for a label have two parts. The scores of the windows that hold it say who
 * speaks around it. Its own evidence, against those windows' mean, says just where that changes. */
#include "mpkm/voice/stream/hindsight.h"

#include <stdlib.h>

/* These were chosen on conversations made of the training voices. */
#define PER_EVIDENCE 1.0
#define PER_SCORE 0.75
#define SURE_SCORE 0.5 /* beyond which a window says no more */
#define OFFSET (-0.03)
#define CHANGE_COST 4.3
#define CHANGE_COST_PER_GAP_BLOCK (-0.08)
#define PAUSE_BLOCKS 23 /* after which a change costs nothing */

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
  uint64_t settled; /* the first block that is not decoded for good */
  uint64_t cleared; /* the first block whose sums are left from an older one */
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

static void
add_window(MpkmHindsight *hindsight, const MpkmTracker *tracker, const MpkmTally *recent,
           size_t first, size_t count, const double *scores, double threshold)
{
  double say = says[tracker->fusion->asked] * recent->weight;
  for (size_t state = 0; state <= count; state++) {
    double value = 1;
    if (state > 0)
      value = PER_SCORE * fmax(-SURE_SCORE, fmin(scores[state - 1] - threshold, SURE_SCORE)) -
              PER_EVIDENCE * mpkm_tally_mean(recent, first + state - 1) + OFFSET;
    for (uint64_t block = recent->first; block <= recent->last; block++)
      sums_of(hindsight, block)[state] += say * value;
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
