/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "tools/trials.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#define RESAMPLINGS 1000
#define TAIL (RESAMPLINGS / 40)
#define Z_95 1.959964

static const Trial *
trial_at(const GArray *trials, guint index)
{
  return &g_array_index(trials, Trial, index);
}

static int
compare_numbers(const void *a, const void *b)
{
  double x = *(const double *)a, y = *(const double *)b;
  return (x > y) - (x < y);
}

static int
compare_trials(const void *a, const void *b)
{
  return compare_numbers(&((const Trial *)a)->score, &((const Trial *)b)->score);
}

/* Walks the thresholds upwards. Each speaker's trials count weights[speaker] times, or once. */
typedef struct Sweep {
  const GArray *trials;
  const guint *weights;
  guint next;
  double total[2]; /* by is_target, as is the next */
  double below[2];
} Sweep;

static void
count_trial(const Sweep *sweep, const Trial *trial, double counts[2])
{
  counts[trial->is_target] += sweep->weights ? sweep->weights[trial->speaker] : 1;
}

/* Moves past all trials with this score or less. */
static Rates
sweep_past(Sweep *sweep, double score)
{
  const GArray *trials = sweep->trials;
  for (; sweep->next < trials->len && trial_at(trials, sweep->next)->score <= score; sweep->next++)
    count_trial(sweep, trial_at(trials, sweep->next), sweep->below);
  return (Rates){
      .threshold = sweep->next < trials->len ? trial_at(trials, sweep->next)->score : INFINITY,
      .false_accepts = 1 - sweep->below[false] / MAX(sweep->total[false], 1),
      .false_rejects = sweep->below[true] / MAX(sweep->total[true], 1),
  };
}

static Sweep
sweep_start(const GArray *trials, const guint *weights)
{
  Sweep sweep = {.trials = trials, .weights = weights};
  for (guint i = 0; i < trials->len; i++)
    count_trial(&sweep, trial_at(trials, i), sweep.total);
  return sweep;
}

/* Where the two rates cross, on the line between the thresholds to either side. Returns NAN without
 * trials of both kinds. */
static double
equal_error(const GArray *trials, const guint *weights, double *threshold)
{
  Sweep sweep = sweep_start(trials, weights);
  if (sweep.total[false] == 0 || sweep.total[true] == 0)
    return NAN;

  Rates lower = {-INFINITY, 1, 0};
  Rates upper = sweep_past(&sweep, -INFINITY);
  /* So many targets could not be judged that the rates never meet. */
  if (upper.false_rejects >= upper.false_accepts) {
    *threshold = upper.threshold;
    return upper.false_rejects;
  }
  while (upper.false_rejects < upper.false_accepts) {
    lower = upper;
    upper = sweep_past(&sweep, upper.threshold);
  }
  double before = lower.false_accepts - lower.false_rejects;
  double after = upper.false_rejects - upper.false_accepts;
  *threshold = isfinite(upper.threshold) ? upper.threshold : lower.threshold;
  return lower.false_rejects +
         (upper.false_rejects - lower.false_rejects) * before / (before + after);
}

/* One speaker's trials are not independent, so this draws whole speakers, from a fixed seed. */
static void
widen_by_resampling(Summary *summary, const GArray *trials, guint speakers)
{
  g_autoptr(GRand) random = g_rand_new_with_seed(1);
  g_autofree guint *weights = g_new(guint, speakers);
  double rates[RESAMPLINGS];
  for (int done = 0; done < RESAMPLINGS;) {
    memset(weights, 0, speakers * sizeof *weights);
    for (guint i = 0; i < speakers; i++)
      weights[g_rand_int_range(random, 0, (gint32)speakers)]++;
    double threshold;
    rates[done] = equal_error(trials, weights, &threshold);
    done += !isnan(rates[done]);
  }
  qsort(rates, RESAMPLINGS, sizeof *rates, compare_numbers);
  summary->equal_error_low = MIN(summary->equal_error_low, rates[TAIL]);
  summary->equal_error_high = MAX(summary->equal_error_high, rates[RESAMPLINGS - 1 - TAIL]);
}

/* Wilson's interval still has a width where resampling has none: with one speaker, or no error. */
static void
set_wilson_interval(Summary *summary)
{
  double count = MIN(summary->targets, summary->impostors);
  double rate = summary->equal_error;
  double pull = Z_95 * Z_95 / count;
  double spread = sqrt(pull * rate * (1 - rate) + pull * pull / 4);
  summary->equal_error_low = CLAMP((rate + pull / 2 - spread) / (1 + pull), 0, rate);
  summary->equal_error_high = CLAMP((rate + pull / 2 + spread) / (1 + pull), rate, 1);
}

Summary
trials_summarize(GArray *trials, guint speakers, double threshold)
{
  g_array_sort(trials, compare_trials);
  Sweep sweep = sweep_start(trials, NULL);
  Summary summary = {
      .targets = (guint)sweep.total[true],
      .impostors = (guint)sweep.total[false],
      .at_threshold = sweep_past(&sweep, nextafter(threshold, -INFINITY)),
  };
  summary.at_threshold.threshold = threshold;
  summary.equal_error = equal_error(trials, NULL, &summary.equal_error_threshold);
  if (!isnan(summary.equal_error)) {
    set_wilson_interval(&summary);
    widen_by_resampling(&summary, trials, speakers);
  }
  return summary;
}

GArray *
trials_curve(const GArray *trials)
{
  GArray *curve = g_array_new(FALSE, FALSE, sizeof(Rates));
  Sweep sweep = sweep_start(trials, NULL);
  Rates rates = {.threshold = -INFINITY};
  do {
    rates = sweep_past(&sweep, rates.threshold);
    g_array_append_val(curve, rates);
  } while (sweep.next < trials->len);
  return curve;
}
