/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "mpkm/core/merge.h"

#include <string.h>

#include "mpkm/core/error.h"
#include "mpkm/encoder/binding.h"

/* Whether a head of one machine means the same in the other. */
static bool
same_shared_part(const MpkmMachine *a, const MpkmMachine *b)
{
  return a->width == b->width && a->features == b->features && a->kernel_gamma == b->kernel_gamma &&
         a->norm_gamma == b->norm_gamma && a->shared_count == b->shared_count &&
         memcmp(a->shared, b->shared, (size_t)a->shared_count * a->features) == 0;
}

static bool
check_editable(const MpkmModel *model, MpkmError *error)
{
  return model->task != MPKM_TASK_TABLE ||
         mpkm_fail(error, MPKM_ERROR_ARGUMENT,
                   "a table's classes are fitted together: fit the model again to change them");
}

bool
mpkm_model_check_alike(const MpkmModel *model, const MpkmModel *addition, MpkmError *error)
{
  bool fits = mpkm_model_same_settings(model, addition);
  for (uint32_t m = 0; fits && m < model->machine_count; m++)
    fits = same_shared_part(&model->machines[m], &addition->machines[m]);
  if (!fits)
    return mpkm_fail(error, MPKM_ERROR_ARGUMENT,
                     "it was enrolled with other settings, such as another cap on stored vectors");
  return mpkm_model_check_same_encoder(model, addition, error);
}

bool
mpkm_model_copy_voice(MpkmModel *model, const MpkmModel *from, uint32_t label, MpkmError *error)
{
  /* A hidden voice never displaces a named one, and older formats have no place for it. */
  bool hidden = label >= mpkm_model_get_label_count(from);
  if (hidden && (model->format < 3 || mpkm_model_find_label(model, from->labels[label]) >= 0))
    return true;
  int old = mpkm_model_find_voice(model, from->labels[label]);
  if (old >= 0)
    mpkm_model_drop_label(model, (uint32_t)old);
  uint32_t index = (uint32_t)mpkm_model_get_label_count(model);
  if (!mpkm_model_add_label(model, from->labels[label], error))
    return false;

  for (uint32_t m = 0; m < model->machine_count; m++) {
    const MpkmHead *head = mpkm_machine_find_head(&from->machines[m], label);
    if (!head)
      continue;
    MpkmHead *copy = mpkm_machine_copy_head(&model->machines[m], head, error);
    if (!copy)
      return false;
    copy->label = index;
  }
  if (model->format > 2 &&
      !mpkm_sections_inherit(&model->sections, index, &from->sections, label, error))
    return false;
  if (hidden)
    mpkm_model_hide_label(model, index);
  return true;
}

static bool
merge_alike(MpkmModel *model, const MpkmModel *addition, MpkmError *error)
{
  bool ok = mpkm_model_check_alike(model, addition, error) &&
            (model->format < 3 || mpkm_model_inherit(model, addition, error));
  for (uint32_t label = 0; ok && label < addition->label_count; label++)
    ok = mpkm_model_copy_voice(model, addition, label, error);
  return ok;
}

bool
mpkm_model_merge(MpkmModel *model, const MpkmModel *addition, MpkmError *error)
{
  if (model->task != addition->task)
    return mpkm_fail(error, MPKM_ERROR_ARGUMENT, "it is a model for another task");
  if (!check_editable(model, error))
    return false;
  if (mpkm_model_get_encoder_name(addition) && !mpkm_model_check_takes_encoder(model, error))
    return false;
  if ((model->format == 1) == (addition->format == 1))
    return merge_alike(model, addition, error);
  if (!addition->twin || !addition->twin->train)
    return mpkm_fail(error, MPKM_ERROR_ARGUMENT,
                     "it has format %u, and the labels to add were stored in format %u: enrol them "
                     "into it from their clips",
                     model->format, addition->format);

  MpkmModel *twin = addition->twin->train(addition->twin, error);
  bool ok = twin && merge_alike(model, twin, error);
  mpkm_model_unref(twin);
  return ok;
}

bool
mpkm_model_take_out(MpkmModel *model, const char *label, MpkmError *error)
{
  int index = mpkm_model_find_voice(model, label);
  if (index < 0)
    return mpkm_fail(error, MPKM_ERROR_NOT_FOUND, "it has no label \"%s\"", label);
  if (!check_editable(model, error))
    return false;
  if (index == 0 && mpkm_model_get_label_count(model) == 1)
    return mpkm_fail(error, MPKM_ERROR_ARGUMENT,
                     "\"%s\" is its only label: delete the file instead", label);
  mpkm_model_drop_label(model, (uint32_t)index);
  return true;
}
