/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Gradient descent and gamma annealing in plain C, with no multiply or divide: the definition for
 * all backends.
 *
 * A sample's cost is |y+ - p+| + |y- - p-|, where y is norm_gamma on its own side and 0 on the
 * other. While both p are above 0, p+ = (z+ - z- + norm_gamma) / 2, so the cost falls by one for
 * each unit that the own side's z rises or the other's falls; elsewhere it is flat. In turn a z
 * rises by 1 / n for each unit that one of its n active terms does. n is rounded down to a power of
 * two. */
#ifndef MPKM_CORE_DESCENT_H
#define MPKM_CORE_DESCENT_H

#include "mpkm/core/machine.h"

/* A slope of 1 is 1 << 10, so that a share among 1,025 terms is still above 0. Summed over a batch,
 * a gradient lies within +-2^20. */
#define MPKM_GRADIENT_BITS 10
#define MPKM_MAX_BATCH 1024
#define MPKM_MAX_RATE_SHIFT 20

typedef struct MpkmStep {
  uint32_t index;
  uint32_t cost;          /* of the batch, before the update */
  int32_t decision_gamma; /* after annealing */
} MpkmStep;

/* Returns false to cancel. */
typedef bool (*MpkmStepFunc)(const MpkmStep *step, void *data);

/* A run of descent on one head. Each step takes the next batch, and starts over after the last. */
typedef struct MpkmDescent {
  const int8_t *samples; /* count rows of features */
  const uint8_t *sides;  /* for each sample, MPKM_PLUS or MPKM_MINUS */
  uint32_t count;        /* a multiple of batch */
  uint32_t batch;        /* from 1 to MPKM_MAX_BATCH */
  uint32_t steps;
  uint32_t rate_shift; /* a weight moves by its gradient >> rate_shift, a half rounding outwards */

  /* When a step's cost is more than anneal_drop (the paper's delta) below that of the step before,
   * decision_gamma falls by anneal_step (epsilon), but not below anneal_floor. */
  uint32_t anneal_drop;
  int32_t anneal_step;  /* 0 for no annealing; at most 2^(W-1) - 1 */
  int32_t anneal_floor; /* with annealing, from 1 to the head's decision_gamma */

  MpkmStepFunc observe; /* called after each step; may be NULL */
  void *data;
} MpkmDescent;

/* Sums over a batch. It starts zeroed. */
typedef struct MpkmGradient {
  int32_t weights[MPKM_SIDES][MPKM_MAX_VECTORS];
  int32_t bias[MPKM_SIDES];
  uint32_t cost;
} MpkmGradient;

uint32_t mpkm_cost(int32_t norm_gamma, const MpkmDecision *decision, int own_side);

/* Adds one sample, given its kernel and decision. */
void mpkm_gradient_add(MpkmGradient *gradient, const MpkmMachine *machine, const MpkmHead *head,
                       const int16_t *kernel, const MpkmDecision *decision, int own_side);

/* Moves weights and biases, which saturate at the datapath's limits. */
void mpkm_gradient_apply(const MpkmGradient *gradient, const MpkmMachine *machine, MpkmHead *head,
                         unsigned rate_shift);

/* The decision_gamma that follows a step. Before the first one, the previous cost counts as 0. */
int32_t mpkm_anneal(const MpkmDescent *descent, int32_t gamma, uint32_t previous_cost,
                    uint32_t cost);

/* The whole run. Returns false if it was cancelled. */
bool mpkm_descend(const MpkmMachine *machine, MpkmHead *head, const MpkmDescent *descent);

#endif
