/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The decisions of a pool in vector code, for any level.
 *
 * With s(t) as in bound.h, k is at least t wherever s(t) reaches gamma. Any part of that sum will
 * do as proof. Stored vectors mostly lie nearer to 0 than a feature that is far from them, so for
 * the sample's highest features the screen counts only those below, and for its lowest those above.
 */
#ifndef MPKM_CPU_SCREEN_H
#define MPKM_CPU_SCREEN_H

#include "mpkm/cpu/decision.h"
#include "mpkm/cpu/pool.h"

#define TILE (MPKM_CPU_TILE_REGISTERS * LANES)

STAGE void
rank_features(size_t features, MpkmCpuPoolSample *sample)
{
  int16_t keys[MPKM_MAX_FEATURES];
  for (size_t i = 0; i < features; i++)
    keys[i] = (int16_t)(sample->row[i] * MPKM_MAX_FEATURES + (int)i);
  for (size_t i = 0; i < features; i++) {
    uint16_t rank = 0;
    for (size_t other = 0; other < features; other++)
      rank += keys[other] < keys[i];
    sample->ranked[rank].offset = (uint32_t)(i * TILE);
    sample->ranked[rank].value = (uint32_t)(sample->row[i] + 128) * 0x01010101U;
  }
}

static void
admit(const MpkmCpuMachine *machine, MpkmCpuPool *pool, MpkmCpuBatch *batch)
{
  decide(machine, &pool->least, batch);

  MpkmCpuPoolSample *samples = pool->samples + pool->count;
  Search search = {.term_rows = 0};
  Words words;
  words.count = 0;
  for (size_t i = 0; i < batch->count; i++) {
    find_cuts(batch->z[i], batch->depth, search.cut[i]);
    memcpy(samples[i].cut, search.cut[i], sizeof samples[i].cut);
    select_pairs(&pool->most, batch->kernels[i], i, false, &search, &words);

    samples[i].shared_count = 0;
    memcpy(samples[i].row, batch->samples + i * machine->row_size, machine->row_size);
    if (machine->features == USUAL_FEATURES)
      rank_features(USUAL_FEATURES, &samples[i]);
    else if (pool->tile_count > 0)
      rank_features(machine->features, &samples[i]);
  }

  size_t count = list_pairs(&words, batch->pairs);
  keep_rough(batch, &words);
  if (words.count > 0)
    refine(machine, &pool->most, batch, batch->rough, list_pairs(&words, batch->rough));
  for (size_t n = 0; n < count; n++) {
    size_t j = mpkm_pair_vector(batch->pairs[n]);
    MpkmCpuPoolSample *sample = &samples[mpkm_pair_sample(batch->pairs[n])];
    int16_t k = batch->kernels[mpkm_pair_sample(batch->pairs[n])]->values[j];
    sample->shared[sample->shared_count].index = (uint16_t)j;
    sample->shared[sample->shared_count].kernel = k;
    sample->shared_count += (pool->most.weights[MPKM_PLUS][j] - k > sample->cut[MPKM_PLUS]) |
                            (pool->most.weights[MPKM_MINUS][j] - k > sample->cut[MPKM_MINUS]);
  }
  pool->count += batch->count;
}

/* A whole distance t such that, with k at or above it, no term of these weights passes the cuts.
 * At the largest t, s(t) is 0 and proves nothing. */
INLINE uint8_t
find_limit(const MpkmCpuMachine *machine, const MpkmCpuPoolSample *sample,
           const int16_t weights[MPKM_SIDES])
{
  int32_t plus = weights[MPKM_PLUS] - sample->cut[MPKM_PLUS];
  int32_t minus = weights[MPKM_MINUS] - sample->cut[MPKM_MINUS];
  int32_t k = plus > minus ? plus : minus;
  return (uint8_t)clamp(((k - 1) >> machine->fraction_bits) + 1, 0, UINT8_MAX);
}

/* Adds the i-th lowest feature and the i-th highest. Where their sum wraps, it only proves less. */
STAGE void
screen_features(const uint8_t *tile, const MpkmCpuPoolSample *sample, size_t low, size_t high, U8 t,
                bool both_ways, U8 sums[MPKM_CPU_TILE_REGISTERS])
{
  U8 low_value = (U8)SPLAT(U32, sample->ranked[low].value);
  U8 high_value = (U8)SPLAT(U32, sample->ranked[high].value);
  for (size_t r = 0; r < MPKM_CPU_TILE_REGISTERS; r++) {
    U8 a = load(tile + sample->ranked[low].offset + r * LANES);
    U8 b = load(tile + sample->ranked[high].offset + r * LANES);
    U8 excess = subtract_saturated_u8(a, add_saturated_u8(low_value, t)) +
                subtract_saturated_u8(subtract_saturated_u8(high_value, t), b);
    if (both_ways)
      excess += subtract_saturated_u8(subtract_saturated_u8(low_value, t), a) +
                subtract_saturated_u8(b, add_saturated_u8(high_value, t));
    sums[r] = add_saturated_u8(sums[r], excess);
  }
}

