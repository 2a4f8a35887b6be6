/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "mpkm/voice/common/codebook.h"

#include <math.h>
#include <stdlib.h>

#include "mpkm/core/error.h"

/* A vector that nothing has used still has a place, and is the first to lose it. */
#define LEAST_USAGE 0.01

void
mpkm_codebook_add(MpkmCodebook *codebook, MpkmRows vectors, const uint8_t *usage, double weight)
{
  double total = 0;
  for (size_t j = 0; j < vectors.count; j++)
    total += usage[j] + LEAST_USAGE;
  for (size_t j = 0; j < vectors.count; j++) {
    MpkmCentre *centre = &codebook->centres[codebook->count++];
    centre->weight = (float)(weight * (usage[j] + LEAST_USAGE) / total);
    for (size_t f = 0; f < MPKM_FEATURES; f++)
      centre->mean[f] = vectors.rows[j].values[f];
  }
}

static float
joining_cost(const MpkmCentre *a, const MpkmCentre *b)
{
  MfccLanes squares = {0};
  for (size_t f = 0; f < MPKM_FEATURES; f += MFCC_LANES) {
    MfccLanes difference = mfcc_load(a->mean + f) - mfcc_load(b->mean + f);
    squares += difference * difference;
  }
  return mfcc_total(squares) * a->weight * b->weight / (a->weight + b->weight);
}

typedef struct Partner {
  size_t index;
  float cost;
} Partner;

static Partner
find_partner(const MpkmCodebook *codebook, size_t of)
{
  Partner best = {of, INFINITY};
  for (size_t j = 0; j < codebook->count; j++) {
    float cost = j == of ? INFINITY : joining_cost(&codebook->centres[of], &codebook->centres[j]);
    if (cost < best.cost)
      best = (Partner){j, cost};
  }
  return best;
}

/* Joining never makes a centre a better partner than both of its parts were. So only those whose
 * partner has changed need to look for another. */
void
mpkm_codebook_shrink(MpkmCodebook *codebook, size_t count)
{
  if (count == 0)
    codebook->count = 0;
  Partner partners[2 * MPKM_MAX_VECTORS] = {0};
  for (size_t j = 0; codebook->count > count && j < codebook->count; j++)
    partners[j] = find_partner(codebook, j);

  while (codebook->count > count) {
    size_t best = 0;
    for (size_t j = 1; j < codebook->count; j++)
      best = partners[j].cost < partners[best].cost ? j : best;
    size_t kept = best < partners[best].index ? best : partners[best].index;
    size_t gone = best + partners[best].index - kept;
    MpkmCentre *centre = &codebook->centres[kept];
    const MpkmCentre *other = &codebook->centres[gone];
    centre->weight += other->weight;
    for (size_t f = 0; f < MPKM_FEATURES; f++)
      centre->mean[f] += (other->mean[f] - centre->mean[f]) * other->weight / centre->weight;

    size_t last = --codebook->count;
    codebook->centres[gone] = codebook->centres[last];
    partners[gone] = partners[last];
    for (size_t j = 0; j < last; j++) {
      if (j == kept || partners[j].index == kept || partners[j].index == gone)
        partners[j] = find_partner(codebook, j);
      else if (partners[j].index == last)
        partners[j].index = gone;
    }
  }
}

void
mpkm_codebook_store(const MpkmCodebook *codebook, MpkmRandom *random, MpkmFeatures *vectors,
                    uint8_t *usage)
{
  float most = 0;
  for (size_t j = 0; j < codebook->count; j++)
    most = fmaxf(most, codebook->centres[j].weight);
  for (size_t j = 0; j < codebook->count; j++) {
    const MpkmCentre *centre = &codebook->centres[j];
    usage[j] = (uint8_t)mpkm_dither(random, UINT8_MAX * (centre->weight / most));
    for (size_t f = 0; f < MPKM_FEATURES; f++)
      vectors[j].values[f] = (int8_t)fmaxf(-INT8_MAX, mpkm_dither(random, centre->mean[f]));
  }
}

static float
sum_squares(const float *values)
{
  MfccLanes squares = {0};
  for (size_t f = 0; f < MPKM_FEATURES; f += MFCC_LANES)
    squares += mfcc_load(values + f) * mfcc_load(values + f);
  return mfcc_total(squares);
}

/* Rows lie on a sphere, so what their mean lacks of its radius is their scatter. */
static void
draw_row(const MpkmCentre *centre, float radius, MpkmRandom *random, MpkmFeatures *row)
{
  float values[MPKM_FEATURES];
  for (size_t f = 0; f < MPKM_FEATURES; f += 4) {
    uint32_t bits = mpkm_random_next(random);
    for (size_t i = 0; i < 4; i++)
      values[f + i] = (float)(bits >> 8 * i & UINT8_MAX) - UINT8_MAX / 2.0F;
  }
  float squares = radius * radius * MPKM_FEATURES;
  float gain = sqrtf(fmaxf(0, squares - sum_squares(centre->mean)) / sum_squares(values));
  for (size_t f = 0; f < MPKM_FEATURES; f++)
    values[f] = centre->mean[f] + gain * values[f];
  mpkm_quantise(values, MPKM_FEATURES, sqrtf(squares / (sum_squares(values) + 1)), row->values);
}

void
mpkm_codebook_draw(const MpkmCodebook *codebook, float radius, MpkmRandom *random,
                   MpkmFeatures *rows, size_t count)
{
  double total = 0;
  for (size_t j = 0; j < codebook->count; j++)
    total += codebook->centres[j].weight;
  size_t j = 0;
  double reached = codebook->centres[0].weight;
  for (size_t i = 0; i < count; i++) {
    while (j + 1 < codebook->count && reached < total * ((double)i + 0.5) / (double)count)
      reached += codebook->centres[++j].weight;
    draw_row(&codebook->centres[j], radius, random, &rows[i]);
  }
}

bool
mpkm_draw_rows(MpkmRows vectors, const uint8_t *usage, float radius, MpkmFeatures *rows,
               size_t count, MpkmError *error)
{
  MpkmCodebook *codebook = calloc(1, sizeof *codebook);
  if (!codebook)
    return mpkm_fail_memory(error);
  mpkm_codebook_add(codebook, vectors, usage, 1);
  mpkm_codebook_draw(codebook, radius, &(MpkmRandom){0}, rows, count);
  free(codebook);
  return true;
}
