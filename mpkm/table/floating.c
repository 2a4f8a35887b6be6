/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "mpkm/table/floating.h"

#include <math.h>
#include <stdlib.h>

#include "mpkm/core/error.h"

double
mpkm_float_mp(const double *terms, size_t count, double gamma)
{
  double top = terms[0];
  for (size_t i = 1; i < count; i++)
    top = terms[i] > top ? terms[i] : top;

  /* Newton's method from below. Each step that is not the last drops an active term. */
  double z = top - gamma;
  for (size_t before = count + 1;;) {
    double sum = 0;
    size_t active = 0;
    for (size_t i = 0; i < count; i++) {
      sum += terms[i] > z ? terms[i] - z : 0;
      active += terms[i] > z;
    }
    if (active == 0 || active >= before)
      return z;
    z += (sum - gamma) / (double)active;
    before = active;
  }
}

size_t
mpkm_float_number_count(size_t features, size_t vectors, size_t head_count)
{
  return vectors * features + head_count * (1 + MPKM_SIDES * (vectors + 1));
}

MpkmFloatHead
mpkm_float_head(const MpkmFloatMachine *machine, size_t index)
{
  double *start =
      machine->numbers + mpkm_float_number_count(machine->features, machine->vectors, index);
  return (MpkmFloatHead){start, start + 1};
}

bool
mpkm_float_machine_init(MpkmFloatMachine *machine, const MpkmMachine *fixed, MpkmError *error)
{
  size_t vectors = fixed->shared_count;
  double step = ldexp(1, MPKM_DEFAULT_WIDTH - (int)fixed->width);
  *machine = (MpkmFloatMachine){
      .features = fixed->features,
      .vectors = vectors,
      .head_count = fixed->head_count,
      .kernel_gamma = fixed->kernel_gamma * step,
      .norm_gamma = fixed->norm_gamma * step,
      .numbers = malloc(mpkm_float_number_count(fixed->features, vectors, fixed->head_count) *
                        sizeof(double)),
  };
  if (!machine->numbers)
    return mpkm_fail_memory(error);

  double *next = machine->numbers;
  for (size_t i = 0; i < vectors * fixed->features; i++)
    *next++ = ldexp(fixed->shared[i], (int)mpkm_fraction_bits(fixed->width)) * step;
  for (const MpkmHead *head = fixed->heads; head < fixed->heads + fixed->head_count; head++) {
    *next++ = head->decision_gamma * step;
    for (int side = 0; side < MPKM_SIDES; side++) {
      for (size_t j = 0; j < vectors; j++)
        *next++ = head->weights[side][j] * step;
      *next++ = head->bias[side] * step;
    }
  }
  return true;
}

void
mpkm_float_machine_clear(MpkmFloatMachine *machine)
{
  free(machine->numbers);
  *machine = (MpkmFloatMachine){0};
}

void
mpkm_float_kernel(const MpkmFloatMachine *machine, const double *sample, double *kernel)
{
  size_t features = machine->features;
  double terms[2 * MPKM_MAX_FEATURES] = {0};
  for (size_t j = 0; j < machine->vectors; j++) {
    for (size_t i = 0; i < features; i++) {
      terms[i] = sample[i] - machine->numbers[j * features + i];
      terms[features + i] = -terms[i];
    }
    kernel[j] = mpkm_float_mp(terms, 2 * features, machine->kernel_gamma);
  }
}

/* Returns how many there are. */
static size_t
side_terms(const MpkmFloatMachine *machine, MpkmFloatHead head, int side, const double *kernel,
           double *terms)
{
  size_t vectors = machine->vectors;
  const double *weights = head.weights + side * (vectors + 1);
  for (size_t j = 0; j < vectors; j++)
    terms[j] = weights[j] - kernel[j];
  terms[vectors] = weights[vectors];
  return vectors + 1;
}

