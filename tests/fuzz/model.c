/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Reads any bytes as a model, with the size and checksum put right so that they get past both. A
 * model that loads must then do all that a real one does. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "mpkm/core/merge.h"
#include "mpkm/core/random.h"
#include "mpkm/store/edit.h"
#include "tests/support/models.h"
#include "tests/voice/audio.h"

enum {
  SOUND_SAMPLES = MPKM_SAMPLE_RATE * 6 / 10,
  TALK_SAMPLES = MPKM_SAMPLE_RATE * 14 / 10,
  /* An update takes longer than all the rest, so only one model in this many gets one. */
  UPDATE_ONE_IN = 16
};

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

/* A macro, so that the report has the line. */
#define REQUIRE(condition) ((condition) ? (void)0 : abort())

/* Whatever the library writes, it reads. */
static void
check_reloads(const MpkmModel *model)
{
  size_t size;
  void *bytes = mpkm_model_to_bytes(model, &size, NULL);
  REQUIRE(bytes);
  MpkmModel *again = mpkm_model_from_bytes(bytes, size, NULL);
  REQUIRE(again);
  mpkm_model_unref(again);
  free(bytes);
}

static void
check_same_bytes(const MpkmModel *model, const uint8_t *original, size_t original_size)
{
  size_t size;
  void *bytes = mpkm_model_to_bytes(model, &size, NULL);
  REQUIRE(bytes && size == original_size && memcmp(bytes, original, size) == 0);
  free(bytes);
}

static void
check_setting(const char *name, double value, void *data)
{
  (void)data;
  REQUIRE(*name && isfinite(value));
}

static void
describe(const MpkmModel *model)
{
  mpkm_model_describe(model, NULL, check_setting, NULL);
  for (size_t i = 0; i < mpkm_model_get_label_count(model); i++) {
    const char *label = mpkm_model_get_label(model, i);
    REQUIRE(mpkm_label_check(label, NULL) && mpkm_model_find_label(model, label) == (int)i);
    mpkm_model_describe(model, label, check_setting, NULL);
  }
}

static void
predict(const MpkmModel *model, MpkmBackend *backend)
{
  static const double values[] = {0, 1, -1e300};
  size_t columns = mpkm_model_get_column_count(model);
  size_t label_count = mpkm_model_get_label_count(model);
  for (size_t i = 0; i < sizeof values / sizeof *values; i++) {
    double row[MPKM_MAX_COLUMNS];
    double scores[MPKM_MAX_LABELS];
    size_t label;
    for (size_t column = 0; column < columns; column++)
      row[column] = values[i];
    REQUIRE(mpkm_predict(model, backend, row, 1, columns, &label, scores, NULL));
    REQUIRE(label < label_count);
    for (size_t j = 0; j < label_count; j++)
      REQUIRE(isfinite(scores[j]));
  }
  REQUIRE(mpkm_model_get_column(model, columns - 1));
}

/* Two buzzes in faint noise, which format 1's detector takes for syllables. */
static const float *
sound(void)
{
  static float samples[SOUND_SAMPLES];
  static bool made;
  MpkmRandom random = {1};
  for (int i = 0; !made && i < SOUND_SAMPLES; i++) {
    double swell = fmax(0, -sin(4 * M_PI * i / SOUND_SAMPLES));
    int period = i < SOUND_SAMPLES / 2 ? 130 : 97;
    double buzz = exp(-0.05 * (i % period)) * sin((i % period) * 30.0 / period);
    double noise = mpkm_random_between(&random, -100, 100) / 100.0;
    samples[i] = (float)(swell * (0.5 * buzz + 0.05 * noise) + 1e-4 * noise);
  }
  made = true;
  return samples;
}

/* Format 2's detector needs more of a voice. */
static const float *
talk(void)
{
  static Audio audio;
  if (!audio.samples)
    audio_add_talk(&audio, 1, 1, TALK_SAMPLES);
  return audio.samples;
}

static void
check_result(const MpkmResult *result, void *data)
{
  (void)data;
  REQUIRE(isfinite(result->score) && result->accepted == (*result->label != '\0'));
  for (size_t i = 0; i < result->score_count; i++)
    REQUIRE(*result->labels[i] && isfinite(result->scores[i]));
}

