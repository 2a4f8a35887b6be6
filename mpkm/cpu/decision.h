/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The decision in vector code, for any level. */
#ifndef MPKM_CPU_DECISION_H
#define MPKM_CPU_DECISION_H

#include "mpkm/cpu/refine.h"

#define NO_TERM (-(1 << 20)) /* below any z */
#define MARGINS (MPKM_CPU_BATCH * MPKM_SIDES)
#define MOST_WORDS (MPKM_CPU_BATCH * MPKM_CPU_WORDS)

/* Upper bounds on w - k. Only in a 16-bit machine can they saturate. */
INLINE I16
bound_terms(const int16_t *weights, const int16_t *kernel)
{
  return subtract_saturated_i16((I16)load(weights), (I16)load(kernel));
}

/* Roughly the MP of a register's terms: exact if one alone is active, or if the active are equal.
 */
INLINE int32_t
guess_margin(I16 terms, int32_t gamma)
{
  int32_t top = max_lane_i16(terms);
  I16 below = subtract_saturated_i16(terms, SPLAT(I16, (int16_t)top));
  I16 excess = max_i16(below + (int16_t)gamma, (I16){0});
  return top - gamma * gamma / sum_lanes(multiply_pairs(excess, SPLAT(I16, 1)));
}

STAGE void
guess_margins(const MpkmCpuHead *head, const int16_t *kernel, int32_t guesses[MPKM_SIDES])
{
  I16 top[MPKM_SIDES];
  for (int side = 0; side < MPKM_SIDES; side++)
    top[side] = SPLAT(I16, (int16_t)head->bias[side]);
  for (size_t j = 0; j < head->count; j += LANES) {
    for (int side = 0; side < MPKM_SIDES; side++) {
      const int16_t *weights = head->weights[side];
      top[side] =
          max_i16(top[side], max_i16(bound_terms(weights + j, kernel + j),
                                     bound_terms(weights + j + LANES16, kernel + j + LANES16)));
    }
  }
  for (int side = 0; side < MPKM_SIDES; side++)
    guesses[side] = guess_margin(top[side], head->gamma);
}

/* Of a word's vectors, those whose terms may reach `least`. */
INLINE uint64_t
select_word(const int16_t *weights, const int16_t *kernel, I16 least)
{
  uint64_t bits = 0;
  for (size_t j = 0; j < MPKM_CPU_WORD; j += LANES) {
    bits |= mask_at_least(bound_terms(weights + j, kernel + j),
                          bound_terms(weights + j + LANES16, kernel + j + LANES16), least)
            << j;
  }
  return bits;
}

/* A word's first bits, or all of them. */
INLINE uint64_t
first_bits(size_t count)
{
  return count < MPKM_CPU_WORD ? (UINT64_C(1) << count) - 1 : UINT64_MAX;
}

/* Pairs as sets of bits, leaving out the words that have none. */
typedef struct Words {
  size_t count;
  uint64_t bits[MOST_WORDS + 1];
  MpkmCpuPair first[MOST_WORDS + 1]; /* the pair of bit 0 */
} Words;

/* The state of a batch's search. */
typedef struct Search {
  MpkmCpuTerms guess; /* at a safe cut, from the bounds alone */
  MpkmCpuTerms cut;   /* every term above it gets listed */
  MpkmCpuTerms safe;  /* the cut that the terms so far allow */
  uint64_t listed[MPKM_CPU_BATCH][MPKM_CPU_WORDS];
  size_t term_counts[MPKM_CPU_BATCH];
  size_t term_rows; /* of the batch's terms that are filled in, with NO_TERM where there is none */
} Search;

/* Adds the sample's pairs that may lie above its cuts, and are not yet listed. */
STAGE void
select_pairs(const MpkmCpuHead *head, const MpkmCpuKernel *kernel, size_t sample, bool again,
             Search *search, Words *words)
{
  I16 least[MPKM_SIDES];
  for (int side = 0; side < MPKM_SIDES; side++)
    least[side] = SPLAT(I16, (int16_t)clamp(search->cut[sample][side] + 1, INT16_MIN, INT16_MAX));

  const int16_t *plus = head->weights[MPKM_PLUS];
  const int16_t *minus = head->weights[MPKM_MINUS];
  size_t count = words->count;
  uint64_t *listed = search->listed[sample];
  for (size_t j = 0, end = head->count; j < end; j += MPKM_CPU_WORD, listed++) {
    uint64_t bits = select_word(plus + j, kernel->values + j, least[MPKM_PLUS]) |
                    select_word(minus + j, kernel->values + j, least[MPKM_MINUS]);
    bits &= first_bits(end - j) & (again ? ~*listed : UINT64_MAX);
    *listed = bits | (again ? *listed : 0);

    words->bits[count] = bits;
    words->first[count] = (MpkmCpuPair)(sample * MPKM_MAX_VECTORS + j);
    count += bits != 0;
  }
  words->count = count;
}

