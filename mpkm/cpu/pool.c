/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Lays the heads of a pool out for screen.h. */
#include "mpkm/cpu/pool.h"

#include <stdlib.h>
#include <string.h>

#define LEAST_HEADS 3

/* A pool of more groups than this is large. */
#define MOST_GROUPS_AT_ONCE 16
#define LARGE_POOL_SPAN 4

/* Fewer own vectors than this in each head are quicker made exact than screened. */
#define LEAST_TO_SCREEN 12

/* A head alone costs about as much as this many exact kernels, and one more for so many vectors. */
#define KERNELS_PER_HEAD 16
#define VECTORS_PER_KERNEL 4
#define REST_SAMPLES 2048

bool
mpkm_cpu_pool_suits(const MpkmMachine *machine)
{
  /* The cuts come from the shared vectors. */
  return machine->head_count >= LEAST_HEADS && machine->shared_count > 0;
}

static void
start_extreme(MpkmCpuHead *extreme, const MpkmCpuHead *first)
{
  extreme->gamma = first->gamma;
  for (int side = 0; side < MPKM_SIDES; side++) {
    int16_t *weights = extreme->weights[side];
    memcpy(weights, first->weights[side], extreme->count * sizeof *weights);
    for (size_t j = 0; j < MPKM_CPU_WORD; j++)
      weights[extreme->count + j] = INT16_MIN;
    extreme->bias[side] = first->bias[side];
    extreme->reach[side] = first->reach[side];
  }
}

/* A larger gamma lowers z, as smaller weights do. */
static void
widen_extremes(MpkmCpuPool *pool, const MpkmCpuHead *head)
{
  if (head->gamma > pool->least.gamma)
    pool->least.gamma = head->gamma;
  for (int side = 0; side < MPKM_SIDES; side++) {
    if (head->bias[side] < pool->least.bias[side])
      pool->least.bias[side] = head->bias[side];
    int16_t *least = pool->least.weights[side];
    int16_t *most = pool->most.weights[side];
    for (size_t j = 0; j < pool->least.count; j++) {
      int16_t weight = head->weights[side][j];
      least[j] = (int16_t)(weight < least[j] ? weight : least[j]);
      most[j] = (int16_t)(weight > most[j] ? weight : most[j]);
    }
  }
}

/* The plus side's vectors from heavy to light, and then the minus side's from light to heavy. */
static int32_t
order_of(const MpkmCpuOwn *own)
{
  int32_t plus = own->weights[MPKM_PLUS] - INT16_MIN;
  int32_t minus = own->weights[MPKM_MINUS] - INT16_MIN;
  return plus > minus ? -plus : minus;
}

static int
compare_own(const void *a, const void *b)
{
  return order_of(a) - order_of(b);
}

/* This cannot wait for the first use, since qsort() allocates. */
static void
sort_own(MpkmCpuPool *pool, const MpkmCpuMachine *machine)
{
  MpkmCpuOwn *first = pool->own;
  MpkmCpuOwn *next = first;
  for (uint32_t h = 0; h < pool->head_count; h++) {
    const MpkmCpuHead *head = &pool->heads[h];
    for (size_t j = machine->shared.count; j < head->count; j++)
      *next++ = (MpkmCpuOwn){{head->weights[MPKM_PLUS][j], head->weights[MPKM_MINUS][j]},
                             (uint16_t)h,
                             (uint16_t)(j - machine->shared.count)};
    if ((h + 1) % (pool->span * MPKM_CPU_BATCH) == 0 || h + 1 == pool->head_count) {
      qsort(first, (size_t)(next - first), sizeof *first, compare_own);
      first = next;
    }
  }
}

static void
fill_groups(MpkmCpuPool *pool, size_t shared_count)
{
  for (size_t h = 0; h < (size_t)pool->group_count * MPKM_CPU_BATCH; h++) {
    /* Spare lanes repeat the first head. */
    const MpkmCpuHead *head = &pool->heads[h < pool->head_count ? h : 0];
    size_t g = h / MPKM_CPU_BATCH;
    size_t lane = h % MPKM_CPU_BATCH;
    for (int side = 0; side < MPKM_SIDES; side++) {
      pool->groups[g].bias[lane][side] = head->bias[side];
      pool->groups[g].gamma[lane][side] = head->gamma;
      for (size_t j = 0; j < shared_count; j++)
        pool->shared_weights[j * pool->group_count + g][lane][side] = head->weights[side][j];
    }
  }
}

static void
fill_tile(MpkmCpuPool *pool, const MpkmCpuMachine *machine, size_t tile)
{
  size_t features = machine->features;
  size_t lanes = pool->lanes;
  size_t width = MPKM_CPU_TILE_REGISTERS * lanes;
  int16_t *most = pool->tile_weights[tile];
  most[MPKM_PLUS] = most[MPKM_MINUS] = INT16_MIN;
  for (size_t place = 0; place < width; place++) {
    /* Spare lanes repeat the last vector. */
    size_t n = tile * width + place;
    n = n < pool->own_count ? n : pool->own_count - 1;
    MpkmCpuOwn own = pool->own[n];
    const int8_t *row = pool->rows + n * machine->row_size;
    uint8_t *column = pool->tiles + tile * width * features + place / lanes * lanes +
                      mpkm_cpu_lane(place % lanes, lanes);
    for (size_t i = 0; i < features; i++)
      column[i * width] = (uint8_t)(row[i] + 128);
    for (int side = 0; side < MPKM_SIDES; side++)
      most[side] = (int16_t)(own.weights[side] > most[side] ? own.weights[side] : most[side]);
  }
}

