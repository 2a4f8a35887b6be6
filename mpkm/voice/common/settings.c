/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "mpkm/voice/common/settings.h"

#include <math.h>

#include "mpkm/core/error.h"

/* No setting is larger, which keeps all that is computed from them finite. */
#define LARGEST_SETTING 1e6F

/* Blocks last from 20 to 50 ms: the listener's rings are sized for that. */
#define LEAST_STEP (MPKM_SAMPLE_RATE / 50)
#define LARGEST_STEP (MPKM_SAMPLE_RATE / 20)

/* One of the two is set, so that a single list of fields serves both directions. */
typedef struct Codec {
  MpkmWriter *writer;
  MpkmReader *reader;
} Codec;

static void
code_count(Codec codec, uint32_t *value, uint32_t largest)
{
  if (!codec.reader) {
    mpkm_write_u32(codec.writer, *value);
    return;
  }
  uint32_t read = mpkm_read_u32(codec.reader);
  codec.reader->failed |= read > largest;
  *value = codec.reader->failed ? 0 : read;
}

static void
code_floats(Codec codec, float *values, size_t count)
{
  for (size_t i = 0; i < count; i++) {
    if (!codec.reader) {
      mpkm_write_f32(codec.writer, values[i]);
    } else {
      values[i] = mpkm_read_f32(codec.reader);
      codec.reader->failed |= fabsf(values[i]) > LARGEST_SETTING;
    }
  }
}

static void
code_float(Codec codec, float *value)
{
  code_floats(codec, value, 1);
}

static void
code_band(Codec codec, MpkmBandSettings *band)
{
  code_count(codec, &band->bands.count, MFCC_MAX_BANDS);
  code_float(codec, &band->bands.low_hz);
  code_float(codec, &band->bands.high_hz);
  code_float(codec, &band->bands.knee_hz);
  band->projection.inputs = band->bands.count;
  code_floats(codec, band->projection.offset, MPKM_FEATURES);
  for (uint32_t i = 0; i < band->bands.count; i++)
    code_floats(codec, band->projection.weights[i], MPKM_FEATURES);
}

static void
code_texture(Codec codec, MpkmTextureSettings *texture)
{
  code_float(codec, &texture->energy_floor);
  code_float(codec, &texture->shape_fade);
  code_float(codec, &texture->change_fade);
  code_float(codec, &texture->flux_fade);
  code_floats(codec, texture->offset, MPKM_FEATURES);
  code_floats(codec, texture->scale, MPKM_FEATURES);
}

static void
code_detector(Codec codec, MfccDetectorSettings *detector)
{
  code_float(codec, &detector->silence);
  code_float(codec, &detector->range);
  code_float(codec, &detector->margin);
  code_float(codec, &detector->sure);
  code_float(codec, &detector->anchor);
  code_float(codec, &detector->activity);
}

static void
code_score(Codec codec, MpkmScoreSettings *score)
{
  code_float(codec, &score->full_prominence);
  code_float(codec, &score->clear_contrast);
  code_float(codec, &score->noise_penalty);
  code_float(codec, &score->prior);
  code_count(codec, &score->prior_blocks, MPKM_SETTLE_BLOCKS);
  code_count(codec, &score->least_speech, MPKM_SAMPLE_RATE);
}

static void
code_settings(Codec codec, MpkmVoiceSettings *settings)
{
  code_count(codec, &settings->frame_length, MFCC_FFT_SIZE);
  code_count(codec, &settings->hop, MFCC_FFT_SIZE);
  code_count(codec, &settings->block_frames, MPKM_MAX_BLOCK_FRAMES);
  code_float(codec, &settings->preemphasis);
  code_float(codec, &settings->taper);
  code_detector(codec, &settings->detector);
  code_score(codec, &settings->score);
  for (unsigned band = 0; band < settings->bands; band++)
    code_band(codec, &settings->band[band]);

  if (settings->bands == MPKM_SOUND_BANDS) {
    code_float(codec, &settings->least_treble);
    code_float(codec, &settings->bandwidth_fade);
  }
  if (settings->bands <= MPKM_SOUND_BANDS) {
    code_texture(codec, &settings->texture);
  } else {
    code_float(codec, &settings->least_treble);
    code_float(codec, &settings->least_bass);
    code_float(codec, &settings->bandwidth_fade);
    code_float(codec, &settings->radius);
  }
}

void
mpkm_voice_settings_write(const MpkmVoiceSettings *settings, MpkmWriter *writer)
{
  MpkmVoiceSettings copy = *settings;
  code_settings((Codec){.writer = writer}, &copy);
}

static bool
is_fraction(float value)
{
  return value >= 0 && value <= 1;
}

static bool
is_usable(const MpkmVoiceSettings *settings)
{
  for (unsigned band = 0; band < settings->bands; band++) {
    MfccMelBank bank;
    if (!mfcc_melbank_init(&bank, &settings->band[band].bands, MPKM_SAMPLE_RATE, 1))
      return false;
  }
  const MpkmTextureSettings *texture = &settings->texture;

  return settings->frame_length % MFCC_LANES == 0 && settings->hop <= settings->frame_length &&
         mpkm_block_step(settings) >= LEAST_STEP && mpkm_block_step(settings) <= LARGEST_STEP &&
         settings->block_frames >= 2 && is_fraction(settings->preemphasis) &&
         is_fraction(settings->taper) && is_fraction(settings->bandwidth_fade) &&
         is_fraction(texture->energy_floor) && is_fraction(texture->shape_fade) &&
         is_fraction(texture->change_fade) && is_fraction(texture->flux_fade);
}

bool
mpkm_voice_settings_parse(MpkmVoiceSettings *settings, unsigned bands, const void *bytes,
                          size_t size, MpkmError *error)
{
  *settings = (MpkmVoiceSettings){.bands = bands};
  MpkmReader reader = {bytes, size, false};
  code_settings((Codec){.reader = &reader}, settings);
  settings->spectra = settings->block_frames;
  return (!reader.failed && reader.left == 0 && is_usable(settings)) ||
         mpkm_fail(error, MPKM_ERROR_FORMAT,
                   "the model is damaged: its audio settings are invalid");
}
