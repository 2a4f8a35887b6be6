/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "mpkm/cpu/layout.h"

#include <stdlib.h>
#include <string.h>

#include "mpkm/cpu/index.h"
#include "mpkm/cpu/pool.h"

static bool
prepare_set(const MpkmCpuLayout *layout, MpkmCpuSet *set, const int8_t *rows, uint32_t count)
{
  const MpkmCpuMachine *machine = &layout->machine;
  size_t lanes = layout->owner->lanes;
  size_t features = machine->features;

  set->count = count;
  set->rows = rows;
  if (machine->row_size != features)
    set->rows = set->padded_rows = mpkm_cpu_alloc((size_t)count * machine->row_size);
  set->columns = mpkm_cpu_alloc_unzeroed(mpkm_round_up(count, lanes) * machine->column_count);
  if (!set->columns || (count > 0 && !set->rows))
    return false;

  for (size_t j = 0; set->padded_rows && j < count; j++)
    memcpy(set->padded_rows + j * machine->row_size, rows + j * features, features);
  return true;
}

static void
fill_columns(const MpkmCpuLayout *layout, MpkmCpuSet *set)
{
  const MpkmCpuMachine *machine = &layout->machine;
  size_t lanes = layout->owner->lanes;
  /* Spare lanes repeat the last vector, so that they do not disturb the gap. */
  for (size_t j = 0; j < mpkm_round_up(set->count, lanes); j++) {
    const int8_t *row = set->rows + (j < set->count ? j : set->count - 1) * machine->row_size;
    size_t place = j % lanes;
    int8_t *lane = set->columns + (j - place) * machine->column_count + mpkm_cpu_lane(place, lanes);
    for (size_t i = 0, end = machine->column_count; i < end; i++)
      lane[i * lanes] = row[i];
  }
  set->has_columns = true;
}

static void
clear_set(MpkmCpuSet *set)
{
  free(set->padded_rows);
  free(set->columns);
}

static bool
prepare_head(const MpkmCpuLayout *layout, MpkmCpuHead *prepared, const MpkmHead *head)
{
  prepared->count = layout->machine.shared.count + head->own_count;
  prepared->gamma = head->decision_gamma;

  /* A word of weights may be loaded from any of them. */
  size_t padded_count = prepared->count + MPKM_CPU_WORD;
  for (int side = 0; side < MPKM_SIDES; side++) {
    int16_t *weights = prepared->weights[side] = mpkm_cpu_alloc(padded_count * sizeof *weights);
    if (!weights)
      return false;
    memcpy(weights, head->weights[side], prepared->count * sizeof *weights);
    for (size_t j = prepared->count; j < padded_count; j++)
      weights[j] = INT16_MIN;
    prepared->bias[side] = head->bias[side];
    prepared->reach[side] = head->decision_gamma / 2;
  }
  return prepare_set(layout, &prepared->own, head->own, head->own_count);
}

static MpkmCpuMachine
describe_machine(const MpkmMachine *machine)
{
  int32_t term_count = 2 * (int32_t)machine->features;
  unsigned fraction_bits = mpkm_fraction_bits(machine->width);
  uint32_t gamma_per_feature =
      ((uint32_t)machine->kernel_gamma >> fraction_bits) / machine->features;

  uint32_t span = gamma_per_feature <= 20 ? 2 : 1;
  return (MpkmCpuMachine){
      .features = machine->features,
      .row_size = (uint32_t)mpkm_round_up(machine->features, MPKM_CPU_ROW_CHUNK),
      .column_count = (uint32_t)mpkm_round_up(machine->features, MPKM_CPU_COLUMN_GROUP),
      .fraction_bits = fraction_bits,
      .kernel_gamma = machine->kernel_gamma,
      .lowest_kernel = -((machine->kernel_gamma + term_count - 1) / term_count),
      .span = gamma_per_feature <= 5 ? 4 : span,
  };
}

static bool
prepare(MpkmCpuLayout *layout, const MpkmMachine *machine, const MpkmHead *heads,
        uint32_t head_count)
{
  layout->machine = describe_machine(machine);
  layout->head_count = head_count;
  layout->heads = mpkm_cpu_alloc(head_count * sizeof *layout->heads);

  size_t most_own = 0;
  bool ok = layout->heads &&
            prepare_set(layout, &layout->machine.shared, machine->shared, machine->shared_count);
  for (uint32_t h = 0; ok && h < head_count; h++) {
    most_own = heads[h].own_count > most_own ? heads[h].own_count : most_own;
    ok = prepare_head(layout, &layout->heads[h], &heads[h]);
  }
  layout->kernel_size = mpkm_cpu_kernel_size(machine->shared_count + most_own);
  return ok;
}