static void
listen_and_learn(MpkmModel *model, MpkmBackend *backend, bool with_update)
{
  MpkmListener *listener = mpkm_listener_new(model, backend, NULL);
  REQUIRE(listener);
  mpkm_listener_set_pause(listener, 0);
  /* At this threshold every score is in doubt, so that any encoder is asked. */
  mpkm_listener_set_threshold(listener, -1);
  mpkm_listener_set_callback(listener, check_result, NULL);
  mpkm_listener_set_monitor(listener, check_result, NULL);
  bool compensated =
      mpkm_model_get_task(model) == MPKM_TASK_SPEAKER && mpkm_model_get_format(model) > 1;
  REQUIRE(mpkm_listener_push(listener, compensated ? talk() : sound(), SOUND_SAMPLES, NULL));
  REQUIRE(mpkm_listener_finish(listener, NULL));

  MpkmUtterance *utterance = mpkm_listener_copy_utterance(listener, NULL);
  REQUIRE(utterance || !compensated);
  /* A lesson is an update from format 2 on. Format 1 refuses one that would wear a voice away. */
  for (size_t turn = 0; utterance && turn < (compensated ? 2U * with_update : 1); turn++) {
    const char *label = turn ? NULL : mpkm_model_get_label(model, 0);
    MpkmError error = {0};
    MpkmModel *learnt = mpkm_model_learn(model, utterance, label, backend, &error);
    REQUIRE(learnt ? mpkm_listener_set_model(listener, learnt, NULL) : *error.message);
    if (learnt)
      check_reloads(learnt);
    mpkm_model_unref(learnt);
  }
  mpkm_utterance_free(utterance);
  mpkm_listener_free(listener);
}

/* It is refused only if the model's machines are not those that enrolment makes. */
static void
update(MpkmModel *model, MpkmBackend *backend)
{
  MpkmError error = {0};
  MpkmEnroller *enroller = mpkm_enroller_new(MPKM_TASK_SPEAKER, NULL);
  REQUIRE(enroller);
  MpkmModel *updated = NULL;
  if (mpkm_enroller_set_base(enroller, model, true, &error) &&
      mpkm_enroller_begin_clip(enroller, mpkm_model_get_label(model, 0), &error) &&
      mpkm_enroller_push(enroller, talk(), TALK_SAMPLES, &error))
    updated = mpkm_enroller_train(enroller, backend, NULL, NULL, &error);
  REQUIRE(updated || error.code == MPKM_ERROR_ARGUMENT || error.code == MPKM_ERROR_FORMAT);
  if (updated)
    check_reloads(updated);
  mpkm_model_unref(updated);
  mpkm_enroller_free(enroller);
}

/* As the commands do. An undo record is read only now, and a rival's removal rebuilds a voice. */
static void
edit(const MpkmModel *model)
{
  const char *first = mpkm_model_get_label(model, 0);
  for (int kind = 0; kind < 2; kind++) {
    MpkmError error = {0};
    MpkmModel *copy = mpkm_model_copy(model, NULL);
    REQUIRE(copy && mpkm_model_merge(copy, model, NULL));
    bool ok = kind ? mpkm_edit_remove(&copy, first, &error)
                   : mpkm_edit_undo(&copy, NULL, &error) &&
                         (!copy || mpkm_edit_rename(copy, first, "renamed", &error));
    REQUIRE(ok || *error.message);
    if (ok && copy)
      check_reloads(copy);
    mpkm_model_unref(copy);
  }
}

static void
use(MpkmModel *model, bool with_update)
{
  MpkmBackend *backend = mpkm_backend_open("cpu", NULL, NULL);
  REQUIRE(backend);
  describe(model);
  if (!mpkm_model_set_encoder(model, test_encoder(), NULL))
    REQUIRE(mpkm_model_set_encoder(model, NULL, NULL));
  if (mpkm_model_get_task(model) == MPKM_TASK_TABLE) {
    predict(model, backend);
  } else {
    listen_and_learn(model, backend, with_update);
    edit(model);
    if (with_update && mpkm_model_get_task(model) == MPKM_TASK_SPEAKER &&
        mpkm_model_get_format(model) > 1)
      update(model, backend);
  }
  mpkm_backend_close(backend);
}

int
LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
  uint8_t *bytes = malloc(size);
  if (!bytes)
    return 0;
  memcpy(bytes, data, size);
  test_seal(bytes, size);

  MpkmError error = {0};
  MpkmModel *model = mpkm_model_from_bytes(bytes, size, &error);
  if (model) {
    use(model, bytes[size - 1] % UPDATE_ONE_IN == 0);
    check_same_bytes(model, bytes, size);
    mpkm_model_unref(model);
  } else {
    REQUIRE(error.code == MPKM_ERROR_FORMAT && *error.message);
  }
  free(bytes);
  return 0;
}
