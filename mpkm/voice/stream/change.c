/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* A two-sample test on the block machine's evidence, which follows a change sooner than the session
 * machine's. The constants were chosen on conversations made of the training voices. */
#include "mpkm/voice/stream/change.h"

#include <math.h>

/* The speech that each side needs, in blocks of full weight. */
#define LEAST_WEIGHT 24.0

/* How one voice's evidence varies: from block to block, allowing for the likeness of neighbours,
 * and from phrase to phrase. */
#define BLOCK_VARIANCE 0.4
#define PHRASE_VARIANCE 0.02

/* A step's size is its height in standard deviations, less this much of the evidence on its lower
 * side: a voice that only wavers stays above a stranger's. */
#define LOW_SIDE_WEIGHT 3.0
/* The size that ends an utterance, and the same where it divides accepted speech from rejected. */
#define CLEAR_STEP 5.3
#define DECISIVE_STEP 4.3

typedef struct Sum {
  double weight;
  double evidence;
} Sum;

typedef struct Step {
  uint64_t block; /* the first after it */
  Sum before;
  Sum after;
} Step;

static double
mean(Sum sum)
{
  return sum.evidence / sum.weight;
}

static double
height(const Step *step)
{
  return mean(step->after) - mean(step->before);
}

static double
block_variance(const Step *step)
{
  return BLOCK_VARIANCE * (1 / step->before.weight + 1 / step->after.weight);
}

static Sum
add_block(const MpkmTracker *tracker, uint64_t index, size_t label, Sum sum)
{
  double weight = mpkm_detector_weight(&tracker->detector, index);
  return (Sum){sum.weight + weight,
               sum.evidence + weight * mpkm_tracker_evidence(tracker, index)[label]};
}

/* The likeliest step among the pending blocks. Its block is 0 if there is no room for one. */
static Step
locate(const MpkmTracker *tracker, size_t label, Sum whole)
{
  Step best = {0};
  Step step = {0};
  double most = 0;
  for (step.block = tracker->blocks; step.block-- > mpkm_tracker_first_pending(tracker) + 1;) {
    if (!mpkm_tracker_is_speech(tracker, step.block))
      continue;
    step.after = add_block(tracker, step.block, label, step.after);
    step.before = (Sum){whole.weight - step.after.weight, whole.evidence - step.after.evidence};
    if (step.before.weight < 1)
      break;
    double fit = height(&step) * height(&step) / block_variance(&step);
    if (fit > most) {
      most = fit;
      best = step;
    }
  }
  return best;
}

static size_t
find_best(const MpkmTally *tally, const MpkmRule *rule)
{
  size_t best = rule->first;
  for (size_t label = best + 1; label < rule->first + rule->count; label++)
    best = mpkm_tally_mean(tally, label) > mpkm_tally_mean(tally, best) ? label : best;
  return best;
}

/* Whether the label would be named, if it were the target. Fails for a tally that did. */
static bool
judge(MpkmTracker *tracker, const MpkmTally *tally, MpkmRule rule, size_t label, bool *passes,
      MpkmError *error)
{
  double scores[MPKM_MAX_LABELS];
  if (!tally || !mpkm_tracker_score(tracker, MPKM_ON_THE_WHOLE, tally, mpkm_rule_threshold(&rule),
                                    scores, error))
    return false;
  rule.first = label;
  rule.count = 1;
  uint64_t speech = tally->blocks * mpkm_block_step(&tracker->setup.settings);
  *passes = mpkm_find_answer(&rule, scores, (double)speech / MPKM_SAMPLE_RATE).passes;
  return true;
}

static bool
test_label(MpkmTracker *tracker, size_t label, Sum whole, const MpkmRule *rule, uint64_t *change,
           MpkmError *error)
{
  Step step = locate(tracker, label, whole);
  if (step.before.weight < LEAST_WEIGHT || step.after.weight < LEAST_WEIGHT)
    return true;
  double size = fabs(height(&step)) / sqrt(block_variance(&step) + PHRASE_VARIANCE) -
                LOW_SIDE_WEIGHT * fmin(mean(step.before), mean(step.after));
  if (size < DECISIVE_STEP)
    return true;

  bool before;
  bool after;
  if (!judge(tracker, mpkm_tracker_tally_utterance(tracker, step.block, error), *rule, label,
             &before, error) ||
      !judge(tracker, mpkm_tracker_tally_since(tracker, step.block, error), *rule, label, &after,
             error))
    return false;
  if (before != after || (!before && size >= CLEAR_STEP))
    *change = step.block;
  return true;
}

bool
mpkm_find_change(MpkmTracker *tracker, const MpkmRule *rule, uint64_t *change, MpkmError *error)
{
  *change = 0;
  /* Only two labels matter: the one that may be arriving, and the one that may be leaving. */
  size_t arriving = rule->first;
  if (rule->count > 1) {
    const MpkmTally *recent =
        mpkm_tracker_tally_since(tracker, mpkm_tracker_first_pending(tracker), error);
    if (!recent || recent->blocks == 0)
      return recent != NULL;
    arriving = find_best(recent, rule);
  }

  const MpkmTally *tally = mpkm_tracker_tally_utterance(tracker, tracker->blocks, error);
  if (!tally || tally->weight < 2 * LEAST_WEIGHT)
    return tally != NULL;
  size_t leaving = find_best(tally, rule);
  Sum of_leaving = {tally->weight, tally->weight * mpkm_tally_mean(tally, leaving)};
  Sum of_arriving = {tally->weight, tally->weight * mpkm_tally_mean(tally, arriving)};
  return test_label(tracker, leaving, of_leaving, rule, change, error) &&
         (*change || arriving == leaving ||
          test_label(tracker, arriving, of_arriving, rule, change, error));
}
