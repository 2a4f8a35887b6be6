/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Each pair of gammas on a grid is judged by the held-out errors of the starting weights, which
 * give nearly all of the accuracy for a small part of the work. */
#include "mpkm/table/search.h"

#include <math.h>
#include <stdlib.h>

#include "mpkm/core/error.h"
#include "mpkm/table/grid.h"

enum {
  ENOUGH_HELD_OUT = 2048,
  MAX_LABELS = 12, /* the work grows with them, and the commonest show the spacing of the rows */
  LOWEST_KERNEL_GAMMA = 8, /* for each feature */
  LOWEST_DECISION_GAMMA = 8,
  MARGIN_ROWS = 256,
  SLOPED_SHARE = 32, /* the normalising gamma reaches the margins of one row in this many */
  NORM_SHARE = 8,    /* and is at least the decision gamma over this */
};

/* Doubling values, or the one that was given. */
typedef struct Axis {
  int count;
  double values[MPKM_GRID_POINTS];
} Axis;

typedef struct Search {
  MpkmBackend *backend;
  unsigned width;
  size_t vectors;
  Axis kernel;
  Axis decision;
  MpkmGrid grid; /* by kernel gamma, then decision gamma */
} Search;

static Axis
make_axis(double given, double lowest, double highest)
{
  if (given != 0)
    return (Axis){1, {given}};
  Axis axis = {0};
  for (; axis.count < MPKM_GRID_POINTS && lowest * (1 << axis.count) <= highest; axis.count++)
    axis.values[axis.count] = lowest * (1 << axis.count);
  return axis;
}

/* The machine has a full set of heads for each decision gamma, so that they share the kernel. */
static bool
count_errors(Search *search, MpkmMachine *machine, const MpkmRows *held_out, MpkmError *error)
{
  uint32_t heads = mpkm_head_count(held_out->label_count);
  MpkmDecision *decisions =
      reallocarray(NULL, held_out->count, machine->head_count * sizeof *decisions);
  bool ok = decisions || mpkm_fail_memory(error);
  for (int k = 0; ok && k < search->kernel.count; k++) {
    machine->kernel_gamma =
        mpkm_gamma_at_width(search->kernel.values[k], machine->width,
                            mpkm_max_kernel_gamma(machine->width, machine->features));
    ok = mpkm_backend_decide(search->backend, machine, held_out->values, held_out->count, decisions,
                             error);
    const MpkmDecision *next = decisions;
    for (size_t row = 0; ok && row < held_out->count; row++) {
      for (int d = 0; d < search->decision.count; d++, next += heads)
        search->grid.errors[k][d] +=
            mpkm_pick_label_fixed(machine->heads, heads, next) != held_out->labels[row];
    }
  }
  free(decisions);
  return ok;
}

static bool
try_fold(Search *search, const MpkmRows *training, const MpkmRows *held_out, MpkmError *error)
{
  MpkmRows stored;
  MpkmMachine machine = {0};
  bool ok =
      mpkm_choose_vectors(training, search->vectors, search->backend->level, &stored, error) &&
      mpkm_start_machine(&machine, search->width, &stored, error);
  for (int d = 0; ok && d < search->decision.count; d++)
    ok = mpkm_start_heads(&machine, &stored, search->decision.values[d], error);
  ok = ok && count_errors(search, &machine, held_out, error);
  mpkm_machine_clear(&machine);
  mpkm_rows_clear(&stored);
  return ok;
}

static bool
cross_validate(Search *search, const MpkmRows *rows, MpkmError *error)
{
  MpkmRows training = {0}, held_out = {0};
  bool ok = mpkm_rows_init(&training, rows->count, rows->features, rows->label_count, error) &&
            mpkm_rows_init(&held_out, ENOUGH_HELD_OUT, rows->features, rows->label_count, error);
  size_t wanted = rows->count < ENOUGH_HELD_OUT ? rows->count : ENOUGH_HELD_OUT;
  for (size_t fold = 0; ok && wanted > 0; fold++) {
    training.count = held_out.count = 0;
    for (size_t row = 0; row < rows->count; row++) {
      bool hold = row % MPKM_GRID_FOLDS == fold && held_out.count < wanted;
      mpkm_rows_append(hold ? &held_out : &training, rows->values + row * rows->features,
                       rows->labels[row]);
    }
    wanted -= held_out.count;
    ok = try_fold(search, &training, &held_out, error);
  }
  mpkm_rows_clear(&training);
  mpkm_rows_clear(&held_out);
  return ok;
}

