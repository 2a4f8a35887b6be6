/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* From a problem to a model: scale, choose the gammas and the stored vectors, then descend. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "mpkm/core/error.h"
#include "mpkm/core/mp.h"
#include "mpkm/table/problem.h"
#include "mpkm/table/search.h"
#include "mpkm/table/settings.h"

enum {
  PAPER_VECTORS = 256,
  VECTORS_PER_LABEL = 16,
  BATCH = 256,
  MIN_STEPS = 2,
  CHECKED_ROWS = 1024,
  STEPS_PER_BATCH = 32,
  /* Rows decided during all of descent, which a simulated core does in about a minute. */
  DESCENT_BUDGET = 49152,
};

typedef struct Fit {
  const MpkmProblem *problem;
  const MpkmParameters *parameters;
  MpkmBackend *backend;
  MpkmScaling scaling;
  uint32_t *order; /* the problem's row for each of rows */
  MpkmRows rows;
  MpkmGammas gammas;
  MpkmModel *model;
  MpkmFloatMachine floating;
  double *float_rows;
  MpkmDescent descent;
  uint8_t *sides;
  uint32_t head; /* the one in descent */
} Fit;

static const double *
problem_row(const Fit *fit, size_t row)
{
  return fit->problem->values + fit->order[row] * fit->problem->columns;
}

/* Tables often come sorted, and batches and k-means need a fair sample. */
static void
shuffle(uint32_t *order, size_t count)
{
  MpkmRandom random = {count};
  for (size_t i = count; i > 1; i--) {
    uint32_t other = mpkm_random_below(&random, (uint32_t)i), last = order[i - 1];
    order[i - 1] = order[other];
    order[other] = last;
  }
}

static bool
prepare_rows(Fit *fit, MpkmError *error)
{
  const MpkmProblem *problem = fit->problem;
  fit->order = calloc(problem->count, sizeof *fit->order);
  fit->sides = malloc(problem->count);
  if (!fit->order || !fit->sides)
    return mpkm_fail_memory(error);
  if (!mpkm_scaling_fit(&fit->scaling, problem, error) ||
      !mpkm_rows_init(&fit->rows, problem->count, problem->columns, problem->label_count, error))
    return false;

  for (uint32_t row = 0; row < problem->count; row++)
    fit->order[row] = row;
  if (problem->count > BATCH)
    shuffle(fit->order, problem->count);
  for (size_t row = 0; row < problem->count; row++) {
    int8_t features[MPKM_MAX_COLUMNS];
    mpkm_scale_fixed(&fit->scaling, problem_row(fit, row),
                     mpkm_parameters_fixed_width(fit->parameters), features);
    mpkm_rows_append(&fit->rows, features, problem->labels[fit->order[row]]);
  }
  return true;
}

static size_t
vector_limit(const Fit *fit)
{
  if (fit->parameters->vectors)
    return fit->parameters->vectors;
  size_t wanted = (size_t)VECTORS_PER_LABEL * fit->problem->label_count;
  return wanted < PAPER_VECTORS      ? PAPER_VECTORS
         : wanted < MPKM_MAX_VECTORS ? wanted
                                     : MPKM_MAX_VECTORS;
}

static bool
start_model(Fit *fit, MpkmError *error)
{
  fit->model = mpkm_model_new(MPKM_TASK_TABLE, error);
  bool ok = fit->model != NULL;
  for (uint32_t label = 0; ok && label < fit->problem->label_count; label++)
    ok = mpkm_model_add_label(fit->model, fit->problem->label_names[label], error);
  return ok;
}

/* This is on the host whatever the backend: all give the same bits, and the search would keep a
 * device busy for long. */
static bool
start_machine(Fit *fit, MpkmBackend *host, MpkmError *error)
{
  unsigned width = mpkm_parameters_fixed_width(fit->parameters);
  MpkmMachine *machine = &fit->model->machines[fit->model->machine_count++];
  MpkmGammas *gammas = &fit->gammas;
  *gammas = fit->parameters->gammas;
  MpkmRows stored = {0};
  bool ok = mpkm_search_gammas(host, &fit->rows, width, vector_limit(fit), gammas, error) &&
            mpkm_choose_vectors(&fit->rows, vector_limit(fit), host->level, &stored, error) &&
            mpkm_start_machine(machine, width, &stored, error) &&
            mpkm_start_heads(machine, &stored, gammas->decision, error);
  mpkm_rows_clear(&stored);
  if (!ok)
    return false;

  machine->kernel_gamma =
      mpkm_gamma_at_width(gammas->kernel, width, mpkm_max_kernel_gamma(width, machine->features));
  if (gammas->norm == 0 && !mpkm_search_norm_gamma(host, &fit->rows, machine, gammas, error))
    return false;
  machine->norm_gamma = mpkm_gamma_at_width(gammas->norm, width, mpkm_max_value(width));

  for (uint32_t h = 0; fit->parameters->zero_start && h < machine->head_count; h++) {
    for (int side = 0; side < MPKM_SIDES; side++)
      memset(machine->heads[h].weights[side], 0, machine->shared_count * sizeof(int16_t));
  }
  return true;
}

