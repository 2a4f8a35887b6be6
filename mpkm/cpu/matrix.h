/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The products of product.h in vector code, for any level. A row's last register ends where the row
 * does, and so may overlap the one before. In a triangle, a row shorter than a
 * register is loaded with what follows it. */
#ifndef MPKM_CPU_MATRIX_H
#define MPKM_CPU_MATRIX_H

#include "mpkm/cpu/vector.h"

#define MOST_ROWS 128

STAGE void
multiply(const int8_t *matrix, size_t rows, size_t columns, size_t whole, const int16_t *x,
         int32_t *y)
{
  size_t last = whole > 0 ? columns - LANES16 : 0;
  I16 lane;
  for (int i = 0; i < LANES16; i++)
    lane[i] = (int16_t)i;
  I16 last_factors = (I16)load(x + last) &
                     (lane >= (int16_t)(mpkm_round_up(last, LANES16) - last)) &
                     (lane < (int16_t)columns);

  for (size_t first = 0; first < rows; first += 4, matrix += 4 * columns) {
    I32 sums[4];
    for (size_t i = 0; i < 4; i++)
      sums[i] = multiply_pairs(load_widened(matrix + i * columns + last), last_factors);
    for (size_t j = 0; j < whole * LANES16; j += LANES16) {
      for (size_t i = 0; i < 4; i++)
        sums[i] += multiply_pairs(load_widened(matrix + i * columns + j), (I16)load(x + j));
    }
    sum_each_of_four(sums, y + first);
  }
}

static void
product(const int8_t *matrix, size_t rows, size_t columns, const int16_t *x, int32_t *y)
{
  /* The registers before a row's last. */
  size_t whole = (columns - 1) / LANES16;
  if (whole == 1)
    multiply(matrix, rows, columns, 1, x, y);
  else
    multiply(matrix, rows, columns, whole, x, y);
}

static void
transposed_product(const int8_t *matrix, size_t rows, size_t columns, const int16_t *x, int32_t *y)
{
  /* A factor in one half of each pair of lanes picks the even columns, or the odd ones. */
  int16_t factors[2][MOST_ROWS][2];
  for (size_t i = 0; i < rows; i++) {
    factors[0][i][0] = factors[1][i][1] = x[i];
    factors[0][i][1] = factors[1][i][0] = 0;
  }

  for (size_t next = 0; next < columns; next += LANES16) {
    size_t first = next < columns - LANES16 ? next : columns - LANES16;
    I32 sums[2] = {{0}, {0}};
#pragma GCC unroll 4
    for (size_t i = 0; i < rows; i++) {
      I16 values = load_widened(matrix + i * columns + first);
      for (size_t half = 0; half < 2; half++) {
        uint32_t pair;
        memcpy(&pair, factors[half][i], sizeof pair);
        sums[half] += multiply_pairs(values, (I16)SPLAT(U32, pair));
      }
    }
    for (size_t j = 0; j < LANES32; j++) {
      y[first + 2 * j] = sums[0][j];
      y[first + 2 * j + 1] = sums[1][j];
    }
  }
}

#endif
