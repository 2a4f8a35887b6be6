/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "mpkm/table/problem.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "mpkm/core/error.h"

enum {
  /* Far more than 1,024 stored vectors can learn from. */
  MAX_KEPT_ROWS = 65536,
  MAX_KEPT_VALUES = 4 << 20,
  /* A label with fewer rows than this loses none to sampling. */
  RARE_ROWS = 256,
};

static bool
name_column(MpkmProblem *problem, size_t column, const char *const *names, MpkmError *error)
{
  char numbered[24];
  snprintf(numbered, sizeof numbered, "x%zu", column + 1);
  const char *name = names ? names[column] : numbered;
  if (!name || !*name)
    return mpkm_fail(error, MPKM_ERROR_ARGUMENT, "column %zu has no name", column + 1);
  for (size_t other = 0; other < column; other++) {
    if (strcmp(problem->names[other], name) == 0)
      return mpkm_fail(error, MPKM_ERROR_ARGUMENT, "two columns are named \"%.255s\"", name);
  }
  problem->names[column] = strdup(name);
  return problem->names[column] || mpkm_fail_memory(error);
}

MpkmProblem *
mpkm_problem_new(size_t columns, const char *const *names, MpkmError *error)
{
  if (columns == 0) {
    mpkm_error_set(error, MPKM_ERROR_ARGUMENT, "there is no feature column");
    return NULL;
  }
  if (columns > MPKM_MAX_COLUMNS) {
    mpkm_error_set(error, MPKM_ERROR_LIMIT, "there are %zu feature columns, and the limit is %d",
                   columns, MPKM_MAX_COLUMNS);
    return NULL;
  }
  MpkmProblem *problem = calloc(1, sizeof *problem);
  if (!problem) {
    mpkm_fail_memory(error);
    return NULL;
  }
  problem->columns = columns;
  problem->max_count =
      MAX_KEPT_VALUES / columns < MAX_KEPT_ROWS ? MAX_KEPT_VALUES / columns : MAX_KEPT_ROWS;
  for (size_t column = 0; column < columns; column++) {
    if (!name_column(problem, column, names, error)) {
      mpkm_problem_free(problem);
      return NULL;
    }
  }
  return problem;
}

void
mpkm_problem_free(MpkmProblem *problem)
{
  if (!problem)
    return;
  for (size_t column = 0; column < problem->columns; column++)
    free(problem->names[column]);
  for (uint32_t label = 0; label < problem->label_count; label++)
    free(problem->label_names[label]);
  free(problem->values);
  free(problem->labels);
  free(problem);
}

/* The label's index, which is new if need be; -1 on an error. */
static int
intern_label(MpkmProblem *problem, const char *name, MpkmError *error)
{
  uint32_t low = 0, high = problem->label_count;
  while (low < high) {
    uint32_t middle = (low + high) / 2;
    int order = strcmp(name, problem->label_names[problem->by_name[middle]]);
    if (order == 0)
      return problem->by_name[middle];
    if (order < 0)
      high = middle;
    else
      low = middle + 1;
  }

  uint32_t label = problem->label_count;
  if (label == MPKM_MAX_LABELS) {
    mpkm_error_set(error, MPKM_ERROR_LIMIT, "more than the limit of 1,000 labels");
    return -1;
  }
  problem->label_names[label] = strdup(name);
  if (!problem->label_names[label]) {
    mpkm_fail_memory(error);
    return -1;
  }
  memmove(problem->by_name + low + 1, problem->by_name + low, (label - low) * sizeof(uint16_t));
  problem->by_name[low] = (uint16_t)label;
  problem->label_count++;
  return (int)label;
}

/* Grows a full problem, up to its bound. */
static bool
make_room(MpkmProblem *problem, MpkmError *error)
{
  size_t bound = problem->max_count;
  if (problem->count < problem->capacity || problem->capacity == bound)
    return true;

  size_t capacity = problem->capacity ? 2 * problem->capacity : 256;
  capacity = capacity < bound ? capacity : bound;
  double *values = reallocarray(problem->values, capacity, problem->columns * sizeof *values);
  if (!values)
    return mpkm_fail_memory(error);
  problem->values = values;
  uint16_t *labels = reallocarray(problem->labels, capacity, sizeof *labels);
  if (!labels)
    return mpkm_fail_memory(error);
  problem->labels = labels;
  problem->capacity = capacity;
  return true;
}

/* Reservoir sampling: the place for the latest row, or capacity to drop it. Rare labels fill at
 * most a quarter of the places, so a place that can be given up is soon found. */
static size_t
choose_place(MpkmProblem *problem, int label)
{
  if (problem->count < problem->capacity)
    return problem->count++;

  size_t rare = problem->capacity / 4 / problem->label_count;
  rare = rare < RARE_ROWS ? rare : RARE_ROWS;
  if (problem->kept[label] >= rare &&
      mpkm_random_below(&problem->random, (uint32_t)problem->added) >= problem->capacity)
    return problem->capacity;

  size_t place;
  do
    place = mpkm_random_below(&problem->random, (uint32_t)problem->capacity);
  while (problem->kept[problem->labels[place]] <= rare);
  problem->kept[problem->labels[place]]--;
  return place;
}

bool
mpkm_problem_add_row(MpkmProblem *problem, const double *row, const char *label, MpkmError *error)
{
  if (problem->added == MPKM_MAX_ROWS)
    return mpkm_fail(error, MPKM_ERROR_LIMIT, "more than the limit of 1,000,000 rows");
  for (size_t column = 0; column < problem->columns; column++) {
    if (!isfinite(row[column]))
      return mpkm_fail(error, MPKM_ERROR_ARGUMENT, "the value of \"%.255s\" is not finite",
                       problem->names[column]);
  }
  if (!mpkm_label_check(label, error) || !make_room(problem, error))
    return false;
  int index = intern_label(problem, label, error);
  if (index < 0)
    return false;

  problem->added++;
  size_t place = choose_place(problem, index);
  if (place < problem->capacity) {
    memcpy(problem->values + place * problem->columns, row, problem->columns * sizeof *row);
    problem->labels[place] = (uint16_t)index;
    problem->kept[index]++;
  }
  return true;
}
