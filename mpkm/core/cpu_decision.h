/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The decision in vector code, for any level. */
#ifndef MPKM_CORE_CPU_DECISION_H
#define MPKM_CORE_CPU_DECISION_H

#include "mpkm/core/cpu_kernel.h"

#define NO_TERM (-(1 << 20)) /* below any z */

/* Upper bounds on w - k. Only in a 16-bit machine can they saturate. */
INLINE I16
bound_terms(const int16_t *weights, const int16_t *kernel)
{
  return subtract_saturated_i16((I16)load(weights), (I16)load(kernel));
}

INLINE int32_t
highest_term(const MpkmCpuHead *head, int side, const int16_t *kernel)
{
  const int16_t *weights = head->weights[side];
  I16 low = SPLAT(I16, (int16_t)head->bias[side]);
  I16 high = low;
  for (size_t j = 0; j < head->count; j += LANES) {
    low = max_i16(low, bound_terms(weights + j, kernel + j));
    high = max_i16(high, bound_terms(weights + j + LANES16, kernel + j + LANES16));
  }
  return max_lane_i16(max_i16(low, high));
}

/* Of a word's vectors, those whose terms may reach `least`. */
INLINE uint64_t
select_word(const int16_t *weights, const int16_t *kernel, I16 least)
{
  uint64_t bits = 0;
  for (size_t j = 0; j < MPKM_CPU_WORD; j += LANES) {
    bits |= mask_at_least(bound_terms(weights + j, kernel + j),
                          bound_terms(weights + j + LANES16, kernel + j + LANES16), least)
            << j;
  }
  return bits;
}

/* Appends first + the number of each set bit. Writing a few entries too many costs less than the
 * branch that would stop on time. */
INLINE size_t
list_bits(uint64_t bits, size_t first, uint16_t *list, size_t count)
{
  uint16_t *next = list + count;
  count += (size_t)__builtin_popcountll(bits);
  do {
    for (int i = 0; i < 8; i++, bits &= bits - 1)
      *next++ = (uint16_t)(first + (size_t)__builtin_ctzll(bits | UINT64_C(1) << 63));
  } while (bits);
  return count;
}

/* Finds the exact terms of every vector that may lie above the cut on either side. */
INLINE void
collect_terms(const MpkmCpuMachine *machine, const MpkmCpuHead *head, const int8_t *sample,
              MpkmCpuKernel *kernel, const int32_t cut[MPKM_SIDES], MpkmCpuTerms *terms)
{
  I16 least[MPKM_SIDES];
  for (int side = 0; side < MPKM_SIDES; side++)
    least[side] = SPLAT(I16, (int16_t)clamp(cut[side] + 1, INT16_MIN, INT16_MAX));

  uint16_t rough[MPKM_MAX_VECTORS + MPKM_CPU_WORD];
  size_t rough_count = 0;
  size_t count = 0;
  for (size_t j = 0; j < head->count; j += MPKM_CPU_WORD) {
    uint64_t bits = 0;
    for (int side = 0; side < MPKM_SIDES; side++)
      bits |= select_word(head->weights[side] + j, kernel->values + j, least[side]);
    if (head->count - j < MPKM_CPU_WORD)
      bits &= (UINT64_C(1) << (head->count - j)) - 1;

    uint64_t *exact = &kernel->exact[j / MPKM_CPU_WORD];
    count = list_bits(bits, j, terms->vectors, count);
    rough_count = list_bits(bits & ~*exact, j, rough, rough_count);
    *exact |= bits;
  }
  if (rough_count > 0)
    refine(machine, head, sample, rough, rough_count, kernel->values);

  terms->count = count;
  for (int side = 0; side < MPKM_SIDES; side++) {
    int32_t *values = terms->values[side];
    for (size_t i = 0; i < count; i++)
      values[i] = head->weights[side][terms->vectors[i]] - kernel->values[terms->vectors[i]];
    store(values + count, (U8)SPLAT(I32, NO_TERM));
    values[count] = head->bias[side];
  }
}

/* MP by Newton's method, of terms that are padded to a whole register. */
INLINE int32_t
find_margin(const int32_t *terms, size_t count, int32_t gamma)
{
  I32 top = SPLAT(I32, NO_TERM);
  for (size_t i = 0; i < count; i += LANES32)
    top = max_i32(top, (I32)load(terms + i));

  for (int32_t z = max_lane_i32(top) - gamma;;) {
    I32 sum = {0};
    I32 active = {0};
    for (size_t i = 0; i < count; i += LANES32) {
      I32 excess = max_i32((I32)load(terms + i) - z, (I32){0});
      sum += excess;
      active -= excess > 0;
    }
    int32_t rest = sum_lanes(sum) - gamma;
    int32_t slope = sum_lanes(active);
    if (rest < slope)
      return z;
    z += rest / slope;
  }
}

static void
decide(const MpkmCpuMachine *machine, MpkmCpuHead *head, const int8_t *sample,
       MpkmCpuKernel *kernel, MpkmCpuTerms *terms, int32_t z[MPKM_SIDES])
{
  int32_t top[MPKM_SIDES];
  int32_t cut[MPKM_SIDES];
  for (int side = 0; side < MPKM_SIDES; side++) {
    top[side] = highest_term(head, side, kernel->values);
    cut[side] = top[side] - head->reach[side];
  }

  /* A term left out lies at or below the cut, so a z at or above the cut is the true one. Otherwise
   * that z is a safe cut, since more terms can only raise it. */
  for (bool settled = false; !settled;) {
    collect_terms(machine, head, sample, kernel, cut, terms);
    settled = true;
    for (int side = 0; side < MPKM_SIDES; side++) {
      z[side] = find_margin(terms->values[side], terms->count + 1, head->gamma);
      settled &= z[side] >= cut[side];
      cut[side] = z[side];
    }
  }

  /* A second round costs more than a few spare terms, so reach grows fast and shrinks slowly. */
  for (int side = 0; side < MPKM_SIDES; side++) {
    int32_t shortfall = top[side] - z[side] - head->reach[side];
    head->reach[side] += shortfall > 0 ? (shortfall + 1) >> 1 : (shortfall + 8) >> 5;
  }
}

#endif
