/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* From a block of samples to the machine's features. */
#ifndef MPKM_VOICE_COMMON_FEATURES_H
#define MPKM_VOICE_COMMON_FEATURES_H

#include "mfcc/bandwidth.h"
#include "mfcc/spectrum.h"
#include "mpkm/voice/common/texture.h"

typedef struct MpkmFeatures {
  int8_t values[MPKM_FEATURES];
} MpkmFeatures;

typedef struct MpkmExtractor {
  const MpkmVoiceSettings *settings;
  MfccSpectrum *spectrum;

  MfccMelBank banks[MPKM_BANDS];
  MfccBandwidth bandwidth;
  MpkmTexture textures[MPKM_SOUND_BANDS];

  /* Of the last block: */
  float power[MPKM_MAX_BLOCK_FRAMES][MFCC_PADDED_BINS]; /* the settings' `spectra` of these */
  unsigned band;                                        /* the widest that the sound fills */
} MpkmExtractor;

/* The settings are valid, and outlive the extractor. Clear it after a failure too. */
bool mpkm_extractor_init(MpkmExtractor *extractor, const MpkmVoiceSettings *settings,
                         MpkmError *error);
void mpkm_extractor_clear(MpkmExtractor *extractor);
/* Forgets the sound so far. */
void mpkm_extractor_reset(MpkmExtractor *extractor);

/* Adds a spectrum to the estimate of the bandwidth, and chooses the band. The band `held`, if it is
 * not MPKM_BANDS, is left less readily. */
void mpkm_extractor_choose_band(MpkmExtractor *extractor, const float *power, unsigned held);
/* A voice's mean log energies in that block. */
void mpkm_extractor_get_logs(const MpkmExtractor *extractor, unsigned band, float *logs);
/* The features of that block in one band. For sounds, call it once a block and band. */
void mpkm_extractor_get_voice(MpkmExtractor *extractor, unsigned band, MpkmFeatures *features);
void mpkm_extractor_get_sound(MpkmExtractor *extractor, unsigned band, MpkmFeatures *features);

/* Rounds values times a gain, and holds them within +-127. */
static inline void
mpkm_quantise(const float *values, size_t count, float gain, int8_t *bytes)
{
  for (size_t i = 0; i < count; i++) {
    /* Moved above 0, where conversion rounds down. */
    float value = values[i] * gain + 128.5F;
    value = value > 1 ? value : 1;
    value = value < 255 ? value : 255;
    bytes[i] = (int8_t)((int32_t)value - 128);
  }
}

/* A voice's features from a block's mean log energies. */
void mpkm_voice_features(const MpkmVoiceSettings *settings, unsigned band, const float *logs,
                         MpkmFeatures *features);

#endif
