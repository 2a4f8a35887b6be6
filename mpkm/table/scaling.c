/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "mpkm/table/scaling.h"

#include <math.h>
#include <stdlib.h>

#include "mpkm/core/error.h"
#include "mpkm/core/machine.h"
#include "mpkm/table/problem.h"

enum {
  TAIL_SHARE = 50 /* the lowest and the highest 2% of a column may be outliers */
};

static int
compare_doubles(const void *a, const void *b)
{
  double left = *(const double *)a, right = *(const double *)b;
  return (left > right) - (left < right);
}

/* A column's range, but no further beyond its bulk than the bulk is wide: with 8 bits a feature,
 * one wild value would otherwise squeeze all the others into one step. */
static void
fit_column(MpkmScaling *scaling, size_t column, const double *sorted, size_t count)
{
  size_t tail = count < 10 ? 0 : 1 + count / TAIL_SHARE;
  double low = sorted[0], high = sorted[count - 1];
  double bulk = sorted[count - 1 - tail] - sorted[tail];
  if (bulk > 0) {
    low = fmax(low, sorted[tail] - bulk);
    high = fmin(high, sorted[count - 1 - tail] + bulk);
  }
  /* Halved first, so that nothing overflows. */
  scaling->centre[column] = low / 2 + high / 2;
  scaling->radius[column] = high / 2 - low / 2;
}

bool
mpkm_scaling_fit(MpkmScaling *scaling, const MpkmProblem *problem, MpkmError *error)
{
  double *sorted = malloc(problem->count * sizeof *sorted);
  if (!sorted)
    return mpkm_fail_memory(error);
  scaling->columns = problem->columns;
  for (size_t column = 0; column < problem->columns; column++) {
    /* Adding 0 turns -0 into 0, which the sort could put in either order. */
    for (size_t row = 0; row < problem->count; row++)
      sorted[row] = problem->values[row * problem->columns + column] + 0.0;
    qsort(sorted, problem->count, sizeof *sorted, compare_doubles);
    fit_column(scaling, column, sorted, problem->count);
  }
  free(sorted);
  return true;
}

/* From -1 to 1. */
static double
scale(const MpkmScaling *scaling, size_t column, double value)
{
  if (scaling->radius[column] == 0)
    return 0;
  return fmin(fmax((value - scaling->centre[column]) / scaling->radius[column], -1), 1);
}

void
mpkm_scale_fixed(const MpkmScaling *scaling, const double *row, unsigned width, int8_t *features)
{
  int32_t top = mpkm_max_value(mpkm_feature_bits(width));
  for (size_t column = 0; column < scaling->columns; column++)
    features[column] = (int8_t)lround(scale(scaling, column, row[column]) * top);
}

void
mpkm_scale_float(const MpkmScaling *scaling, const double *row, double *features)
{
  int32_t top = INT8_MAX << mpkm_fraction_bits(MPKM_DEFAULT_WIDTH);
  for (size_t column = 0; column < scaling->columns; column++)
    features[column] = scale(scaling, column, row[column]) * top;
}
