/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "mpkm/voice/common/augment.h"

#include <math.h>
#include <stdlib.h>

#include "mpkm/core/error.h"
#include "mpkm/core/random.h"

/* Each copy draws a new room, microphone and noise after this many blocks. */
#define SCENE_BLOCKS 16

#define NOISE_FRAMES 256

/* The ranges that scenes are drawn from. */
static const double decay_seconds[2] = {0.25, 0.8}; /* for the echo to fall by 60 dB */
static const double direct_to_echo_db[2] = {-3, 8};
static const double peak_to_noise_db[2] = {18, 36};
static const double telephone_corner_hz[2] = {150, 350};
static const double telephone_order[2] = {1.5, 4};
static const double noise_slope[2] = {0, 2}; /* 0 is white, 1 pink and 2 brown */

/* A microphone's response, and a noise's, is a few cosines with amplitudes of this deviation. */
#define RIPPLE_TERMS 4
#define RIPPLE_DB 1.3

/* Bass is cut as by a small microphone in the wide band, and as by a telephone in the narrow one.
 */
#define SMALL_MICROPHONE_HZ 155.0
#define SMALL_MICROPHONE_ORDER 2.5
#define LEAKAGE 0.001

/* With more of its bands under the noise than this, a frame would teach that noise is the speaker.
 */
#define DROWNED_SHARE 0.5F

typedef struct Scene {
  MfccMelBank bank;
  float decay; /* of the echo, in a frame */
  float echo_gain;
  float response[MFCC_MAX_BANDS];
  float noise[MFCC_MAX_BANDS]; /* the gains on white noise, for a peak of 0 dB */

  float echo[MFCC_MAX_BANDS];
  float logs[MPKM_MAX_BLOCK_FRAMES][MFCC_MAX_BANDS]; /* of the last frames, in no order */
} Scene;

struct MpkmAugmenter {
  const MpkmExtractor *extractor;
  const MfccDetector *detector;
  const MpkmCopy *copies;
  size_t count;
  MpkmRandom random;
  MpkmRandom telephone_random; /* apart, so that the wider bands do not depend on this one */
  uint64_t blocks;
  bool follows_block[MPKM_BANDS];
  float white[MPKM_BANDS][NOISE_FRAMES][MFCC_MAX_BANDS]; /* noise of variance 1 */
  float white_mean[MPKM_BANDS][MFCC_MAX_BANDS];
  Scene scenes[][MPKM_BANDS];
};

static double
draw(MpkmRandom *random, const double range[2])
{
  return mpkm_random_uniform(random, range[0], range[1]);
}

static double
from_decibels(double decibels)
{
  return pow(10, decibels / 10);
}

static void
draw_ripple(MpkmRandom *random, size_t bands, float *gains)
{
  double amplitudes[RIPPLE_TERMS];
  for (int k = 0; k < RIPPLE_TERMS; k++)
    amplitudes[k] = RIPPLE_DB * mpkm_random_normal(random);
  for (size_t i = 0; i < bands; i++) {
    double decibels = 0;
    for (int k = 0; k < RIPPLE_TERMS; k++)
      decibels += amplitudes[k] * cos(M_PI * (k + 1) * (i + 0.5) / bands);
    gains[i] = (float)from_decibels(decibels);
  }
}

static void
draw_noise(MpkmRandom *random, Scene *scene)
{
  const MfccMelBank *bank = &scene->bank;
  double slope = draw(random, noise_slope);
  double variance = 0;
  draw_ripple(random, bank->count, scene->noise);
  for (size_t i = 0; i < bank->count; i++) {
    double width_hz = bank->centre_hz[i ? i : 1] - bank->centre_hz[i ? i - 1 : 0];
    scene->noise[i] *= (float)pow(bank->centre_hz[i] / 1000, -slope);
    variance += scene->noise[i] * width_hz / (MPKM_SAMPLE_RATE / 2.0);
  }

  double gain = from_decibels(-draw(random, peak_to_noise_db)) / variance;
  for (size_t i = 0; i < bank->count; i++)
    scene->noise[i] *= (float)gain;
}

