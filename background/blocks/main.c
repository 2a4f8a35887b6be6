/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Trains the block machines' background, which is a part of format 2's tables:
 *
 *   train-blocks OUT.bin VOICE.f32... -- SOUND.f32...
 *
 * Each file is mono float at 16 kHz, and each voice file is one speaker. `./run background` makes
 * the files and calls this. */
#include <stdio.h>
#include <stdlib.h>

#include "background/blocks/projection.h"
#include "background/synthetic.h"
#include "mpkm/core/error.h"
#include "mpkm/cpu/cpu.h"
#include "mpkm/file.h"
#include "mpkm/voice/common/augment.h"
#include "mpkm/voice/common/background.h"
#include "mpkm/voice/common/training.h"
#include "mpkm/voice/speaker/detector.h"
#include "mpkm/voice/speaker/tables.h"

#define VOICE_VECTORS 576
#define SOUND_VECTORS 64
#define CENTRES_PER_VOICE 32
#define SAMPLES_PER_VOICE 3 /* of those centres */
#define SOUND_SAMPLES 256
#define SYNTHETIC_SOUNDS 180
#define DEVIATION 30

#define LARGEST_FILE (1 << 30)
#define COUNT(array) (sizeof(array) / sizeof *(array))

/* Format 2's settings for speakers, but for the projections. */
static const MpkmVoiceSettings first_settings = {
    .bands = MPKM_BANDS,
    .spectra = 1,
    .frame_length = 480,
    .hop = 240,
    .block_frames = 2,
    .preemphasis = 0.97F,
    .taper = 0.54F,
    .detector =
        {.silence = -95, .range = 55, .margin = 1, .sure = 28, .anchor = 0.4F, .activity = 5},
    .score = {.full_prominence = 30, .least_speech = MPKM_SAMPLE_RATE * 15 / 100},
    .band = {{.bands = {64, 80, 7300, 700}},
             {.bands = {44, 65, 3650, 600}},
             {.bands = {44, 330, 3350, 1200}}},
    .least_treble = -32,
    .least_bass = -22,
    .bandwidth_fade = 0.985F,
    .radius = DEVIATION,
};

static const MpkmCopy clean_and_microphone[] = {{0, 1},
                                                {MPKM_ADD_MICROPHONE | MPKM_ADD_BASS_CUT, 1}};

/* Each voice is also heard in other places, and with a longer and a shorter vocal tract. */
static const MpkmCopy voice_copies[] = {
    {0, 1},
    {MPKM_ADD_NOISE, 1},
    {MPKM_ADD_ROOM, 1},
    {MPKM_ADD_MICROPHONE | MPKM_ADD_ROOM | MPKM_ADD_BASS_CUT, 1},
    {MPKM_ADD_MICROPHONE, 0.95},
    {MPKM_ADD_MICROPHONE, 1.05},
    {MPKM_ADD_MICROPHONE | MPKM_ADD_ROOM, 0.9},
    {MPKM_ADD_MICROPHONE, 1.1},
};

/* One run over some clips, which gathers rows of some kind for each band. */
typedef struct Pass {
  MpkmVoiceSettings settings;
  MpkmSegmenter *segmenter;
  MpkmAugmenter *augmenter;
  MpkmCopiedFunc gather;
  uint32_t clip;
  MpkmWriter rows[MPKM_BANDS];
} Pass;

static MpkmError failure;
static MpkmTables tables;
static MfccBlockSpectrum *block_spectrum;
static const MpkmDetectorOps *level_ops;

/* The voice detector is the one that was just trained. */
const MpkmTables *
mpkm_tables_built_in(MpkmError *error)
{
  (void)error;
  return &tables;
}

static bool
push_sound(MpkmDetector *detector, MpkmExtractor *extractor, const float *block)
{
  bool heard = level_ops->push(detector, extractor, block);
  mfcc_block_spectrum_compute(block_spectrum, block, extractor->power[0]);
  return heard;
}

/* Other sounds are found by their level, and transformed as speech is. */
static bool
init_sound_detector(MpkmDetector *detector, const MpkmVoiceSettings *settings, MpkmError *error)
{
  static MpkmDetectorOps ops;
  bool ok = mpkm_level_detector_init(detector, settings, error);
  level_ops = detector->ops;
  ops = *level_ops;
  ops.push = push_sound;
  detector->ops = &ops;
  return ok;
}

