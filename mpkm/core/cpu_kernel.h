/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The kernel in vector code, for any level.
 *
 * Let a be the distances |x - v| of the D features, in bytes. At a whole number t >= 0 the kernel's
 * MP sums to s(t) = sum(max(a - t, 0)), and at -t to s(t) + 2 D t. That sum is convex, and straight
 * between whole numbers. So its tangent anywhere meets gamma at or below k, which gives the bounds,
 * and the tangent just below k meets gamma at k, fraction bits and all. */
#ifndef MPKM_CORE_CPU_KERNEL_H
#define MPKM_CORE_CPU_KERNEL_H

#include "mpkm/core/cpu_vector.h"

#define USUAL_FEATURES 32 /* the loops are also compiled for just this many */
#define HIGHEST_PIVOT 112 /* in whole features; capped_distance() says little above it */
#define CHUNK_EIGHTS (MPKM_CPU_ROW_CHUNK / 8)

INLINE int32_t
clamp(int32_t value, int32_t low, int32_t high)
{
  value = value < low ? low : value;
  return value > high ? high : value;
}

/* The byte u at which to measure s(u) and count a > u, for the stretch from t to t + 1. */
INLINE I32
fold(I32 t)
{
  return t ^ (t >> 31);
}

/* How far above t, in the kernel's units, the tangent from t to t + 1 meets gamma. Both operands
 * are below 2^24, so the quotient never rounds to a whole number that it has not reached. */
INLINE F32
tangent_step(const MpkmCpuMachine *machine, I32 t, I32 sum, I32 above)
{
  int32_t term_count = 2 * (int32_t)machine->features;
  I32 negative = t >> 31;
  I32 active = (above ^ negative) + (negative & (term_count + 1));
  sum -= negative & (t * term_count + above);

  I32 rest = (sum << machine->fraction_bits) - machine->kernel_gamma;
  /* A flat tangent says nothing, and gives a huge step down. */
  F32 slope = max_f32(__builtin_convertvector(active, F32), SPLAT(F32, 0x1p-20F));
  return __builtin_convertvector(rest, F32) / slope;
}

/* Bounding */

/* Sums of the even and of the odd bytes of registers. */
typedef struct WideSum {
  U16 mixed; /* the even sum, plus the odd sum << 8 */
  U16 odd;
} WideSum;

INLINE void
add_wide(WideSum *sum, U8 bytes)
{
  sum->mixed += (U16)bytes;
  sum->odd += (U16)bytes >> 8;
}

INLINE U16
even_sum(WideSum sum)
{
  return sum.mixed - (sum.odd << 8);
}

/* Measures s(u), or less where bytes saturate, and counts a > u, for a block of columns. */
INLINE void
measure_block(const int8_t *columns, const uint32_t *spread_sample, size_t column_count, U8 u,
              WideSum *sum, WideSum *above)
{
  for (size_t first = 0; first < column_count; first += USUAL_FEATURES) {
    size_t end = first + USUAL_FEATURES < column_count ? first + USUAL_FEATURES : column_count;
    U8 count = {0};
#pragma GCC unroll 8
    for (size_t group = first; group < end; group += MPKM_CPU_COLUMN_GROUP) {
      U8 excess[MPKM_CPU_COLUMN_GROUP];
      for (size_t i = 0; i < MPKM_CPU_COLUMN_GROUP; i++) {
        I8 feature = (I8)SPLAT(U32, spread_sample[group + i]);
        U8 a = capped_distance(feature, (I8)load(columns + (group + i) * LANES));
        excess[i] = subtract_saturated_u8(a, u);
        count += min_u8(excess[i], SPLAT(U8, 1));
      }
      add_wide(sum, add_saturated_u8(add_saturated_u8(excess[0], excess[1]),
                                     add_saturated_u8(excess[2], excess[3])));
    }
    add_wide(above, count);
  }
}

INLINE I32
bound_lanes(const MpkmCpuMachine *machine, int32_t t, U32 sum, U32 above)
{
  /* Conversion rounds a step down towards 0, which the - 1 makes up for. */
  int32_t base = t * (1 << machine->fraction_bits) - 1;
  F32 step = tangent_step(machine, SPLAT(I32, t), (I32)sum, (I32)above);
  step = max_f32(step, SPLAT(F32, (float)(machine->lowest_kernel - base)));
  return __builtin_convertvector(step, I32) + base;
}

INLINE I16
bound_half_block(const MpkmCpuMachine *machine, int32_t t, U16 sum, U16 above)
{
  U32 even = (U32)bound_lanes(machine, t, (U32)sum & 0xffff, (U32)above & 0xffff);
  U32 odd = (U32)bound_lanes(machine, t, (U32)sum >> 16, (U32)above >> 16);
  return (I16)((even & 0xffff) | (odd << 16));
}