/* The float machine starts as the fixed-point one does, but with nothing rounded that need not be.
 */
static bool
start_floating(Fit *fit, MpkmError *error)
{
  size_t columns = fit->problem->columns;
  fit->float_rows = malloc(fit->rows.count * columns * sizeof *fit->float_rows);
  if (!fit->float_rows)
    return mpkm_fail_memory(error);
  for (size_t row = 0; row < fit->rows.count; row++)
    mpkm_scale_float(&fit->scaling, problem_row(fit, row), fit->float_rows + row * columns);

  MpkmFloatMachine *floating = &fit->floating;
  if (!mpkm_float_machine_init(floating, &fit->model->machines[0], error))
    return false;
  if (floating->vectors == fit->rows.count)
    memcpy(floating->numbers, fit->float_rows, floating->vectors * columns * sizeof(double));
  floating->kernel_gamma = fit->gammas.kernel;
  floating->norm_gamma = fit->gammas.norm;
  for (size_t h = 0; h < floating->head_count; h++)
    *mpkm_float_head(floating, h).decision_gamma = fit->gammas.decision;
  return true;
}

static bool
report_step(const MpkmStep *step, void *data)
{
  const Fit *fit = data;
  const MpkmMachine *machine = &fit->model->machines[0];
  MpkmFitStep report = {
      .label = fit->model->labels[machine->heads[fit->head].label],
      .step = step->index + 1,
      .done = (fit->head + (step->index + 1.0) / fit->descent.steps) / machine->head_count,
      .cost = step->cost / ((double)machine->norm_gamma * fit->descent.batch),
      .decision_gamma = ldexp(step->decision_gamma, MPKM_DEFAULT_WIDTH - (int)machine->width),
  };
  return fit->parameters->observe(&report, fit->parameters->data);
}

static uint32_t
count_steps(const Fit *fit, uint32_t batches, uint32_t batch)
{
  if (fit->parameters->steps != MPKM_AUTOMATIC)
    return (uint32_t)fit->parameters->steps;
  uint32_t affordable = DESCENT_BUDGET / batch / fit->model->machines[0].head_count;
  uint32_t useful = STEPS_PER_BATCH * batches;
  return affordable < MIN_STEPS ? MIN_STEPS : affordable < useful ? affordable : useful;
}

/* The rate is a share of the normalising gamma, the margin that descent works towards. It is small
 * where each row has a vector of its own, whose weight would soon learn that row's noise. Weights
 * that start from zero have far to go, on the scale of the decision gamma. */
static uint32_t
choose_rate_shift(const Fit *fit)
{
  const MpkmMachine *machine = &fit->model->machines[0];
  int32_t scale = machine->norm_gamma;
  int share_bits = 5;
  /* The fewer the centres, the more of a batch's gradient falls on each. */
  if (machine->shared_count < fit->rows.count)
    share_bits = 3 + (int)mpkm_floor_log2(1 + (BATCH - 1) / machine->shared_count);
  if (fit->parameters->zero_start) {
    scale = machine->heads[0].decision_gamma;
    share_bits = 3;
  }
  int shift = MPKM_GRADIENT_BITS + share_bits - (int)mpkm_floor_log2((uint32_t)scale);
  return shift > 0 ? (uint32_t)shift : 0;
}

/* Whenever the cost of a row falls by 1/4096, annealing takes 1/64 off the decision gamma, up to a
 * quarter in all. */
static void
plan_descent(Fit *fit)
{
  const MpkmParameters *parameters = fit->parameters;
  const MpkmMachine *machine = &fit->model->machines[0];
  int32_t gamma = machine->heads[0].decision_gamma;
  uint32_t batches = (uint32_t)(fit->rows.count + BATCH - 1) / BATCH;
  uint32_t batch = (uint32_t)fit->rows.count / batches;
  bool annealing = parameters->annealing == MPKM_AUTOMATIC ? parameters->gammas.decision == 0
                                                           : parameters->annealing;
  fit->descent = (MpkmDescent){
      .samples = fit->rows.values,
      .sides = fit->sides,
      .count = batches * batch,
      .batch = batch,
      .steps = count_steps(fit, batches, batch),
      .rate_shift = choose_rate_shift(fit),
      .anneal_drop = batch * (uint32_t)machine->norm_gamma / 4096,
      .anneal_step = annealing ? (gamma + 63) / 64 : 0,
      .anneal_floor = gamma - gamma / 4,
      .observe = parameters->observe ? report_step : NULL,
      .data = fit,
  };
}

