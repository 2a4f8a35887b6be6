/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "mfcc/fbank.h"

#include <float.h>
#include <math.h>

#include "mfcc/lanes.h"
#include "mfcc/spectrum.h"

#define RATE 16000.0
#define FRAME 400
#define HOP 160
#define PREEMPHASIS 0.97F
#define LOW_HZ 20

/* Unlike those of melbank.c, Kaldi's triangles are straight on the mel scale and all 1 high. So a
 * bin gives a share to the band that rises over it, and the rest to the band below. */
typedef struct Triangles {
  int rising[MFCC_BINS]; /* up to MFCC_FBANK_BANDS, or -1 outside all bands */
  float share[MFCC_BINS];
} Triangles;

static double
mel(double hz)
{
  return log1p(hz / 700);
}

static void
make_triangles(Triangles *triangles)
{
  double spacing = (mel(RATE / 2) - mel(LOW_HZ)) / (MFCC_FBANK_BANDS + 1);
  for (int bin = 0; bin < MFCC_BINS; bin++) {
    double place = (mel(bin * RATE / MFCC_FFT_SIZE) - mel(LOW_HZ)) / spacing;
    triangles->rising[bin] = place > 0 && bin < MFCC_BINS - 1 ? (int)place : -1;
    triangles->share[bin] = (float)(place - floor(place));
  }
}

static void
take_log_energies(const Triangles *triangles, const float *power, float *features)
{
  /* With a spare band at each end. */
  float padded[MFCC_FBANK_BANDS + 2] = {0};
  float *energies = padded + 1;
  for (int bin = 0; bin < MFCC_BINS; bin++) {
    int band = triangles->rising[bin];
    if (band >= 0) {
      energies[band] += triangles->share[bin] * power[bin];
      energies[band - 1] += (1 - triangles->share[bin]) * power[bin];
    }
  }
  for (int band = 0; band < MFCC_FBANK_BANDS; band++)
    energies[band] = energies[band] > FLT_EPSILON ? energies[band] : FLT_EPSILON;
  for (int band = 0; band < MFCC_FBANK_BANDS; band++)
    features[band] = mfcc_log(energies[band]);
}

size_t
mfcc_fbank_count_frames(size_t samples)
{
  return samples < FRAME ? 0 : 1 + (samples - FRAME) / HOP;
}

bool
mfcc_fbank_compute(MfccFbankOptions options, const float *samples, size_t count, float *features)
{
  float window[FRAME];
  for (int i = 0; i < FRAME; i++) {
    double wave = cos(2 * M_PI * i / (FRAME - 1));
    bool povey = options.window == MFCC_WINDOW_POVEY;
    window[i] = options.scale * (float)(povey ? pow(0.5 - 0.5 * wave, 0.85) : 0.54 - 0.46 * wave);
  }
  MfccSpectrum *spectrum = mfcc_spectrum_new_with_window(FRAME, PREEMPHASIS, window);
  if (!spectrum)
    return false;

  Triangles triangles;
  make_triangles(&triangles);
  for (size_t frame = 0; frame < mfcc_fbank_count_frames(count); frame++) {
    float power[MFCC_PADDED_BINS];
    mfcc_spectrum_compute(spectrum, samples + frame * HOP, power);
    take_log_energies(&triangles, power, features + frame * MFCC_FBANK_BANDS);
  }
  mfcc_spectrum_free(spectrum);
  return true;
}

void
mfcc_fbank_subtract_mean(float *features, size_t frames)
{
  double sums[MFCC_FBANK_BANDS] = {0};
  for (size_t frame = 0; frame < frames; frame++)
    for (int band = 0; band < MFCC_FBANK_BANDS; band++)
      sums[band] += features[frame * MFCC_FBANK_BANDS + band];
  for (size_t frame = 0; frame < frames; frame++)
    for (int band = 0; band < MFCC_FBANK_BANDS; band++)
      features[frame * MFCC_FBANK_BANDS + band] -= (float)(sums[band] / frames);
}
