/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "mpkm/store/learn.h"

#include "mpkm/core/error.h"
#include "mpkm/store/edit.h"
#include "mpkm/voice/stream/enroller.h"

static bool
push_utterance(MpkmEnroller *enroller, const MpkmUtterance *utterance, MpkmError *error)
{
  bool ok = true;
  for (uint64_t at = utterance->count - mpkm_utterance_kept(utterance); ok && at < utterance->count;
       at++) {
    const MpkmKeptAudio *audio = &utterance->audio[at % MPKM_UTTERANCE_BLOCKS];
    float samples[MPKM_UTTERANCE_STEP];
    for (size_t i = 0; i < MPKM_UTTERANCE_STEP; i++)
      samples[i] = audio->unit * (float)audio->samples[i];
    ok = mpkm_enroller_push(enroller, samples, MPKM_UTTERANCE_STEP, error);
  }
  return ok;
}

static bool
hear(MpkmEnroller *enroller, const MpkmModel *model, const MpkmTeacher *teacher, MpkmError *error)
{
  return (model || !teacher->encoder ||
          mpkm_enroller_set_encoder(enroller, teacher->encoder, error)) &&
         mpkm_enroller_set_base(enroller, (MpkmModel *)model, true, error) &&
         mpkm_enroller_begin_clip(enroller, teacher->label, error) &&
         (teacher->utterance
              ? push_utterance(enroller, teacher->utterance, error)
              : mpkm_enroller_push(enroller, teacher->samples, teacher->count, error)) &&
         mpkm_enroller_end_clip(enroller, error);
}

static void
pass_on_warnings(MpkmEnroller *enroller, const MpkmTeacher *teacher, bool known)
{
  const MpkmWarning *warning;
  for (size_t i = 0; teacher->warn && (warning = mpkm_enroller_get_warning(enroller, i)); i++) {
    /* A voice that resembles another would otherwise hear of it in every lesson. */
    if (!known || warning->kind != MPKM_WARNING_KNOWN_VOICE)
      teacher->warn(warning, teacher->data);
  }
}

static MpkmModel *
update(const MpkmModel *model, const MpkmTeacher *teacher, MpkmLesson **lesson, MpkmError *error)
{
  MpkmEnroller *enroller = mpkm_enroller_new_for_lesson(error);
  if (!enroller || !hear(enroller, model, teacher, error)) {
    mpkm_enroller_free(enroller);
    return NULL;
  }
  /* The listener had heard more around a scrap of speech than the enroller does. */
  bool known = model && mpkm_model_find_label(model, teacher->label) >= 0;
  if (model && teacher->utterance && (known || !teacher->label) &&
      mpkm_enroller_get_progress(enroller)->speech == 0) {
    mpkm_enroller_free(enroller);
    return mpkm_model_copy(model, error);
  }

  MpkmModel *addition = mpkm_enroller_train(enroller, teacher->backend, NULL, NULL, error);
  MpkmModel *learnt = addition && model ? mpkm_model_copy(model, error) : NULL;
  if (addition && (learnt || !model) && mpkm_edit_append(&learnt, addition, error)) {
    pass_on_warnings(enroller, teacher, known);
    if (lesson) {
      *lesson = mpkm_lesson_of_update(addition);
      addition->twin = NULL;
    }
  } else {
    mpkm_model_unref(learnt);
    learnt = NULL;
  }
  mpkm_model_unref(addition);
  mpkm_enroller_free(enroller);
  return learnt;
}

static MpkmModel *
learn_features(const MpkmModel *model, const MpkmTeacher *teacher, MpkmError *error)
{
  int index = mpkm_model_find_label(model, teacher->label);
  if (index < 0 && teacher->label) {
    mpkm_error_set(error, MPKM_ERROR_NOT_FOUND, "the model has no label \"%s\"", teacher->label);
    return NULL;
  }
  MpkmModel *learnt = mpkm_model_copy(model, error);
  if (learnt && mpkm_method_of(model)->teaching->learn(learnt, teacher->utterance, index,
                                                       teacher->backend, error))
    return learnt;
  mpkm_model_unref(learnt);
  return NULL;
}

MpkmModel *
mpkm_teach(const MpkmModel *model, const MpkmTeacher *teacher, MpkmLesson **lesson,
           MpkmError *error)
{
  if (lesson)
    *lesson = NULL;
  const MpkmUtterance *utterance = teacher->utterance;
  const MpkmMethod *method = model ? mpkm_method_of(model) : NULL;
  bool by_features = method && method->teaching->learn;
  if (!utterance || (utterance->has_audio && !by_features))
    return update(model, teacher, lesson, error);
  if (by_features && !utterance->has_audio &&
      utterance->settings_checksum == mpkm_crc32(model->settings.bytes, model->settings.size))
    return learn_features(model, teacher, error);
  mpkm_error_set(error, MPKM_ERROR_ARGUMENT, "the utterance was heard with another kind of model");
  return NULL;
}

MpkmModel *
mpkm_model_learn(const MpkmModel *model, const MpkmUtterance *utterance, const char *label,
                 MpkmBackend *backend, MpkmError *error)
{
  const MpkmTeacher teacher = {
      .utterance = utterance, .label = label && *label ? label : NULL, .backend = backend};
  return mpkm_teach(model, &teacher, NULL, error);
}
