/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Other people's voices, for test normalisation: speech that scores far from 0 against all sorts of
 * people says less by scoring high against one. They are kept along a few directions only, which
 * makes a comparison with all of them cheap. */
#ifndef MPKM_VOICE_SPEAKER_COHORT_H
#define MPKM_VOICE_SPEAKER_COHORT_H

#define MPKM_COHORT_RANK 24
#define MPKM_COHORT_VOICES 128

typedef struct MpkmCohort {
  float least_variance; /* added to the variance of the scores against them */
  float voices[MPKM_COHORT_RANK][MPKM_COHORT_VOICES];
} MpkmCohort;

/* The standard deviation of some speech's scores against them. The speech is a sum of that much
 * weight along the cohort's directions. */
float mpkm_cohort_deviation(const MpkmCohort *cohort, const float voice[MPKM_COHORT_RANK],
                            float weight);

#endif
