/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The calls on a model that need its task's knowledge. */
#include <stdio.h>

#include "mpkm/core/error.h"
#include "mpkm/core/format.h"
#include "mpkm/table/settings.h"
#include "mpkm/voice/methods.h"

static const MpkmTaskOps *const task_ops[] = {
    [MPKM_TASK_SPEAKER] = &mpkm_voice_task_ops,
    [MPKM_TASK_SOUND] = &mpkm_voice_task_ops,
    [MPKM_TASK_TABLE] = &mpkm_table_ops,
};

MpkmModel *
mpkm_model_from_bytes(const void *bytes, size_t size, MpkmError *error)
{
  MpkmModel *model = mpkm_format_parse(bytes, size, error);
  if (model && task_ops[model->task] && !task_ops[model->task]->check(model, error)) {
    mpkm_model_unref(model);
    return NULL;
  }
  return model;
}

/* Reports the first machine that decides on the label: for a voice, that of its widest band. */
static void
describe_label(const MpkmModel *model, uint32_t label, MpkmSettingFunc func, void *data)
{
  for (uint32_t m = 0; m < model->machine_count; m++) {
    const MpkmHead *head = mpkm_machine_find_head(&model->machines[m], label);
    if (head) {
      func("stored_vectors", model->machines[m].shared_count + head->own_count, data);
      func("decision_gamma", head->decision_gamma, data);
      return;
    }
  }
}

void
mpkm_model_describe(const MpkmModel *model, const char *label, MpkmSettingFunc func, void *data)
{
  int index = mpkm_model_find_label(model, label);
  if (label && index < 0)
    return;

  if (label) {
    describe_label(model, (uint32_t)index, func, data);
  } else {
    const MpkmMachine *machine = &model->machines[0];
    func("format", model->format, data);
    if (model->hidden_count > 0)
      func("hidden_rivals", model->hidden_count, data);
    func("width", machine->width, data);
    func("features", machine->features, data);
    func("shared_vectors", machine->shared_count, data);
    func("kernel_gamma", machine->kernel_gamma, data);
    func("norm_gamma", machine->norm_gamma, data);
  }
  if (task_ops[model->task])
    task_ops[model->task]->describe(model, index, func, data);
}
