/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "mpkm/voice/speaker/mixture.h"

#include <math.h>

#include "mfcc/wide.h"

#define INPUT_GROUP 4 /* of the densities' inputs, that one pass adds */
_Static_assert(MPKM_CHOICE_CEPSTRA % INPUT_GROUP == 0, "the groups are whole");

#define NUMBER_BITS (MPKM_MAX_GAUSSIANS - 1)

#define MEAN_ONE 32
#define WHITENING_ONE 24

/* The running mean is shrunk as if this many more blocks had been average ones. */
#define PRIOR_BLOCKS 150

/* Posteriors are softened by this much, so that like sounds share what is known of them. */
#define TEMPERATURE 3.0F

void
mpkm_cepstra_push(MpkmCepstra *cepstra, const MpkmMixture *mixture, uint64_t block,
                  const float *logs, bool speech)
{
  float all[MFCC_MAX_BANDS];
  mfcc_dct_apply(&mixture->dct, logs, all);

  float *values = cepstra->values;
  memcpy(values, all + 1, MPKM_STATIC_CEPSTRA * sizeof *values);
  for (size_t i = 0; i < MPKM_DELTA_CEPSTRA; i++)
    values[MPKM_STATIC_CEPSTRA + i] = all[i] - cepstra->previous[i];
  memcpy(cepstra->previous, all, sizeof cepstra->previous);
  for (size_t i = 0; i < MPKM_CEPSTRA; i++)
    values[i] = (values[i] + mixture->offset[i]) * mixture->scale[i];

  cepstra->whole = block > 0 && block == cepstra->next;
  cepstra->next = block + 1;
  if (speech && cepstra->whole) {
    cepstra->blocks++;
    for (size_t i = 0; i < MPKM_CHOICE_STATICS; i++)
      cepstra->sums[i] += values[i];
  }
}

void
mpkm_cepstra_fade(MpkmCepstra *cepstra, float fade)
{
  cepstra->blocks *= fade;
  for (size_t i = 0; i < MPKM_CHOICE_STATICS; i++)
    cepstra->sums[i] *= fade;
}

static void
find_log_densities(const MpkmMixture *mixture, const MpkmCepstra *cepstra,
                   float *restrict densities)
{
  float inputs[MPKM_CHOICE_CEPSTRA];
  for (size_t i = 0; i < MPKM_CHOICE_STATICS; i++)
    inputs[i] = cepstra->values[i] - cepstra->sums[i] / (cepstra->blocks + PRIOR_BLOCKS);
  memcpy(inputs + MPKM_CHOICE_STATICS, cepstra->values + MPKM_STATIC_CEPSTRA,
         MPKM_CHOICE_DELTAS * sizeof *inputs);

  memcpy(densities, mixture->density[0], sizeof mixture->density[0]);
  for (size_t first = 0; first < MPKM_CHOICE_CEPSTRA; first += INPUT_GROUP) {
    const float(*linear)[MPKM_MAX_GAUSSIANS] = mixture->density + 1 + first;
    const float(*square)[MPKM_MAX_GAUSSIANS] = linear + MPKM_CHOICE_CEPSTRA;
    const float *group = inputs + first;
    for (size_t g = 0; g < mixture->count / 8 * 8; g++) {
      float sum = densities[g];
      for (size_t i = 0; i < INPUT_GROUP; i++)
        sum += (linear[i][g] + square[i][g] * group[i]) * group[i];
      densities[g] = sum;
    }
  }
}

/* The likeliest Gaussians, each with its log density in place of a posterior. */
MFCC_WIDE static void
find_likeliest(const MpkmMixture *mixture, const MpkmCepstra *cepstra, MpkmChoice *choices,
               size_t count)
{
  float densities[MPKM_MAX_GAUSSIANS];
  find_log_densities(mixture, cepstra, densities);

  /* Integers in the same order, which the compiler can search in vector code. The last bits give
   * way to the Gaussian's number, so that each key is unique and the first of equals wins. */
  int32_t keys[MPKM_MAX_GAUSSIANS];
  int32_t end = (int32_t)mixture->count / 8 * 8;
  for (int32_t g = 0; g < end; g++) {
    int32_t bits;
    memcpy(&bits, &densities[g], sizeof bits);
    keys[g] = ((bits ^ (bits >> 31 & INT32_MAX)) | NUMBER_BITS) - g;
  }
  int32_t last = INT32_MAX;
  for (size_t i = 0; i < count; i++) {
    /* Counted down from the last one found, the keys that were taken wrap round. */
    uint32_t gap = UINT32_MAX;
    for (int32_t g = 0; g < end; g++) {
      uint32_t below = (uint32_t)last - 1 - (uint32_t)keys[g];
      gap = below < gap ? below : gap;
    }
    last = (int32_t)((uint32_t)last - 1 - gap);
    uint32_t gaussian = ~(uint32_t)last & NUMBER_BITS;
    choices[i] = (MpkmChoice){gaussian, densities[gaussian]};
  }
}

/* Nearly exp(-x) for x from 0 up, and the same bits with any C library. */
static float
decay(float x)
{
  float value = 1 / (1 + (x < 32 ? x : 32) / 32);
  for (int i = 0; i < 5; i++)
    value *= value;
  return value;
}

void
mpkm_mixture_choose(const MpkmMixture *mixture, const MpkmCepstra *cepstra, MpkmChoice *choices,
                    size_t count)
{
  find_likeliest(mixture, cepstra, choices, count);
  float best = choices[0].posterior;
  float sum = 0;
  for (size_t i = 0; i < count; i++) {
    choices[i].posterior = decay((best - choices[i].posterior) / TEMPERATURE);
    sum += choices[i].posterior;
  }
  for (size_t i = 0; i < count; i++)
    choices[i].posterior /= sum;
}

MFCC_WIDE static void
whiten(const MpkmGaussian *gaussian, MpkmCpuLevel level, const MpkmCepstra *cepstra,
       float residual[MPKM_CEPSTRA])
{
  int16_t difference[MPKM_PADDED_CEPSTRA];
  mpkm_to_fixed(cepstra->values, MPKM_PADDED_CEPSTRA, MPKM_RESIDUAL_ONE, difference);
  for (size_t i = 0; i < MPKM_CEPSTRA; i++)
    difference[i] = (int16_t)(difference[i] - gaussian->mean[i] * (MPKM_RESIDUAL_ONE / MEAN_ONE));

  int32_t whitened[MPKM_CEPSTRA];
  mpkm_triangle_product(level, gaussian->whitening, MPKM_CEPSTRA, difference, whitened);
  for (size_t i = 0; i < MPKM_CEPSTRA; i++)
    residual[i] = (float)whitened[i] * (1.0F / (MPKM_RESIDUAL_ONE * WHITENING_ONE));
}

void
mpkm_gaussian_residual(const MpkmGaussian *gaussian, MpkmCpuLevel level, const MpkmCepstra *cepstra,
                       float residual[MPKM_CEPSTRA])
{
  whiten(gaussian, level, cepstra, residual);
}
