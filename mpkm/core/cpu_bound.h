/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Lower bounds on the kernel in vector code, for any level, with a byte for each stored vector.
 *
 * Let a be the distances |x - v| of the features. At a whole number t >= 0 the kernel's MP sums to
 * s(t) = sum(max(a - t, 0)), and falls by the count of a > t for each step up. The sum is convex,
 * so its tangent at any t meets gamma at or below k, and close to k if t was a good guess. */
#ifndef MPKM_CORE_CPU_BOUND_H
#define MPKM_CORE_CPU_BOUND_H

#include "mpkm/core/cpu_vector.h"

#define GROUP MPKM_CPU_COLUMN_GROUP
#define USUAL_GROUPS (USUAL_FEATURES / GROUP)
#define STRETCH 256 /* stored vectors that take each stage together, with the usual features */

/* A block on its way to bounds, with the even bytes' sums and then the odd ones'. */
typedef struct Block {
  U8 size;
  U8 t;
  U16 sum[2];
  U16 above[2];
} Block;

/* A sample with each feature four times over: a load can broadcast four bytes for nothing, but not
 * one. */
typedef struct Spread {
  uint32_t chunks[MPKM_MAX_FEATURES / USUAL_FEATURES][GROUP][USUAL_GROUPS];
} Spread;

INLINE void
spread_sample(const int8_t *sample, size_t row_size, Spread *spread)
{
  typedef uint32_t Groups __attribute__((vector_size(USUAL_FEATURES)));
  for (size_t chunk = 0; chunk < row_size / USUAL_FEATURES; chunk++) {
    Groups groups;
    memcpy(&groups, sample + chunk * USUAL_FEATURES, sizeof groups);
    for (size_t i = 0; i < GROUP; i++) {
      Groups features = (groups >> 8 * i & 0xff) * 0x01010101U;
      memcpy(spread->chunks[chunk][i], &features, sizeof features);
    }
  }
}

/* Stores a block's distances, and returns their size: the mean of the largest of each `span`. k
 * follows that to within a few whole features. */
INLINE U8
find_block_distances(const int8_t *columns, const Spread *spread, size_t groups, uint32_t span,
                     U8 *distances)
{
  U8 sizes[2 * MPKM_MAX_FEATURES / GROUP];
#pragma GCC unroll 8
  for (size_t g = 0; g < groups; g++) {
    U8 a[GROUP];
    for (size_t i = 0; i < GROUP; i++, columns += LANES)
      *distances++ = a[i] = capped_distance(
          (I8)SPLAT(U32, spread->chunks[g / USUAL_GROUPS][i][g % USUAL_GROUPS]), (I8)load(columns));
    U8 first = span > 1 ? max_u8(a[0], a[1]) : average_u8(a[0], a[1]);
    U8 second = span > 1 ? max_u8(a[2], a[3]) : average_u8(a[2], a[3]);
    sizes[g] = span > 2 ? max_u8(first, second) : average_u8(first, second);
  }

  /* Each mean joins the end of the queue, which makes a balanced tree. */
#pragma GCC unroll 8
  for (size_t g = 0; g + 1 < groups; g++)
    sizes[groups + g] = average_u8(sizes[2 * g], sizes[2 * g + 1]);
  return sizes[2 * groups - 2];
}

INLINE void
add_wide(U16 sums[2], U8 bytes)
{
  sums[0] += (U16)bytes & 0xff;
  sums[1] += (U16)bytes >> 8;
}

/* Counts a > t and measures s(t). Where a byte wraps or saturates, the sum and so the bound only
 * come out lower. */
INLINE void
measure_block(const U8 *distances, size_t groups, size_t groups_in_byte, Block *block)
{
  U8 t = block->t;
  U8 one = SPLAT(U8, 1);
  U16 sum[2] = {{0}, {0}};
  U16 above[2] = {{0}, {0}};
  for (size_t first = 0; first < groups; first += USUAL_GROUPS) {
    U8 count = {0};
    U8 part = {0};

    for (size_t g = first; g < groups && g < first + USUAL_GROUPS; g++) {
      U8 e[GROUP];
      for (size_t i = 0; i < GROUP; i++)
        e[i] = subtract_saturated_u8(distances[g * GROUP + i], t);
      count += (min_u8(e[0], one) + min_u8(e[1], one)) + (min_u8(e[2], one) + min_u8(e[3], one));
      if (groups_in_byte == 1)
        add_wide(sum, add_saturated_u8(e[0] + e[1], e[2] + e[3]));
      else
        part = add_saturated_u8(part, (e[0] + e[1]) + (e[2] + e[3]));
    }
    add_wide(sum, part);
    add_wide(above, count);
  }
  memcpy(block->sum, sum, sizeof sum);
  memcpy(block->above, above, sizeof above);
}

/* Where the tangents at t meet gamma, or a little lower: the active distances' sum less gamma,
 * over their count. With none active, a count of 1 gives -gamma, which no k is below. */
