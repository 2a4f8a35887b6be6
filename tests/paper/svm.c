/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "tests/paper/svm.h"

#include <libsvm/svm.h>
#include <math.h>

#include "mpkm/table/grid.h"

#define LOWEST_COST 0.5
#define LOWEST_GAMMA 0.25 /* divided by the number of features */

/* The kernel is computed once for each gamma, and not once for each of the 112 models that use it.
 */
typedef struct Svm {
  const Fold *fold;
  double distances[HALVES][FOLD_ROWS][FOLD_ROWS]; /* squared, to each training row */
  struct svm_node kernel[HALVES][FOLD_ROWS][FOLD_ROWS + 2];
} Svm;

static void
keep_quiet(G_GNUC_UNUSED const char *text)
{
}

static void
compute_distances(Svm *svm)
{
  g_autofree Fold *scaled = fold_scaled(svm->fold);
  size_t features = scaled->features;
  for (int half = 0; half < HALVES; half++) {
    for (size_t row = 0; row < FOLD_ROWS; row++) {
      for (size_t j = 0; j < FOLD_ROWS; j++) {
        for (size_t i = 0; i < features; i++) {
          double d =
              (scaled->values[half][row * features + i] - scaled->values[TRAIN][j * features + i]) /
              UNIT;
          svm->distances[half][row][j] += d * d;
        }
      }
    }
  }
}

static void
compute_kernel(Svm *svm, int half, int point)
{
  double gamma = ldexp(LOWEST_GAMMA, point) / (double)svm->fold->features;
  for (int row = 0; row < FOLD_ROWS; row++) {
    struct svm_node *nodes = svm->kernel[half][row];
    nodes[0] = (struct svm_node){0, row + 1};
    for (int j = 0; j < FOLD_ROWS; j++)
      nodes[j + 1] = (struct svm_node){j + 1, exp(-gamma * svm->distances[half][row][j])};
    nodes[FOLD_ROWS + 1].index = -1;
  }
}

/* Leaves out one part of the cross-validation, or none for -1. */
static struct svm_model *
train(Svm *svm, int point, int left_out)
{
  struct svm_node *rows[FOLD_ROWS];
  double labels[FOLD_ROWS];
  struct svm_problem problem = {.y = labels, .x = rows};
  for (int row = 0; row < FOLD_ROWS; row++) {
    if (row % MPKM_GRID_FOLDS == left_out)
      continue;
    rows[problem.l] = svm->kernel[TRAIN][row];
    labels[problem.l++] = svm->fold->positive[TRAIN][row];
  }
  struct svm_parameter parameter = {.svm_type = C_SVC,
                                    .kernel_type = PRECOMPUTED,
                                    .cache_size = 8,
                                    .eps = 1e-3,
                                    .C = ldexp(LOWEST_COST, point)};
  return svm_train(&problem, &parameter);
}

static uint32_t
count_errors(const Svm *svm, const struct svm_model *model, int half, int first, int stride)
{
  uint32_t errors = 0;
  for (int row = first; row < FOLD_ROWS; row += stride)
    errors += (svm_predict(model, svm->kernel[half][row]) > 0) != svm->fold->positive[half][row];
  return errors;
}

static MpkmGridPoint
tune(Svm *svm)
{
  MpkmGrid grid = {.size = {MPKM_GRID_POINTS, MPKM_GRID_POINTS}};
  for (int x = 0; x < MPKM_GRID_POINTS; x++) {
    compute_kernel(svm, TRAIN, x);
    for (int y = 0; y < MPKM_GRID_POINTS; y++) {
      for (int part = 0; part < MPKM_GRID_FOLDS; part++) {
        struct svm_model *model = train(svm, y, part);
        grid.errors[x][y] += count_errors(svm, model, TRAIN, part, MPKM_GRID_FOLDS);
        svm_free_and_destroy_model(&model);
      }
    }
  }
  return mpkm_grid_pick(&grid);
}

SvmResult
svm_run(const Fold *fold)
{
  svm_set_print_string_function(keep_quiet);
  g_autofree Svm *svm = g_new0(Svm, 1);
  svm->fold = fold;
  compute_distances(svm);
  MpkmGridPoint best = tune(svm);

  compute_kernel(svm, TRAIN, best.x);
  compute_kernel(svm, TEST, best.x);
  struct svm_model *model = train(svm, best.y, -1);
  SvmResult result = {.support_vectors = svm_get_nr_sv(model)};
  for (int half = 0; half < HALVES; half++)
    result.accuracy[half] = 100 - 100.0 * count_errors(svm, model, half, 0, 1) / FOLD_ROWS;
  svm_free_and_destroy_model(&model);
  return result;
}
