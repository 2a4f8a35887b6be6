/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* An index for machines whose stored vectors come in families that a few features tell apart.
 *
 * Family j is shared vector j and each head's own vector j. A key feature is one that is the same
 * within every family. A sample is decided from the family that has its keys. Each other vector is
 * then shown to be inactive: most by their keys alone, and the rest by all their features. Where
 * that fails, or no family has the keys, the head is decided in the usual way. */
#ifndef MPKM_CPU_INDEX_H
#define MPKM_CPU_INDEX_H

#include "mpkm/cpu/code.h"

enum {
  MPKM_CPU_SHARED,
  MPKM_CPU_OWN,
  MPKM_CPU_KINDS
};

#define MPKM_CPU_HASH_BITS 10 /* for twice the most families */

/* Each array has room after it for two registers, so that its last lanes can be loaded. */
struct MpkmCpuIndex {
  size_t size; /* in bytes, with the arrays */
  const MpkmCpuHead *heads;
  uint32_t head_count;
  uint32_t family_count;
  uint32_t first_key;                  /* rounded down to a multiple of 8 */
  uint8_t key_mask[MPKM_MAX_FEATURES]; /* all bits for a key feature */
  uint16_t *slots;                     /* a hash table of families plus 1, by their keys */

  /* For each family: */
  int8_t *rows;     /* the shared vector and then each head's */
  int32_t *weights; /* see mpkm_cpu_index_weights() */
  int16_t *bounds;  /* from the keys alone, a lower bound on k for each other family */
  int16_t *least_bound;

  /* For each head: */
  int32_t *gamma;
  int32_t *bias[MPKM_SIDES];
  int32_t *most[MPKM_CPU_KINDS][MPKM_SIDES]; /* its largest weight; very low past the last head */

  /* The rest is each borrower's own. For each head: */
  int32_t *cut[MPKM_SIDES]; /* for the sample in hand: a term at or below it changes nothing */
  uint32_t *suspects;       /* room to work in */

  /* For each sample of the batch in hand: */
  int32_t *kernels;                       /* to the rows of its family */
  int32_t *z[MPKM_CPU_BATCH][MPKM_SIDES]; /* of each head, unless it is in doubt */
  bool *in_doubt[MPKM_CPU_BATCH];
};

/* Each head's weight of one vector of a family. */
static inline int32_t *
mpkm_cpu_index_weights(const MpkmCpuIndex *index, size_t family, int kind, int side)
{
  return index->weights +
         ((family * MPKM_CPU_KINDS + kind) * MPKM_SIDES + side) * index->head_count;
}

/* The heads outlive the index. NULL if the machine has no families or keys, or if memory is short.
 * Release it with free(). */
MpkmCpuIndex *mpkm_cpu_index_new(const MpkmCpuMachine *machine, const MpkmCpuHead *heads,
                                 uint32_t head_count);
/* Call it before the first use. Until then, the arrays' pages are not resident. */
void mpkm_cpu_index_fill(MpkmCpuIndex *index, const MpkmCpuMachine *machine);
/* The same index with room to work in, for one thread at a time. The lender may be filled later.
 * NULL if memory is short. Release it with free(). */
MpkmCpuIndex *mpkm_cpu_index_borrow(const MpkmCpuIndex *lender);

/* A family that has the row's keys, or -1. */
int mpkm_cpu_index_find(const MpkmCpuIndex *index, const MpkmCpuMachine *machine,
                        const int8_t *row);

#endif
