/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "mpkm/voice/speaker/cohort.h"

#include <math.h>
#include <stddef.h>

#include "mfcc/lanes.h"
#include "mfcc/wide.h"

#define GROUP 4 /* directions that one pass adds */
_Static_assert(MPKM_COHORT_RANK % GROUP == 0, "the groups are whole");

MFCC_WIDE static void
add_scores(const MpkmCohort *cohort, const float *factors, float *restrict scores)
{
  for (size_t first = 0; first < MPKM_COHORT_RANK; first += GROUP) {
    for (size_t v = 0; v < MPKM_COHORT_VOICES; v++) {
      for (size_t i = first; i < first + GROUP; i++)
        scores[v] += factors[i] * cohort->voices[i][v];
    }
  }
}

float
mpkm_cohort_deviation(const MpkmCohort *cohort, const float voice[MPKM_COHORT_RANK], float weight)
{
  float factors[MPKM_COHORT_RANK];
  for (size_t i = 0; i < MPKM_COHORT_RANK; i++)
    factors[i] = voice[i] / weight;
  float scores[MPKM_COHORT_VOICES] = {0};
  add_scores(cohort, factors, scores);

  MfccLanes sums = {0};
  MfccLanes squares = {0};
  for (size_t v = 0; v < MPKM_COHORT_VOICES; v += MFCC_LANES) {
    sums += mfcc_load(scores + v);
    squares += mfcc_load(scores + v) * mfcc_load(scores + v);
  }
  float mean = mfcc_total(sums) / MPKM_COHORT_VOICES;
  float variance = mfcc_total(squares) / MPKM_COHORT_VOICES - mean * mean;
  return sqrtf((variance > 0 ? variance : 0) + cohort->least_variance);
}
