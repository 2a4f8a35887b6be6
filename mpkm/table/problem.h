/* SPDX-License-Identifier: LGPL-2.1-or-later */
#ifndef MPKM_TABLE_PROBLEM_H
#define MPKM_TABLE_PROBLEM_H

#include <mpkm/machine.h>

#include "mpkm/core/random.h"

struct MpkmProblem {
  size_t columns;
  char *names[MPKM_MAX_COLUMNS];

  uint32_t label_count;
  char *label_names[MPKM_MAX_LABELS]; /* in the order of their first rows */
  uint16_t by_name[MPKM_MAX_LABELS];  /* the labels, sorted for a binary search */
  uint32_t kept[MPKM_MAX_LABELS];     /* rows of each label in values; at least 1 */

  size_t added; /* rows offered */
  size_t count; /* rows kept */
  size_t capacity;
  size_t max_count;
  double *values;
  uint16_t *labels;
  MpkmRandom random;
};

#endif