static void
must(bool ok)
{
  if (!ok) {
    fprintf(stderr, "train-blocks: %s\n", failure.code ? failure.message : "out of memory");
    exit(EXIT_FAILURE);
  }
}

static void
take_block(MpkmVerdict verdict, void *data)
{
  Pass *pass = data;
  mpkm_augmenter_push(pass->augmenter, verdict, pass->gather, pass);
}

static void
begin_pass(Pass *pass, const MpkmVoiceSettings *settings, bool speech, const MpkmCopy *copies,
           size_t count, MpkmCopiedFunc gather)
{
  *pass = (Pass){.settings = *settings, .gather = gather};
  /* Every block goes into every band. */
  pass->settings.least_treble = -1000;
  pass->settings.least_bass = -1000;
  pass->segmenter =
      mpkm_segmenter_new(&pass->settings, speech ? mpkm_voice_detector_init : init_sound_detector,
                         take_block, pass, &failure);
  must(pass->segmenter);
  pass->augmenter = mpkm_augmenter_new(pass->segmenter, copies, count, &failure);
  must(pass->augmenter);
}

static void
end_pass(Pass *pass)
{
  mpkm_augmenter_free(pass->augmenter);
  mpkm_segmenter_free(pass->segmenter);
  for (unsigned band = 0; band < MPKM_BANDS; band++)
    free(pass->rows[band].bytes);
}

static void
hear(Pass *pass, const float *samples, size_t count)
{
  while (count > 0)
    mpkm_segmenter_next(pass->segmenter, &samples, &count);
  mpkm_segmenter_finish(pass->segmenter);
  take_block(MPKM_SILENT, pass);
  for (unsigned band = 0; band < MPKM_BANDS; band++)
    must(!pass->rows[band].failed);
  pass->clip++;
}

static void
hear_file(Pass *pass, const char *path)
{
  size_t size = 0;
  float *samples = mpkm_file_read(path, LARGEST_FILE, &size, &failure);
  if (!samples)
    mpkm_error_prefix(&failure, path);
  must(samples);
  hear(pass, samples, size / sizeof *samples);
  free(samples);
}

static void
gather_observation(const MpkmCopied *copied, void *data)
{
  Pass *pass = data;
  MpkmWriter *rows = &pass->rows[copied->band];
  size_t bands = pass->settings.band[copied->band].bands.count;
  if (!copied->ends_block || rows->failed)
    return;

  if (copied->copy == 0) {
    Observation observation = {.speaker = pass->clip};
    memcpy(observation.logs, copied->logs, bands * sizeof(float));
    mpkm_write_bytes(rows, &observation, sizeof observation);
  } else {
    Observation *clean = (Observation *)(rows->bytes + rows->size) - 1;
    for (size_t i = 0; i < bands; i++)
      clean->change[i] = copied->logs[i] - clean->logs[i];
  }
}

static void
gather_features(const MpkmCopied *copied, void *data)
{
  Pass *pass = data;
  if (copied->ends_block) {
    MpkmFeatures features;
    mpkm_voice_features(&pass->settings, copied->band, copied->logs, &features);
    mpkm_write_bytes(&pass->rows[copied->band], &features, sizeof features);
  }
}

static void
learn_projections(MpkmVoiceSettings *settings, char **voices, size_t count)
{
  Pass pass;
  begin_pass(&pass, settings, true, clean_and_microphone, COUNT(clean_and_microphone),
             gather_observation);
  for (size_t i = 0; i < count; i++)
    hear_file(&pass, voices[i]);
  for (unsigned band = 0; band < MPKM_BANDS; band++)
    must(learn_projection(
        (Observation *)pass.rows[band].bytes, pass.rows[band].size / sizeof(Observation),
        settings->band[band].bands.count, DEVIATION, &settings->band[band].projection, &failure));
  end_pass(&pass);
}

/* Finds count centres of the rows from that byte on, and appends an even spread of them. */
static void
add_centres(const MpkmWriter *rows, size_t offset, size_t count, size_t kept, MpkmWriter *centres)
{
  MpkmFeatures found[MPKM_MAX_VECTORS];
  MpkmRows from = {(const MpkmFeatures *)(rows->bytes + offset),
                   (rows->size - offset) / sizeof(MpkmFeatures)};
  must(from.count >= count || mpkm_fail(&failure, MPKM_ERROR_TOO_LITTLE, "a clip is too short"));
  must(mpkm_find_centres(mpkm_cpu_best_level(), from, found, count, &failure));
  for (size_t i = 0; i < kept; i++)
    mpkm_write_bytes(centres, &found[i * count / kept], sizeof *found);
  must(!centres->failed);
}

