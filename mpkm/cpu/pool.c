/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Lays the heads of a pool out for screen.h. */
#include "mpkm/cpu/pool.h"

#include <stdlib.h>
#include <string.h>

#define LEAST_HEADS 3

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

static bool
start_extreme(MpkmCpuHead *extreme, const MpkmCpuHead *first, size_t shared_count)
{
  *extreme = (MpkmCpuHead){.count = (uint32_t)shared_count, .gamma = first->gamma};
  size_t padded_count = mpkm_round_up(shared_count, MPKM_CPU_WORD);
  for (int side = 0; side < MPKM_SIDES; side++) {
    int16_t *weights = extreme->weights[side] = mpkm_cpu_alloc(padded_count * sizeof *weights);
    if (!weights)
      return false;
    memcpy(weights, first->weights[side], shared_count * sizeof *weights);
    for (size_t j = shared_count; j < padded_count; j++)
      weights[j] = INT16_MIN;
    extreme->bias[side] = first->bias[side];
    extreme->reach[side] = first->reach[side];
  }
  return true;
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

static bool
copy_weights(MpkmCpuGroup *group, size_t shared_count)
{
  size_t places = (size_t)group->first_word[group->head_count] * MPKM_CPU_WORD;
  group->shared_weights = mpkm_cpu_alloc(shared_count * sizeof *group->shared_weights);
  group->own_weights = mpkm_cpu_alloc(places * sizeof *group->own_weights);
  if (!group->shared_weights || !group->own_weights)
    return false;

  for (size_t h = 0; h < MPKM_CPU_GROUP_HEADS; h++) {
    for (int side = 0; side < MPKM_SIDES; side++) {
      /* Spare lanes repeat the first head. */
      const MpkmCpuHead *head = &group->heads[h < group->head_count ? h : 0];
      group->bias[h][side] = head->bias[side];
      group->gamma[h][side] = head->gamma;
      for (size_t j = 0; j < shared_count; j++)
        group->shared_weights[j][h][side] = head->weights[side][j];
      for (size_t j = 0; h < group->head_count && j < head->own.count; j++)
        group->own_weights[group->first_word[h] * MPKM_CPU_WORD + j][side] =
            head->weights[side][shared_count + j];
    }
  }
  return true;
}

static bool
fill_tiles(MpkmCpuGroup *group, const MpkmCpuMachine *machine, size_t lanes)
{
  size_t width = MPKM_CPU_TILE_REGISTERS * lanes;
  size_t places = mpkm_round_up(group->first_word[group->head_count] * MPKM_CPU_WORD, width);
  group->tile_count = (uint32_t)(places / width);
  group->tiles = mpkm_cpu_alloc(places * machine->features);
  group->tile_weights = mpkm_cpu_alloc(group->tile_count * sizeof *group->tile_weights);
  if (!group->tiles || !group->tile_weights)
    return false;
  for (size_t tile = 0; tile < group->tile_count; tile++)
    group->tile_weights[tile][MPKM_PLUS] = group->tile_weights[tile][MPKM_MINUS] = INT16_MIN;

  for (size_t h = 0; h < group->head_count; h++) {
    for (size_t j = 0; j < group->heads[h].own.count; j++) {
      const int8_t *row = group->heads[h].own.rows + j * machine->row_size;
      size_t place = group->first_word[h] * MPKM_CPU_WORD + j;
      uint8_t *column = group->tiles + place / width * width * machine->features +
                        place % width / lanes * lanes + mpkm_cpu_lane(place % lanes, lanes);
      for (size_t i = 0; i < machine->features; i++)
        column[i * width] = (uint8_t)(row[i] + 128);

      int16_t *most = group->tile_weights[place / width];
      for (int side = 0; side < MPKM_SIDES; side++) {
        if (group->own_weights[place][side] > most[side])
          most[side] = group->own_weights[place][side];
      }
    }
  }
  return true;
}

static bool
prepare_group(MpkmCpuGroup *group, const MpkmCpuMachine *machine, size_t lanes)
{
  size_t own_count = 0;
  for (size_t h = 0; h < group->head_count; h++) {
    own_count += group->heads[h].own.count;
    group->first_word[h + 1] =
        group->first_word[h] + (group->heads[h].own.count + MPKM_CPU_WORD - 1) / MPKM_CPU_WORD;
  }
  /* The screen sums in a byte, which must be able to reach gamma. */
  bool screen = own_count >= (size_t)LEAST_TO_SCREEN * group->head_count &&
                mpkm_cpu_whole_gamma(machine) <= UINT8_MAX;
  return copy_weights(group, machine->shared.count) &&
         (!screen || fill_tiles(group, machine, lanes));
}

MpkmCpuPool *
mpkm_cpu_pool_new(const MpkmCpuMachine *machine, const MpkmCpuHead *heads, uint32_t head_count,
                  size_t lanes)
{
  MpkmCpuPool *pool = mpkm_cpu_alloc(sizeof *pool);
  if (!pool)
    return NULL;
  pool->group_count = (head_count + MPKM_CPU_GROUP_HEADS - 1) / MPKM_CPU_GROUP_HEADS;
  pool->groups = mpkm_cpu_alloc(pool->group_count * sizeof *pool->groups);
  bool ok = pool->groups && start_extreme(&pool->least, heads, machine->shared.count) &&
            start_extreme(&pool->most, heads, machine->shared.count);

  for (uint32_t h = 0; ok && h < head_count; h++) {
    widen_extremes(pool, &heads[h]);
    pool->allowance += KERNELS_PER_HEAD + heads[h].own.count / VECTORS_PER_KERNEL;
  }
  for (uint32_t g = 0; ok && g < pool->group_count; g++) {
    uint32_t left = head_count - g * MPKM_CPU_GROUP_HEADS;
    pool->groups[g].heads = heads + g * MPKM_CPU_GROUP_HEADS;
    pool->groups[g].head_count = left < MPKM_CPU_GROUP_HEADS ? left : MPKM_CPU_GROUP_HEADS;
    ok = prepare_group(&pool->groups[g], machine, lanes);
    pool->screens |= pool->groups[g].tile_count > 0;
  }
  if (ok)
    return pool;
  mpkm_cpu_pool_free(pool);
  return NULL;
}

void
mpkm_cpu_pool_free(MpkmCpuPool *pool)
{
  if (!pool)
    return;
  for (uint32_t g = 0; pool->groups && g < pool->group_count; g++) {
    free(pool->groups[g].shared_weights);
    free(pool->groups[g].own_weights);
    free(pool->groups[g].tiles);
    free(pool->groups[g].tile_weights);
  }
  for (int side = 0; side < MPKM_SIDES; side++) {
    free(pool->least.weights[side]);
    free(pool->most.weights[side]);
  }
  free(pool->groups);
  free(pool);
}

MpkmCpuPool *
mpkm_cpu_pool_borrow(const MpkmCpuPool *lender)
{
  /* Not zeroed, since most machines touch little of it. */
  MpkmCpuPool *pool =
      mpkm_cpu_alloc_unzeroed(sizeof *pool + MPKM_CPU_POOL_SAMPLES * sizeof *pool->samples);
  if (pool) {
    *pool = *lender;
    pool->samples = (MpkmCpuPoolSample *)(pool + 1);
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
