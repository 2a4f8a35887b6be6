/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "mfcc/block.h"

#include <math.h>
#include <stdlib.h>

#include <kiss_fft.h>

#include "mfcc/detector.h"
#include "mfcc/lanes.h"
#include "mfcc/wide.h"

#define SPAN MFCC_BLOCK_SPAN
#define SLOPE 240
#define HALF (MFCC_FFT_SIZE / 2)

/* With these, white noise has the power, and a tone nearly the width, that a Hamming frame of 480
 * samples gives it. */
#define WINDOW_ENERGY 190.752
#define NEIGHBOUR_SHARE 0.13F

/* Three passes give each output of the filter its last eight inputs, and leave a recursion that
 * reaches eight steps back. Each array starts with a register of zeros. */
MFCC_WIDE static float
high_passed_energy(const float *samples)
{
  enum {
    START = 16,
    END = START + SPAN / 2
  };
  _Alignas(64) float a[END];
  _Alignas(64) float b[END];
  for (size_t i = 0; i < START; i++)
    a[i] = b[i] = 0;
  for (size_t i = 0; i < SPAN / 2; i++)
    a[START + i] = samples[2 * i] + samples[2 * i + 1];

  float pole = MFCC_HIGH_PASS_POLE;
  a[START - 1] = a[START - 2] = a[START];
  for (size_t i = START; i < END; i++)
    b[i] = (a[i] - a[i - 1]) + pole * (a[i - 1] - a[i - 2]);
  a[START - 1] = a[START - 2] = 0;
  pole *= pole;
  for (size_t i = START; i < END; i++)
    a[i] = b[i] + pole * b[i - 2];
  pole *= pole;

  typedef float Eight __attribute__((vector_size(8 * sizeof(float)), aligned(4), may_alias));
  Eight filtered = {0};
  Eight sums = {0};
  for (size_t i = START; i < END; i += 8) {
    filtered =
        (*(const Eight *)(a + i) + pole * *(const Eight *)(a + i - 4)) + pole * pole * filtered;
    sums += filtered * filtered;
  }
  return mfcc_total((MfccLanes){sums[0], sums[1], sums[2], sums[3]} +
                    (MfccLanes){sums[4], sums[5], sums[6], sums[7]});
}

float
mfcc_block_level(const float samples[SPAN])
{
  return mfcc_decibels(high_passed_energy(samples) / (2 * SPAN));
}

struct MfccBlockSpectrum {
  float window[SPAN];
  float cosines[HALF / 2];
  float sines[HALF / 2];
  float preemphasis;
  kiss_fft_cfg fft; /* follows in the same piece of memory */
};

static double
window_at(int i)
{
  int depth = i < SPAN - i ? i : SPAN - i;
  return depth < SLOPE ? 0.52 - 0.48 * cos(M_PI * depth / SLOPE) : 1;
}

MfccBlockSpectrum *
mfcc_block_spectrum_new(float preemphasis)
{
  size_t size = 0;
  kiss_fft_alloc(HALF, 0, NULL, &size);
  MfccBlockSpectrum *spectrum = malloc(sizeof *spectrum + size);
  if (!spectrum)
    return NULL;
  spectrum->fft = kiss_fft_alloc(HALF, 0, spectrum + 1, &size);
  spectrum->preemphasis = preemphasis;

  double energy = 0;
  for (int i = 0; i < SPAN; i++)
    energy += window_at(i) * window_at(i);
  /* Parting the transform's halves doubles each bin. */
  for (int i = 0; i < SPAN; i++)
    spectrum->window[i] = (float)(window_at(i) * sqrt(WINDOW_ENERGY / energy) / 2);
  for (int i = 0; i < HALF / 2; i++) {
    spectrum->cosines[i] = (float)cos(2 * M_PI * (i + 1) / MFCC_FFT_SIZE);
    spectrum->sines[i] = (float)sin(2 * M_PI * (i + 1) / MFCC_FFT_SIZE);
  }
  return spectrum;
}

