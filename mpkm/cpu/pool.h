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
/* Heads take the lanes that a batch's samples have otherwise. */
#define MPKM_CPU_GROUP_HEADS MPKM_CPU_BATCH
#define MPKM_CPU_GROUP_WORDS (MPKM_CPU_GROUP_HEADS * MPKM_CPU_WORDS)

/* A few heads. Their own vectors are numbered together, with each head's starting on a word. */
struct MpkmCpuGroup {
  const MpkmCpuHead *heads;
  uint32_t head_count;
  uint32_t first_word[MPKM_CPU_GROUP_HEADS + 1];
  int32_t bias[MPKM_CPU_GROUP_HEADS][MPKM_SIDES];
  int32_t gamma[MPKM_CPU_GROUP_HEADS][MPKM_SIDES];
  int16_t (*shared_weights)[MPKM_CPU_GROUP_HEADS][MPKM_SIDES];
  int16_t (*own_weights)[MPKM_SIDES];

  /* A tile is MPKM_CPU_TILE_REGISTERS registers of own vectors for each feature, plus 128, in the
   * lanes of MpkmCpuSet. Without tiles, every own vector passes. */
  uint32_t tile_count;
  uint8_t *tiles;
  int16_t (*tile_weights)[MPKM_SIDES]; /* the largest in each */
};

typedef struct MpkmCpuPoolSample {
  int8_t row[MPKM_MAX_FEATURES];
  int32_t cut[MPKM_SIDES];
  /* The features from the lowest value to the highest. */
  struct {
    uint32_t offset; /* in a tile */
    uint32_t value;  /* plus 128, in each byte */
  } ranked[MPKM_MAX_FEATURES];
  uint64_t passed[MPKM_CPU_GROUP_WORDS]; /* of the group in hand */
  uint32_t shared_count;                 /* of vectors that may pass the cut */
  struct {
    uint16_t index;
    int16_t kernel;
  } shared[MPKM_MAX_VECTORS];
} MpkmCpuPoolSample;

struct MpkmCpuPool {
  /* Heads of the shared vectors alone: with the least of each weight, and with the largest. */
  MpkmCpuHead least;
  MpkmCpuHead most;
  uint32_t group_count;
  MpkmCpuGroup *groups;
  bool screens; /* some group has tiles */

  /* For the samples in hand, in a borrower */
  size_t count;
  MpkmCpuPoolSample *samples;
  int32_t z[MPKM_CPU_POOL_SAMPLES][MPKM_CPU_GROUP_HEADS][MPKM_SIDES]; /* of the group in hand */

  /* Whether the pool pays depends on the data. */
  int64_t allowance; /* exact kernels for a sample that cost as much as the heads would alone */
  int64_t overdraft;
  int64_t rest; /* samples to decide without the pool */
};

/* Whether a pool may be quicker for this machine. */
bool mpkm_cpu_pool_suits(const MpkmMachine *machine);

/* The heads outlive the pool. NULL if memory is short. */
MpkmCpuPool *mpkm_cpu_pool_new(const MpkmCpuMachine *machine, const MpkmCpuHead *heads,
                               uint32_t head_count, size_t lanes);
void mpkm_cpu_pool_free(MpkmCpuPool *pool);
/* The same pool with room for samples, for one thread at a time. NULL if memory is short. Release
 * it with free(). */
MpkmCpuPool *mpkm_cpu_pool_borrow(const MpkmCpuPool *lender);

/* Counts the exact kernels that the samples in hand took, and starts a rest if it is due. */
void mpkm_cpu_pool_charge(MpkmCpuPool *pool, size_t kernels);

#endif