/* The rows of the commonest labels, which are numbered anew. */
static bool
keep_common_labels(const MpkmRows *rows, MpkmRows *common, MpkmError *error)
{
  uint32_t labels = rows->label_count < MAX_LABELS ? rows->label_count : MAX_LABELS;
  if (!mpkm_rows_init(common, rows->count, rows->features, labels, error))
    return false;

  size_t counts[MPKM_MAX_LABELS];
  uint32_t ranks[MPKM_MAX_LABELS] = {0};
  mpkm_rows_count_labels(rows, counts);
  for (uint32_t a = 0; a < rows->label_count; a++) {
    for (uint32_t b = 0; b < rows->label_count; b++)
      ranks[a] += counts[b] > counts[a] || (counts[b] == counts[a] && b < a);
  }
  for (size_t row = 0; row < rows->count; row++) {
    if (ranks[rows->labels[row]] < labels)
      mpkm_rows_append(common, rows->values + row * rows->features, ranks[rows->labels[row]]);
  }
  return true;
}

bool
mpkm_search_gammas(MpkmBackend *backend, const MpkmRows *rows, unsigned width, size_t vectors,
                   MpkmGammas *gammas, MpkmError *error)
{
  if (gammas->kernel != 0 && gammas->decision != 0)
    return true;
  Search search = {
      .backend = backend,
      .width = width,
      .kernel = make_axis(gammas->kernel, LOWEST_KERNEL_GAMMA * (double)rows->features,
                          mpkm_max_kernel_gamma(MPKM_DEFAULT_WIDTH, (unsigned)rows->features)),
      .decision =
          make_axis(gammas->decision, LOWEST_DECISION_GAMMA, mpkm_max_value(MPKM_DEFAULT_WIDTH)),
  };

  MpkmRows common;
  bool ok = keep_common_labels(rows, &common, error);
  if (ok) {
    /* As many vectors as these labels will have in the end. */
    search.vectors = vectors * common.count / rows->count;
    search.vectors = search.vectors > common.label_count ? search.vectors : common.label_count;
    ok = cross_validate(&search, &common, error);
  }
  search.grid.size[0] = search.kernel.count;
  search.grid.size[1] = search.decision.count;
  MpkmGridPoint best = mpkm_grid_pick(&search.grid);
  gammas->kernel = search.kernel.values[best.x];
  gammas->decision = search.decision.values[best.y];
  mpkm_rows_clear(&common);
  return ok;
}

static int
compare_margins(const void *a, const void *b)
{
  return *(const int32_t *)a - *(const int32_t *)b;
}

bool
mpkm_search_norm_gamma(MpkmBackend *backend, const MpkmRows *rows, const MpkmMachine *machine,
                       MpkmGammas *gammas, MpkmError *error)
{
  size_t count = rows->count < MARGIN_ROWS ? rows->count : MARGIN_ROWS;
  MpkmDecision *decisions = malloc(count * machine->head_count * sizeof *decisions);
  if (!decisions)
    return mpkm_fail_memory(error);
  bool ok = mpkm_backend_decide(backend, machine, rows->values, count, decisions, error);

  int32_t margins[MARGIN_ROWS] = {0};
  const MpkmDecision *next = decisions;
  for (size_t row = 0; ok && row < count; row++) {
    margins[row] = INT32_MAX;
    for (uint32_t h = 0; h < machine->head_count; h++, next++) {
      int32_t margin = abs(next->z[MPKM_PLUS] - next->z[MPKM_MINUS]);
      margins[row] = margin < margins[row] ? margin : margins[row];
    }
  }
  free(decisions);
  qsort(margins, count, sizeof *margins, compare_margins);
  int32_t margin = margins[count / SLOPED_SHARE];
  double reach = ldexp(margin + 1, MPKM_DEFAULT_WIDTH - (int)machine->width);
  gammas->norm =
      fmin(fmax(reach, gammas->decision / NORM_SHARE), mpkm_max_value(MPKM_DEFAULT_WIDTH));
  return ok;
}
