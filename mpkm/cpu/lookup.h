/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Decisions through an index in vector code, for any level. */
#ifndef MPKM_CPU_LOOKUP_H
#define MPKM_CPU_LOOKUP_H

#include "mpkm/cpu/decision.h"
#include "mpkm/cpu/index.h"

/* The exact kernels from each sample to the rows of its family, one sample after another. */
STAGE void
find_family_kernels(const MpkmCpuMachine *machine, MpkmCpuIndex *index, const MpkmCpuBatch *batch,
                    const int *families)
{
  size_t members = index->head_count + 1;
  size_t row_size = machine->row_size;
  size_t count = mpkm_round_up(batch->count * members, LANES32);
  size_t i = 0;
  size_t member = 0;
  for (size_t first = 0; first < count; first += PAIRS_AT_ONCE) {
    size_t length = count - first < PAIRS_AT_ONCE ? count - first : PAIRS_AT_ONCE;
    const int8_t *rows[PAIRS_AT_ONCE];
    const int8_t *samples[PAIRS_AT_ONCE];
    for (size_t n = 0; n < length; n++) {
      rows[n] = index->rows + ((families[i] < 0 ? 0 : families[i]) * members + member) * row_size;
      __builtin_prefetch(rows[n]);
      samples[n] = batch->samples + i * row_size;
      index->kernels[first + n] = machine->lowest_kernel;
      /* Spare lanes go round the last sample's family again. */
      if (++member == members) {
        member = 0;
        i += i + 1 < batch->count;
      }
    }
    find_kernels(machine, rows, samples, index->kernels + first, length);
  }
}

/* The MP is the best of what one, two and all three active terms would give. */
INLINE I32
margin_of_three(I32 a, I32 b, I32 c, I32 gamma)
{
  /* Division rounds towards 0, so it is done above 0. */
  const int32_t lift = 1 << 19;
  I32 one = max_i32(max_i32(a, b), c) - gamma;
  I32 two = (max_i32(max_i32(a + b, a + c), b + c) - gamma) >> 1;
  I32 three = divide(a + b + c - gamma + 3 * lift, SPLAT(I32, 3)) - lift;
  return max_i32(max_i32(one, two), three);
}

/* Fills in the heads' z and cuts for a sample of the batch, from one family. */
STAGE void
decide_family(MpkmCpuIndex *index, size_t sample, size_t family, int32_t depth)
{
  const int32_t *kernels = index->kernels + sample * (index->head_count + 1);
  for (size_t h = 0; h < index->head_count; h += LANES32) {
    I32 z[MPKM_SIDES];
    for (int side = 0; side < MPKM_SIDES; side++) {
      I32 shared = (I32)load(mpkm_cpu_index_weights(index, family, MPKM_CPU_SHARED, side) + h);
      I32 own = (I32)load(mpkm_cpu_index_weights(index, family, MPKM_CPU_OWN, side) + h);
      z[side] = margin_of_three(shared - kernels[0], own - (I32)load(kernels + 1 + h),
                                (I32)load(index->bias[side] + h), (I32)load(index->gamma + h));
      store(index->z[sample][side] + h, (U8)z[side]);
    }
    for (int side = 0; side < MPKM_SIDES; side++)
      store(index->cut[side] + h, (U8)max_i32(z[side], z[!side] - depth));
  }
}

/* Whether the kernel of two rows is less than k. At -u, its MP sums to 2 D u more than at u. */
STAGE bool
kernel_is_below(const MpkmCpuMachine *machine, const int8_t *a, const int8_t *b, int32_t k)
{
  I16 u = SPLAT(I16, (int16_t)clamp(k < 0 ? -k : k, 0, INT16_MAX));
  I32 sums = {0};
  for (size_t i = 0; i < machine->row_size; i += LANES16) {
    I16 difference = load_widened(a + i) - load_widened(b + i);
    I16 excess = (max_i16(difference, -difference) << machine->fraction_bits) - u;
    sums += multiply_pairs(max_i16(excess, (I16){0}), SPLAT(I16, 1));
  }
  return sum_lanes(sums) + (k < 0 ? -k : 0) * 2 * (int32_t)machine->features <
         machine->kernel_gamma;
}

