/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "tests/support/models.h"

#include <stdio.h>
#include <stdlib.h>

#include "mpkm/core/random.h"
#include "mpkm/cpu/cpu.h"
#include "mpkm/voice/embedding/embedding.h"
#include "mpkm/voice/format1/background.h"
#include "mpkm/voice/speaker/notes.h"
#include "mpkm/voice/speaker/session_head.h"
#include "mpkm/voice/speaker/voiceprint.h"

#define SIZE_OFFSET (TEST_VERSION_OFFSET + 4)
#define SHARED_VECTORS 3
#define OWN_VECTORS 2

static void
require(bool ok, const MpkmError *error)
{
  if (!ok) {
    fprintf(stderr, "cannot make a test model: %s\n", error->message);
    abort();
  }
}

/* Today's settings with few mel bands, since their weights would be most of the file. */
static MpkmVoiceSettings
small_settings(MpkmTask task)
{
  MpkmError error;
  MpkmBackground background;
  require(mpkm_background_parse(&background, mpkm_format1_background_bytes,
                                mpkm_format1_background_size, &error),
          &error);
  MpkmVoiceSettings settings = background.settings;
  settings.bands = task == MPKM_TASK_SOUND ? 1 : MPKM_BANDS;
  for (unsigned band = 0; band < MPKM_BANDS; band++)
    settings.band[band].bands.count = MFCC_LANES;
  for (unsigned i = 0; i < MPKM_FEATURES; i++)
    settings.texture.scale[i] = 1;
  return settings;
}

static void
fill_vectors(MpkmRandom *random, int8_t *vectors, size_t count)
{
  for (size_t i = 0; i < count * MPKM_FEATURES; i++)
    vectors[i] = (int8_t)mpkm_random_between(random, -60, 60);
}

static void
init_machine(MpkmMachine *machine, MpkmRandom *random)
{
  MpkmError error;
  *machine = (MpkmMachine){.width = MPKM_DEFAULT_WIDTH,
                           .features = MPKM_FEATURES,
                           .kernel_gamma = 1024,
                           .norm_gamma = 512};
  require(mpkm_machine_alloc_shared(machine, SHARED_VECTORS, &error), &error);
  fill_vectors(random, machine->shared, SHARED_VECTORS);
}

/* As in a trained model, a label's own vectors speak for it and the shared ones against. */
static MpkmHead *
add_head(MpkmMachine *machine, uint32_t label, MpkmRandom *random)
{
  MpkmError error;
  MpkmHead *head = mpkm_machine_add_head(machine, label, OWN_VECTORS, &error);
  require(head, &error);
  head->decision_gamma = 32;
  fill_vectors(random, head->own, OWN_VECTORS);
  for (uint32_t j = 0; j < machine->shared_count + OWN_VECTORS; j++)
    head->weights[j < machine->shared_count ? MPKM_MINUS : MPKM_PLUS][j] = 500;
  return head;
}

static MpkmModel *
new_model(MpkmTask task, const char *const *labels)
{
  MpkmError error;
  MpkmModel *model = mpkm_model_new(task, &error);
  require(model, &error);
  for (; *labels; labels++)
    require(mpkm_model_add_label(model, *labels, &error), &error);
  return model;
}

MpkmModel *
test_audio_model(MpkmTask task, const char *const *labels)
{
  MpkmModel *model = new_model(task, labels);
  MpkmVoiceSettings settings = small_settings(task);
  mpkm_voice_settings_write(&settings, &model->settings);
  model->machine_count = settings.bands;
  for (uint32_t m = 0; m < model->machine_count; m++) {
    MpkmRandom random = {1};
    init_machine(&model->machines[m], &random);
    for (uint32_t label = 0; label < model->label_count; label++)
      add_head(&model->machines[m], label, &random);
  }
  return model;
}