/* A Butterworth high-pass. The window's leakage fills in whatever lies far below the rest. */
static void
cut_bass(MpkmRandom *random, unsigned band, Scene *scene)
{
  double corner = band == MPKM_WIDE ? SMALL_MICROPHONE_HZ : draw(random, telephone_corner_hz);
  double order = band == MPKM_WIDE ? SMALL_MICROPHONE_ORDER : draw(random, telephone_order);
  for (size_t i = 0; i < scene->bank.count; i++)
    scene->response[i] *=
        (float)fmax(LEAKAGE, 1 / (1 + pow(corner / scene->bank.centre_hz[i], 2 * order)));
}

static void
draw_scene(MpkmAugmenter *augmenter, size_t copy, unsigned band)
{
  unsigned additions = augmenter->copies[copy].additions;
  Scene *scene = &augmenter->scenes[copy][band];
  MpkmRandom *random = band == MPKM_TELEPHONE ? &augmenter->telephone_random : &augmenter->random;
  if (additions & MPKM_ADD_ROOM) {
    const MpkmVoiceSettings *settings = augmenter->extractor->settings;
    double hop_seconds = (double)mpkm_block_step(settings) / settings->spectra / MPKM_SAMPLE_RATE;
    scene->decay = (float)from_decibels(-60 * hop_seconds / draw(random, decay_seconds));
    scene->echo_gain = (float)from_decibels(-draw(random, direct_to_echo_db));
  }
  if (additions & MPKM_ADD_MICROPHONE)
    draw_ripple(random, scene->bank.count, scene->response);
  if (additions & MPKM_ADD_BASS_CUT)
    cut_bass(random, band, scene);
  if (additions & MPKM_ADD_NOISE)
    draw_noise(random, scene);
}

/* Real noise through the real front end flickers as it should, from band to band and in time. */
static void
make_white_noise(MpkmAugmenter *augmenter, MpkmExtractor *extractor)
{
  const MpkmVoiceSettings *settings = extractor->settings;
  size_t kept = settings->frame_length - settings->hop;
  size_t frames_in_one = settings->block_frames / settings->spectra;
  float samples[MFCC_FFT_SIZE] = {0};
  for (size_t frame = 0; frame < NOISE_FRAMES; frame++) {
    float power[MFCC_PADDED_BINS] = {0};
    for (size_t part = 0; part < frames_in_one; part++) {
      memmove(samples, samples + settings->hop, kept * sizeof *samples);
      for (size_t i = frame + part > 0 ? kept : 0; i < settings->frame_length; i++)
        samples[i] = (float)mpkm_random_normal(&augmenter->random);
      float one[MFCC_PADDED_BINS];
      mfcc_spectrum_compute(extractor->spectrum, samples, one);
      for (size_t i = 0; i < MFCC_PADDED_BINS; i++)
        power[i] += one[i] / (float)frames_in_one;
    }
    for (unsigned band = 0; band < MPKM_BANDS; band++) {
      float *energies = augmenter->white[band][frame];
      mfcc_melbank_apply(&extractor->banks[band], power, energies);
      for (size_t i = 0; i < extractor->banks[band].count; i++)
        augmenter->white_mean[band][i] += energies[i] / NOISE_FRAMES;
    }
  }
}

MpkmAugmenter *
mpkm_augmenter_new(MpkmSegmenter *segmenter, const MpkmCopy *copies, size_t count, MpkmError *error)
{
  MpkmExtractor *extractor = &segmenter->extractor;
  MpkmAugmenter *augmenter = calloc(1, sizeof *augmenter + count * sizeof *augmenter->scenes);
  if (!augmenter) {
    mpkm_fail_memory(error);
    return NULL;
  }
  augmenter->extractor = extractor;
  augmenter->detector = &segmenter->levels;
  augmenter->copies = copies;
  augmenter->count = count;
  for (size_t copy = 0; copy < count; copy++) {
    for (unsigned band = 0; band < MPKM_BANDS; band++)
      mfcc_melbank_init(&augmenter->scenes[copy][band].bank, &extractor->settings->band[band].bands,
                        MPKM_SAMPLE_RATE, copies[copy].warp);
  }
  make_white_noise(augmenter, extractor);
  return augmenter;
}

