/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Improves a copy of a model from one utterance. */
#include "mpkm/core/error.h"
#include "mpkm/voice/stream/method.h"

MpkmModel *
mpkm_model_learn(const MpkmModel *model, const MpkmUtterance *utterance, const char *label,
                 MpkmBackend *backend, MpkmError *error)
{
  int index = mpkm_model_find_label(model, label);
  if (index < 0 && label && *label) {
    mpkm_error_set(error, MPKM_ERROR_NOT_FOUND, "the model has no label \"%s\"", label);
    return NULL;
  }
  if (!mpkm_method_of(model) ||
      utterance->settings_checksum != mpkm_crc32(model->settings.bytes, model->settings.size)) {
    mpkm_error_set(error, MPKM_ERROR_ARGUMENT,
                   "the utterance was heard with another kind of model");
    return NULL;
  }

  MpkmModel *learnt = mpkm_model_copy(model, error);
  if (learnt && mpkm_method_of(model)->teaching->learn(learnt, utterance, index, backend, error))
    return learnt;
  mpkm_model_unref(learnt);
  return NULL;
}
