/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The textbook streaming MFCC: the stages of this folder in a row. */
#ifndef MFCC_MFCC_H
#define MFCC_MFCC_H

#include "mfcc/cepstrum.h"

typedef struct MfccSettings {
  uint32_t sample_rate;
  uint32_t frame_length; /* in samples: a multiple of 4, up to MFCC_FFT_SIZE */
  uint32_t hop;          /* from 1 to frame_length */
  float preemphasis;
  MfccBands bands;
  uint32_t first_coefficient; /* 1 leaves out c0, and with it the loudness */
} MfccSettings;

typedef struct Mfcc Mfcc;

/* NULL if the settings are out of range or memory is short. */
Mfcc *mfcc_new(const MfccSettings *settings);
void mfcc_free(Mfcc *mfcc);
void mfcc_reset(Mfcc *mfcc);

/* Takes samples until it has a frame's coefficients, and moves *samples and *count past them.
 * Returns false once the samples have run out. */
bool mfcc_next(Mfcc *mfcc, const float **samples, size_t *count,
               float coefficients[MFCC_COEFFICIENTS]);

#endif
