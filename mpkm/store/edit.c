/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "mpkm/store/edit.h"

#include <stdio.h>
#include <stdlib.h>

#include "mpkm/core/error.h"
#include "mpkm/core/format.h"
#include "mpkm/core/merge.h"
#include "mpkm/core/voices.h"
#include "mpkm/cpu/cpu.h"
#include "mpkm/encoder/binding.h"
#include "mpkm/store/undo.h"
#include "mpkm/voice/speaker/rivals.h"

static int
find_label(const MpkmModel *model, const char *label)
{
  return model ? mpkm_model_find_label(model, label) : -1;
}

static bool
fail_label(const char *label, MpkmError *error)
{
  return mpkm_fail(error, MPKM_ERROR_NOT_FOUND, "it has no label \"%s\"", label);
}

/* Checks that the model takes voices of the other, and gives it what they need. */
static bool
prepare(MpkmModel **model, const MpkmModel *from, MpkmError *error)
{
  if (!*model && !(*model = mpkm_model_new_like(from, error)))
    return false;
  MpkmModel *none = mpkm_model_new_like(from, error);
  bool ok = none && mpkm_model_merge(*model, none, error);
  mpkm_model_unref(none);
  return ok;
}

static bool
take_step(MpkmModel **model, const MpkmModel *trained, MpkmError *error)
{
  if (trained->label_count == 0)
    return true;
  if (!prepare(model, trained, error))
    return false;
  uint32_t step = mpkm_undo_get_step(*model, -1) + 1;
  bool ok = true;
  for (uint32_t i = 0; ok && i < mpkm_model_get_label_count(trained); i++)
    ok = mpkm_undo_take_step(*model, find_label(*model, trained->labels[i]), trained, i, step,
                             error);
  return ok;
}

bool
mpkm_edit_teach(MpkmModel **model, const MpkmLesson *lesson, MpkmError *error)
{
  MpkmModel *trained = mpkm_lesson_train(lesson, *model, error);
  bool ok = trained && take_step(model, trained, error);
  mpkm_model_unref(trained);
  return ok;
}

bool
mpkm_edit_append(MpkmModel **model, const MpkmModel *addition, MpkmError *error)
{
  const MpkmLesson *lesson = mpkm_lesson_of_update(addition);
  if (!lesson)
    return *model ? mpkm_model_merge(*model, addition, error)
                  : (*model = mpkm_model_copy(addition, error)) != NULL;

  bool fresh = true;
  for (size_t i = 1; i < lesson->set.count; i++) {
    const char *label = lesson->examples[i].label;
    if (lesson->examples[i].hidden)
      continue;
    if (find_label(lesson->before, label) >= 0 && find_label(*model, label) < 0 &&
        (!*model || mpkm_examples_have_speech(&lesson->examples[i])))
      return mpkm_fail(error, MPKM_ERROR_NOT_FOUND,
                       "\"%s\" was removed or renamed during the update", label);
    fresh = fresh && mpkm_model_same_voice(lesson->before, *model, label);
  }
  return fresh && (lesson->before || !*model) ? take_step(model, addition, error)
                                              : mpkm_edit_teach(model, lesson, error);
}

/* The voices that had the person as a rival lose their undo records too, which hold the same. */
static bool
forget(MpkmModel *model, const char *name, MpkmError *error)
{
  MpkmBackend *backend = NULL;
  bool ok = true;
  for (uint32_t label = 0; ok && label < model->label_count; label++) {
    if (!mpkm_rivals_include(model, label, name))
      continue;
    mpkm_sections_drop(&model->sections, MPKM_TAG_UNDO, label);
    backend = backend ? backend : mpkm_cpu_open(mpkm_cpu_best_level(), error);
    ok = backend && mpkm_rivals_renew(model, label, backend, error);
  }
  mpkm_backend_close(backend);
  return ok;
}

bool
mpkm_edit_remove(MpkmModel **model, const char *label, MpkmError *error)
{
  if (!*model)
    return fail_label(label, error);
  if (find_label(*model, label) == 0 && mpkm_model_get_label_count(*model) == 1 &&
      (*model)->task != MPKM_TASK_TABLE) {
    mpkm_model_unref(*model);
    *model = NULL;
    return true;
  }
  /* A voice may have been merged without its rivals, or have had one with too little speech. */
  bool only_rival = mpkm_model_find_voice(*model, label) < 0 && mpkm_rivals_mention(*model, label);
  return (only_rival || mpkm_model_take_out(*model, label, error)) && forget(*model, label, error);
}

static bool
fail_no_step(const MpkmModel *model, const char *label, MpkmError *error)
{
  if (model && model->format < 3)
    return mpkm_fail(error, MPKM_ERROR_NOT_FOUND, "it has format %u, which keeps nothing to undo%s",
                     model->format,
                     model->format == 2 ? ": `mpkm merge` copies its voices to a new file that does"
                                        : "");
  if (label)
    return mpkm_fail(error, MPKM_ERROR_NOT_FOUND, "\"%s\" has no update or lesson to undo", label);
  return mpkm_fail(error, MPKM_ERROR_NOT_FOUND, "it has no update or lesson to undo");
}