static void
learn_voices(const MpkmVoiceSettings *settings, char **voices, size_t count, MpkmWriter *vectors,
             MpkmWriter *samples)
{
  Pass pass;
  begin_pass(&pass, settings, true, voice_copies, COUNT(voice_copies), gather_features);
  for (size_t i = 0; i < count; i++) {
    size_t before[MPKM_BANDS];
    for (unsigned band = 0; band < MPKM_BANDS; band++)
      before[band] = pass.rows[band].size;
    hear_file(&pass, voices[i]);
    for (unsigned band = 0; band < MPKM_BANDS; band++)
      add_centres(&pass.rows[band], before[band], CENTRES_PER_VOICE, SAMPLES_PER_VOICE,
                  &samples[band]);
  }
  for (unsigned band = 0; band < MPKM_BANDS; band++)
    add_centres(&pass.rows[band], 0, VOICE_VECTORS, VOICE_VECTORS, &vectors[band]);
  end_pass(&pass);
}

static void
learn_sounds(const MpkmVoiceSettings *settings, char **sounds, size_t count, MpkmWriter *vectors,
             MpkmWriter *samples)
{
  Pass pass;
  begin_pass(&pass, settings, false, voice_copies, 1, gather_features);
  for (size_t i = 0; i < count; i++)
    hear_file(&pass, sounds[i]);
  for (uint32_t seed = 0; seed < SYNTHETIC_SOUNDS; seed++) {
    static float sound[SYNTHETIC_SAMPLES];
    synthetic_sound(seed, sound);
    hear(&pass, sound, SYNTHETIC_SAMPLES);
  }
  for (unsigned band = 0; band < MPKM_BANDS; band++) {
    add_centres(&pass.rows[band], 0, SOUND_VECTORS, SOUND_VECTORS, &vectors[band]);
    add_centres(&pass.rows[band], 0, SOUND_SAMPLES, SOUND_SAMPLES, &samples[band]);
  }
  end_pass(&pass);
}

static void
save(const MpkmBackground *background, const char *path)
{
  MpkmWriter file = {0};
  mpkm_background_write(background, &file);
  must(!file.failed);

  MpkmFileTurn turn;
  bool ok = mpkm_file_begin_turn(&turn, path, NULL, NULL, &failure) &&
            mpkm_file_replace(&turn, file.bytes, file.size, &failure);
  if (!ok)
    mpkm_error_prefix(&failure, path);
  must(ok);
  mpkm_file_end_turn(&turn);
  free(file.bytes);
}

int
main(int argc, char **argv)
{
  int dashes = 2;
  while (dashes < argc && strcmp(argv[dashes], "--") != 0)
    dashes++;
  if (dashes == 2 || dashes >= argc) {
    fputs("usage: train-blocks OUT.bin VOICE.f32... -- SOUND.f32...\n", stderr);
    return EXIT_FAILURE;
  }

  static MpkmBackground background;
  static MpkmWriter vectors[MPKM_BANDS];
  static MpkmWriter samples[MPKM_BANDS];
  uint32_t voices = (uint32_t)dashes - 2;
  must(mpkm_activity_table_parse(&tables.activity, mpkm_activity_bytes, mpkm_activity_size,
                                 &failure));
  block_spectrum = mfcc_block_spectrum_new(first_settings.preemphasis);
  must(block_spectrum);
  background.settings = first_settings;
  learn_projections(&background.settings, argv + 2, voices);
  learn_voices(&background.settings, argv + 2, voices, vectors, samples);
  learn_sounds(&background.settings, argv + dashes + 1, (size_t)(argc - dashes - 1), vectors,
               samples);

  for (unsigned band = 0; band < MPKM_BANDS; band++)
    background.band[band] = (MpkmBackgroundBand){VOICE_VECTORS,
                                                 SOUND_VECTORS,
                                                 (const MpkmFeatures *)vectors[band].bytes,
                                                 voices * SAMPLES_PER_VOICE,
                                                 SOUND_SAMPLES,
                                                 (const MpkmFeatures *)samples[band].bytes};
  save(&background, argv[1]);
  return EXIT_SUCCESS;
}
