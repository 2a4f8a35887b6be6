/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The vector code for training, and the table that gathers a level's functions. */
#ifndef MPKM_CPU_TABLE_H
#define MPKM_CPU_TABLE_H

#include <stdlib.h>

#include "mpkm/cpu/bound.h"
#include "mpkm/cpu/decision.h"
#include "mpkm/cpu/lookup.h"
#include "mpkm/cpu/matrix.h"
#include "mpkm/cpu/screen.h"

#define BLOCK_REGISTERS (LANES / LANES32) /* for an int32_t of each centre in a block */

/* The compiler vectorises this for each level. */
static void
update(int16_t *restrict weights, int32_t *restrict gradients, size_t count, unsigned rate_shift,
       int32_t top)
{
  int32_t half = (1 << rate_shift) >> 1;
  for (size_t j = 0; j < count; j++) {
    int32_t size = (abs(gradients[j]) + half) >> rate_shift;
    weights[j] = (int16_t)clamp(weights[j] + (gradients[j] < 0 ? size : -size), -1 - top, top);
    gradients[j] = 0;
  }
}

/* |c|^2 - 2 x.c ranks the centres as their distances from x do. */
static size_t
nearest(const int16_t *row, size_t pairs, const int32_t *centres, size_t blocks)
{
  I32 index;
  for (int i = 0; i < LANES32; i++)
    index[i] = i;
  I32 best_index = index;
  I32 best_inverted = SPLAT(I32, INT32_MIN);

  for (size_t block = 0; block < blocks; block++) {
    I32 ranks[BLOCK_REGISTERS];
    for (size_t r = 0; r < BLOCK_REGISTERS; r++, centres += LANES32)
      ranks[r] = (I32)load(centres);
    for (size_t i = 0; i < pairs; i++) {
      int32_t pair;
      memcpy(&pair, row + 2 * i, sizeof pair);
      for (size_t r = 0; r < BLOCK_REGISTERS; r++, centres += LANES32)
        ranks[r] += multiply_pairs((I16)SPLAT(I32, pair), (I16)load(centres));
    }
    for (size_t r = 0; r < BLOCK_REGISTERS; r++, index += LANES32) {
      best_index = max_i32(best_index, index & (~ranks[r] > best_inverted));
      best_inverted = max_i32(best_inverted, ~ranks[r]);
    }
  }

  I32 beaten = best_inverted < max_lane_i32(best_inverted);
  int32_t first = ~max_lane_i32(~(best_index | (beaten & INT32_MAX)));
  return (size_t)first;
}

#define MPKM_CPU_TABLE                                                                             \
  {                                                                                                \
    LANES, bound, decide, admit, decide_pool, look_up, update, product, transposed_product,        \
        nearest                                                                                    \
  }

#endif