/* Writing a few entries too many costs less than the branch that would stop on time. */
STAGE size_t
list_pairs(const Words *words, MpkmCpuPair *pairs)
{
  size_t count = 0;
  for (size_t w = 0; w < words->count; w++) {
    uint64_t bits = words->bits[w];
    size_t first = words->first[w];
    MpkmCpuPair *next = pairs + count;
    count += (size_t)__builtin_popcountll(bits);
    do {
      for (int n = 0; n < 6; n++, bits &= bits - 1)
        *next++ = (MpkmCpuPair)(first + (size_t)__builtin_ctzll(bits | UINT64_C(1) << 63));
    } while (bits);
  }
  return count;
}

/* Keeps the pairs whose k is still a bound, and marks them exact. Returns whether that was all. */
STAGE bool
keep_rough(const MpkmCpuBatch *batch, Words *words)
{
  uint64_t dropped = 0;
  size_t count = 0;
  for (size_t w = 0, end = words->count; w < end; w++) {
    MpkmCpuPair first = words->first[w];
    uint64_t bits = words->bits[w];
    uint64_t *exact =
        &batch->kernels[mpkm_pair_sample(first)]->exact[mpkm_pair_vector(first) / MPKM_CPU_WORD];
    uint64_t rough = bits & ~*exact;
    dropped |= bits & *exact;
    *exact |= bits;

    words->bits[count] = rough;
    words->first[count] = first;
    count += rough != 0;
  }
  words->count = count;
  return dropped == 0;
}

INLINE void
clear_terms(MpkmCpuTerms *terms, size_t first_row, size_t end_row)
{
  for (size_t row = first_row; row < end_row; row++) {
    for (size_t lane = 0; lane < MARGINS; lane += LANES32)
      store((int32_t *)&terms[row] + lane, (U8)SPLAT(I32, NO_TERM));
  }
}

/* Lists the selected pairs, and adds their exact terms to the batch's. */
STAGE void
add_terms(const MpkmCpuMachine *machine, const MpkmCpuHead *head, MpkmCpuBatch *batch,
          Search *search, Words *words)
{
  size_t counts[MPKM_CPU_BATCH] = {0};
  for (size_t w = 0; w < words->count; w++)
    counts[mpkm_pair_sample(words->first[w])] += (size_t)__builtin_popcountll(words->bits[w]);

  /* The list is in order of samples, so that pair n goes to row n + shifts[its sample]. */
  size_t shifts[MPKM_CPU_BATCH];
  size_t rows = search->term_rows;
  for (size_t i = 0, start = 0; i < MPKM_CPU_BATCH; start += counts[i++]) {
    shifts[i] = search->term_counts[i] - start;
    search->term_counts[i] += counts[i];
    rows = search->term_counts[i] > rows ? search->term_counts[i] : rows;
  }
  clear_terms(batch->terms, search->term_rows, rows);
  search->term_rows = rows;

  MpkmCpuPair *pairs = batch->pairs + batch->pair_count;
  size_t count = list_pairs(words, pairs);
  batch->pair_count += count;
  bool all_rough = keep_rough(batch, words);
  if (words->count > 0)
    refine(machine, head, batch, all_rough ? pairs : batch->rough,
           all_rough ? count : list_pairs(words, batch->rough));

  for (size_t n = 0; n < count; n++) {
    size_t i = mpkm_pair_sample(pairs[n]);
    size_t j = mpkm_pair_vector(pairs[n]);
    int32_t *terms = batch->terms[n + shifts[i]][i];
    int32_t k = batch->kernels[i]->values[j];
    for (int side = 0; side < MPKM_SIDES; side++)
      terms[side] = head->weights[side][j] - k;
  }
}

