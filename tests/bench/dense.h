/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* A float RBF machine written for speed: the hardest peer that the decision is held against. */
#ifndef MPKM_TESTS_BENCH_DENSE_H
#define MPKM_TESTS_BENCH_DENSE_H

#include <stddef.h>

#define DENSE_FEATURES 32
#define DENSE_BLOCK 128

/* -gamma |x - v|^2 is expanded, so that a feature costs one load and one multiply-add. Exponents
 * are to base 2: scale is gamma / ln 2. */
typedef struct DenseBlock {
  float lengths[DENSE_BLOCK];                 /* -scale |v|^2 */
  float columns[DENSE_FEATURES][DENSE_BLOCK]; /* 2 scale v */
  float coefficients[DENSE_BLOCK];
} DenseBlock;

typedef struct DenseMachine {
  float scale;
  size_t block_count;
  DenseBlock *blocks; /* aligned for any register */
} DenseMachine;

/* sum(coefficient * exp(-gamma |x - v|^2)), with each level's instructions. */
typedef float DenseFunc(const DenseMachine *machine, const float *x);
DenseFunc dense_plain, dense_avx2, dense_avx512;

#endif
