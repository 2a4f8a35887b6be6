/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Trains the built-in background for sounds:
 *
 *   train-sounds OUT.bin VOICE.f32... -- AMBIENCE.f32... -- EVENT.f32...
 *
 * Each file is mono float at 16 kHz. train.sh makes the files and calls this. */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#include "background/sounds/noise.h"
#include "background/synthetic.h"
#include "mpkm/core/error.h"
#include "mpkm/cpu/cpu.h"
#include "mpkm/file.h"
#include "mpkm/voice/common/segmenter.h"
#include "mpkm/voice/sound/background.h"

#define SPEECH_CENTRES 2048
#define AMBIENCE_CENTRES 512
#define SYNTHETIC_SOUNDS 240
#define CENTRES_PER_SYNTHETIC 8
#define ROOM_TONES 1000
#define ROOM_TONE_CENTRES 512
#define CENTRES_PER_EVENT 16

/* The narrow band has fewer centres, to keep the library small. */
#define NARROW_SHARE 0.48

#define CLIP_SAMPLES 65536
#define TONE_SAMPLES 16384
#define LARGEST_FILE (1 << 30)

typedef struct Trainer {
  MpkmSegmenter *segmenter;
  unsigned band;
  MpkmRandom random;
  MpkmWriter heard; /* features that have no centres yet */
  MpkmWriter centres;
  MpkmSoundBackground background;
  float clip[CLIP_SAMPLES];
} Trainer;

static MpkmError error;

static void
must(bool ok)
{
  if (!ok) {
    fprintf(stderr, "train-sounds: %s\n", error.code ? error.message : "out of memory");
    exit(EXIT_FAILURE);
  }
}

static void
take_block(MpkmVerdict verdict, void *data)
{
  Trainer *trainer = data;
  MpkmFeatures features;
  if (verdict != MPKM_SILENT)
    mpkm_extractor_get_sound(&trainer->segmenter->extractor, trainer->band, &features);
  if (verdict == MPKM_SPEECH)
    mpkm_write_bytes(&trainer->heard, &features, sizeof features);
}

static void
hear(Trainer *trainer, const float *samples, size_t count)
{
  while (count > 0)
    mpkm_segmenter_next(trainer->segmenter, &samples, &count);
  mpkm_segmenter_finish(trainer->segmenter);
  must(!trainer->heard.failed);
}

/* Sums up what was heard since the last call in at most that many centres. */
static void
add_centres(Trainer *trainer, MpkmSoundKind kind, size_t count)
{
  static MpkmFeatures found[SPEECH_CENTRES];
  MpkmRows rows = {(const MpkmFeatures *)trainer->heard.bytes, trainer->heard.size / sizeof *found};
  count = trainer->band == MPKM_WIDE ? count : (size_t)(NARROW_SHARE * (double)count);
  count = count < rows.count ? count : rows.count;
  must(mpkm_find_centres(mpkm_cpu_best_level(), rows, found, count, &error));
  mpkm_write_bytes(&trainer->centres, found, count * sizeof *found);
  must(!trainer->centres.failed);
  trainer->background.counts[kind] += (uint32_t)count;
  trainer->heard.size = 0;
}

static float *
read_samples(const char *path, size_t *count)
{
  float *samples = mpkm_file_read(path, LARGEST_FILE, count, &error);
  if (!samples)
    mpkm_error_prefix(&error, path);
  must(samples);
  *count /= sizeof *samples;
  return samples;
}

static double
draw_gain(Trainer *trainer, double low_db, double high_db)
{
  return pow(10, mpkm_random_uniform(&trainer->random, low_db, high_db) / 20);
}

/* Fills the clip with as many of the samples as fit, and then silence. Returns that number. */
static size_t
set_clip(Trainer *trainer, const float *samples, size_t count, double gain)
{
  count = count < CLIP_SAMPLES ? count : CLIP_SAMPLES;
  for (size_t i = 0; i < CLIP_SAMPLES; i++)
    trainer->clip[i] = i < count ? (float)(gain * samples[i]) : 0;
  return count;
}

/* A third of the voices come through a narrow channel, and half with noise. */
static void
learn_speech(Trainer *trainer, char **paths)
{
  for (size_t index = 0; paths[index]; index++) {
    size_t count = 0;
    float *samples = read_samples(paths[index], &count);
    count = set_clip(trainer, samples, count, draw_gain(trainer, -15, 5));
    free(samples);

    double power = 0;
    for (size_t i = 0; i < count; i++)
      power += (double)trainer->clip[i] * trainer->clip[i] / (double)count;
    if (index % 3 == 0)
      must(narrow_band(trainer->clip, CLIP_SAMPLES));
    if (index % 2 == 1)
      must(add_room_tone(&trainer->random, sqrt(power) * draw_gain(trainer, -40, -20),
                         trainer->clip, CLIP_SAMPLES));
    hear(trainer, trainer->clip, count);
  }
  add_centres(trainer, MPKM_SOUND_SPEECH, SPEECH_CENTRES);
}

