/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The table of vector functions for one level, and the data that they work on.
 *
 * Few terms of a decision are active, so few kernel values need to be known. One cheap pass gives a
 * lower bound on every k, and so an upper bound on every term. Only the terms that might then be
 * active are made exact. Two running guesses, a set's gap and a head's reach, steer this: they
 * change how long a decision takes, and never its result.
 *
 * Each step of one decision waits for the step before, so a batch of samples takes each in turn. */
#ifndef MPKM_CPU_CODE_H
#define MPKM_CPU_CODE_H

#include "mpkm/core/backend.h"

#define MPKM_CPU_ALIGN 64 /* bytes in the widest register */
#define MPKM_CPU_WORD 64  /* stored vectors to a word of a bit set; arrays are padded to this */
#define MPKM_CPU_WORDS (MPKM_MAX_VECTORS / MPKM_CPU_WORD)
#define MPKM_CPU_BATCH 8        /* samples that are decided together */
#define MPKM_CPU_ROW_CHUNK 32   /* rows are padded with zeros to a multiple of this */
#define MPKM_CPU_COLUMN_GROUP 4 /* and the number of columns to a multiple of this */

static inline size_t
mpkm_round_up(size_t value, size_t multiple)
{
  return (value + multiple - 1) / multiple * multiple;
}

/* Stored vectors, both by rows and by columns. */
typedef struct MpkmCpuSet {
  uint32_t count;
  const int8_t *rows;
  int8_t *padded_rows; /* what rows points to, unless the machine's own rows will do */
  /* For each block of `lanes` vectors, a register's worth for each feature. The first half of the
   * block is in the even bytes and the second in the odd ones, so that widening restores order. */
  int8_t *columns;
  bool has_columns; /* they are filled in */
  int32_t gap; /* a guess at how far k lies below the size of the distances, in 1/16 features */
  uint32_t uses;
} MpkmCpuSet;

/* The byte of a register that holds a block's vector number `place`. */
static inline size_t
mpkm_cpu_lane(size_t place, size_t lanes)
{
  return 2 * place % lanes + (2 * place >= lanes);
}

typedef struct MpkmCpuMachine {
  uint32_t features;
  uint32_t row_size;
  uint32_t column_count;
  uint32_t fraction_bits;
  int32_t kernel_gamma;
  int32_t lowest_kernel; /* k of a sample against itself */
  uint32_t span;         /* 1, 2 or 4: about one in this many distances is above k */
  MpkmCpuSet shared;
} MpkmCpuMachine;

/* kernel_gamma in whole features, rounded up. */
static inline int32_t
mpkm_cpu_whole_gamma(const MpkmCpuMachine *machine)
{
  return ((machine->kernel_gamma - 1) >> machine->fraction_bits) + 1;
}

typedef struct MpkmCpuHead {
  MpkmCpuSet own;
  uint32_t count;               /* shared and own vectors */
  int16_t *weights[MPKM_SIDES]; /* aligned, and padded with INT16_MIN */
  int32_t bias[MPKM_SIDES];
  int32_t gamma;
  int32_t reach[MPKM_SIDES]; /* how far z may lie below what the bounds suggest */
} MpkmCpuHead;

/* What is known of one sample's kernel: the shared vectors' values, then those of a head's own. */
typedef struct MpkmCpuKernel {
  uint64_t exact[MPKM_CPU_WORDS]; /* a value without its bit here is a lower bound */
  int16_t values[];
} MpkmCpuKernel;

/* Whole registers are written, and a head's own vectors may start anywhere in one. */
static inline size_t
mpkm_cpu_kernel_size(size_t count)
{
  return sizeof(MpkmCpuKernel) +
         (mpkm_round_up(count, MPKM_CPU_WORD) + MPKM_CPU_WORD) * sizeof(int16_t);
}

/* One sample of a batch and one stored vector. */
typedef uint32_t MpkmCpuPair;

static inline size_t
mpkm_pair_sample(MpkmCpuPair pair)
{
  return pair / MPKM_MAX_VECTORS;
}

static inline size_t
mpkm_pair_vector(MpkmCpuPair pair)
{
  return pair % MPKM_MAX_VECTORS;
}

#define MPKM_CPU_PAIRS (MPKM_CPU_BATCH * MPKM_MAX_VECTORS + MPKM_CPU_WORD)