static void
apply_window(const MfccBlockSpectrum *spectrum, const float *samples, float *restrict input)
{
  MfccLanes sums[4] = {{0}};
  for (size_t i = 0; i < SPAN; i += 4 * (size_t)MFCC_LANES) {
    for (size_t j = 0; j < 4; j++)
      sums[j] += mfcc_load(samples + i + j * MFCC_LANES);
  }
  /* What pre-emphasis leaves of a DC offset. The first sample stands in for the one before it. */
  float preemphasis = spectrum->preemphasis;
  float offset = mfcc_total((sums[0] + sums[1]) + (sums[2] + sums[3])) / SPAN * (1 - preemphasis);
  const float *window = spectrum->window;
  input[0] = (samples[0] - preemphasis * samples[0] - offset) * window[0];
  /* Sample 512 is among these, so that they fill whole registers. */
  for (size_t i = 1; i <= MFCC_FFT_SIZE; i++)
    input[i] = (samples[i] - preemphasis * samples[i - 1] - offset) * window[i];
  for (size_t i = MFCC_FFT_SIZE; i < SPAN; i++)
    input[i - MFCC_FFT_SIZE] += (samples[i] - preemphasis * samples[i - 1] - offset) * window[i];
}

/* The even and the odd samples went in as real and imaginary parts. This parts them again, as
 * kiss_fftr() does, but in vector code. */
static void
find_powers(const MfccBlockSpectrum *spectrum, const kiss_fft_cpx *output, float *restrict powers)
{
  float real[HALF];
  float imaginary[HALF];
  for (size_t k = 0; k < HALF; k++) {
    real[k] = output[k].r;
    imaginary[k] = output[k].i;
  }
  powers[0] = 4 * (real[0] + imaginary[0]) * (real[0] + imaginary[0]);
  powers[HALF] = 4 * (real[0] - imaginary[0]) * (real[0] - imaginary[0]);

  float upper[HALF / 2];
  for (size_t k = 1; k <= HALF / 2; k++) {
    float even_r = real[k] + real[HALF - k];
    float even_i = imaginary[k] - imaginary[HALF - k];
    float odd_r = imaginary[k] + imaginary[HALF - k];
    float odd_i = real[HALF - k] - real[k];
    float turned_r = odd_r * spectrum->cosines[k - 1] + odd_i * spectrum->sines[k - 1];
    float turned_i = odd_i * spectrum->cosines[k - 1] - odd_r * spectrum->sines[k - 1];
    powers[k] =
        (even_r + turned_r) * (even_r + turned_r) + (even_i + turned_i) * (even_i + turned_i);
    upper[k - 1] =
        (even_r - turned_r) * (even_r - turned_r) + (even_i - turned_i) * (even_i - turned_i);
  }
  for (size_t k = 0; k < HALF / 2; k++)
    powers[HALF / 2 + k] = upper[HALF / 2 - 1 - k];
}

MFCC_WIDE static void
compute(const MfccBlockSpectrum *spectrum, const float *samples, float *restrict power)
{
  union {
    float samples[MFCC_FFT_SIZE + 1];
    kiss_fft_cpx pairs[HALF];
  } input;
  kiss_fft_cpx output[HALF];
  apply_window(spectrum, samples, input.samples);
  kiss_fft(spectrum->fft, input.pairs, output);

  /* The spectrum is mirrored at each end. */
  float sharp[1 + MFCC_BINS + 1];
  find_powers(spectrum, output, sharp + 1);
  sharp[0] = sharp[2];
  sharp[MFCC_BINS + 1] = sharp[MFCC_BINS - 1];
  for (size_t k = 0; k < MFCC_BINS; k++)
    power[k] =
        (1 - 2 * NEIGHBOUR_SHARE) * sharp[k + 1] + NEIGHBOUR_SHARE * (sharp[k] + sharp[k + 2]);
  for (size_t k = MFCC_BINS; k < MFCC_PADDED_BINS; k++)
    power[k] = 0;
}

void
mfcc_block_spectrum_compute(const MfccBlockSpectrum *spectrum, const float samples[SPAN],
                            float power[MFCC_PADDED_BINS])
{
  compute(spectrum, samples, power);
}
