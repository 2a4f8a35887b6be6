/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "mpkm/voice/common/scorer.h"

#include <stdlib.h>

#include "mpkm/core/error.h"

bool
mpkm_scorer_init(MpkmScorer *scorer, MpkmModel *model, size_t samples, MpkmBackend *backend,
                 MpkmError *error)
{
  *scorer = (MpkmScorer){.model = mpkm_model_ref(model)};
  scorer->decisions =
      calloc(samples * MPKM_SCORER_BATCH * model->label_count, sizeof(MpkmDecision));
  if (!scorer->decisions)
    return mpkm_fail_memory(error);

  for (uint32_t m = 0; m < model->machine_count; m++) {
    if (model->machines[m].head_count == 0)
      continue;
    scorer->sessions[m] = mpkm_session_new(backend, &model->machines[m], error);
    if (!scorer->sessions[m])
      return false;
  }
  return true;
}

void
mpkm_scorer_clear(MpkmScorer *scorer)
{
  for (unsigned m = 0; m < MPKM_MAX_MACHINES; m++)
    mpkm_session_free(scorer->sessions[m]);
  free(scorer->decisions);
  mpkm_model_unref(scorer->model);
  *scorer = (MpkmScorer){0};
}

unsigned
mpkm_scorer_find_bands(const MpkmScorer *scorer, unsigned widest)
{
  /* The last band has every label. */
  const MpkmModel *model = scorer->model;
  unsigned bands = 0;
  for (unsigned band = widest;; band++) {
    bands |= (unsigned)(model->machines[band].head_count > 0) << band;
    if (model->machines[band].head_count == model->label_count)
      return bands;
  }
}

bool
mpkm_scorer_score(MpkmScorer *scorer, unsigned band, const MpkmScoring *blocks, size_t count,
                  MpkmError *error)
{
  MpkmFeatures samples[MPKM_SCORER_BATCH];
  float *rows[MPKM_SCORER_BATCH];
  size_t found = 0;
  for (size_t i = 0; i < count; i++) {
    if (blocks[i].heard->bands & (1U << band)) {
      samples[found] = blocks[i].heard->features[band];
      rows[found++] = blocks[i].evidence;
    }
  }
  if (found == 0)
    return true;
  if (!mpkm_session_answer(scorer->sessions[band], (const int8_t *)samples, found,
                           scorer->decisions, error))
    return false;

  const MpkmMachine *machine = &scorer->model->machines[band];
  const MpkmDecision *decision = scorer->decisions;
  for (size_t i = 0; i < found; i++) {
    for (const MpkmHead *head = machine->heads; head < machine->heads + machine->head_count; head++)
      rows[i][head->label] = mpkm_evidence(machine, head, decision++);
  }
  return true;
}
