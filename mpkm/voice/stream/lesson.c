/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "mpkm/voice/stream/lesson.h"

#include <stdlib.h>

#include "mpkm/core/error.h"
#include "mpkm/core/merge.h"
#include "mpkm/core/voices.h"
#include "mpkm/cpu/cpu.h"

/* The enrolment's backend may be closed by now, and every backend gives the same bits. */
static MpkmModel *
train(const MpkmTrainingSet *set, MpkmError *error)
{
  MpkmBackend *backend = mpkm_cpu_open(mpkm_cpu_best_level(), error);
  MpkmModel *model = backend ? mpkm_train_model(set, backend, NULL, NULL, error) : NULL;
  mpkm_backend_close(backend);
  return model;
}

static MpkmModel *
train_twin(const MpkmTwin *twin, MpkmError *error)
{
  return train(&((const MpkmLesson *)twin)->set, error);
}

void
mpkm_lesson_free(MpkmLesson *lesson)
{
  if (!lesson)
    return;
  mpkm_examples_free(lesson->examples, lesson->set.count);
  mpkm_model_unref(lesson->before);
  mpkm_encoder_unref(lesson->set.encoder);
  free(lesson);
}

static void
free_twin(MpkmTwin *twin)
{
  mpkm_lesson_free((MpkmLesson *)twin);
}

static bool
keep_voices(MpkmLesson *lesson, const MpkmModel *updated, MpkmError *error)
{
  lesson->before = mpkm_model_new_like(updated, error);
  bool ok = lesson->before != NULL;
  for (size_t i = 1; ok && i < lesson->set.count; i++) {
    int old = mpkm_model_find_label(updated, lesson->examples[i].label);
    ok = old < 0 || mpkm_model_copy_voice(lesson->before, updated, old, error);
  }
  return ok;
}

bool
mpkm_lesson_attach(MpkmModel *model, const MpkmTrainingSet *set, bool update, MpkmError *error)
{
  MpkmLesson *lesson = calloc(1, sizeof *lesson);
  MpkmExamples *examples = calloc(set->count, sizeof *examples);
  if (!lesson || !examples) {
    free(lesson);
    free(examples);
    return mpkm_fail_memory(error);
  }
  *lesson = (MpkmLesson){
      {update ? NULL : train_twin, free_twin}, *set->setup, examples, *set, update, NULL};
  lesson->set.setup = &lesson->setup;
  lesson->set.examples = examples;
  lesson->set.updated = NULL;
  if (set->encoder)
    mpkm_encoder_ref(set->encoder);
  model->twin = &lesson->twin;

  for (size_t i = 0; i < set->count; i++) {
    const MpkmExamples *heard = &set->examples[i];
    examples[i].hidden = heard->hidden;
    /* The enroller has said that there is enough, and the older detector may count less of it. */
    examples[i].least_blocks =
        update ? heard->least_blocks : heard->least_blocks - heard->least_blocks / 2;
    if ((heard->label && !(examples[i].label = strdup(heard->label))) ||
        !mpkm_examples_add(&examples[i], heard, set->setup))
      return mpkm_fail_memory(error);
  }
  return !set->updated || keep_voices(lesson, set->updated, error);
}

MpkmLesson *
mpkm_lesson_of_update(const MpkmModel *model)
{
  MpkmLesson *lesson = (MpkmLesson *)model->twin;
  return lesson && lesson->update ? lesson : NULL;
}

MpkmModel *
mpkm_lesson_train(const MpkmLesson *lesson, const MpkmModel *model, MpkmError *error)
{
  MpkmVoiceSetup setup = lesson->setup;
  if (model && !mpkm_voice_setup_read(&setup, model, error))
    return NULL;
  if (setup.method != lesson->setup.method) {
    mpkm_error_set(error, MPKM_ERROR_ARGUMENT, "it has become another kind of model meanwhile");
    return NULL;
  }
  MpkmExamples *examples = malloc(lesson->set.count * sizeof *examples);
  if (!examples) {
    mpkm_fail_memory(error);
    return NULL;
  }

  MpkmTrainingSet set = lesson->set;
  set.setup = &setup;
  set.updated = model;
  set.examples = examples;
  set.count = 0;
  for (size_t i = 0; i < lesson->set.count; i++) {
    if (i == 0 || mpkm_examples_have_speech(&lesson->examples[i]) ||
        (model && mpkm_model_find_label(model, lesson->examples[i].label) >= 0))
      examples[set.count++] = lesson->examples[i];
  }
  MpkmModel *trained =
      set.count > 1 ? train(&set, error) : mpkm_model_new(setup.method->task, error);
  free(examples);
  return trained;
}

bool
mpkm_lesson_matches(const MpkmLesson *lesson, const MpkmLesson *other)
{
  bool same = lesson->set.count == other->set.count;
  for (size_t i = 1; same && i < lesson->set.count; i++) {
    const MpkmExamples *a = &lesson->examples[i];
    const MpkmExamples *b = &other->examples[i];
    same = strcmp(a->label, b->label) == 0 &&
           mpkm_examples_have_speech(a) == mpkm_examples_have_speech(b);
  }
  return same;
}

bool
mpkm_lesson_absorb(MpkmLesson *lesson, const MpkmLesson *other, MpkmError *error)
{
  for (size_t i = 0; i < lesson->set.count; i++) {
    if (!mpkm_examples_add(&lesson->examples[i], &other->examples[i], &lesson->setup))
      return mpkm_fail_memory(error);
  }
  return true;
}
