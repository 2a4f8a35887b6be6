/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Where a head's vectors and weights lie in a core's memory. Version 1 has a memory for each, and a
 * row of vectors holds one feature of many. Version 2 has one memory for both, and a row holds many
 * features of a few vectors.
 *
 * There a row has UNITS / 4 words, and word w belongs to lane w mod LANES, so a lane has
 * S = UNITS / LANES bytes of each row. A decision's vectors are numbered with the shared ones
 * first. Vector j lies in lane j mod LANES, and in group j / LANES. The shared vectors and a head's
 * own are each a set, with a row for the first S features of each of its groups, then one for the
 * next S of each, and so on. If the shared vectors end inside a group, both sets have rows for it.
 */
#ifndef MPKM_FPGA_LAYOUT_H
#define MPKM_FPGA_LAYOUT_H

#include "fpga/host/device.h"

/* A machine's shared vectors, or a head's own. */
typedef struct MpkmVectorSet {
  const int8_t *values;
  uint32_t count;
  uint32_t features;
  uint32_t first; /* the index of its first vector in the decision */
} MpkmVectorSet;

/* The rows of the memory that holds vectors. */
uint32_t mpkm_layout_memory_rows(const MpkmCoreSizes *sizes);
/* The pairs in a row of the memory that holds weights. */
uint32_t mpkm_layout_row_slots(const MpkmCoreSizes *sizes);

uint32_t mpkm_layout_vector_rows(const MpkmCoreSizes *sizes, const MpkmVectorSet *set);
uint32_t mpkm_layout_weight_rows(const MpkmCoreSizes *sizes, uint32_t count);

/* Whether an empty core holds one head of that shape. */
bool mpkm_layout_fits(const MpkmCoreSizes *sizes, uint32_t features, uint32_t shared_count,
                      uint32_t own_count);

/* Writes the set as the core loads it, and returns the number of words. */
size_t mpkm_layout_pack(const MpkmCoreSizes *sizes, const MpkmVectorSet *set, uint32_t *words);

#endif