/* Returns the least bound. */
INLINE int32_t
bound_columns(MpkmCpuMachine machine, const MpkmCpuSet *set, int32_t t, const int8_t *sample,
              size_t column_count, int16_t *bounds)
{
  /* A load can broadcast four bytes for nothing, but not one. */
  uint32_t spread_sample[MPKM_MAX_FEATURES];
  for (size_t i = 0; i < column_count; i++)
    spread_sample[i] = (uint8_t)sample[i] * 0x01010101U;

  U8 u = SPLAT(U8, (uint8_t)(t < 0 ? ~t : t));
  I16 least_inverted = SPLAT(I16, INT16_MIN);
  const int8_t *columns = set->columns;
  for (size_t j = 0, count = set->count; j < count; j += LANES) {
    WideSum sum = {{0}, {0}};
    WideSum above = {{0}, {0}};
    measure_block(columns + j * column_count, spread_sample, column_count, u, &sum, &above);

    I16 low = bound_half_block(&machine, t, even_sum(sum), even_sum(above));
    I16 high = bound_half_block(&machine, t, sum.odd, above.odd);
    store(bounds + j, (U8)low);
    store(bounds + j + LANES16, (U8)high);
    least_inverted = max_i16(least_inverted, max_i16(~low, ~high));
  }
  return ~max_lane_i16(least_inverted);
}

static void
bound(const MpkmCpuMachine *machine, MpkmCpuSet *set, const int8_t *sample, int16_t *bounds)
{
  int32_t t = clamp(set->pivot >> machine->fraction_bits, -HIGHEST_PIVOT, HIGHEST_PIVOT);
  int32_t least = machine->column_count == USUAL_FEATURES && t >= 0
                      ? bound_columns(*machine, set, t, sample, USUAL_FEATURES, bounds)
                      : bound_columns(*machine, set, t, sample, machine->column_count, bounds);
  set->pivot += (least - set->pivot + 2) >> 2;
}

/* Refining */

/* Adds up s(u) and counts a > u, for the LANES64 vectors whose distances these are. */
INLINE void
measure_rows(const U8 *distances, size_t eights, U8 u, U64 *sum, U64 *above)
{
  U8 count = {0};
  *sum = (U64){0};
  for (size_t i = 0; i < eights; i++) {
    U8 excess = subtract_saturated_u8(distances[i], u);
    *sum += sum_eights(excess);
    count += min_u8(excess, SPLAT(U8, 1));
  }
  *above = sum_eights(count);
}

INLINE void
find_distances(const int8_t *const *rows, const int8_t *sample, size_t eights, U8 *distances)
{
  for (size_t first = 0; first < eights; first += CHUNK_EIGHTS) {
    I8 stored[CHUNK_EIGHTS];
    load_rows(rows, 8 * first, stored);
    for (size_t i = 0; i < CHUNK_EIGHTS; i++) {
      uint64_t features;
      memcpy(&features, sample + 8 * (first + i), sizeof features);
      distances[first + i] = distance((I8)SPLAT(U64, features), stored[i]);
    }
  }
}

/* Exact k for LANES32 rows, by Newton's method from lower bounds. */
INLINE I32
refine_rows(const MpkmCpuMachine *machine, const int8_t *const *rows, const int8_t *sample,
            size_t eights, I32 k)
{
  U8 even[MPKM_MAX_FEATURES / 8];
  U8 odd[MPKM_MAX_FEATURES / 8];
  find_distances(rows, sample, eights, even);
  find_distances(rows + 1, sample, eights, odd);

  I32 t = k >> machine->fraction_bits;
  for (;;) {
    U64 sum[2];
    U64 above[2];
    measure_rows(even, eights, spread_byte_0((U8)fold(t)), &sum[0], &above[0]);
    measure_rows(odd, eights, spread_byte_4((U8)fold(t)), &sum[1], &above[1]);
    F32 step =
        tangent_step(machine, t, (I32)(sum[0] | sum[1] << 32), (I32)(above[0] | above[1] << 32));

    I32 rise = __builtin_convertvector(step, I32);
    I32 whole = rise >> machine->fraction_bits;
    if (!any_set(whole))
      return (I32)((U32)t << machine->fraction_bits) + rise;
    t += whole;
  }
}

/* Makes the listed values exact. The list has room to be padded to a whole register. */
static void
refine(const MpkmCpuMachine *machine, const MpkmCpuHead *head, const int8_t *sample,
       uint16_t *vectors, size_t count, int16_t *values)
{
  size_t shared_count = machine->shared.count;
  for (size_t i = 0; i < LANES32; i++)
    vectors[count + i] = vectors[count - 1];

  for (size_t first = 0; first < count; first += LANES32, vectors += LANES32) {
    const int8_t *rows[LANES32];
    I32 k = {0};
    for (size_t i = 0; i < LANES32; i++) {
      size_t j = vectors[i];
      const int8_t *base = j < shared_count ? machine->shared.rows : head->own.rows;
      rows[i] = base + (j < shared_count ? j : j - shared_count) * machine->row_size;
      k[i] = values[j];
    }
    k = machine->row_size == USUAL_FEATURES
            ? refine_rows(machine, rows, sample, USUAL_FEATURES / 8, k)
            : refine_rows(machine, rows, sample, machine->row_size / 8, k);
    for (size_t i = 0; i < LANES32; i++)
      values[vectors[i]] = (int16_t)k[i];
  }
}

#endif
