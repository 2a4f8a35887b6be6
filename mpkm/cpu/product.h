/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Products of byte matrices and 16-bit vectors, for the front end's tables. They run on the host
 * for every backend and are exact, so every level gives the same bits.
 *
 * Matrices lie row after row. Each dimension is a multiple of 8 up to 128, there are at least 32
 * columns, and no value of a vector is beyond +-16,383. */
#ifndef MPKM_CPU_PRODUCT_H
#define MPKM_CPU_PRODUCT_H

#include "mpkm/core/backend.h"

/* y = matrix x */
void mpkm_product(MpkmCpuLevel level, const int8_t *matrix, size_t rows, size_t columns,
                  const int16_t *x, int32_t *y);
/* y = transpose(matrix) x */
void mpkm_transposed_product(MpkmCpuLevel level, const int8_t *matrix, size_t rows, size_t columns,
                             const int16_t *x, int32_t *y);

/* The same for a lower triangular matrix: rows 0 to 7 have 8 columns, the next eight have 16, and
 * so on. */
#define MPKM_TRIANGLE_SIZE(order) ((order) * ((order) + 8) / 2)
void mpkm_triangle_product(MpkmCpuLevel level, const int8_t *triangle, size_t order,
                           const int16_t *x, int32_t *y);

#endif
