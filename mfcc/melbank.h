/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Triangular mel bands over a power spectrum. Only the weights near each band are kept. */
#ifndef MFCC_MELBANK_H
#define MFCC_MELBANK_H

#include <stdbool.h>
#include <stdint.h>

#include "mfcc/lanes.h"
#include "mfcc/spectrum.h"

#define MFCC_MAX_BANDS 64

/* Edges are evenly spaced in log(frequency + knee_hz); the usual mel scale has its knee at 700. */
typedef struct MfccBands {
  uint32_t count; /* a multiple of 4, up to MFCC_MAX_BANDS */
  float low_hz;
  float high_hz;
  float knee_hz;
} MfccBands;

typedef struct MfccMelBank {
  uint32_t count;
  float centre_hz[MFCC_MAX_BANDS];
  uint16_t first_bin[MFCC_MAX_BANDS];
  /* Four bands at a time are padded with zeros to one width, in whole lanes. */
  uint16_t width[MFCC_MAX_BANDS / MFCC_LANES];
  /* Band after band, each summing to 1. A bin lies in at most two such groups. */
  float weights[MFCC_LANES * (2 * MFCC_BINS + MFCC_MAX_BANDS)];
} MfccMelBank;

/* A warp other than 1 stretches the edges by that factor, as another vocal tract would, and bends
 * back near the top. Returns false for bands out of range, or too narrow to hold a bin. */
bool mfcc_melbank_init(MfccMelBank *bank, const MfccBands *bands, double sample_rate, double warp);

void mfcc_melbank_apply(const MfccMelBank *bank, const float power[MFCC_PADDED_BINS],
                        float *energies);

#endif