STAGE void
screen_tile(const uint8_t *tile, size_t features, uint8_t limit, int16_t gamma,
            const MpkmCpuPoolSample *sample, uint64_t *passed)
{
  U8 t = SPLAT(U8, limit);
  U8 sums[MPKM_CPU_TILE_REGISTERS] = {{0}};
  size_t outer = features / 4;
  for (size_t i = 0; i < outer; i++)
    screen_features(tile, sample, i, features - 1 - i, t, false, sums);
  for (size_t i = outer; i < features / 2; i++)
    screen_features(tile, sample, i, features - 1 - i, t, true, sums);

  uint64_t proved[TILE / MPKM_CPU_WORD] = {0};
  for (size_t r = 0; r < MPKM_CPU_TILE_REGISTERS; r++)
    proved[r * LANES / MPKM_CPU_WORD] |=
        mask_at_least((I16)((U16)sums[r] & 0xff), (I16)((U16)sums[r] >> 8), SPLAT(I16, gamma))
        << r * LANES % MPKM_CPU_WORD;
  for (size_t w = 0; w < TILE / MPKM_CPU_WORD; w++)
    passed[w] = ~proved[w];
}

/* Finds which own vectors pass, for each sample. */
STAGE void
screen_pool(const MpkmCpuMachine *machine, MpkmCpuPool *pool)
{
  if (pool->tile_count == 0)
    memset(pool->passed, 0xff, pool->count * pool->word_count * sizeof *pool->passed);
  int16_t gamma = (int16_t)mpkm_cpu_whole_gamma(machine);
  size_t features = machine->features;
  size_t share = TILE * features / pool->count; /* of the next tile, that each sample fetches */
  for (size_t tile = 0; tile < pool->tile_count; tile++) {
    const uint8_t *columns = pool->tiles + tile * TILE * features;
    for (size_t i = 0; i < pool->count; i++) {
      prefetch(columns + TILE * features + i * share, share);
      screen_tile(columns, features,
                  find_limit(machine, &pool->samples[i], pool->tile_weights[tile]), gamma,
                  &pool->samples[i],
                  pool->passed + i * pool->word_count + tile * (TILE / MPKM_CPU_WORD));
    }
  }
}

/* Some groups, and their heads' own vectors. */
typedef struct Span {
  size_t first_group;
  size_t end_group;
  size_t first_own;
  size_t end_own;
} Span;

STAGE Span
next_span(const MpkmCpuMachine *machine, const MpkmCpuPool *pool, Span last)
{
  Span span = {last.end_group, last.end_group + pool->span, last.end_own, last.end_own};
  if (span.end_group >= pool->group_count)
    return (Span){span.first_group, pool->group_count, span.first_own, pool->own_count};
  for (size_t h = span.first_group * MPKM_CPU_BATCH; h < span.end_group * MPKM_CPU_BATCH; h++)
    span.end_own += pool->heads[h].count - machine->shared.count;
  return span;
}

/* Lists the span's own vectors that passed, and returns their number. A register of the first
 * vector follows. */
STAGE size_t
list_passed(MpkmCpuPool *pool, Span span, const uint64_t *passed)
{
  size_t listed = 0;
  uint64_t wanted = UINT64_MAX << span.first_own % MPKM_CPU_WORD;
  passed += span.first_own / MPKM_CPU_WORD;
  for (size_t j = span.first_own - span.first_own % MPKM_CPU_WORD, end = span.end_own; j < end;) {
    Words words;
    size_t count = 0;
    for (; j < end && count < MOST_WORDS; j += MPKM_CPU_WORD) {
      words.bits[count] = *passed++ & wanted & first_bits(end - j);
      wanted = UINT64_MAX;
      words.first[count] = (MpkmCpuPair)j;
      count += words.bits[count] != 0;
    }
    words.count = count;
    listed += list_pairs(&words, pool->listed + listed);
  }
  store(pool->listed + listed, (U8){0});
  return listed;
}

/* Gives each group its rows of terms: the bias, the shared vectors' terms, and room for those of
 * the listed vectors. A head's place is where its next term goes. */