/* Lists the heads in which some vector of that kind and another family may pass that side's cut. */
STAGE size_t
list_suspects(const MpkmCpuIndex *index, size_t family, int kind, int side)
{
  const int32_t *most = index->most[kind][side];
  const int32_t *cut = index->cut[side];
  int32_t least_bound = index->least_bound[family];
  size_t heads = index->head_count;
  I32 any = {0};
  for (size_t h = 0; h < heads; h += LANES32)
    any |= (I32)load(most + h) - least_bound > (I32)load(cut + h);
  if (!any_set(any))
    return 0;

  uint32_t *suspects = index->suspects;
  size_t count = 0;
  for (uint32_t h = 0; h < heads; h++) {
    suspects[count] = h;
    count += most[h] - least_bound > cut[h];
  }
  return count;
}

/* Doubts the heads in which such a vector does pass it. */
STAGE void
check_other_families(const MpkmCpuMachine *machine, MpkmCpuIndex *index, MpkmCpuBatch *batch,
                     size_t sample, size_t family, int kind, int side)
{
  size_t suspect_count = list_suspects(index, family, kind, side);
  size_t families = index->family_count;
  const int16_t *bounds = index->bounds + family * families;
  const int32_t *cut = index->cut[side];

  for (size_t next = 0; next < suspect_count;) {
    /* The head stands for the sample in these pairs. */
    Words words;
    size_t count = 0;
    for (; next < suspect_count && count + MPKM_CPU_WORDS <= MOST_WORDS; next++) {
      size_t h = index->suspects[next];
      const int16_t *weights = index->heads[h].weights[side] + kind * families;
      I16 least = SPLAT(I16, (int16_t)clamp(cut[h] + 1, INT16_MIN, INT16_MAX));
      for (size_t j = 0; j < families; j += MPKM_CPU_WORD) {
        uint64_t bits = select_word(weights + j, bounds + j, least) & first_bits(families - j);
        words.bits[count] = bits;
        words.first[count] = (MpkmCpuPair)(h * MPKM_MAX_VECTORS + j);
        count += bits != 0;
      }
    }
    words.count = count;

    count = list_pairs(&words, batch->pairs);
    for (size_t n = 0; n < count; n++) {
      size_t h = mpkm_pair_sample(batch->pairs[n]);
      size_t j = mpkm_pair_vector(batch->pairs[n]);
      size_t row = j * (index->head_count + 1) + (kind == MPKM_CPU_OWN ? 1 + h : 0);
      if (j != family &&
          kernel_is_below(machine, batch->samples + sample * machine->row_size,
                          index->rows + row * machine->row_size,
                          index->heads[h].weights[side][kind * families + j] - cut[h]))
        index->in_doubt[sample][h] = true;
    }
  }
}

static void
look_up(const MpkmCpuMachine *given, MpkmCpuIndex *index, MpkmCpuBatch *batch)
{
  /* A copy, which no store can be thought to change. */
  const MpkmCpuMachine machine = *given;
  int families[MPKM_CPU_BATCH] = {0};
  for (size_t i = 0; i < batch->count; i++)
    families[i] = mpkm_cpu_index_find(index, given, batch->samples + i * machine.row_size);
  find_family_kernels(given, index, batch, families);

  for (size_t i = 0; i < batch->count; i++) {
    memset(index->in_doubt[i], families[i] < 0, index->head_count);
    if (families[i] < 0)
      continue;
    decide_family(index, i, families[i], batch->depth);
    for (int kind = 0; kind < MPKM_CPU_KINDS; kind++) {
      for (int side = 0; side < MPKM_SIDES; side++)
        check_other_families(&machine, index, batch, i, families[i], kind, side);
    }
  }
}

#endif
