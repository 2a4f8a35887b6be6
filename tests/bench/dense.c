/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Compiled once for each level, with fused multiply-adds, and with DENSE_FUNC and LANES set. */
#include "tests/bench/dense.h"

#include <stdint.h>

#ifdef __SSE2__
#include <immintrin.h>
#endif

#define REGISTERS 8 /* sums in flight, to cover the latency of a multiply-add */

typedef float Floats __attribute__((vector_size(LANES * sizeof(float)), may_alias, aligned(4)));
typedef uint32_t Bits __attribute__((vector_size(LANES * sizeof(float))));

static inline Floats
at_least(Floats x, float least)
{
#if LANES == 16
  return _mm512_max_ps(x, _mm512_set1_ps(least));
#elif LANES == 8
  return _mm256_max_ps(x, _mm256_set1_ps(least));
#elif defined(__SSE2__)
  return _mm_max_ps(x, _mm_set1_ps(least));
#else
  Bits low = (Bits)(x < least);
  return (Floats)(((Bits)x & ~low) | ((Bits)((Floats){0} + least) & low));
#endif
}

/* 2^x to 6 parts in 100,000. Adding 1.5 * 2^23 leaves the nearest whole number in the low bits. */
static inline Floats
power_of_two(Floats x)
{
  x = at_least(x, -100);
  Floats shifted = x + 0x1.8p23F;
  Floats r = x - (shifted - 0x1.8p23F);
  Floats series = 1 + r * (0.69314718F + r * (0.24022651F + r * (0.05550411F + r * 0.00961813F)));
  return (Floats)((Bits)series + ((Bits)shifted << 23));
}

static inline float
sum_lanes(Floats x)
{
  typedef float Four __attribute__((vector_size(4 * sizeof(float))));
  Four sum = {x[0], x[1], x[2], x[3]};
  for (int i = 4; i < LANES; i += 4)
    sum += (Four){x[i], x[i + 1], x[i + 2], x[i + 3]};
  return (sum[0] + sum[2]) + (sum[1] + sum[3]);
}

float
DENSE_FUNC(const DenseMachine *machine, const float *x)
{
  Floats squares = {0};
  for (size_t i = 0; i < DENSE_FEATURES; i += LANES)
    squares += *(const Floats *)(x + i) * *(const Floats *)(x + i);
  float length = -machine->scale * sum_lanes(squares);

  Floats total = {0};
  for (size_t b = 0; b < machine->block_count; b++) {
    const DenseBlock *block = &machine->blocks[b];
    for (size_t first = 0; first < DENSE_BLOCK; first += REGISTERS * LANES) {
      Floats exponents[REGISTERS];
      for (size_t r = 0; r < REGISTERS; r++)
        exponents[r] = ((const Floats *)(block->lengths + first))[r];
      for (size_t i = 0; i < DENSE_FEATURES; i++) {
        for (size_t r = 0; r < REGISTERS; r++)
          exponents[r] += x[i] * ((const Floats *)(block->columns[i] + first))[r];
      }
#pragma GCC unroll 8
      for (size_t r = 0; r < REGISTERS; r++)
        total += power_of_two(exponents[r] + length) *
                 ((const Floats *)(block->coefficients + first))[r];
    }
  }
  return sum_lanes(total);
}