/* Each stretch of a place is heard at another level. */
static void
learn_ambience(Trainer *trainer, char **paths)
{
  static const double gains[] = {2, 1, 0.3, 0.1};
  for (; *paths; paths++) {
    size_t count = 0;
    float *samples = read_samples(*paths, &count);
    for (size_t i = 0; i < sizeof gains / sizeof *gains && i * CLIP_SAMPLES < count; i++)
      hear(trainer, trainer->clip,
           set_clip(trainer, samples + i * CLIP_SAMPLES, count - i * CLIP_SAMPLES, gains[i]));
    free(samples);
  }
  add_centres(trainer, MPKM_SOUND_OTHER, AMBIENCE_CENTRES);
}

static void
learn_synthetic(Trainer *trainer)
{
  for (uint32_t seed = 0; seed < SYNTHETIC_SOUNDS; seed++) {
    static float sound[SYNTHETIC_SAMPLES];
    synthetic_sound(seed, sound);
    hear(trainer, trainer->clip,
         set_clip(trainer, sound, SYNTHETIC_SAMPLES, draw_gain(trainer, -15, 15)));
    add_centres(trainer, MPKM_SOUND_OTHER, CENTRES_PER_SYNTHETIC);
  }
}

/* At these levels, the rounding of 16-bit audio is a large part of the sound. Half is dithered. */
static void
learn_room_tone(Trainer *trainer)
{
  for (unsigned tone = 0; tone < ROOM_TONES; tone++) {
    memset(trainer->clip, 0, sizeof trainer->clip);
    must(
        add_room_tone(&trainer->random, draw_gain(trainer, -80, -48), trainer->clip, TONE_SAMPLES));
    for (size_t i = 0; i < TONE_SAMPLES; i++) {
      double dither = tone % 2 ? mpkm_random_uniform(&trainer->random, -0.5, 0.5) : 0;
      trainer->clip[i] = (float)(round(trainer->clip[i] * 32768 + dither) / 32768);
    }
    hear(trainer, trainer->clip, TONE_SAMPLES);
  }
  add_centres(trainer, MPKM_SOUND_ROOM_TONE, ROOM_TONE_CENTRES);
}

static void
learn_events(Trainer *trainer, char **paths)
{
  for (; *paths; paths++) {
    size_t count = 0;
    float *samples = read_samples(*paths, &count);
    hear(trainer, samples, count);
    free(samples);
    add_centres(trainer, MPKM_SOUND_EVENT, CENTRES_PER_EVENT);
  }
}

static void
save(MpkmWriter file, const char *path)
{
  must(!file.failed);
  MpkmSoundBackground check;
  MpkmFileTurn turn;
  bool ok = mpkm_sound_background_parse(&check, MPKM_WIDE, file.bytes, file.size, &error) &&
            mpkm_file_begin_turn(&turn, path, NULL, NULL, &error) &&
            mpkm_file_replace(&turn, file.bytes, file.size, &error);
  if (!ok)
    mpkm_error_prefix(&error, path);
  must(ok);
  mpkm_file_end_turn(&turn);
  free(file.bytes);
}

/* Ends a list of paths at its "--", and returns the next list. NULL if there is none. */
static char **
next_list(char **paths)
{
  for (; paths && *paths; paths++) {
    if (strcmp(*paths, "--") == 0) {
      *paths = NULL;
      return paths + 1;
    }
  }
  return NULL;
}

int
main(int argc, char **argv)
{
  char **voices = argc > 2 ? argv + 2 : NULL;
  char **ambience = next_list(voices);
  char **events = next_list(ambience);
  if (!events) {
    fputs("usage: train-sounds OUT.bin VOICE.f32... -- AMBIENCE.f32... -- EVENT.f32...\n", stderr);
    return EXIT_FAILURE;
  }

  static MpkmVoiceSettings settings;
  MpkmWriter file = {0};
  mpkm_sound_settings_init(&settings, MPKM_SOUND_BANDS);
  for (unsigned band = 0; band < MPKM_SOUND_BANDS; band++) {
    static Trainer trainer;
    trainer = (Trainer){.band = band};
    trainer.segmenter =
        mpkm_segmenter_new(&settings, mpkm_level_detector_init, take_block, &trainer, &error);
    must(trainer.segmenter);

    learn_speech(&trainer, voices);
    learn_ambience(&trainer, ambience);
    learn_synthetic(&trainer);
    learn_room_tone(&trainer);
    if (band == MPKM_WIDE)
      learn_events(&trainer, events);
    trainer.background.rows = (const MpkmFeatures *)trainer.centres.bytes;
    mpkm_sound_background_write(&trainer.background, &file);
    mpkm_segmenter_free(trainer.segmenter);
    free(trainer.heard.bytes);
    free(trainer.centres.bytes);
  }
  save(file, argv[1]);
  return EXIT_SUCCESS;
}
