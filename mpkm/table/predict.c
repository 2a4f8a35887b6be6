/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include <math.h>
#include <stdlib.h>

#include "mpkm/core/error.h"
#include "mpkm/table/settings.h"
#include "mpkm/table/start.h"

enum {
  CHUNK_ROWS = 64
};

typedef struct Prediction {
  const MpkmModel *model;
  MpkmTableSettings settings;
  const double *rows;
  size_t count;
  size_t *labels;
  double *scores;
} Prediction;

/* difference is p+ - p-, which in fixed point may pass norm_gamma by one. */
static void
set_score(const Prediction *prediction, size_t row, uint32_t head, double difference,
          double norm_gamma)
{
  if (!prediction->scores)
    return;
  const MpkmModel *model = prediction->model;
  double *scores = prediction->scores + row * model->label_count;
  uint32_t label = model->machines[0].heads[head].label;
  scores[label] = fmin(fmax(difference / norm_gamma, -1), 1);
  if (model->label_count == 2)
    scores[!label] = 0 - scores[label];
}

static bool
predict_float(const Prediction *prediction, MpkmError *error)
{
  MpkmFloatMachine floating;
  if (!mpkm_table_settings_load_float(prediction->model, &prediction->settings, &floating, error))
    return false;

  const MpkmMachine *machine = &prediction->model->machines[0];
  for (size_t row = 0; row < prediction->count; row++) {
    double sample[MPKM_MAX_COLUMNS], kernel[MPKM_MAX_VECTORS], margins[MPKM_MAX_LABELS];
    mpkm_scale_float(&prediction->settings.scaling, prediction->rows + row * machine->features,
                     sample);
    mpkm_float_kernel(&floating, sample, kernel);
    for (uint32_t h = 0; h < machine->head_count; h++) {
      MpkmFloatDecision decision =
          mpkm_float_decide(&floating, mpkm_float_head(&floating, h), kernel);
      margins[h] = decision.z[MPKM_PLUS] - decision.z[MPKM_MINUS];
      set_score(prediction, row, h, decision.p[MPKM_PLUS] - decision.p[MPKM_MINUS],
                floating.norm_gamma);
    }
    prediction->labels[row] = mpkm_pick_label(machine->heads, machine->head_count, margins);
  }
  mpkm_float_machine_clear(&floating);
  return true;
}

static bool
predict_chunk(const Prediction *prediction, MpkmSession *session, size_t first,
              MpkmDecision *decisions, MpkmError *error)
{
  const MpkmMachine *machine = session->machine;
  size_t count = prediction->count - first < CHUNK_ROWS ? prediction->count - first : CHUNK_ROWS;
  int8_t samples[CHUNK_ROWS * MPKM_MAX_COLUMNS];
  for (size_t i = 0; i < count; i++)
    mpkm_scale_fixed(&prediction->settings.scaling,
                     prediction->rows + (first + i) * machine->features, machine->width,
                     samples + i * machine->features);
  if (!mpkm_session_decide(session, samples, count, decisions, error))
    return false;

  for (size_t row = first; row < first + count; row++, decisions += machine->head_count) {
    prediction->labels[row] = mpkm_pick_label_fixed(machine->heads, machine->head_count, decisions);
    for (uint32_t h = 0; h < machine->head_count; h++)
      set_score(prediction, row, h, decisions[h].p[MPKM_PLUS] - decisions[h].p[MPKM_MINUS],
                machine->norm_gamma);
  }
  return true;
}

static bool
predict_fixed(const Prediction *prediction, MpkmBackend *backend, MpkmError *error)
{
  const MpkmMachine *machine = &prediction->model->machines[0];
  MpkmSession *session = mpkm_session_new(backend, machine, error);
  if (!session)
    return false;
  MpkmDecision *decisions = malloc(CHUNK_ROWS * sizeof *decisions * machine->head_count);
  bool ok = decisions || mpkm_fail_memory(error);
  for (size_t first = 0; ok && first < prediction->count; first += CHUNK_ROWS)
    ok = predict_chunk(prediction, session, first, decisions, error);
  free(decisions);
  mpkm_session_free(session);
  return ok;
}

bool
mpkm_predict(const MpkmModel *model, MpkmBackend *backend, const double *rows, size_t count,
             size_t columns, size_t *labels, double *scores, MpkmError *error)
{
  Prediction prediction = {
      .model = model, .rows = rows, .count = count, .labels = labels, .scores = scores};
  if (!mpkm_table_settings_read(model, &prediction.settings, error))
    return false;
  if (columns != prediction.settings.scaling.columns)
    return mpkm_fail(error, MPKM_ERROR_ARGUMENT, "the rows have %zu columns, and the model has %zu",
                     columns, prediction.settings.scaling.columns);
  for (size_t i = 0; i < count * columns; i++) {
    if (!isfinite(rows[i]))
      return mpkm_fail(error, MPKM_ERROR_ARGUMENT, "row %zu: the value of \"%.255s\" is not finite",
                       i / columns + 1, prediction.settings.names[i % columns]);
  }

  if (prediction.settings.floating)
    return predict_float(&prediction, error);
  if (backend)
    return predict_fixed(&prediction, backend, error);
  MpkmBackend *host = mpkm_backend_open(NULL, NULL, error);
  bool ok = host && predict_fixed(&prediction, host, error);
  mpkm_backend_close(host);
  return ok;
}
