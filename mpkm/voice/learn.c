/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Improves a trained model from one utterance, by descent. */
#include <stdlib.h>

#include "mpkm/core/error.h"
#include "mpkm/voice/tracker.h"
#include "mpkm/voice/training.h"

#define STEPS 4
#define PER_SIDE 128
#define RATE_SHIFT 10

static size_t
rows_in_band(const MpkmUtterance *utterance, unsigned band, MpkmFeatures *rows)
{
  size_t count = 0;
  for (size_t i = 0; i < utterance->count && i < MPKM_UTTERANCE_BLOCKS; i++) {
    if (utterance->blocks[i].bands & (1U << band))
      rows[count++] = utterance->blocks[i].features[band];
  }
  return count;
}

static const MpkmFeatures *
stored_vector(const MpkmMachine *machine, const MpkmHead *head, size_t index)
{
  return index < machine->shared_count
             ? (const MpkmFeatures *)machine->shared + index
             : (const MpkmFeatures *)head->own + (index - machine->shared_count);
}

static bool
teach_head(MpkmBackend *backend, const MpkmMachine *machine, MpkmHead *head, MpkmRows heard,
           int side, MpkmError *error)
{
  MpkmFeatures opposed[MPKM_MAX_VECTORS];
  size_t count = 0;
  for (size_t j = 0; j < machine->shared_count + head->own_count; j++) {
    if (head->weights[!side][j] > head->weights[side][j])
      opposed[count++] = *stored_vector(machine, head, j);
  }
  MpkmDraw draws[] = {{heard, side, PER_SIDE}, {{opposed, count}, !side, count ? PER_SIDE : 0}};
  MpkmDescent plan = {.steps = STEPS, .rate_shift = RATE_SHIFT};
  return mpkm_descend_on_draws(backend, machine, head, draws, 2, plan, error);
}

MpkmModel *
mpkm_model_learn(const MpkmModel *model, const MpkmUtterance *utterance, const char *label,
                 MpkmBackend *backend, MpkmError *error)
{
  int index = mpkm_model_find_label(model, label);
  if (index < 0 && label && *label) {
    mpkm_error_set(error, MPKM_ERROR_NOT_FOUND, "the model has no label \"%s\"", label);
    return NULL;
  }
  if (utterance->settings_checksum != mpkm_crc32(model->settings.bytes, model->settings.size)) {
    mpkm_error_set(error, MPKM_ERROR_ARGUMENT,
                   "the utterance was heard with another kind of model");
    return NULL;
  }

  MpkmModel *learnt = mpkm_model_copy(model, error);
  bool ok = learnt != NULL;
  for (unsigned band = 0; ok && band < learnt->machine_count; band++) {
    MpkmFeatures rows[MPKM_UTTERANCE_BLOCKS];
    MpkmRows heard = {rows, rows_in_band(utterance, band, rows)};
    const MpkmMachine *machine = &learnt->machines[band];
    for (uint32_t h = 0; ok && heard.count > 0 && h < machine->head_count; h++) {
      MpkmHead *head = &machine->heads[h];
      int side = (int)head->label == index ? MPKM_PLUS : MPKM_MINUS;
      ok = teach_head(backend, machine, head, heard, side, error);
    }
  }
  if (ok)
    return learnt;
  mpkm_model_unref(learnt);
  return NULL;
}
