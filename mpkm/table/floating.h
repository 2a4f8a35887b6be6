/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The float machine: the equations of mpkm/core/machine.h and descent.h with nothing rounded. All
 * numbers count in the steps of a 12-bit datapath. */
#ifndef MPKM_TABLE_FLOATING_H
#define MPKM_TABLE_FLOATING_H

#include "mpkm/core/descent.h"

/* Weights, and gradients, are laid out as [side][vectors + 1], with the bias last. */
typedef struct MpkmFloatMachine {
  size_t features;
  size_t vectors;
  size_t head_count;
  double kernel_gamma;
  double norm_gamma;
  double *numbers; /* the stored vectors, then for each head its decision gamma and weights */
} MpkmFloatMachine;

typedef struct MpkmFloatHead {
  double *decision_gamma;
  double *weights;
} MpkmFloatHead;

typedef struct MpkmFloatDecision {
  double z[MPKM_SIDES];
  double p[MPKM_SIDES];
} MpkmFloatDecision;

/* The z with sum(max(terms[i] - z, 0)) = gamma, for finite terms and a gamma above 0. */
double mpkm_float_mp(const double *terms, size_t count, double gamma);

/* The same machine as a fixed-point one whose heads have no vectors of their own. */
bool mpkm_float_machine_init(MpkmFloatMachine *machine, const MpkmMachine *fixed, MpkmError *error);
void mpkm_float_machine_clear(MpkmFloatMachine *machine);
size_t mpkm_float_number_count(size_t features, size_t vectors, size_t head_count);
MpkmFloatHead mpkm_float_head(const MpkmFloatMachine *machine, size_t index);

void mpkm_float_kernel(const MpkmFloatMachine *machine, const double *sample, double *kernel);
MpkmFloatDecision mpkm_float_decide(const MpkmFloatMachine *machine, MpkmFloatHead head,
                                    const double *kernel);

/* Adds the gradient of one sample's cost, and returns the cost. */
double mpkm_float_gradient_add(double *gradient, const MpkmFloatMachine *machine,
                               MpkmFloatHead head, const double *kernel, int own_side);

/* mpkm_descend() on unrounded samples, which take the place of the descent's own. */
bool mpkm_float_descend(const MpkmFloatMachine *machine, MpkmFloatHead head, const double *samples,
                        const MpkmDescent *descent, MpkmError *error);

#endif
