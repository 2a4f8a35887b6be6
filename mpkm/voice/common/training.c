/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "mpkm/voice/common/training.h"

#include <math.h>
#include <stdlib.h>

#include "mpkm/core/error.h"
#include "mpkm/cpu/kmeans.h"

#define KMEANS_ROUNDS 5

void
mpkm_set_start_weights(MpkmHead *head, size_t first, size_t count, int side)
{
  for (size_t j = first; j < first + count; j++) {
    head->weights[side][j] = MPKM_START_WEIGHT;
    head->weights[!side][j] = -MPKM_START_WEIGHT;
  }
}

uint32_t
mpkm_count_own_vectors(const MpkmMachine *machine, const MpkmHead *head)
{
  uint32_t count = 0;
  while (count < head->own_count && mpkm_is_on_side(head, machine->shared_count + count, MPKM_PLUS))
    count++;
  return count;
}

void
mpkm_spread_rows(MpkmRows from, MpkmFeatures *rows, size_t count)
{
  for (size_t i = 0; i < count; i++)
    rows[i] = from.rows[(2 * (uint64_t)i + 1) * from.count / (2 * count)];
}

bool
mpkm_find_centres(MpkmCpuLevel level, MpkmRows rows, MpkmFeatures *centres, size_t count,
                  MpkmError *error)
{
  if (count == 0 || rows.count <= count) {
    mpkm_spread_rows(rows, centres, count);
    return true;
  }
  return mpkm_kmeans(level, (const int8_t *)rows.rows, rows.count, MPKM_FEATURES, (int8_t *)centres,
                     count, KMEANS_ROUNDS, error);
}

uint32_t *
mpkm_find_nearest(MpkmCpuLevel level, MpkmRows rows, MpkmRows centres, MpkmError *error)
{
  uint32_t *nearest = calloc(rows.count + 1, sizeof *nearest);
  if (nearest ? mpkm_nearest(level, (const int8_t *)rows.rows, rows.count, MPKM_FEATURES,
                             (const int8_t *)centres.rows, centres.count, nearest, error)
              : mpkm_fail_memory(error))
    return nearest;
  free(nearest);
  return NULL;
}

bool
mpkm_move_vectors(MpkmCpuLevel level, MpkmRows rows, const MpkmFeatures *priors, double relevance,
                  MpkmFeatures *vectors, size_t count, MpkmError *error)
{
  struct {
    int32_t rows;
    int32_t sums[MPKM_FEATURES];
  } *cells = calloc(count, sizeof *cells);
  if (!cells)
    return mpkm_fail_memory(error);
  uint32_t *nearest = mpkm_find_nearest(level, rows, (MpkmRows){vectors, count}, error);
  bool ok = nearest != NULL;

  for (size_t i = 0; ok && i < rows.count; i++) {
    cells[nearest[i]].rows++;
    for (size_t f = 0; f < MPKM_FEATURES; f++)
      cells[nearest[i]].sums[f] += rows.rows[i].values[f];
  }
  for (size_t j = 0; ok && j < count; j++) {
    for (size_t f = 0; f < MPKM_FEATURES; f++)
      vectors[j].values[f] = (int8_t)lround((cells[j].sums[f] + relevance * priors[j].values[f]) /
                                            (cells[j].rows + relevance));
  }
  free(nearest);
  free(cells);
  return ok;
}

bool
mpkm_descend_on_draws(MpkmBackend *backend, const MpkmMachine *machine, MpkmHead *head,
                      const MpkmDraw *draws, size_t draw_count, MpkmDescent plan, MpkmError *error)
{
  plan.batch = 0;
  for (size_t d = 0; d < draw_count; d++)
    plan.batch += draws[d].per_batch;
  plan.count = plan.batch * plan.steps;

  MpkmFeatures *samples = calloc(plan.count + 1, sizeof *samples);
  uint8_t *sides = malloc(plan.count + 1);
  bool ok = (samples && sides) || mpkm_fail_memory(error);

  MpkmRandom random = {0};
  for (size_t at = 0; ok && at < plan.count;) {
    for (const MpkmDraw *draw = draws; draw < draws + draw_count; draw++) {
      for (uint32_t i = 0; i < draw->per_batch; i++, at++) {
        samples[at] = draw->from.rows[mpkm_random_below(&random, (uint32_t)draw->from.count)];
        sides[at] = (uint8_t)draw->side;
      }
    }
  }
  plan.samples = (const int8_t *)samples;
  plan.sides = sides;
  ok = ok && mpkm_backend_descend(backend, machine, head, &plan, error);
  free(samples);
  free(sides);
  return ok;
}

bool
mpkm_head_decide(MpkmBackend *backend, const MpkmMachine *machine, const MpkmHead *head,
                 MpkmRows rows, MpkmDecision *decisions, MpkmError *error)
{
  MpkmHead only = *head;
  MpkmMachine alone = *machine;
  alone.heads = &only;
  alone.head_count = 1;
  return mpkm_backend_decide(backend, &alone, (const int8_t *)rows.rows, rows.count, decisions,
                             error);
}

int32_t
mpkm_milliseconds(double seconds)
{
  return (int32_t)lround(fmin(1000 * seconds, INT32_MAX));
}
