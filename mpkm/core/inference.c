/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "mpkm/core/inference.h"

#include <stdlib.h>

#include "mpkm/core/mp.h"

void
mpkm_kernel(const MpkmMachine *machine, const int8_t *sample, const int8_t *vectors, size_t count,
            int16_t *kernel)
{
  size_t features = machine->features;
  unsigned fraction_bits = mpkm_fraction_bits(machine->width);
  int32_t terms[MPKM_MAX_FEATURES << 1];

  for (size_t j = 0; j < count; j++, vectors += features) {
    for (size_t i = 0; i < features; i++) {
      terms[i] = abs(sample[i] - vectors[i]) << fraction_bits;
      terms[features + i] = -terms[i];
    }
    kernel[j] = (int16_t)mpkm_mp(terms, features << 1, machine->kernel_gamma);
  }
}

void
mpkm_normalise(int32_t norm_gamma, MpkmDecision *decision)
{
  int32_t z = mpkm_mp(decision->z, MPKM_SIDES, norm_gamma);
  for (int side = 0; side < MPKM_SIDES; side++)
    decision->p[side] = decision->z[side] > z ? decision->z[side] - z : 0;
}

void
mpkm_decide(const MpkmMachine *machine, const MpkmHead *head, const int16_t *kernel,
            MpkmDecision *decision)
{
  size_t count = machine->shared_count + head->own_count;
  int32_t terms[MPKM_MAX_VECTORS + 1];

  for (int side = 0; side < MPKM_SIDES; side++) {
    for (size_t j = 0; j < count; j++)
      terms[j] = head->weights[side][j] - kernel[j];
    terms[count] = head->bias[side];
    decision->z[side] = mpkm_mp(terms, count + 1, head->decision_gamma);
  }
  mpkm_normalise(machine->norm_gamma, decision);
}
