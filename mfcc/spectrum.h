/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The power spectrum of one frame: mean removed, pre-emphasised, windowed and transformed. */
#ifndef MFCC_SPECTRUM_H
#define MFCC_SPECTRUM_H

#include <stddef.h>

#define MFCC_FFT_SIZE 512
#define MFCC_BINS (MFCC_FFT_SIZE / 2 + 1)
/* The size of a spectrum's array. Past the bins come zeros, so that vector code needs no tail. */
#define MFCC_PADDED_BINS 264

typedef struct MfccSpectrum MfccSpectrum;

/* length is a multiple of 4, from 4 to MFCC_FFT_SIZE. The window is
 * taper - (1 - taper) cos(2 pi i / length): 0.54 is Hamming's and 0.5 is Hann's. */
MfccSpectrum *mfcc_spectrum_new(size_t length, float preemphasis, float taper);
MfccSpectrum *mfcc_spectrum_new_with_window(size_t length, float preemphasis, const float *window);
void mfcc_spectrum_free(MfccSpectrum *spectrum);

void mfcc_spectrum_compute(MfccSpectrum *spectrum, const float *frame,
                           float power[MFCC_PADDED_BINS]);

#endif