STAGE void
start_terms(MpkmCpuPool *pool, Span span, size_t row_size, const MpkmCpuPoolSample *sample,
            size_t count)
{
  size_t groups = pool->group_count;
  uint32_t *places = memset(pool->places + span.first_group * MPKM_CPU_BATCH, 0,
                            (span.end_group - span.first_group) * MPKM_CPU_BATCH * sizeof *places);
  for (size_t n = 0; n < count; n++) {
    __builtin_prefetch(pool->rows + pool->listed[n] * row_size);
    pool->places[pool->own[pool->listed[n]].head]++;
  }

  uint32_t row = pool->first_rows[span.first_group] = 0;
  for (size_t g = span.first_group; g < span.end_group; g++, places += MPKM_CPU_BATCH) {
    memcpy(pool->terms[row++], pool->groups[g].bias, sizeof *pool->terms);
    for (size_t n = 0; n < sample->shared_count; n++) {
      const int16_t *weights =
          (const int16_t *)&pool->shared_weights[sample->shared[n].index * groups + g];
      int32_t *terms = (int32_t *)&pool->terms[row++];
      int32_t k = sample->shared[n].kernel;
      for (size_t lane = 0; lane < MARGINS; lane++)
        terms[lane] = weights[lane] - k;
    }

    uint32_t most = 0;
    for (uint32_t h = 0; h < MPKM_CPU_BATCH; h++) {
      most = places[h] > most ? places[h] : most;
      places[h] = row * MPKM_CPU_BATCH + h;
    }
    clear_terms(pool->terms, row, row + most);
    pool->first_rows[g + 1] = row += most;
  }
}

STAGE void
add_own_terms(const MpkmCpuMachine *machine, MpkmCpuPool *pool, const MpkmCpuPoolSample *sample,
              const MpkmCpuPair *listed, size_t count)
{
  const MpkmCpuOwn *own = pool->own;
  uint32_t row_size = machine->row_size;
  const int8_t *rows[PAIRS_AT_ONCE];
  const int8_t *samples[PAIRS_AT_ONCE];
  int32_t k[PAIRS_AT_ONCE];
  for (size_t first = 0; first < count; first += LANES32) {
    /* What passes a screen mostly lies just within its limit. */
    int32_t limit = pool->tile_count ? find_limit(machine, sample, own[listed[first]].weights) : 0;
    int32_t guess = limit < INT8_MAX ? limit - limit / 8 : 0;
    for (size_t n = first; n < first + LANES32; n++) {
      rows[n] = pool->rows + listed[n] * row_size;
      samples[n] = sample->row;
      k[n] = guess << machine->fraction_bits;
    }
  }
  find_kernels(machine, rows, samples, k, count);

  uint32_t *places = pool->places;
  int32_t *terms = (int32_t *)pool->terms;
  for (size_t n = 0; n < count; n++) {
    MpkmCpuOwn next = own[listed[n]];
    size_t place = places[next.head];
    places[next.head] += MPKM_CPU_BATCH;
    for (int side = 0; side < MPKM_SIDES; side++)
      terms[place * MPKM_SIDES + side] = next.weights[side] - k[n];
  }
}

/* Returns the number of exact kernels. */
STAGE size_t
decide_span(const MpkmCpuMachine *machine, MpkmCpuPool *pool, Span span, size_t i)
{
  size_t count = list_passed(pool, span, pool->passed + i * pool->word_count);
  start_terms(pool, span, machine->row_size, &pool->samples[i], count);
  for (size_t first = 0; first < count; first += PAIRS_AT_ONCE)
    add_own_terms(machine, pool, &pool->samples[i], pool->listed + first,
                  count - first < PAIRS_AT_ONCE ? count - first : PAIRS_AT_ONCE);

  for (size_t g = span.first_group; g < span.end_group; g++) {
    const uint32_t *rows = pool->first_rows + g;
    size_t heads = pool->head_count - g * MPKM_CPU_BATCH;
    MpkmCpuTerms active;
    find_margins(pool->terms + rows[0], heads < MPKM_CPU_BATCH ? heads : MPKM_CPU_BATCH,
                 rows[1] - rows[0], (const int32_t *)&pool->groups[g].gamma,
                 &pool->z[i * pool->group_count + g], &active);
  }
  return count;
}

static size_t
decide_pool(const MpkmCpuMachine *given, MpkmCpuPool *pool)
{
  /* A copy, which no store of a term can be thought to change. */
  const MpkmCpuMachine machine = *given;
  screen_pool(&machine, pool);
  size_t kernels = 0;
  for (Span span = {0}; span.end_group < pool->group_count;) {
    span = next_span(&machine, pool, span);
    for (size_t i = 0; i < pool->count; i++)
      kernels += decide_span(&machine, pool, span, i);
  }
  return kernels;
}

#endif
