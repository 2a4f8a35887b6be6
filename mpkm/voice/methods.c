/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Chooses a model's method, and does what is the same for every audio model. */
#include "mpkm/voice/methods.h"

#include "mpkm/core/error.h"
#include "mpkm/core/format.h"
#include "mpkm/voice/embedding/embedding.h"

const MpkmMethod *
mpkm_method_for_task(MpkmTask task)
{
  if (task == MPKM_TASK_SOUND)
    return &mpkm_sound_method;
  return task == MPKM_TASK_SPEAKER ? &mpkm_speaker_method : NULL;
}

const MpkmMethod *
mpkm_method_of(const MpkmModel *model)
{
  const MpkmMethod *method = mpkm_method_for_task(model->task);
  return method && model->format == 1 ? method->older : method;
}

bool
mpkm_voice_setup_init(MpkmVoiceSetup *setup, const MpkmMethod *method, MpkmError *error)
{
  *setup = (MpkmVoiceSetup){
      .method = method, .format = MPKM_FORMAT_VERSION, .max_vectors = MPKM_MAX_VECTORS};
  return method->read_setup(setup, NULL, error);
}

bool
mpkm_voice_setup_read(MpkmVoiceSetup *setup, const MpkmModel *model, MpkmError *error)
{
  *setup = (MpkmVoiceSetup){
      .method = mpkm_method_of(model), .format = model->format, .max_vectors = MPKM_MAX_VECTORS};
  if (!setup->method)
    return mpkm_fail(error, MPKM_ERROR_ARGUMENT, "the model is for tables, and not for audio");
  return setup->method->read_setup(setup, model, error);
}

bool
mpkm_check_machines(bool fit, MpkmError *error)
{
  return fit || mpkm_fail(error, MPKM_ERROR_FORMAT,
                          "the model is damaged: its machines do not suit audio");
}

static bool
check_model(MpkmModel *model, MpkmError *error)
{
  MpkmVoiceSetup setup;
  if (!mpkm_voice_setup_read(&setup, model, error))
    return false;
  /* Any audio can be judged in the last band, so every label is there. */
  unsigned bands = setup.settings.bands;
  bool fit = model->machine_count == bands * setup.method->hearing->tally.machines &&
             model->machines[bands - 1].head_count == model->label_count;
  for (const MpkmMachine *machine = model->machines; fit && machine < model->machines + bands;
       machine++)
    fit = machine->features == MPKM_FEATURES && mpkm_feature_bits(machine->width) == 8;
  return mpkm_check_machines(fit, error) &&
         (!setup.method->check || setup.method->check(model, &setup, error));
}

static void
describe_model(const MpkmModel *model, int label, MpkmSettingFunc func, void *data)
{
  MpkmVoiceSetup setup;
  if (!mpkm_voice_setup_read(&setup, model, NULL))
    return;
  unsigned bands = setup.settings.bands;
  if (label < 0) {
    func("sample_rate", MPKM_SAMPLE_RATE, data);
    func("frame_length", setup.settings.frame_length, data);
    func("hop", setup.settings.hop, data);
    func("mel_bands", setup.settings.band[MPKM_WIDE].bands.count, data);
    if (model->machine_count > bands)
      func("gaussians", model->machines[bands].shared_count, data);
    return;
  }
  func("speech", mpkm_machine_find_head(&model->machines[bands - 1], label)->speech_ms / 1000.0,
       data);
  if (mpkm_model_get_encoder_name(model))
    func("embedding", mpkm_label_has_embedding(model, label), data);
  if (bands > 1)
    func("wide_band", mpkm_machine_find_head(&model->machines[MPKM_WIDE], label) != NULL, data);
  if (bands > 2)
    func("narrow_band", mpkm_machine_find_head(&model->machines[MPKM_NARROW], label) != NULL, data);
}

const MpkmTaskOps mpkm_voice_task_ops = {check_model, describe_model};
