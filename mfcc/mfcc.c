/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "mfcc/mfcc.h"

#include <stdlib.h>

#include "mfcc/framer.h"

#define HAMMING_TAPER 0.54F

struct Mfcc {
  MfccFramer framer;
  MfccSpectrum *spectrum;
  MfccMelBank bank;
  MfccProjection dct;
};

Mfcc *
mfcc_new(const MfccSettings *settings)
{
  if (settings->frame_length > MFCC_FFT_SIZE || settings->frame_length % MFCC_LANES != 0 ||
      settings->hop < 1 || settings->hop > settings->frame_length)
    return NULL;

  Mfcc *mfcc = calloc(1, sizeof *mfcc);
  if (!mfcc)
    return NULL;
  mfcc->spectrum = mfcc_spectrum_new(settings->frame_length, settings->preemphasis, HAMMING_TAPER);
  if (!mfcc->spectrum ||
      !mfcc_melbank_init(&mfcc->bank, &settings->bands, settings->sample_rate, 1)) {
    mfcc_free(mfcc);
    return NULL;
  }
  mfcc_framer_init(&mfcc->framer, settings->frame_length, settings->hop);
  mfcc_projection_init_dct(&mfcc->dct, settings->bands.count, settings->first_coefficient);
  return mfcc;
}

void
mfcc_free(Mfcc *mfcc)
{
  if (mfcc)
    mfcc_spectrum_free(mfcc->spectrum);
  free(mfcc);
}

void
mfcc_reset(Mfcc *mfcc)
{
  mfcc_framer_init(&mfcc->framer, mfcc->framer.length, mfcc->framer.hop);
}

bool
mfcc_next(Mfcc *mfcc, const float **samples, size_t *count, float coefficients[MFCC_COEFFICIENTS])
{
  const float *frame = mfcc_framer_next(&mfcc->framer, samples, count);
  if (!frame)
    return false;

  float power[MFCC_PADDED_BINS];
  float bands[MFCC_MAX_BANDS];
  mfcc_spectrum_compute(mfcc->spectrum, frame, power);
  mfcc_melbank_apply(&mfcc->bank, power, bands);
  mfcc_log_energies(bands, mfcc->bank.count, bands);
  mfcc_project(&mfcc->dct, bands, coefficients);
  return true;
}
