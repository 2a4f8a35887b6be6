/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "mpkm/voice/common/features.h"

#include <math.h>

#include "mpkm/core/error.h"

/* A held band is left only when the sound is this many dB short of it: a change of band makes an
 * FPGA board reload its vectors. */
#define BAND_HYSTERESIS 4.0F

bool
mpkm_extractor_init(MpkmExtractor *extractor, const MpkmVoiceSettings *settings, MpkmError *error)
{
  *extractor = (MpkmExtractor){.settings = settings};
  for (unsigned band = 0; band < settings->bands; band++)
    mfcc_melbank_init(&extractor->banks[band], &settings->band[band].bands, MPKM_SAMPLE_RATE, 1);
  extractor->spectrum =
      mfcc_spectrum_new(settings->frame_length, settings->preemphasis, settings->taper);
  return extractor->spectrum || mpkm_fail_memory(error);
}

void
mpkm_extractor_clear(MpkmExtractor *extractor)
{
  mfcc_spectrum_free(extractor->spectrum);

  extractor->spectrum = NULL;
}

void
mpkm_extractor_reset(MpkmExtractor *extractor)
{
  extractor->bandwidth = (MfccBandwidth){0};
  memset(extractor->textures, 0, sizeof extractor->textures);
}

/* A machine must never see a band that the channel has emptied: the gap would be the same for every
 * voice, and outweigh them. */
static unsigned
widest_band(const MpkmVoiceSettings *settings, const MfccBandwidth *bandwidth, unsigned held)
{
  if (settings->bands == 1)
    return MPKM_WIDE;
  if (settings->bands > MPKM_TELEPHONE &&
      mfcc_bandwidth_bass(bandwidth) <
          settings->least_bass - (held < MPKM_TELEPHONE ? BAND_HYSTERESIS : 0))
    return MPKM_TELEPHONE;
  float least_treble = settings->least_treble - (held == MPKM_WIDE ? BAND_HYSTERESIS : 0);
  return mfcc_bandwidth_treble(bandwidth) < least_treble ? MPKM_NARROW : MPKM_WIDE;
}

void
mpkm_extractor_choose_band(MpkmExtractor *extractor, const float *power, unsigned held)
{
  mfcc_bandwidth_push(&extractor->bandwidth, power, extractor->settings->bandwidth_fade);
  extractor->band = widest_band(extractor->settings, &extractor->bandwidth, held);
}

void
mpkm_voice_features(const MpkmVoiceSettings *settings, unsigned band, const float *logs,
                    MpkmFeatures *features)
{
  float values[MPKM_FEATURES];
  mfcc_project(&settings->band[band].projection, logs, values);

  /* Noise and echo flatten a spectrum, which shortens its vector but turns it little. */
  MfccLanes squares = {0};
  for (size_t i = 0; i < MPKM_FEATURES; i += MFCC_LANES)
    squares += mfcc_load(values + i) * mfcc_load(values + i);
  float radius = sqrtf(mfcc_total(squares) / MPKM_FEATURES);
  mpkm_quantise(values, MPKM_FEATURES, radius > 0 ? settings->radius / radius : 0,
                features->values);
}

static void
get_energies(const MpkmExtractor *extractor, unsigned band, float energies[][MFCC_MAX_BANDS])
{
  for (uint32_t frame = 0; frame < extractor->settings->spectra; frame++)
    mfcc_melbank_apply(&extractor->banks[band], extractor->power[frame], energies[frame]);
}

void
mpkm_extractor_get_logs(const MpkmExtractor *extractor, unsigned band, float *logs)
{
  uint32_t frames = extractor->settings->spectra;
  uint32_t count = extractor->banks[band].count;
  float energies[MPKM_MAX_BLOCK_FRAMES][MFCC_MAX_BANDS];
  get_energies(extractor, band, energies);
  for (uint32_t frame = 0; frame < frames; frame++)
    mfcc_log_energies(energies[frame], count, energies[frame]);
  mfcc_mean_frame(energies, frames, count, logs);
}

void
mpkm_extractor_get_voice(MpkmExtractor *extractor, unsigned band, MpkmFeatures *features)
{
  float logs[MFCC_MAX_BANDS];
  mpkm_extractor_get_logs(extractor, band, logs);
  mpkm_voice_features(extractor->settings, band, logs, features);
}

void
mpkm_extractor_get_sound(MpkmExtractor *extractor, unsigned band, MpkmFeatures *features)
{
  float energies[MPKM_MAX_BLOCK_FRAMES][MFCC_MAX_BANDS];
  float values[MPKM_FEATURES];
  get_energies(extractor, band, energies);
  mpkm_texture_push(&extractor->textures[band], extractor->settings, band, energies, values);
  mpkm_quantise(values, MPKM_FEATURES, 1, features->values);
}
