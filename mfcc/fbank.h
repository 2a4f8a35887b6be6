/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Kaldi's log mel filterbank ("fbank") at 16 kHz, as speaker encoders are trained on it: frames of
 * 25 ms every 10 ms, no dither, and 80 bands from 20 to 8,000 Hz. */
#ifndef MFCC_FBANK_H
#define MFCC_FBANK_H

#include <stdbool.h>
#include <stddef.h>

#define MFCC_FBANK_BANDS 80

typedef enum MfccWindow {
  MFCC_WINDOW_POVEY,
  MFCC_WINDOW_HAMMING
} MfccWindow;

typedef struct MfccFbankOptions {
  MfccWindow window;
  float scale; /* of the samples: 1, or 32,768 for a network that was trained on integers */
} MfccFbankOptions;

/* Only whole frames count. */
size_t mfcc_fbank_count_frames(size_t samples);

/* Writes frame after frame. It keeps no state, and returns false when out of memory. */
bool mfcc_fbank_compute(MfccFbankOptions options, const float *samples, size_t count,
                        float *features);

/* Takes each band's mean over the frames out of it. */
void mfcc_fbank_subtract_mean(float *features, size_t frames);

#endif