bool
mpkm_edit_undo(MpkmModel **model, const char *label, MpkmError *error)
{
  int only = find_label(*model, label);
  if (label && only < 0)
    return fail_label(label, error);
  uint32_t step = *model ? mpkm_undo_get_step(*model, only) : 0;
  if (step == 0)
    return fail_no_step(*model, label, error);

  /* Removing a voice can cost others their records, so the voices that the step started go last. */
  bool ok = true;
  char *started[MPKM_MAX_LABELS];
  size_t count = 0;
  for (uint32_t i = 0; ok && i < mpkm_model_get_label_count(*model); i++) {
    if ((label && i != (uint32_t)only) || mpkm_undo_get_step(*model, (int)i) != step)
      continue;
    if (mpkm_undo_started_voice(*model, i))
      ok = (started[count++] = strdup((*model)->labels[i])) || mpkm_fail_memory(error);
    else
      ok = mpkm_undo_restore(*model, i, error);
  }
  for (size_t i = 0; i < count; i++) {
    ok = ok && mpkm_edit_remove(model, started[i], error);
    free(started[i]);
  }
  /* The step may be the one that brought the encoder. */
  if (ok && *model)
    mpkm_model_drop_idle_encoder(*model);
  return ok;
}

bool
mpkm_edit_rename(MpkmModel *model, const char *label, const char *new_label, MpkmError *error)
{
  int index = model ? mpkm_model_find_voice(model, label) : -1;
  if (index < 0)
    return fail_label(label, error);
  if (!mpkm_label_check(new_label, error))
    return false;
  int taken = mpkm_model_find_voice(model, new_label);
  if (taken >= (int)mpkm_model_get_label_count(model) && taken != index)
    return mpkm_fail(error, MPKM_ERROR_ARGUMENT,
                     "\"%s\" is the name of a hidden rival in it: rename or remove that one first",
                     new_label);
  if (taken >= 0 && taken != index)
    return mpkm_fail(error, MPKM_ERROR_ARGUMENT, "it already has a label \"%s\"", new_label);
  char *name = strdup(new_label);
  if (!name)
    return mpkm_fail_memory(error);
  mpkm_rivals_rename(model, label, new_label);
  free(model->labels[index]);
  model->labels[index] = name;
  return true;
}

static bool
is_picked(const char *const *labels, const char *label)
{
  for (const char *const *picked = labels; picked && *picked; picked++) {
    if (strcmp(*picked, label) == 0)
      return true;
  }
  return !labels;
}

static bool
merge_from(MpkmModel **model, const MpkmModel *from, const char *const *labels, bool replace,
           MpkmError *error)
{
  bool prepared = false;
  for (uint32_t i = 0; i < (labels ? mpkm_model_get_label_count(from) : from->label_count); i++) {
    const char *label = from->labels[i];
    if (!is_picked(labels, label))
      continue;
    bool is_new = !*model;
    if (!prepared && !prepare(model, from, error))
      return false;
    prepared = true;
    if (is_new && from->format > 1)
      (*model)->format = MPKM_FORMAT_VERSION;

    if (find_label(from, label) >= 0 && find_label(*model, label) >= 0 && !replace) {
      if (mpkm_model_same_voice(*model, from, label))
        continue;
      return mpkm_fail(error, MPKM_ERROR_ARGUMENT,
                       "it would get two voices named \"%s\": rename one, or let the later replace "
                       "the other",
                       label);
    }
    if (!mpkm_model_copy_voice(*model, from, i, error))
      return false;
    /* What it was before its last step is no part of this file's past. */
    mpkm_sections_drop(&(*model)->sections, MPKM_TAG_UNDO, mpkm_model_find_voice(*model, label));
  }
  return true;
}

bool
mpkm_edit_merge(MpkmModel **model, MpkmModel *const *models, size_t count,
                const char *const *labels, bool replace, MpkmError *error)
{
  for (const char *const *picked = labels; picked && *picked; picked++) {
    bool found = false;
    for (size_t i = 0; i < count; i++)
      found = found || find_label(models[i], *picked) >= 0;
    if (!found)
      return mpkm_fail(error, MPKM_ERROR_NOT_FOUND, "no model to merge has a label \"%s\"",
                       *picked);
  }
  for (size_t i = 0; i < count; i++) {
    if (merge_from(model, models[i], labels, replace, error))
      continue;
    char *context;
    if (models[i]->path &&
        asprintf(&context, "cannot merge %s into this file", models[i]->path) >= 0) {
      mpkm_error_prefix(error, context);
      free(context);
    }
    return false;
  }
  return true;
}
