/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "mfcc/spectrum.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include <kiss_fftr.h>

#include "mfcc/lanes.h"
#include "mfcc/wide.h"

struct MfccSpectrum {
  size_t length;
  float preemphasis;
  kiss_fftr_cfg fft;
  float window[MFCC_FFT_SIZE];
  float input[MFCC_FFT_SIZE];            /* stays zero past length */
  kiss_fft_cpx output[MFCC_PADDED_BINS]; /* stays zero past the bins */
};

MfccSpectrum *
mfcc_spectrum_new_with_window(size_t length, float preemphasis, const float *window)
{
  MfccSpectrum *spectrum = calloc(1, sizeof *spectrum);
  if (!spectrum)
    return NULL;
  spectrum->fft = kiss_fftr_alloc(MFCC_FFT_SIZE, 0, NULL, NULL);
  if (!spectrum->fft) {
    free(spectrum);
    return NULL;
  }

  spectrum->length = length;
  spectrum->preemphasis = preemphasis;
  memcpy(spectrum->window, window, length * sizeof *window);
  return spectrum;
}

MfccSpectrum *
mfcc_spectrum_new(size_t length, float preemphasis, float taper)
{
  float window[MFCC_FFT_SIZE];
  for (size_t i = 0; i < length; i++)
    window[i] = (float)(taper - (1.0 - taper) * cos(2 * M_PI * i / length));
  return mfcc_spectrum_new_with_window(length, preemphasis, window);
}

void
mfcc_spectrum_free(MfccSpectrum *spectrum)
{
  if (spectrum)
    kiss_fftr_free(spectrum->fft);
  free(spectrum);
}

static float
frame_mean(const float *frame, size_t length)
{
  MfccLanes sum = {0};
  for (size_t i = 0; i < length; i += MFCC_LANES)
    sum += mfcc_load(frame + i);
  return mfcc_total(sum) / length;
}

MFCC_WIDE static void
compute(MfccSpectrum *spectrum, const float *frame, float power[MFCC_PADDED_BINS])
{
  float *restrict input = spectrum->input;
  const float *restrict window = spectrum->window;
  float preemphasis = spectrum->preemphasis;

  /* What pre-emphasis leaves of a DC offset. The first sample stands in for the one before it. */
  float offset = frame_mean(frame, spectrum->length) * (1 - preemphasis);
  input[0] = (frame[0] - preemphasis * frame[0] - offset) * window[0];
  for (size_t i = 1; i < spectrum->length; i++)
    input[i] = (frame[i] - preemphasis * frame[i - 1] - offset) * window[i];

  kiss_fftr(spectrum->fft, input, spectrum->output);

  const kiss_fft_cpx *restrict output = spectrum->output;
  for (size_t i = 0; i < MFCC_PADDED_BINS; i++)
    power[i] = output[i].r * output[i].r + output[i].i * output[i].i;
}

void
mfcc_spectrum_compute(MfccSpectrum *spectrum, const float *frame, float power[MFCC_PADDED_BINS])
{
  compute(spectrum, frame, power);
}
