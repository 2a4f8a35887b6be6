/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Many heads decided together, for much less than each costs alone.
 *
 * A head with the least weights of all has a z that no head's is below. That gives a cut for each
 * side, and a term at or below the cut cannot change a decision. The few shared vectors that may
 * pass the cut are made exact once, for all heads. The heads' own vectors are screened with a few
 * byte operations a feature, and only those that pass are made exact. */
#ifndef MPKM_CPU_POOL_H
#define MPKM_CPU_POOL_H

#include "mpkm/cpu/code.h"

#define MPKM_CPU_POOL_SAMPLES 32 /* that are screened while the vectors are in the cache */
#define MPKM_CPU_TILE_REGISTERS 4

/* A few heads, which take the lanes that a batch's samples have otherwise. */
typedef struct MpkmCpuGroup {
  MpkmCpuTerms bias;
  MpkmCpuTerms gamma;
} MpkmCpuGroup;

typedef struct MpkmCpuOwn {
  int16_t weights[MPKM_SIDES];
  uint16_t head;
  uint16_t number; /* among the head's own */
} MpkmCpuOwn;

typedef struct MpkmCpuPoolSample {
  int8_t row[MPKM_MAX_FEATURES];
  int32_t cut[MPKM_SIDES];
  /* The features from the lowest value to the highest. */
  struct {
    uint32_t offset; /* in a tile */
    uint32_t value;  /* plus 128, in each byte */
  } ranked[MPKM_MAX_FEATURES];
  uint32_t shared_count; /* of vectors that may pass the cut */
  struct {
    uint16_t index;
    int16_t kernel;
  } shared[MPKM_MAX_VECTORS];
} MpkmCpuPoolSample;

struct MpkmCpuPool {
  /* Heads of the shared vectors alone: with the least of each weight, and with the largest. */
  MpkmCpuHead least;
  MpkmCpuHead most;
  const MpkmCpuHead *heads;
  uint32_t head_count;
  uint32_t group_count;
  /* A large pool works on a few groups and samples at a time, since each session has room for them.
   */
  uint32_t span;
  uint32_t most_samples;
  MpkmCpuGroup *groups;
  int16_t (*shared_weights)[MPKM_CPU_BATCH][MPKM_SIDES]; /* for each vector, each group's */

  /* All heads' own vectors, span by span in order of their weights: a tile is screened for its
   * heaviest. */
  size_t own_count;
  MpkmCpuOwn *own;
  int8_t *rows;
  /* A tile is MPKM_CPU_TILE_REGISTERS registers of own vectors for each feature, plus 128, in the
   * lanes of MpkmCpuSet. Without tiles, every own vector passes. */
  size_t lanes;
  size_t tile_count;
  uint8_t *tiles;
  int16_t (*tile_weights)[MPKM_SIDES]; /* the largest in each */

  /* The rest is each borrower's own. For the samples in hand: */
  size_t count;
  MpkmCpuPoolSample *samples;
  size_t word_count;
  uint64_t *passed; /* for each sample, that many words with a bit for each own vector */
  MpkmCpuTerms *z;  /* for each sample, each group's */

  /* Room to work in */
  MpkmCpuPair *listed;
  uint32_t *places;     /* for each head */
  uint32_t *first_rows; /* for each group, and one more */
  MpkmCpuTerms *terms;

  /* Whether the pool pays depends on the data. */
  int64_t allowance; /* exact kernels for a sample that cost as much as the heads would alone */
  int64_t overdraft;
  int64_t rest; /* samples to decide without the pool */
};

/* Whether a pool may be quicker for this machine. */
bool mpkm_cpu_pool_suits(const MpkmMachine *machine);

/* The heads outlive the pool. NULL if memory is short. Release it with free(). */
MpkmCpuPool *mpkm_cpu_pool_new(const MpkmCpuMachine *machine, const MpkmCpuHead *heads,
                               uint32_t head_count, size_t lanes);
/* Call it before the first use. Until then, most of the pool's pages are not resident. */
void mpkm_cpu_pool_fill(MpkmCpuPool *pool, const MpkmCpuMachine *machine);
/* As mpkm_cpu_index_borrow(). */
MpkmCpuPool *mpkm_cpu_pool_borrow(const MpkmCpuPool *lender);

/* Counts the exact kernels that the samples in hand took, and starts a rest if it is due. */
void mpkm_cpu_pool_charge(MpkmCpuPool *pool, size_t kernels);

#endif
