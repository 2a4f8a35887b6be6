/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* A Gaussian mixture that says which kind of sound a block is, and how the block differs from that
 * sound in other people's voices. It is the universal background model of the literature. */
#ifndef MPKM_VOICE_SPEAKER_MIXTURE_H
#define MPKM_VOICE_SPEAKER_MIXTURE_H

#include "mpkm/cpu/product.h"
#include "mpkm/voice/common/settings.h"
#include "mpkm/voice/speaker/cohort.h"

/* A block's cepstra are c1 to c42, and then the change of c0 to c13 since the block before. */
#define MPKM_STATIC_CEPSTRA 42
#define MPKM_DELTA_CEPSTRA 14
#define MPKM_CEPSTRA (MPKM_STATIC_CEPSTRA + MPKM_DELTA_CEPSTRA)
#define MPKM_PADDED_CEPSTRA 64 /* whole registers */
/* The Gaussians are chosen by the first few of each kind. */
#define MPKM_CHOICE_STATICS 12
#define MPKM_CHOICE_DELTAS 8
#define MPKM_CHOICE_CEPSTRA (MPKM_CHOICE_STATICS + MPKM_CHOICE_DELTAS)

#define MPKM_MAX_GAUSSIANS 128
/* How many directions a recording's session can move the residuals in. */
#define MPKM_SESSION_RANK 48

/* A residual of one standard deviation. */
#define MPKM_RESIDUAL_ONE 256

typedef struct MpkmGaussian {
  int8_t mean[MPKM_CEPSTRA];                          /* in 1/32 */
  int8_t whitening[MPKM_TRIANGLE_SIZE(MPKM_CEPSTRA)]; /* in 1/24 */
  /* The session's directions (eigenchannels), and then the cohort's. */
  int8_t directions[MPKM_SESSION_RANK + MPKM_COHORT_RANK][MPKM_CEPSTRA];
} MpkmGaussian;

typedef struct MpkmMixture {
  /* Each Gaussian's log density has a constant, and a factor for each input and for its square. A
   * load across two cache lines takes twice as long, so this and the DCT's weights are aligned. */
  _Alignas(64) float density[1 + 2 * MPKM_CHOICE_CEPSTRA][MPKM_MAX_GAUSSIANS];
  MfccDct dct;
  uint32_t count; /* a multiple of 8; the commonest Gaussian comes first */
  const MpkmGaussian *gaussians;

  /* These give each cepstral coefficient a mean of 0 and a variance of 1. */
  float offset[MPKM_CEPSTRA];
  float scale[MPKM_CEPSTRA];
  float shares[MPKM_MAX_GAUSSIANS]; /* of speech in general */

  float session_step;                     /* the worth of 1 in a session's direction */
  float session_gains[MPKM_SESSION_RANK]; /* the precision that an average block adds to each */
  MpkmCohort cohort;
} MpkmMixture;

/* Follows the cepstra of one stream in one band. It starts zeroed. */
typedef struct MpkmCepstra {
  uint64_t next; /* the block that would follow the last one, or 0 */
  bool whole;    /* the last block came right after another, and so has its deltas */
  float values[MPKM_PADDED_CEPSTRA];
  float previous[MPKM_DELTA_CEPSTRA];
  /* The running mean that the choice of Gaussians leaves out: */
  float blocks;
  float sums[MPKM_CHOICE_STATICS];
} MpkmCepstra;

/* Takes a block's log energies. Only speech moves the running mean. */
void mpkm_cepstra_push(MpkmCepstra *cepstra, const MpkmMixture *mixture, uint64_t block,
                       const float *logs, bool speech);
/* Scales the running mean's weight. */
void mpkm_cepstra_fade(MpkmCepstra *cepstra, float fade);

typedef struct MpkmChoice {
  uint32_t gaussian;
  float posterior;
} MpkmChoice;

/* The count likeliest Gaussians for the last block, best first. Their posteriors sum to 1. */
void mpkm_mixture_choose(const MpkmMixture *mixture, const MpkmCepstra *cepstra,
                         MpkmChoice *choices, size_t count);

/* The last block less the Gaussian's mean, whitened, in standard deviations. */
void mpkm_gaussian_residual(const MpkmGaussian *gaussian, MpkmCpuLevel level,
                            const MpkmCepstra *cepstra, float residual[MPKM_CEPSTRA]);

/* Rounds values times a gain, for the products of mpkm/cpu/product.h. */
static inline void
mpkm_to_fixed(const float *values, size_t count, float gain, int16_t *fixed)
{
  for (size_t i = 0; i < count; i++) {
    /* Moved above 0, where conversion rounds down. */
    float value = values[i] * gain + 8192.5F;
    value = value > 1 ? value : 1;
    value = value < 16383 ? value : 16383;
    fixed[i] = (int16_t)((int32_t)value - 8192);
  }
}

#endif