static void
add_voiceprint(MpkmModel *model, const MpkmMixture *mixture, unsigned band, uint32_t label)
{
  MpkmError error;
  MpkmRandom random = {label};
  MpkmBlockNotes notes = {{1, -0.25F}, {UINT8_MAX, 1}};
  MpkmHead *head = add_head(&model->machines[band], label, &random);
  head->speech_ms = 20000;
  require(mpkm_block_notes_write(&notes, head, &error), &error);

  MpkmStatistics statistics = {.counts = {20, 5}, .sums = {{3, -4}, {0, 2}}};
  MpkmMachine *machine = &model->machines[MPKM_SESSION_MACHINE(band)];
  head = mpkm_session_head_new(machine, label, &error);
  require(head && mpkm_session_head_add(machine, head, mixture, &statistics, &error), &error);
}

MpkmModel *
test_format2_model(const char *const *labels)
{
  MpkmError error;
  MpkmModel *model = new_model(MPKM_TASK_SPEAKER, labels);
  MpkmVoiceSetup setup = {
      .format = 2, .tables = mpkm_tables_built_in(&error), .max_vectors = MPKM_LEAST_VECTORS};
  require(setup.tables, &error);
  setup.settings = setup.tables->background.settings;
  require(mpkm_speaker_model_init(model, &setup, mpkm_cpu_best_level(), &error), &error);

  /* The file may hold a block machine's shared vectors too. */
  mpkm_machine_clear(&model->machines[MPKM_NARROW]);
  init_machine(&model->machines[MPKM_NARROW], &(MpkmRandom){1});
  model->built_in &= ~(1U << MPKM_NARROW);

  for (unsigned band = 0; band < MPKM_BANDS; band++) {
    model->machines[MPKM_SESSION_MACHINE(band)].shared_count = SHARED_VECTORS;
    for (uint32_t label = band == MPKM_WIDE; label < model->label_count; label++)
      add_voiceprint(model, &setup.tables->mixtures[band], band, label);
  }
  return model;
}

MpkmModel *
test_table_model(unsigned classes, unsigned width)
{
  MpkmError error;
  MpkmProblem *problem = mpkm_problem_new(2, NULL, &error);
  require(problem, &error);
  for (unsigned row = 0; row < 2 * classes; row++) {
    char label[16];
    snprintf(label, sizeof label, "%u", row % classes);
    require(mpkm_problem_add_row(problem, (double[]){row % classes, row}, label, &error), &error);
  }

  MpkmParameters *parameters = mpkm_parameters_new(&error);
  require(parameters, &error);
  mpkm_parameters_set_width(parameters, width);
  mpkm_parameters_set_steps(parameters, 1);
  MpkmModel *model = mpkm_fit(problem, parameters, NULL, &error);
  require(model, &error);
  mpkm_parameters_free(parameters);
  mpkm_problem_free(problem);
  return model;
}

void
test_seal(uint8_t *bytes, size_t size)
{
  if (size < SIZE_OFFSET + 8)
    return;
  MpkmWriter writer = {.bytes = bytes};
  mpkm_write_u32_at(&writer, SIZE_OFFSET, (uint32_t)size);
  mpkm_write_u32_at(&writer, size - 4, mpkm_crc32(bytes, size - 4));
}

static size_t
pick_samples(void *data, const float *samples, size_t count, float *embedding, size_t capacity,
             MpkmError *error)
{
  (void)data, (void)capacity, (void)error;
  for (size_t i = 0; i < MPKM_MIN_EMBEDDING; i++)
    embedding[i] = 0.01F + samples[i * count / MPKM_MIN_EMBEDDING];
  return MPKM_MIN_EMBEDDING;
}

MpkmEncoder *
test_encoder(void)
{
  static MpkmEncoder *encoder;
  MpkmError error;
  if (!encoder)
    encoder = mpkm_encoder_new("test.onnx", &(MpkmEncoderFuncs){pick_samples, NULL}, NULL, &error);
  require(encoder, &error);
  return encoder;
}

MpkmModel *
test_encoder_model(const char *const *labels)
{
  MpkmError error;
  MpkmModel *model = test_format2_model(labels);
  model->format = 3;
  require(mpkm_model_bind_encoder(model, test_encoder(), &error), &error);
  MpkmEmbeddingSums sums = {{10, 10}, {{1, 2, -3}, {3, -2, 1}}};
  for (uint32_t label = 0; label < model->label_count; label++)
    require(mpkm_embedding_sums_write(&sums, model, label, &error), &error);
  mpkm_model_hide_label(model, model->label_count - 1);
  return model;
}