INLINE U8
follow_tangents(const MpkmCpuMachine *machine, U16 t, U16 sum, U16 above)
{
  unsigned fraction_bits = machine->fraction_bits;
  int16_t whole_gamma = (int16_t)(((machine->kernel_gamma - 1) >> fraction_bits) + 1);
  U32 rest = (U32)subtract_saturated_i16((I16)(t * above), whole_gamma - (I16)sum);
  U32 count = (U32)max_i16((I16)above, SPLAT(I16, 1));

  I32 even = divide((I32)(rest << 16) >> (16 - fraction_bits), (I32)(count & 0xffff));
  I32 odd = divide((I32)(rest & 0xffff0000) >> (16 - fraction_bits), (I32)(count >> 16));
  /* Division rounds a negative k up, which the - 1 makes up for. */
  I32 least = SPLAT(I32, machine->lowest_kernel + 1);
  return (U8)((U16)(((U32)max_i32(even, least) & 0xffff) | (U32)max_i32(odd, least) << 16) - 1);
}

/* Fits the gap to the nearest vectors, since those decide. */
static void
adjust_gap(const MpkmCpuMachine *machine, MpkmCpuSet *set, const Block *blocks, size_t count,
           const int16_t *bounds)
{
  I16 k = SPLAT(I16, INT16_MIN);
  I16 size = k;
  for (size_t b = 0; b < count; b++, bounds += LANES) {
    k = max_i16(k, max_i16(~(I16)load(bounds), ~(I16)load(bounds + LANES16)));
    size = max_i16(size, ~(I16)((U16)blocks[b].size & 0xff));
  }
  int32_t gap = ~max_lane_i16(size) - (~max_lane_i16(k) >> machine->fraction_bits);
  set->gap += gap + 1 - (set->gap >> 4);
}

INLINE void
bound_sample(MpkmCpuMachine machine, MpkmCpuSet *set, const Spread *spread, size_t groups,
             uint32_t span, int16_t *bounds)
{
  size_t column_count = groups * GROUP;
  U8 gap = SPLAT(U8, (uint8_t)clamp(set->gap >> 4, 0, UINT8_MAX));
  size_t stretch = groups == USUAL_GROUPS ? STRETCH : LANES;
  for (size_t first = 0; first < set->count; first += stretch) {
    size_t left = set->count - first;
    size_t count = ((left < stretch ? left : stretch) + LANES - 1) / LANES;
    U8 distances[STRETCH / LANES * USUAL_FEATURES + MPKM_MAX_FEATURES];
    Block blocks[STRETCH / LANES];

    const int8_t *columns = set->columns + first * column_count;
    for (size_t b = 0; b < count; b++, columns += LANES * column_count) {
      /* Keeps the compiler from broadcasting all the features once, into registers that it lacks.
       */
      __asm__("" ::"r"(spread) : "memory");
      blocks[b].size =
          find_block_distances(columns, spread, groups, span, distances + b * column_count);
      blocks[b].t = min_u8(subtract_saturated_u8(blocks[b].size, gap), SPLAT(U8, INT8_MAX));
    }
    for (size_t b = 0; b < count; b++)
      measure_block(distances + b * column_count, groups, span == 4 ? USUAL_GROUPS : 1, &blocks[b]);
    for (size_t b = 0; b < count; b++) {
      const Block *block = &blocks[b];
      int16_t *out = bounds + first + b * LANES;
      store(out, follow_tangents(&machine, (U16)block->t & 0xff, block->sum[0], block->above[0]));
      store(out + LANES16,
            follow_tangents(&machine, (U16)block->t >> 8, block->sum[1], block->above[1]));
    }
    /* The gap changes slowly, and a prime period meets every stretch. */
    if (set->uses++ < 32 || set->uses % 17 == 0)
      adjust_gap(&machine, set, blocks, count, bounds + first);
  }
}

static void
bound(const MpkmCpuMachine *machine, MpkmCpuSet *set, const int8_t *samples,
      MpkmCpuKernel *const *kernels, size_t count, size_t first)
{
  Spread spreads[MPKM_CPU_BATCH];
  for (size_t i = 0; i < count; i++)
    spread_sample(samples + i * machine->row_size, machine->row_size, &spreads[i]);

  for (size_t i = 0; i < count; i++) {
    int16_t *bounds = kernels[i]->values + first;
    if (machine->column_count != USUAL_FEATURES)
      bound_sample(*machine, set, &spreads[i], machine->column_count / GROUP, machine->span,
                   bounds);
    else if (machine->span == 4)
      bound_sample(*machine, set, &spreads[i], USUAL_GROUPS, 4, bounds);
    else if (machine->span == 2)
      bound_sample(*machine, set, &spreads[i], USUAL_GROUPS, 2, bounds);
    else
      bound_sample(*machine, set, &spreads[i], USUAL_GROUPS, 1, bounds);
  }
}

#endif
