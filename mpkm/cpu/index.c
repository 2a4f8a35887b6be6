/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Finds a machine's key features, and lays its families out for lookup.h. */
#include "mpkm/cpu/index.h"

#include <stdlib.h>
#include <string.h>

#define NO_WEIGHT (-(1 << 20))

/* A feature that is the same in all families is of no use. */
static bool
is_key(const MpkmCpuMachine *machine, const MpkmCpuHead *heads, uint32_t head_count, size_t feature)
{
  const int8_t *shared = machine->shared.rows;
  bool varies = false;
  for (size_t j = 0; j < machine->shared.count; j++) {
    size_t at = j * machine->row_size + feature;
    varies |= shared[at] != shared[feature];
    for (uint32_t h = 0; h < head_count; h++) {
      if (heads[h].own.rows[at] != shared[at])
        return false;
    }
  }
  return varies;
}

/* The index itself comes first in the arena, so that one call frees it all. */
static void
place_arrays(MpkmCpuIndex *index, const MpkmCpuMachine *machine, MpkmCpuArena *arena)
{
  size_t families = index->family_count;
  size_t heads = index->head_count;
  mpkm_cpu_take(arena, sizeof *index);
  MPKM_CPU_PLACE(arena, index->slots, 1 << MPKM_CPU_HASH_BITS);
  MPKM_CPU_PLACE(arena, index->rows, families * (heads + 1) * machine->row_size);
  MPKM_CPU_PLACE(arena, index->weights, families * MPKM_CPU_KINDS * MPKM_SIDES * heads);
  MPKM_CPU_PLACE(arena, index->bounds, families * families);
  MPKM_CPU_PLACE(arena, index->least_bound, families);
  MPKM_CPU_PLACE(arena, index->gamma, heads);
  for (int side = 0; side < MPKM_SIDES; side++) {
    MPKM_CPU_PLACE(arena, index->bias[side], heads);
    for (int kind = 0; kind < MPKM_CPU_KINDS; kind++)
      MPKM_CPU_PLACE(arena, index->most[kind][side], heads);
  }
}

static void
place_room(MpkmCpuIndex *index, MpkmCpuArena *arena)
{
  size_t heads = index->head_count;
  mpkm_cpu_take(arena, sizeof *index);
  MPKM_CPU_PLACE(arena, index->suspects, heads);
  MPKM_CPU_PLACE(arena, index->kernels, MPKM_CPU_BATCH * (heads + 1));
  for (int side = 0; side < MPKM_SIDES; side++)
    MPKM_CPU_PLACE(arena, index->cut[side], heads);
  for (size_t i = 0; i < MPKM_CPU_BATCH; i++) {
    MPKM_CPU_PLACE(arena, index->in_doubt[i], heads);
    for (int side = 0; side < MPKM_SIDES; side++)
      MPKM_CPU_PLACE(arena, index->z[i][side], heads);
  }
}

/* Eight features of a row, with 0 for those that are no keys. */
static uint64_t
load_keys(const MpkmCpuIndex *index, const int8_t *row, size_t first)
{
  uint64_t features;
  uint64_t mask;
  memcpy(&features, row + first, sizeof features);
  memcpy(&mask, index->key_mask + first, sizeof mask);
  return features & mask;
}

/* The slot of a family that has the row's keys, or else the free one where it would go. */
static size_t
find_slot(const MpkmCpuIndex *index, const MpkmCpuMachine *machine, const int8_t *row)
{
  uint64_t hash = 0;
  for (size_t i = index->first_key; i < machine->row_size; i += sizeof hash)
    hash = (hash + load_keys(index, row, i)) * 0x9e3779b97f4a7c15U;
  size_t slot = hash >> (64 - MPKM_CPU_HASH_BITS);

  for (; index->slots[slot] != 0; slot = (slot + 1) % (1 << MPKM_CPU_HASH_BITS)) {
    const int8_t *shared =
        index->rows + (index->slots[slot] - 1UL) * (index->head_count + 1) * machine->row_size;
    uint64_t differences = 0;
    for (size_t i = index->first_key; i < machine->row_size; i += sizeof differences)
      differences |= load_keys(index, shared, i) ^ load_keys(index, row, i);
    if (differences == 0)
      break;
  }
  return slot;
}

int
mpkm_cpu_index_find(const MpkmCpuIndex *index, const MpkmCpuMachine *machine, const int8_t *row)
{
  return index->slots[find_slot(index, machine, row)] - 1;
}

/* Any of an MP's terms give a lower bound: their sum less gamma, over their count. These are the
 * distances of the keys that differ, and for a negative k also each other feature's pair of terms,
 * which cancel. */