void
mpkm_augmenter_free(MpkmAugmenter *augmenter)
{
  free(augmenter);
}

/* An echo is diffuse: it has the fading power of the sound, and flickers as noise does. */
static void
add_room(Scene *scene, const float *white, const float *white_mean, float *energies)
{
  for (size_t i = 0; i < scene->bank.count; i++) {
    float direct = energies[i];
    energies[i] += scene->echo_gain * scene->echo[i] * white[i] / white_mean[i];
    scene->echo[i] = scene->decay * scene->echo[i] + (1 - scene->decay) * direct;
  }
}

/* Returns whether the noise drowns the speech. */
static bool
add_noise(const Scene *scene, const float *white, float peak_power, float *energies)
{
  float drowned = 0;
  for (size_t i = 0; i < scene->bank.count; i++) {
    float noise = peak_power * scene->noise[i] * white[i];
    drowned += noise > energies[i];
    energies[i] += noise;
  }
  return drowned > DROWNED_SHARE * scene->bank.count;
}

/* Returns whether the copy is still speech. */
static bool
copy_frame(MpkmAugmenter *augmenter, size_t copy, unsigned band, size_t frame, float peak_power)
{
  const MpkmExtractor *extractor = augmenter->extractor;
  unsigned additions = augmenter->copies[copy].additions;
  Scene *scene = &augmenter->scenes[copy][band];
  float *energies = scene->logs[frame];
  mfcc_melbank_apply(&scene->bank, extractor->power[frame], energies);

  /* Each copy, and each use of the noise in it, reads from a place of its own. */
  size_t at = augmenter->blocks * extractor->settings->spectra + frame + 37 * copy;
  if (additions & MPKM_ADD_ROOM)
    add_room(scene, augmenter->white[band][at % NOISE_FRAMES], augmenter->white_mean[band],
             energies);
  for (size_t i = 0; (additions & MPKM_ADD_MICROPHONE) && i < scene->bank.count; i++)
    energies[i] *= scene->response[i];
  const float *white = augmenter->white[band][(at + NOISE_FRAMES / 2) % NOISE_FRAMES];
  bool drowned = (additions & MPKM_ADD_NOISE) && add_noise(scene, white, peak_power, energies);
  mfcc_log_energies(energies, scene->bank.count, energies);
  return !drowned;
}

static void
copy_block(MpkmAugmenter *augmenter, size_t copy, unsigned band, float peak_power,
           MpkmCopiedFunc func, void *data)
{
  size_t frames = augmenter->extractor->settings->spectra;
  Scene *scene = &augmenter->scenes[copy][band];
  if (!augmenter->follows_block[band])
    memset(scene->echo, 0, sizeof scene->echo);

  for (size_t frame = 0; frame < frames; frame++) {
    bool speech = copy_frame(augmenter, copy, band, frame, peak_power);
    bool ends_block = frame + 1 == frames;
    if (func && speech && (ends_block || augmenter->follows_block[band])) {
      float mean[MFCC_MAX_BANDS];
      mfcc_mean_frame(scene->logs, frames, scene->bank.count, mean);
      func(&(MpkmCopied){copy, band, ends_block, mean}, data);
    }
  }
}

void
mpkm_augmenter_push(MpkmAugmenter *augmenter, MpkmVerdict verdict, MpkmCopiedFunc func, void *data)
{
  if (verdict == MPKM_SILENT) {
    memset(augmenter->follows_block, 0, sizeof augmenter->follows_block);
    return;
  }

  /* Noise is set against the loudest speech nearby. */
  float peak_power = (float)from_decibels(augmenter->detector->peak);
  for (unsigned band = 0; band < MPKM_BANDS; band++) {
    bool filled = band >= augmenter->extractor->band;
    for (size_t copy = 0; copy < augmenter->count; copy++) {
      if (augmenter->blocks % SCENE_BLOCKS == 0)
        draw_scene(augmenter, copy, band);
      if (filled)
        copy_block(augmenter, copy, band, peak_power, verdict == MPKM_SPEECH ? func : NULL, data);
    }
    augmenter->follows_block[band] = filled;
  }
  augmenter->blocks++;
}