/* MP by Newton's method, with a lane for each side of each of `count` decisions. */
STAGE void
find_margins(MpkmCpuTerms *all_terms, size_t count, size_t rows, const int32_t gammas[MARGINS],
             MpkmCpuTerms *margins, MpkmCpuTerms *active_counts)
{
  for (size_t lane = 0; lane < count * MPKM_SIDES; lane += LANES32) {
    I32 gamma = (I32)load(gammas + lane);
    const int32_t *terms = (const int32_t *)all_terms + lane;
    I32 z = (I32)load(terms);
    for (size_t row = 1; row < rows; row++)
      z = max_i32(z, (I32)load(terms + row * MARGINS));
    z -= gamma;

    I32 active = {0};
    for (I32 step = SPLAT(I32, 1); any_set(step); z += step) {
      I32 rest = -gamma;
      active = (I32){0};
      for (size_t row = 0; row < rows; row++) {
        I32 excess = max_i32((I32)load(terms + row * MARGINS) - z, (I32){0});
        rest += excess;
        active -= -excess >> 31;
      }
      /* A float holds no more exactly, and a shorter step is as safe. */
      step = divide(~max_i32(~rest, SPLAT(I32, -(1 << 23))), active);
    }
    store((int32_t *)margins + lane, (U8)z);
    store((int32_t *)active_counts + lane, (U8)active);
  }
}

/* For each side, the level at or below which a term changes nothing that is asked for. */
INLINE void
find_cuts(const int32_t z[MPKM_SIDES], int32_t depth, int32_t *restrict cuts)
{
  for (int side = 0; side < MPKM_SIDES; side++)
    cuts[side] = z[side] > z[!side] - depth ? z[side] : z[!side] - depth;
}

/* A second round costs more than a few spare terms, so reach grows fast and shrinks slowly. */
INLINE void
adjust_reach(MpkmCpuHead *head, size_t count, const Search *search)
{
  for (int side = 0; side < MPKM_SIDES; side++) {
    int32_t needed = 0;
    for (size_t i = 0; i < count; i++) {
      int32_t depth = search->guess[i][side] - search->safe[i][side];
      needed = depth > needed ? depth : needed;
    }
    int32_t shortfall = needed - head->reach[side];
    head->reach[side] += shortfall > 0 ? (shortfall + 3) >> 2 : (shortfall + 4) >> 3;
  }
}

static void
decide(const MpkmCpuMachine *machine, MpkmCpuHead *head, MpkmCpuBatch *batch)
{
  int32_t gammas[MARGINS];
  for (size_t lane = 0; lane < MARGINS; lane++)
    gammas[lane] = head->gamma;

  Search search;
  search.term_rows = 1;
  batch->pair_count = 0;
  for (size_t i = 0; i < MPKM_CPU_BATCH; i++) {
    search.term_counts[i] = 1;
    memcpy(batch->terms[0][i], head->bias, sizeof head->bias);
  }

  for (size_t i = 0; i < batch->count; i++) {
    int32_t z[MPKM_SIDES];
    guess_margins(head, batch->kernels[i]->values, z);
    find_cuts(z, batch->depth, search.guess[i]);
    for (int side = 0; side < MPKM_SIDES; side++)
      search.cut[i][side] = search.guess[i][side] - head->reach[side];
  }
  Words words;
  words.count = 0;
  for (size_t i = 0; i < batch->count; i++)
    select_pairs(head, batch->kernels[i], i, false, &search, &words);

  /* A term left out lies at or below the cut, so a z at or above the cut is the true one. Otherwise
   * that z is a safe cut, since more terms can only raise it. */
  do {
    add_terms(machine, head, batch, &search, &words);
    find_margins(batch->terms, batch->count, search.term_rows, gammas, &batch->z, &batch->active);

    words.count = 0;
    for (size_t i = 0; i < batch->count; i++) {
      int32_t *safe = search.safe[i];
      find_cuts(batch->z[i], batch->depth, safe);
      if (safe[MPKM_PLUS] < search.cut[i][MPKM_PLUS] ||
          safe[MPKM_MINUS] < search.cut[i][MPKM_MINUS]) {
        memcpy(search.cut[i], safe, sizeof search.cut[i]);
        select_pairs(head, batch->kernels[i], i, true, &search, &words);
      }
    }
  } while (words.count > 0);
  adjust_reach(head, batch->count, &search);
}

#endif
