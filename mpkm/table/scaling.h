/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* From a column's own units to the machine's. */
#ifndef MPKM_TABLE_SCALING_H
#define MPKM_TABLE_SCALING_H

#include <mpkm/machine.h>

typedef struct MpkmScaling {
  size_t columns;
  double centre[MPKM_MAX_COLUMNS];
  double radius[MPKM_MAX_COLUMNS]; /* half the range; 0 for a column that says nothing */
} MpkmScaling;

bool mpkm_scaling_fit(MpkmScaling *scaling, const MpkmProblem *problem, MpkmError *error);

/* The row as features of that width. Values beyond the range saturate. */
void mpkm_scale_fixed(const MpkmScaling *scaling, const double *row, unsigned width,
                      int8_t *features);
/* The same unrounded, in the steps of a 12-bit datapath. */
void mpkm_scale_float(const MpkmScaling *scaling, const double *row, double *features);

#endif