static bool
prepare_to_decide(MpkmCpuLayout *layout, const MpkmMachine *machine)
{
  if (!prepare(layout, machine, machine->heads, machine->head_count))
    return false;
  /* These only save time, so the layout does without them if memory is short. */
  layout->index = mpkm_cpu_index_new(&layout->machine, layout->heads, layout->head_count);
  if (!layout->index && mpkm_cpu_pool_suits(machine))
    layout->pool = mpkm_cpu_pool_new(&layout->machine, layout->heads, layout->head_count,
                                     layout->owner->lanes);
  return true;
}

/* Finds the machine's layout, or adds one that is not yet prepared. */
static MpkmCpuLayout *
acquire(MpkmCpuLayouts *layouts, const MpkmMachine *source)
{
  pthread_mutex_lock(&layouts->lock);
  MpkmCpuLayout *layout = source ? layouts->first : NULL;
  while (layout && layout->source != source)
    layout = layout->next;
  if (!layout && (layout = malloc(sizeof *layout))) {
    *layout = (MpkmCpuLayout){.owner = layouts, .source = source, .next = layouts->first};
    pthread_mutex_init(&layout->lock, NULL);
    layouts->first = layout;
  }
  if (layout)
    layout->users++;
  pthread_mutex_unlock(&layouts->lock);
  return layout;
}

MpkmCpuLayout *
mpkm_cpu_layout_share(MpkmCpuLayouts *layouts, const MpkmMachine *machine)
{
  MpkmCpuLayout *layout = acquire(layouts, machine);
  if (!layout)
    return NULL;
  pthread_mutex_lock(&layout->lock);
  if (!layout->tried)
    layout->prepared = prepare_to_decide(layout, machine);
  layout->tried = true;
  pthread_mutex_unlock(&layout->lock);
  if (layout->prepared)
    return layout;
  mpkm_cpu_layout_release(layout);
  return NULL;
}

MpkmCpuLayout *
mpkm_cpu_layout_new(MpkmCpuLayouts *layouts, const MpkmMachine *machine, const MpkmHead *head)
{
  MpkmCpuLayout *layout = acquire(layouts, NULL);
  if (!layout || prepare(layout, machine, head, 1))
    return layout;
  mpkm_cpu_layout_release(layout);
  return NULL;
}

void
mpkm_cpu_layout_release(MpkmCpuLayout *layout)
{
  MpkmCpuLayouts *layouts = layout->owner;
  pthread_mutex_lock(&layouts->lock);
  bool is_last = --layout->users == 0;
  MpkmCpuLayout **link = &layouts->first;
  while (is_last && *link != layout)
    link = &(*link)->next;
  if (is_last)
    *link = layout->next;
  pthread_mutex_unlock(&layouts->lock);
  if (!is_last)
    return;

  for (uint32_t h = 0; layout->heads && h < layout->head_count; h++) {
    clear_set(&layout->heads[h].own);
    free(layout->heads[h].weights[MPKM_PLUS]);
    free(layout->heads[h].weights[MPKM_MINUS]);
  }
  clear_set(&layout->machine.shared);
  free(layout->index);
  free(layout->pool);
  free(layout->heads);
  pthread_mutex_destroy(&layout->lock);
  free(layout);
}

void
mpkm_cpu_layout_copy(MpkmCpuLayout *layout, MpkmCpuMachine *machine, MpkmCpuHead *heads)
{
  pthread_mutex_lock(&layout->lock);
  *machine = layout->machine;
  memcpy(heads, layout->heads, layout->head_count * sizeof *heads);
  pthread_mutex_unlock(&layout->lock);
}

void
mpkm_cpu_layout_fill_columns(MpkmCpuLayout *layout, MpkmCpuSet *set)
{
  pthread_mutex_lock(&layout->lock);
  if (!set->has_columns)
    fill_columns(layout, set);
  pthread_mutex_unlock(&layout->lock);
}

void
mpkm_cpu_layout_fill_shortcut(MpkmCpuLayout *layout)
{
  pthread_mutex_lock(&layout->lock);
  if (!layout->shortcut_is_filled && layout->index)
    mpkm_cpu_index_fill(layout->index, &layout->machine);
  if (!layout->shortcut_is_filled && layout->pool)
    mpkm_cpu_pool_fill(layout->pool, &layout->machine);
  layout->shortcut_is_filled = true;
  pthread_mutex_unlock(&layout->lock);
}
