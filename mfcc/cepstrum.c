/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "mfcc/cepstrum.h"

#include <math.h>

#include "mfcc/wide.h"

MFCC_WIDE static void
take_logs(const float *energies, size_t count, float *logs)
{
  for (size_t i = 0; i < count; i++)
    logs[i] = mfcc_log(energies[i] + MFCC_ENERGY_FLOOR);
}

void
mfcc_log_energies(const float *energies, size_t count, float *logs)
{
  take_logs(energies, count, logs);
}

static float
dct_weight(uint32_t inputs, uint32_t k, uint32_t i)
{
  double scale = sqrt((k == 0 ? 1.0 : 2.0) / inputs);
  return (float)(scale * cos(M_PI * k * (i + 0.5) / inputs));
}

void
mfcc_projection_init_dct(MfccProjection *projection, uint32_t inputs, uint32_t first)
{
  *projection = (MfccProjection){.inputs = inputs};
  for (uint32_t k = first; k < first + MFCC_COEFFICIENTS && k < inputs; k++) {
    for (uint32_t i = 0; i < inputs; i++)
      projection->weights[i][k - first] = dct_weight(inputs, k, i);
  }
}

/* Adds the weighted rows in their order. Their count is even. */
static inline void
add_rows(const float (*restrict rows)[MFCC_COEFFICIENTS], const float *restrict weights,
         size_t count, float *restrict sums)
{
  for (size_t i = 0; i + 1 < count; i += 2) {
    for (size_t j = 0; j < MFCC_COEFFICIENTS; j++)
      sums[j] = sums[j] + weights[i] * rows[i][j] + weights[i + 1] * rows[i + 1][j];
  }
}

MFCC_WIDE static void
project(const MfccProjection *projection, const float *logs, float *coefficients)
{
  float sums[MFCC_COEFFICIENTS];
  memcpy(sums, projection->offset, sizeof sums);
  add_rows(projection->weights, logs, projection->inputs, sums);
  memcpy(coefficients, sums, sizeof sums);
}

void
mfcc_project(const MfccProjection *projection, const float *logs,
             float coefficients[MFCC_COEFFICIENTS])
{
  project(projection, logs, coefficients);
}

void
mfcc_dct_init(MfccDct *dct, uint32_t inputs)
{
  *dct = (MfccDct){.inputs = inputs};
  for (uint32_t k = 0; k < inputs; k++) {
    for (uint32_t i = 0; i < inputs / 2; i++)
      dct->weights[k % 2][i][k / 2] = dct_weight(inputs, k, i);
  }
}

MFCC_WIDE static void
apply_dct(const MfccDct *dct, const float *logs, float *restrict coefficients)
{
  size_t half = dct->inputs / 2;
  float folded[2][MFCC_MAX_BANDS / 2];
  for (size_t i = 0; i < half; i++) {
    folded[0][i] = logs[i] + logs[2 * half - 1 - i];
    folded[1][i] = logs[i] - logs[2 * half - 1 - i];
  }
  float sums[2][MFCC_COEFFICIENTS] = {{0}};
  for (size_t parity = 0; parity < 2; parity++)
    add_rows(dct->weights[parity], folded[parity], half, sums[parity]);
  for (size_t k = 0; k < MFCC_COEFFICIENTS; k++) {
    coefficients[2 * k] = sums[0][k];
    coefficients[2 * k + 1] = sums[1][k];
  }
}

void
mfcc_dct_apply(const MfccDct *dct, const float *logs, float coefficients[MFCC_MAX_BANDS])
{
  apply_dct(dct, logs, coefficients);
}

void
mfcc_mean_frame(float frames[][MFCC_MAX_BANDS], size_t count, size_t bands, float *mean)
{
  for (size_t i = 0; i < bands; i += MFCC_LANES) {
    MfccLanes sum = {0};
    for (size_t frame = 0; frame < count; frame++)
      sum += mfcc_load(frames[frame] + i);
    mfcc_store(mean + i, sum * (1.0F / count));
  }
}
