/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* From band energies to coefficients: a logarithm, then a linear map such as the DCT. */
#ifndef MFCC_CEPSTRUM_H
#define MFCC_CEPSTRUM_H

#include "mfcc/melbank.h"

#define MFCC_COEFFICIENTS 32

/* Added to each energy, so that silence has a logarithm. It lies below the noise of 24-bit audio.
 */
#define MFCC_ENERGY_FLOOR 1e-14F

/* logs may be energies. */
void mfcc_log_energies(const float *energies, size_t count, float *logs);

typedef struct MfccProjection {
  uint32_t inputs; /* even */
  float offset[MFCC_COEFFICIENTS];
  float weights[MFCC_MAX_BANDS][MFCC_COEFFICIENTS];
} MfccProjection;

/* The orthonormal DCT-II, from coefficient `first` on. Those past the last band are 0. */
void mfcc_projection_init_dct(MfccProjection *projection, uint32_t inputs, uint32_t first);

void mfcc_project(const MfccProjection *projection, const float *logs,
                  float coefficients[MFCC_COEFFICIENTS]);

/* The whole orthonormal DCT-II, at half the cost of projections: its even coefficients are the same
 * for a band and its mirror image, and its odd ones opposite. */
typedef struct MfccDct {
  float weights[2][MFCC_MAX_BANDS / 2][MFCC_COEFFICIENTS];
  uint32_t inputs;
} MfccDct;

/* inputs is a multiple of 4. Coefficients past the last band are 0. */
void mfcc_dct_init(MfccDct *dct, uint32_t inputs);
void mfcc_dct_apply(const MfccDct *dct, const float *logs, float coefficients[MFCC_MAX_BANDS]);

/* The mean of some frames' log energies, in whole groups of MFCC_LANES bands. */
void mfcc_mean_frame(float frames[][MFCC_MAX_BANDS], size_t count, size_t bands, float *mean);

#endif
