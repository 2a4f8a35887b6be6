/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* An index for machines whose stored vectors come in families that a few features tell apart.
 *
 * Family j is shared vector j and each head's own vector j. A key feature is one that is the same
 * within every family. A sample is decided from the family whose keys lie nearest. Each other
 * vector is then shown to be inactive: most by their keys alone, some by a few more features, and
 * the rest by their exact kernels. A head for which that fails is decided in the usual way. */
#ifndef MPKM_CPU_INDEX_H
#define MPKM_CPU_INDEX_H

#include "mpkm/cpu/code.h"

enum {
  MPKM_CPU_SHARED,
  MPKM_CPU_OWN,
  MPKM_CPU_KINDS
};

#define MPKM_CPU_HASH_BITS 10

/* Each array has room after it for two registers, so that its last lanes can be loaded. */
struct MpkmCpuIndex {
  size_t size; /* in bytes, with the arrays */
  uint32_t family_count;
  uint32_t head_count;
  uint32_t key_count;
  uint8_t key_features[MPKM_MAX_FEATURES];
  bool is_key[MPKM_MAX_FEATURES];
  int16_t *keys;   /* for each key feature, its value in each family */
  uint16_t *named; /* for each hash of keys, the first family with it, or 0 */

  /* For each family: */
  int8_t *rows; /* the shared vector and then each head's */
  /* For each feature, its value in each head's vector, plus 128. NULL if there are few heads. */
  uint8_t *columns;
  int32_t *weights;                /* see mpkm_cpu_index_weights() */
  int16_t (*most_own)[MPKM_SIDES]; /* the largest weight of any head's vector */

  /* For each head: */
  int32_t *gamma;
  int32_t *bias[MPKM_SIDES];
  int32_t *most[MPKM_CPU_KINDS][MPKM_SIDES]; /* its largest weight; very low past the last head */

  /* The rest is each borrower's own. For each head: */
  int32_t *cut[MPKM_SIDES]; /* for the sample in hand: a term at or below it changes nothing */
  uint8_t *sums;            /* room to work in */

  /* For each sample of the batch in hand: */
  int32_t *kernels;                       /* to the rows of its family */
  int32_t *z[MPKM_CPU_BATCH][MPKM_SIDES]; /* of each head, unless it is in doubt */
  bool *in_doubt[MPKM_CPU_BATCH];
};

static inline size_t
mpkm_cpu_index_hash(const MpkmCpuIndex *index, const int8_t *row)
{
  uint32_t hash = 0;
  for (size_t key = 0; key < index->key_count; key++)
    hash = (hash ^ (uint8_t)row[index->key_features[key]]) * 0x9e3779b1U;
  return hash >> (32 - MPKM_CPU_HASH_BITS);
}

/* Each head's weight of one vector of a family. */
static inline int32_t *
mpkm_cpu_index_weights(const MpkmCpuIndex *index, size_t family, int kind, int side)
{
  return index->weights +
         ((family * MPKM_CPU_KINDS + kind) * MPKM_SIDES + side) * index->head_count;
}

/* NULL if the machine has no families or keys, or if memory is short. Release it with free(). */
MpkmCpuIndex *mpkm_cpu_index_new(const MpkmCpuMachine *machine, const MpkmCpuHead *heads,
                                 uint32_t head_count);
/* Call it before the first use. Until then, the arrays' pages are not resident. */
void mpkm_cpu_index_fill(MpkmCpuIndex *index, const MpkmCpuMachine *machine,
                         const MpkmCpuHead *heads);
/* The same index with room to work in, for one thread at a time. The lender may be filled later.
 * NULL if memory is short. Release it with free(). */
MpkmCpuIndex *mpkm_cpu_index_borrow(const MpkmCpuIndex *lender);

#endif