/* A value for each side of a few decisions. */
typedef int32_t MpkmCpuTerms[MPKM_CPU_BATCH][MPKM_SIDES];

/* One head's decisions on a few samples. */
typedef struct MpkmCpuBatch {
  /* Given */
  size_t count;
  const int8_t *samples;
  int32_t depth; /* a side's z need not be exact where it lies this far or more below the other's */
  MpkmCpuKernel *kernels[MPKM_CPU_BATCH];

  /* Found */
  MpkmCpuTerms z;
  MpkmCpuTerms active; /* how many terms lie above z, with the bias */
  size_t pair_count;
  MpkmCpuPair pairs[MPKM_CPU_PAIRS]; /* each once, with exact k; no other can be active */

  /* Room to work in */
  MpkmCpuPair rough[MPKM_CPU_PAIRS];
  _Alignas(MPKM_CPU_ALIGN) MpkmCpuTerms terms[MPKM_MAX_VECTORS + 1];
} MpkmCpuBatch;

/* See index.h and pool.h. */
typedef struct MpkmCpuIndex MpkmCpuIndex;
typedef struct MpkmCpuPool MpkmCpuPool;

/* Samples are rows of the machine's row_size. */
typedef struct MpkmCpuCode {
  uint32_t lanes; /* bytes in a register */

  /* Writes a lower bound on k for each vector of the set, from values[first] of each kernel, and
   * then anything up to a whole block. */
  void (*bound)(const MpkmCpuMachine *machine, MpkmCpuSet *set, const int8_t *samples,
                MpkmCpuKernel *const *kernels, size_t count, size_t first);

  /* Makes exact as much of the kernels as the decisions take. */
  void (*decide)(const MpkmCpuMachine *machine, MpkmCpuHead *head, MpkmCpuBatch *batch);

  /* Adds a batch, with bounds on its shared kernels, to the pool's samples. */
  void (*admit)(const MpkmCpuMachine *machine, MpkmCpuPool *pool, MpkmCpuBatch *batch);

  /* Fills in the pool's z. Returns the number of own vectors' kernels that it made exact. */
  size_t (*decide_pool)(const MpkmCpuMachine *machine, MpkmCpuPool *pool);

  /* Fills in the index's z for the batch's samples, and which are in doubt. */
  void (*look_up)(const MpkmCpuMachine *machine, MpkmCpuIndex *index, MpkmCpuBatch *batch);

  /* Moves weights as mpkm_gradient_apply() does, and zeroes their gradients. */
  void (*update)(int16_t *weights, int32_t *gradients, size_t count, unsigned rate_shift,
                 int32_t top);

  /* As in product.h. */
  void (*product)(const int8_t *matrix, size_t rows, size_t columns, const int16_t *x, int32_t *y);
  void (*transposed_product)(const int8_t *matrix, size_t rows, size_t columns, const int16_t *x,
                             int32_t *y);

  /* The first of the nearest centres to a row of `pairs` pairs of features. The centres come in
   * blocks of `lanes`: each one's squared length, then for each pair each one's two features times
   * -2, as int16_t. */
  size_t (*nearest)(const int16_t *row, size_t pairs, const int32_t *centres, size_t blocks);
} MpkmCpuCode;

extern const MpkmCpuCode mpkm_cpu_plain, mpkm_cpu_avx2, mpkm_cpu_avx512, mpkm_cpu_neon;

/* NULL if this CPU lacks the level. */
const MpkmCpuCode *mpkm_cpu_code(MpkmCpuLevel level);

/* Aligned for any register. Release it with free(). Unless it is zeroed, its pages are not resident
 * until they are used. */
void *mpkm_cpu_alloc(size_t size);
void *mpkm_cpu_alloc_unzeroed(size_t size);

/* Hands out pieces of one block of memory, each with room for two registers after it. Without the
 * block, it only adds up their sizes. */
typedef struct MpkmCpuArena {
  char *memory;
  size_t size;
} MpkmCpuArena;

void *mpkm_cpu_take(MpkmCpuArena *arena, size_t size);
#define MPKM_CPU_PLACE(arena, array, count)                                                        \
  ((array) = mpkm_cpu_take(arena, (count) * sizeof *(array)))

#endif