void
mpkm_cpu_pool_fill(MpkmCpuPool *pool, const MpkmCpuMachine *machine)
{
  fill_groups(pool, machine->shared.count);
  size_t row_size = machine->row_size;
  for (size_t n = 0; n < pool->own_count; n++)
    memcpy(pool->rows + n * row_size,
           pool->heads[pool->own[n].head].own.rows + pool->own[n].number * row_size, row_size);
  for (size_t tile = 0; tile < pool->tile_count; tile++)
    fill_tile(pool, machine, tile);
}

/* The pool itself comes first in the arena, so that one call frees it all. */
static void
place_arrays(MpkmCpuPool *pool, const MpkmCpuMachine *machine, MpkmCpuArena *arena)
{
  size_t shared_count = machine->shared.count;
  mpkm_cpu_take(arena, sizeof *pool);
  for (int side = 0; side < MPKM_SIDES; side++) {
    MPKM_CPU_PLACE(arena, pool->least.weights[side], shared_count + MPKM_CPU_WORD);
    MPKM_CPU_PLACE(arena, pool->most.weights[side], shared_count + MPKM_CPU_WORD);
  }
  MPKM_CPU_PLACE(arena, pool->groups, pool->group_count);
  MPKM_CPU_PLACE(arena, pool->shared_weights, shared_count * pool->group_count);
  MPKM_CPU_PLACE(arena, pool->own, pool->own_count);
  MPKM_CPU_PLACE(arena, pool->rows, pool->own_count * machine->row_size);
  MPKM_CPU_PLACE(arena, pool->tiles,
                 pool->tile_count * MPKM_CPU_TILE_REGISTERS * pool->lanes * machine->features);
  MPKM_CPU_PLACE(arena, pool->tile_weights, pool->tile_count);
}

static void
place_room(MpkmCpuPool *pool, MpkmCpuArena *arena)
{
  size_t groups = pool->group_count;
  mpkm_cpu_take(arena, sizeof *pool);
  MPKM_CPU_PLACE(arena, pool->samples, pool->most_samples);
  MPKM_CPU_PLACE(arena, pool->passed, pool->most_samples * pool->word_count);
  MPKM_CPU_PLACE(arena, pool->z, pool->most_samples * groups);
  size_t in_span = (size_t)pool->span * MPKM_CPU_BATCH * MPKM_MAX_VECTORS;
  MPKM_CPU_PLACE(arena, pool->listed, pool->own_count < in_span ? pool->own_count : in_span);
  MPKM_CPU_PLACE(arena, pool->places, groups * MPKM_CPU_BATCH);
  MPKM_CPU_PLACE(arena, pool->first_rows, groups + 1);
  MPKM_CPU_PLACE(arena, pool->terms, (size_t)pool->span * (1 + MPKM_MAX_VECTORS));
}

MpkmCpuPool *
mpkm_cpu_pool_new(const MpkmCpuMachine *machine, const MpkmCpuHead *heads, uint32_t head_count,
                  size_t lanes)
{
  MpkmCpuPool plan = {.least.count = machine->shared.count,
                      .most.count = machine->shared.count,
                      .heads = heads,
                      .head_count = head_count,
                      .group_count = (head_count + MPKM_CPU_BATCH - 1) / MPKM_CPU_BATCH,
                      .lanes = lanes};
  for (uint32_t h = 0; h < head_count; h++) {
    plan.own_count += heads[h].own.count;
    plan.allowance += KERNELS_PER_HEAD + heads[h].own.count / VECTORS_PER_KERNEL;
  }
  bool large = plan.group_count > MOST_GROUPS_AT_ONCE;
  plan.span = large ? LARGE_POOL_SPAN : plan.group_count;
  plan.most_samples = large ? MPKM_CPU_BATCH : MPKM_CPU_POOL_SAMPLES;
  size_t width = MPKM_CPU_TILE_REGISTERS * lanes;
  plan.word_count = mpkm_round_up(plan.own_count, width) / MPKM_CPU_WORD;
  /* The screen sums in a byte, which must be able to reach gamma. */
  if (plan.own_count >= (size_t)LEAST_TO_SCREEN * head_count &&
      mpkm_cpu_whole_gamma(machine) <= UINT8_MAX)
    plan.tile_count = (plan.own_count + width - 1) / width;

  MpkmCpuArena arena = {0};
  place_arrays(&plan, machine, &arena);
  MpkmCpuPool *pool = mpkm_cpu_alloc_unzeroed(arena.size);
  if (!pool)
    return NULL;
  *pool = plan;
  place_arrays(pool, machine, &(MpkmCpuArena){(char *)pool, 0});
  start_extreme(&pool->least, heads);
  start_extreme(&pool->most, heads);
  for (uint32_t h = 0; h < head_count; h++)
    widen_extremes(pool, &heads[h]);
  sort_own(pool, machine);
  return pool;
}

MpkmCpuPool *
mpkm_cpu_pool_borrow(const MpkmCpuPool *lender)
{
  MpkmCpuPool plan = *lender;
  MpkmCpuArena arena = {0};
  place_room(&plan, &arena);
  /* Not zeroed, since most machines touch little of it. */
  MpkmCpuPool *pool = mpkm_cpu_alloc_unzeroed(arena.size);
  if (pool) {
    *pool = plan;
    place_room(pool, &(MpkmCpuArena){(char *)pool, 0});
  }
  return pool;
}

void
mpkm_cpu_pool_charge(MpkmCpuPool *pool, size_t kernels)
{
  pool->overdraft += (int64_t)kernels - (int64_t)pool->count * pool->allowance;
  if (pool->overdraft > MPKM_CPU_POOL_SAMPLES * pool->allowance)
    pool->rest = REST_SAMPLES;
  if (pool->overdraft < 0 || pool->rest > 0)
    pool->overdraft = 0;
}
