/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The score of a method that has only block machines. */
#include "mpkm/voice/stream/tracker.h"

void
mpkm_mean_add(const MpkmTracker *tracker, MpkmTally *tally, uint64_t index, float weight)
{
  /* In noise, voices grow alike. */
  const MpkmScoreSettings *score = &tracker->setup.settings.score;
  float noise = score->clear_contrast - mpkm_detector_contrast(&tracker->detector);
  float penalty = score->noise_penalty * (noise > 0 ? noise : 0);
  const float *evidence = mpkm_tracker_evidence(tracker, index);
  for (size_t label = 0; label < tally->labels; label++)
    tally->sums[label] += weight * (evidence[label] - penalty);
}

/* A stranger's mean strays by chance, the more so the less there is of it. The prior holds a short
 * utterance back. */
void
mpkm_mean_score(const MpkmTracker *tracker, const MpkmTally *tally, double *scores)
{
  const MpkmScoreSettings *settings = &tracker->setup.settings.score;
  double prior = (double)settings->prior * settings->prior_blocks;
  for (size_t i = 0; i < tally->labels; i++)
    scores[i] = (mpkm_tally_mean(tally, i) * (double)tally->blocks + prior) /
                (double)(tally->blocks + settings->prior_blocks);
}
