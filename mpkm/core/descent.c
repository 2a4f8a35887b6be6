/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "mpkm/core/descent.h"

#include <stdlib.h>

#include "mpkm/core/inference.h"
#include "mpkm/core/mp.h"

uint32_t
mpkm_cost(int32_t norm_gamma, const MpkmDecision *decision, int own_side)
{
  return (uint32_t)(abs(norm_gamma - decision->p[own_side]) + decision->p[!own_side]);
}

void
mpkm_gradient_add(MpkmGradient *gradient, const MpkmMachine *machine, const MpkmHead *head,
                  const int16_t *kernel, const MpkmDecision *decision, int own_side)
{
  gradient->cost += mpkm_cost(machine->norm_gamma, decision, own_side);
  if (decision->p[MPKM_PLUS] == 0 || decision->p[MPKM_MINUS] == 0)
    return;

  size_t count = machine->shared_count + head->own_count;
  for (int side = 0; side < MPKM_SIDES; side++) {
    const int16_t *weights = head->weights[side];
    int32_t z = decision->z[side];

    uint32_t active = head->bias[side] > z;
    for (size_t j = 0; j < count; j++)
      active += weights[j] - kernel[j] > z;

    int32_t share = (1 << MPKM_GRADIENT_BITS) >> mpkm_floor_log2(active);
    int32_t slope = side == own_side ? -share : share;
    for (size_t j = 0; j < count; j++) {
      if (weights[j] - kernel[j] > z)
        gradient->weights[side][j] += slope;
    }
    if (head->bias[side] > z)
      gradient->bias[side] += slope;
  }
}

/* Rounding the size and not the signed value keeps the two directions alike. */
static int16_t
move_weight(int32_t weight, int32_t gradient, unsigned rate_shift, int32_t top)
{
  int32_t size = (abs(gradient) + ((1 << rate_shift) >> 1)) >> rate_shift;
  weight += gradient < 0 ? size : -size;
  if (weight > top)
    return (int16_t)top;
  return (int16_t)(weight < -1 - top ? -1 - top : weight);
}

void
mpkm_gradient_apply(const MpkmGradient *gradient, const MpkmMachine *machine, MpkmHead *head,
                    unsigned rate_shift)
{
  size_t count = machine->shared_count + head->own_count;
  int32_t top = mpkm_max_value(machine->width);

  for (int side = 0; side < MPKM_SIDES; side++) {
    int16_t *weights = head->weights[side];
    for (size_t j = 0; j < count; j++)
      weights[j] = move_weight(weights[j], gradient->weights[side][j], rate_shift, top);
    head->bias[side] = move_weight(head->bias[side], gradient->bias[side], rate_shift, top);
  }
}

int32_t
mpkm_anneal(const MpkmDescent *descent, int32_t gamma, uint32_t previous_cost, uint32_t cost)
{
  if (descent->anneal_step == 0 || previous_cost <= cost ||
      previous_cost - cost <= descent->anneal_drop)
    return gamma;
  gamma -= descent->anneal_step;
  return gamma > descent->anneal_floor ? gamma : descent->anneal_floor;
}

bool
mpkm_descend(const MpkmMachine *machine, MpkmHead *head, const MpkmDescent *descent)
{
  const int8_t *sample = descent->samples;
  uint32_t next = 0;
  uint32_t previous_cost = 0;

  for (uint32_t index = 0; index < descent->steps; index++) {
    if (next == descent->count) {
      sample = descent->samples;
      next = 0;
    }

    MpkmGradient gradient = {0};
    for (uint32_t i = 0; i < descent->batch; i++, sample += machine->features) {
      int16_t kernel[MPKM_MAX_VECTORS];
      MpkmDecision decision;
      mpkm_kernel(machine, sample, machine->shared, machine->shared_count, kernel);
      mpkm_kernel(machine, sample, head->own, head->own_count, kernel + machine->shared_count);
      mpkm_decide(machine, head, kernel, &decision);
      mpkm_gradient_add(&gradient, machine, head, kernel, &decision, descent->sides[next++]);
    }
    mpkm_gradient_apply(&gradient, machine, head, descent->rate_shift);
    head->decision_gamma = mpkm_anneal(descent, head->decision_gamma, previous_cost, gradient.cost);
    previous_cost = gradient.cost;

    MpkmStep step = {index, gradient.cost, head->decision_gamma};
    if (descent->observe && !descent->observe(&step, descent->data))
      return false;
  }
  return true;
}
