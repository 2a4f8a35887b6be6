/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Finds a machine's key features, and lays its families out for lookup.h. */
#include "mpkm/cpu/index.h"

#include <string.h>

/* The vectors of fewer heads are quicker made exact than screened. */
#define LEAST_HEADS_FOR_COLUMNS 3

#define NO_WEIGHT (-(1 << 20))

/* Hands out pieces of one block of memory. Without the block, it only adds up their sizes. */
typedef struct Arena {
  char *memory;
  size_t size;
} Arena;

static void *
take(Arena *arena, size_t size)
{
  size_t start = arena->size;
  arena->size += mpkm_round_up(size, MPKM_CPU_ALIGN) + 2 * (size_t)MPKM_CPU_ALIGN;
  return arena->memory ? arena->memory + start : NULL;
}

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
place_arrays(MpkmCpuIndex *index, const MpkmCpuMachine *machine, Arena *arena)
{
  size_t families = index->family_count;
  size_t heads = index->head_count;
  size_t for_heads = heads * sizeof(int32_t);
  take(arena, sizeof *index);
  index->named = take(arena, sizeof *index->named << MPKM_CPU_HASH_BITS);
  index->keys = take(arena, index->key_count * families * sizeof *index->keys);
  index->rows = take(arena, families * (heads + 1) * machine->row_size);
  if (heads >= LEAST_HEADS_FOR_COLUMNS)
    index->columns = take(arena, families * machine->features * heads);
  index->weights = take(arena, families * MPKM_CPU_KINDS * MPKM_SIDES * for_heads);
  index->most_own = take(arena, families * sizeof *index->most_own);
  index->gamma = take(arena, for_heads);
  for (int side = 0; side < MPKM_SIDES; side++) {
    index->bias[side] = take(arena, for_heads);
    for (int kind = 0; kind < MPKM_CPU_KINDS; kind++)
      index->most[kind][side] = take(arena, for_heads);
  }
}

static void
place_room(MpkmCpuIndex *index, Arena *arena)
{
  size_t heads = index->head_count;
  size_t for_heads = heads * sizeof(int32_t);
  take(arena, sizeof *index);
  index->sums = take(arena, heads);
  index->kernels = take(arena, MPKM_CPU_BATCH * (heads + 1) * sizeof *index->kernels);
  for (int side = 0; side < MPKM_SIDES; side++)
    index->cut[side] = take(arena, for_heads);
  for (size_t i = 0; i < MPKM_CPU_BATCH; i++) {
    index->in_doubt[i] = take(arena, heads * sizeof(bool));
    for (int side = 0; side < MPKM_SIDES; side++)
      index->z[i][side] = take(arena, for_heads);
  }
}

static void
add_vectors(MpkmCpuIndex *index, const MpkmCpuMachine *machine, const MpkmCpuHead *heads,
            size_t family)
{
  size_t row_size = machine->row_size;
  size_t head_count = index->head_count;
  const int8_t *shared = machine->shared.rows + family * row_size;
  int8_t *rows = index->rows + family * (head_count + 1) * row_size;
  size_t features = index->columns ? machine->features : 0;
  memcpy(rows, shared, row_size);
  index->named[mpkm_cpu_index_hash(index, shared)] = (uint16_t)family;
  for (size_t key = 0; key < index->key_count; key++)
    index->keys[key * index->family_count + family] = shared[index->key_features[key]];

  for (size_t h = 0; h < head_count; h++) {
    const int8_t *own = heads[h].own.rows + family * row_size;
    memcpy(rows + (1 + h) * row_size, own, row_size);
    for (size_t i = 0; i < features; i++)
      index->columns[(family * features + i) * head_count + h] = (uint8_t)(own[i] + 128);
  }
}

static void
add_weights(MpkmCpuIndex *index, const MpkmCpuHead *heads, int side)
{
  size_t families = index->family_count;
  for (size_t j = 0; j < families; j++)
    index->most_own[j][side] = INT16_MIN;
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
        if (kind == MPKM_CPU_OWN && weight > index->most_own[j][side])
          index->most_own[j][side] = weight;
      }
    }
  }
}

MpkmCpuIndex *
mpkm_cpu_index_new(const MpkmCpuMachine *machine, const MpkmCpuHead *heads, uint32_t head_count)
{
  MpkmCpuIndex plan = {.family_count = machine->shared.count, .head_count = head_count};
  for (uint32_t h = 0; h < head_count; h++) {
    if (heads[h].own.count != plan.family_count)
      return NULL;
  }
  for (size_t feature = 0; feature < machine->features; feature++) {
    plan.is_key[feature] = is_key(machine, heads, head_count, feature);
    if (plan.is_key[feature])
      plan.key_features[plan.key_count++] = (uint8_t)feature;
  }
  if (head_count == 0 || plan.key_count == 0)
    return NULL;

  Arena arena = {0};
  place_arrays(&plan, machine, &arena);
  MpkmCpuIndex *index = mpkm_cpu_alloc_unzeroed(arena.size);
  if (index) {
    *index = plan;
    index->size = arena.size;
    place_arrays(index, machine, &(Arena){(char *)index, 0});
  }
  return index;
}

void
mpkm_cpu_index_fill(MpkmCpuIndex *index, const MpkmCpuMachine *machine, const MpkmCpuHead *heads)
{
  memset(index + 1, 0, index->size - sizeof *index);
  for (size_t j = index->family_count; j-- > 0;)
    add_vectors(index, machine, heads, j);
  for (int side = 0; side < MPKM_SIDES; side++)
    add_weights(index, heads, side);
}

MpkmCpuIndex *
mpkm_cpu_index_borrow(const MpkmCpuIndex *lender)
{
  MpkmCpuIndex plan = *lender;
  Arena arena = {0};
  place_room(&plan, &arena);
  MpkmCpuIndex *index = mpkm_cpu_alloc(arena.size);
  if (index) {
    *index = plan;
    place_room(index, &(Arena){(char *)index, 0});
  }
  return index;
}