MpkmFloatDecision
mpkm_float_decide(const MpkmFloatMachine *machine, MpkmFloatHead head, const double *kernel)
{
  MpkmFloatDecision decision;
  double terms[MPKM_MAX_VECTORS + 1];
  for (int side = 0; side < MPKM_SIDES; side++) {
    size_t count = side_terms(machine, head, side, kernel, terms);
    decision.z[side] = mpkm_float_mp(terms, count, *head.decision_gamma);
  }
  double z = mpkm_float_mp(decision.z, MPKM_SIDES, machine->norm_gamma);
  for (int side = 0; side < MPKM_SIDES; side++)
    decision.p[side] = fmax(decision.z[side] - z, 0);
  return decision;
}

double
mpkm_float_gradient_add(double *gradient, const MpkmFloatMachine *machine, MpkmFloatHead head,
                        const double *kernel, int own_side)
{
  MpkmFloatDecision decision = mpkm_float_decide(machine, head, kernel);
  bool sloped = decision.p[MPKM_PLUS] > 0 && decision.p[MPKM_MINUS] > 0;
  for (int side = 0; sloped && side < MPKM_SIDES; side++) {
    double terms[MPKM_MAX_VECTORS + 1];
    size_t count = side_terms(machine, head, side, kernel, terms), active = 0;
    for (size_t j = 0; j < count; j++)
      active += terms[j] > decision.z[side];
    double slope = (side == own_side ? -1.0 : 1.0) / (double)active;
    for (size_t j = 0; j < count; j++)
      gradient[side * count + j] += terms[j] > decision.z[side] ? slope : 0;
  }
  return fabs(machine->norm_gamma - decision.p[own_side]) + decision.p[!own_side];
}

/* Returns the batch's cost before the update. */
static double
take_step(const MpkmFloatMachine *machine, MpkmFloatHead head, const double *kernels,
          const uint8_t *sides, const MpkmDescent *descent)
{
  double gradient[MPKM_SIDES * (MPKM_MAX_VECTORS + 1)] = {0}, cost = 0;
  for (size_t i = 0; i < descent->batch; i++)
    cost +=
        mpkm_float_gradient_add(gradient, machine, head, kernels + i * machine->vectors, sides[i]);
  double rate = ldexp(1, MPKM_GRADIENT_BITS - (int)descent->rate_shift);
  for (size_t j = 0; j < MPKM_SIDES * (machine->vectors + 1); j++)
    head.weights[j] -= rate * gradient[j];
  return cost;
}

bool
mpkm_float_descend(const MpkmFloatMachine *machine, MpkmFloatHead head, const double *samples,
                   const MpkmDescent *descent, MpkmError *error)
{
  double *kernels = calloc(descent->batch * machine->vectors, sizeof *kernels);
  if (!kernels)
    return mpkm_fail_memory(error);

  bool go_on = true;
  double previous_cost = 0;
  for (uint32_t index = 0; go_on && index < descent->steps; index++) {
    size_t first = (size_t)((uint64_t)index * descent->batch % descent->count);
    bool new_batch = index == 0 || descent->count > descent->batch;
    for (size_t i = 0; new_batch && i < descent->batch; i++)
      mpkm_float_kernel(machine, samples + (first + i) * machine->features,
                        kernels + i * machine->vectors);

    double cost = take_step(machine, head, kernels, descent->sides + first, descent);
    if (descent->anneal_step > 0 && previous_cost - cost > descent->anneal_drop)
      *head.decision_gamma =
          fmax(*head.decision_gamma - descent->anneal_step, descent->anneal_floor);
    previous_cost = cost;

    MpkmStep step = {index, (uint32_t)lround(cost), (int32_t)lround(*head.decision_gamma)};
    go_on = !descent->observe || descent->observe(&step, descent->data);
  }
  free(kernels);
  return go_on || mpkm_fail(error, MPKM_ERROR_CANCELLED, "training was cancelled");
}
