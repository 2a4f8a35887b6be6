/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "mpkm/voice/common/texture.h"

#include <math.h>

/* Added before a logarithm, so that a perfectly steady sound is not infinitely far from the rest.
 */
#define STEADY 0.1F

static const float *
fade_in(MpkmFadingMean *mean, float fade, const float *values, size_t count)
{
  mean->weight = mean->weight * fade + 1;
  for (size_t i = 0; i < count; i++)
    mean->values[i] += (values[i] - mean->values[i]) / mean->weight;
  return mean->values;
}

static void
log_above(const float *values, float floor, size_t count, float *logs)
{
  for (size_t i = 0; i < count; i += MFCC_LANES)
    mfcc_store(logs + i, mfcc_load(values + i) + floor);
  mfcc_log_energies(logs, count, logs);
}

static void
find_flux(MpkmTexture *texture, const MpkmVoiceSettings *settings, const MfccProjection *dct,
          float logs[][MFCC_MAX_BANDS], float *features)
{
  float flux[MFCC_MAX_BANDS] = {0};
  for (uint32_t frame = 1; frame < settings->block_frames; frame++) {
    for (size_t i = 0; i < dct->inputs; i++)
      flux[i] += fabsf(logs[frame][i] - logs[frame - 1][i]) / (settings->block_frames - 1);
  }

  float cepstrum[MFCC_COEFFICIENTS];
  log_above(fade_in(&texture->flux, settings->texture.flux_fade, flux, dct->inputs), STEADY,
            dct->inputs, flux);
  mfcc_project(dct, flux, cepstrum);
  memcpy(features, cepstrum, MPKM_FLUX_FEATURES * sizeof *features);
}

static void
find_roughness(MpkmTexture *texture, const MpkmVoiceSettings *settings, const float *logs,
               size_t count, float *features)
{
  size_t half = (count - 2) / 2;
  float bends[MFCC_LANES] = {0};
  for (size_t i = 0; i < 2 * half; i++)
    bends[i >= half] += fabsf(logs[i] - 2 * logs[i + 1] + logs[i + 2]) / half;

  log_above(fade_in(&texture->roughness, settings->texture.shape_fade, bends, MFCC_LANES), STEADY,
            MFCC_LANES, bends);
  memcpy(features, bends, MPKM_ROUGHNESS_FEATURES * sizeof *features);
}

/* The kernel heeds only the largest differences. A Hadamard transform spreads each over all of the
 * features, which makes the kernel nearly Euclidean. */
static void
mix(float features[MPKM_FEATURES])
{
  for (size_t stride = 1; stride < MPKM_FEATURES; stride *= 2) {
    for (size_t i = 0; i < MPKM_FEATURES; i++) {
      if (!(i & stride)) {
        float other = features[i + stride];
        features[i + stride] = features[i] - other;
        features[i] += other;
      }
    }
  }
}

void
mpkm_texture_push(MpkmTexture *texture, const MpkmVoiceSettings *settings, unsigned band,
                  float energies[][MFCC_MAX_BANDS], float features[MPKM_FEATURES])
{
  const MpkmTextureSettings *own = &settings->texture;
  const MfccProjection *dct = &settings->band[band].projection;
  float mean[MFCC_MAX_BANDS];
  float cepstrum[MFCC_COEFFICIENTS];
  for (uint32_t frame = 0; frame < settings->block_frames; frame++)
    log_above(energies[frame], own->energy_floor, dct->inputs, energies[frame]);
  mfcc_mean_frame(energies, settings->block_frames, dct->inputs, mean);
  mfcc_project(dct, mean, cepstrum);

  float *next = features;
  memcpy(next, fade_in(&texture->shape, own->shape_fade, cepstrum, MPKM_SHAPE_FEATURES),
         MPKM_SHAPE_FEATURES * sizeof *next);
  next += MPKM_SHAPE_FEATURES;

  const float *recent = fade_in(&texture->recent, own->change_fade, cepstrum, MPKM_CHANGE_FEATURES);
  for (size_t i = 0; i < MPKM_CHANGE_FEATURES; i++)
    *next++ = cepstrum[i] - recent[i];

  find_flux(texture, settings, dct, energies, next);
  find_roughness(texture, settings, mean, dct->inputs, next + MPKM_FLUX_FEATURES);
  for (size_t i = 0; i < MPKM_FEATURES; i++)
    features[i] = (features[i] - own->offset[i]) * own->scale[i];
  mix(features);
}

/* Higher cepstra vary less, and c0 varies most. */
static float
lifter(size_t index)
{
  return index == 0 ? 0.3F : (float)pow(index + 1.0, 0.4);
}

/* The narrow band has the wide one's first mel bands, and takes their mean for each of the rest.
 * Its features then have the same scale, and the same level. */
static void
narrow_projection(const MfccProjection *wide, uint32_t inputs, MfccProjection *narrow)
{
  *narrow = (MfccProjection){.inputs = inputs};
  for (size_t k = 0; k < MFCC_COEFFICIENTS; k++) {
    float rest = 0;
    for (uint32_t i = inputs; i < wide->inputs; i++)
      rest += wide->weights[i][k];
    for (uint32_t i = 0; i < inputs; i++)
      narrow->weights[i][k] = wide->weights[i][k] + rest / (float)inputs;
  }
}

void
mpkm_sound_settings_init(MpkmVoiceSettings *settings, unsigned bands)
{
  /* With no margin over the floor, whatever is audible counts. */
  const float no_margin = -200;
  *settings = (MpkmVoiceSettings){
      .bands = bands,
      .spectra = 3,
      .frame_length = 400,
      .hop = 160,
      .block_frames = 3,
      .preemphasis = 0.97F,
      .taper = 0.54F,
      .detector =
          {.silence = -85, .range = 45, .margin = no_margin, .anchor = -1, .activity = no_margin},
      .band = {{.bands = {40, 60, 7600, 700}}, {.bands = {28, 60, 3420, 700}}},
      .least_treble = -32,
      .bandwidth_fade = 0.995F,
      .texture = {.energy_floor = 1e-8F,
                  .shape_fade = 0.5F,
                  .change_fade = 0.7F,
                  .flux_fade = 0.92F},
  };
  mfcc_projection_init_dct(&settings->band[MPKM_WIDE].projection, 40, 0);
  narrow_projection(&settings->band[MPKM_WIDE].projection, 28,
                    &settings->band[MPKM_NARROW].projection);

  /* The scales are fixed and not fitted, so that classes enrolled apart can share a model. Once
   * mixed, everyday sound spreads over a byte. */
  float *scale = settings->texture.scale;
  for (size_t i = 0; i < MPKM_SHAPE_FEATURES; i++)
    *scale++ = lifter(i);
  for (size_t i = 0; i < MPKM_CHANGE_FEATURES; i++)
    *scale++ = 2 * lifter(i);
  for (size_t i = 0; i < MPKM_FLUX_FEATURES; i++)
    *scale++ = 5;
  for (size_t i = 0; i < MPKM_ROUGHNESS_FEATURES; i++)
    *scale++ = 25;
  settings->texture.offset[0] = -30;
  settings->texture.offset[MPKM_SHAPE_FEATURES + MPKM_CHANGE_FEATURES] = -1.5F;
}