static bool
descend(Fit *fit, MpkmError *error)
{
  plan_descent(fit);
  MpkmMachine *machine = &fit->model->machines[0];
  bool ok = true;
  for (fit->head = 0; ok && fit->descent.steps > 0 && fit->head < machine->head_count;
       fit->head++) {
    MpkmHead *head = &machine->heads[fit->head];
    for (size_t row = 0; row < fit->rows.count; row++)
      fit->sides[row] = fit->rows.labels[row] == head->label ? MPKM_PLUS : MPKM_MINUS;
    if (fit->float_rows)
      ok = mpkm_float_descend(&fit->floating, mpkm_float_head(&fit->floating, fit->head),
                              fit->float_rows, &fit->descent, error);
    else
      ok = mpkm_backend_descend(fit->backend, machine, head, &fit->descent, error);
  }
  return ok;
}

static bool
write_settings(const Fit *fit, MpkmModel *model, MpkmError *error)
{
  return mpkm_table_settings_write(model, fit->problem, &fit->scaling,
                                   fit->float_rows ? &fit->floating : NULL, error);
}

static bool
count_errors(const Fit *fit, const MpkmModel *model, MpkmBackend *host, size_t *errors,
             MpkmError *error)
{
  size_t columns = fit->problem->columns, labels[CHECKED_ROWS];
  size_t count = fit->rows.count < CHECKED_ROWS ? fit->rows.count : CHECKED_ROWS;
  double *rows = calloc(CHECKED_ROWS * columns, sizeof *rows);
  if (!rows)
    return mpkm_fail_memory(error);
  for (size_t row = 0; row < count; row++)
    memcpy(rows + row * columns, problem_row(fit, row), columns * sizeof *rows);
  bool ok = mpkm_predict(model, host, rows, count, columns, labels, NULL, error);
  for (size_t row = 0; ok && row < count; row++)
    *errors += labels[row] != fit->rows.labels[row];
  free(rows);
  return ok;
}

/* Each head lowers its own cost, which with many labels and few vectors can upset the choice among
 * the heads. So descent that nobody asked for is undone if it clearly adds errors. */
static bool
train(Fit *fit, MpkmBackend *host, MpkmError *error)
{
  if (fit->parameters->steps != MPKM_AUTOMATIC)
    return descend(fit, error) && write_settings(fit, fit->model, error);

  size_t before = 0, after = 0;
  MpkmModel *untrained = mpkm_model_copy(fit->model, error);
  bool ok = untrained && write_settings(fit, untrained, error) && descend(fit, error) &&
            write_settings(fit, fit->model, error) &&
            count_errors(fit, untrained, host, &before, error) &&
            count_errors(fit, fit->model, host, &after, error);
  if (ok && (double)after > (double)before + sqrt((double)before + 1)) {
    mpkm_model_unref(fit->model);
    fit->model = mpkm_model_ref(untrained);
  }
  mpkm_model_unref(untrained);
  return ok;
}

MpkmModel *
mpkm_fit(const MpkmProblem *problem, const MpkmParameters *parameters, MpkmBackend *backend,
         MpkmError *error)
{
  parameters = parameters ? parameters : &mpkm_default_parameters;
  if (!mpkm_parameters_check(parameters, problem, error))
    return NULL;
  MpkmBackend *host = mpkm_backend_open(NULL, NULL, error);
  if (!host)
    return NULL;

  bool floating = parameters->width == MPKM_WIDTH_FLOAT;
  Fit fit = {.problem = problem, .parameters = parameters, .backend = backend ? backend : host};
  bool ok = prepare_rows(&fit, error) && start_model(&fit, error) &&
            start_machine(&fit, host, error) && (!floating || start_floating(&fit, error)) &&
            train(&fit, host, error);

  mpkm_float_machine_clear(&fit.floating);
  mpkm_rows_clear(&fit.rows);
  free(fit.float_rows);
  free(fit.sides);
  free(fit.order);
  mpkm_backend_close(host);
  if (ok)
    return fit.model;
  mpkm_model_unref(fit.model);
  return NULL;
}
