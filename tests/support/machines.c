/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "tests/support/machines.h"

#include <stdlib.h>
#include <string.h>

static void *
must(void *pointer)
{
  if (!pointer)
    abort();
  return pointer;
}

/* Half of the time, one of the two ends. */
static int32_t
extreme(MpkmRandom *random, int32_t low, int32_t high)
{
  uint32_t choice = mpkm_random_below(random, 4);
  if (choice < 2)
    return choice ? high : low;
  return mpkm_random_between(random, low, high);
}

/* From 1 to top, with every size of number as likely. */
static int32_t
any_size(MpkmRandom *random, int32_t top)
{
  int32_t bound = top >> mpkm_random_below(random, 10);
  return mpkm_random_between(random, 1, bound > 1 ? bound : 1);
}

static void
fill_rows(MpkmRandom *random, const MpkmMachine *machine, int8_t *rows, size_t count, bool wild)
{
  int32_t top = mpkm_max_value(mpkm_feature_bits(machine->width));
  for (size_t i = 0; i < count * machine->features; i++)
    rows[i] = (int8_t)(wild ? extreme(random, -1 - top, top)
                            : mpkm_random_between(random, -top / 2, top / 2));
}

void
test_random_machine(MpkmRandom *random, TestShape shape, MpkmMachine *machine)
{
  bool wild = mpkm_random_below(random, 3) == 0;
  int32_t top = mpkm_max_value(shape.width);
  int32_t kernel_top = mpkm_max_kernel_gamma(shape.width, shape.features);

  *machine = (MpkmMachine){.width = shape.width, .features = shape.features};
  machine->kernel_gamma = wild ? extreme(random, 1, kernel_top) : any_size(random, kernel_top);
  machine->norm_gamma = extreme(random, wild ? 1 : top / 8, top);
  if (!mpkm_machine_alloc_shared(machine, shape.shared_count, NULL))
    abort();
  fill_rows(random, machine, machine->shared, shape.shared_count, wild);

  for (uint32_t h = 0; h < shape.head_count; h++) {
    MpkmHead *head = must(mpkm_machine_add_head(machine, h, shape.own_count, NULL));
    head->decision_gamma = wild ? extreme(random, 1, top) : any_size(random, top);
    fill_rows(random, machine, head->own, shape.own_count, wild);
    for (int side = 0; side < MPKM_SIDES; side++) {
      for (uint32_t j = 0; j < shape.shared_count + shape.own_count; j++)
        head->weights[side][j] = (int16_t)(wild ? extreme(random, -1 - top, top)
                                                : mpkm_random_between(random, -top / 8, top / 8));
      head->bias[side] = (int16_t)(wild ? extreme(random, -1 - top, top)
                                        : mpkm_random_between(random, -top / 2, 0));
    }
  }
}

int8_t *
test_random_samples(MpkmRandom *random, const MpkmMachine *machine, size_t count)
{
  size_t features = machine->features;
  int8_t *samples = must(calloc(count + 1, features));
  const int8_t *stored = machine->shared_count ? machine->shared : machine->heads[0].own;
  uint32_t stored_count =
      machine->shared_count ? machine->shared_count : machine->heads[0].own_count;

  for (size_t i = 0; i < count; i++) {
    int8_t *sample = samples + i * features;
    uint32_t kind = mpkm_random_below(random, 5);
    if (kind < 3) {
      fill_rows(random, machine, sample, 1, kind == 0);
      continue;
    }
    memcpy(sample, stored + mpkm_random_below(random, stored_count) * features, features);
    for (size_t f = 0; kind == 4 && f < features; f++)
      sample[f] = (int8_t)(sample[f] ^ (int)mpkm_random_below(random, 8));
  }
  return samples;
}

MpkmDescent
test_random_descent(MpkmRandom *random, const MpkmMachine *machine, const MpkmHead *head,
                    uint32_t batch, uint32_t batches)
{
  MpkmDescent descent = {.count = batch * batches, .batch = batch, .steps = 2 * batches + 1};
  uint8_t *sides = must(malloc(descent.count + 1));
  for (uint32_t i = 0; i < descent.count; i++)
    sides[i] = (uint8_t)mpkm_random_below(random, MPKM_SIDES);
  descent.sides = sides;
  descent.samples = test_random_samples(random, machine, descent.count);
  descent.rate_shift = mpkm_random_below(random, 4)
                           ? mpkm_random_below(random, 11)
                           : (uint32_t)extreme(random, 0, MPKM_MAX_RATE_SHIFT);
  descent.anneal_drop = mpkm_random_below(random, 8);
  descent.anneal_step = any_size(random, mpkm_max_value(machine->width)) - 1;
  descent.anneal_floor = mpkm_random_between(random, 1, head->decision_gamma);
  return descent;
}

void
test_free_descent(MpkmDescent *descent)
{
  free((void *)descent->samples);
  free((void *)descent->sides);
}

bool
test_same_head(const MpkmMachine *machine, const MpkmHead *a, const MpkmHead *b)
{
  size_t size = (machine->shared_count + a->own_count) * sizeof(int16_t);
  return a->own_count == b->own_count && a->decision_gamma == b->decision_gamma &&
         memcmp(a->bias, b->bias, sizeof a->bias) == 0 &&
         memcmp(a->weights[MPKM_PLUS], b->weights[MPKM_PLUS], size) == 0 &&
         memcmp(a->weights[MPKM_MINUS], b->weights[MPKM_MINUS], size) == 0;
}