static int16_t
bound_by_keys(const MpkmCpuIndex *index, const MpkmCpuMachine *machine, const int8_t *a,
              const int8_t *b)
{
  int32_t sum = 0;
  int32_t count = 0;
  for (size_t i = index->first_key; i < machine->row_size; i++) {
    uint8_t distance = (uint8_t)abs(a[i] - b[i]) & index->key_mask[i];
    sum += distance;
    count += distance > 0;
  }
  int32_t rest = (sum << machine->fraction_bits) - machine->kernel_gamma;
  if (rest < 0)
    return (int16_t)(-1 - (-1 - rest) / (2 * (int32_t)machine->features - count));
  return (int16_t)(count > 0 ? rest / count : 0);
}

static void
add_family(MpkmCpuIndex *index, const MpkmCpuMachine *machine, size_t family)
{
  size_t row_size = machine->row_size;
  const int8_t *shared = machine->shared.rows + family * row_size;
  index->slots[find_slot(index, machine, shared)] = (uint16_t)(family + 1);

  int8_t *rows = index->rows + family * (index->head_count + 1) * row_size;
  memcpy(rows, shared, row_size);
  for (size_t h = 0; h < index->head_count; h++)
    memcpy(rows + (1 + h) * row_size, index->heads[h].own.rows + family * row_size, row_size);

  int16_t *bounds = index->bounds + family * index->family_count;
  index->least_bound[family] = bounds[family] = INT16_MAX;
  for (size_t j = 0; j < index->family_count; j++) {
    if (j != family)
      bounds[j] = bound_by_keys(index, machine, shared, machine->shared.rows + j * row_size);
    if (bounds[j] < index->least_bound[family])
      index->least_bound[family] = bounds[j];
  }
}

static void
add_weights(MpkmCpuIndex *index, int side)
{
  const MpkmCpuHead *heads = index->heads;
  size_t families = index->family_count;
  for (size_t h = 0; h < index->head_count + MPKM_CPU_ALIGN / sizeof(int32_t); h++)
    index->most[MPKM_CPU_SHARED][side][h] = index->most[MPKM_CPU_OWN][side][h] = NO_WEIGHT;

  for (size_t h = 0; h < index->head_count; h++) {
    index->gamma[h] = heads[h].gamma;
    index->bias[side][h] = heads[h].bias[side];
    for (int kind = 0; kind < MPKM_CPU_KINDS; kind++) {
      for (size_t j = 0; j < families; j++) {
        int16_t weight = heads[h].weights[side][kind * families + j];
        mpkm_cpu_index_weights(index, j, kind, side)[h] = weight;
        if (weight > index->most[kind][side][h])
          index->most[kind][side][h] = weight;
      }
    }
  }
}

MpkmCpuIndex *
mpkm_cpu_index_new(const MpkmCpuMachine *machine, const MpkmCpuHead *heads, uint32_t head_count)
{
  MpkmCpuIndex plan = {
      .heads = heads, .head_count = head_count, .family_count = machine->shared.count};
  for (uint32_t h = 0; h < head_count; h++) {
    if (heads[h].own.count != plan.family_count)
      return NULL;
  }
  for (size_t feature = 0; feature < machine->features; feature++)
    plan.key_mask[feature] = is_key(machine, heads, head_count, feature) ? UINT8_MAX : 0;
  const uint8_t *key = memchr(plan.key_mask, UINT8_MAX, machine->features);
  if (head_count == 0 || !key)
    return NULL;
  plan.first_key = (uint32_t)(key - plan.key_mask) / 8 * 8;

  MpkmCpuArena arena = {0};
  place_arrays(&plan, machine, &arena);
  MpkmCpuIndex *index = mpkm_cpu_alloc_unzeroed(arena.size);
  if (index) {
    *index = plan;
    index->size = arena.size;
    place_arrays(index, machine, &(MpkmCpuArena){(char *)index, 0});
  }
  return index;
}

void
mpkm_cpu_index_fill(MpkmCpuIndex *index, const MpkmCpuMachine *machine)
{
  memset(index + 1, 0, index->size - sizeof *index);
  for (size_t j = 0; j < index->family_count; j++)
    add_family(index, machine, j);
  for (int side = 0; side < MPKM_SIDES; side++)
    add_weights(index, side);
}

MpkmCpuIndex *
mpkm_cpu_index_borrow(const MpkmCpuIndex *lender)
{
  MpkmCpuIndex plan = *lender;
  MpkmCpuArena arena = {0};
  place_room(&plan, &arena);
  MpkmCpuIndex *index = mpkm_cpu_alloc(arena.size);
  if (index) {
    *index = plan;
    place_room(index, &(MpkmCpuArena){(char *)index, 0});
  }
  return index;
}
