/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The exact kernel in vector code, for any level, on chosen pairs of sample and stored vector.
 *
 * With s(t) as in bound.h, the kernel's MP of D features sums to s(t) at t >= 0, and to
 * s(t) + 2 D t at -t. It is straight between whole numbers, so the tangent just below k meets gamma
 * at k, fraction bits and all. */
#ifndef MPKM_CPU_REFINE_H
#define MPKM_CPU_REFINE_H

#include "mpkm/cpu/vector.h"

#define CHUNK_EIGHTS (MPKM_CPU_ROW_CHUNK / 8)
#define PAIRS_AT_ONCE 256
#define QUEUE 16 /* registers of pairs, if they have the usual features */

/* Adds up s(u) and counts a > u, for the LANES64 pairs whose distances these are. */
STAGE void
measure_rows(const U8 *distances, size_t eights, U8 u, U64 *sum, U64 *above)
{
  U8 count = {0};
  *sum = (U64){0};
  for (size_t i = 0; i < eights; i++) {
    U8 excess = subtract_saturated_u8(distances[i], u);
    *sum += sum_eights(excess);
    count += min_u8(excess, SPLAT(U8, 1));
  }
  *above = sum_eights(count);
}

/* How far above t, in the kernel's units, the tangent from t to t + 1 meets gamma, or a little less
 * if that is below t. The sum and the count were measured at t, or for a negative t at -1 - t. Both
 * operands of the division are below 2^24, so the quotient never rounds up to a whole number. */
INLINE I32
newton_step(const MpkmCpuMachine *machine, I32 t, I32 sum, I32 above)
{
  int32_t term_count = 2 * (int32_t)machine->features;
  I32 negative = t >> 31;
  I32 active = (above ^ negative) + (negative & (term_count + 1));
  sum -= negative & (t * term_count + above);
  I32 rest = (sum << machine->fraction_bits) - machine->kernel_gamma;
  return divide(rest, max_i32(active, SPLAT(I32, 1))) + (rest >> 31);
}

/* One step of Newton's method for LANES32 pairs, whose distances are those of the even pairs and
 * then of the odd ones. Returns whether any k may still be short. */
STAGE bool
climb(const MpkmCpuMachine *machine, const U8 *distances, size_t eights, int32_t *k)
{
  I32 t = (I32)load(k) >> machine->fraction_bits;
  U8 u = (U8)(t ^ (t >> 31));
  U64 sums[2];
  U64 counts[2];
  measure_rows(distances, eights, spread_byte_0(u), &sums[0], &counts[0]);
  measure_rows(distances + eights, eights, spread_byte_4(u), &sums[1], &counts[1]);
  I32 rise =
      newton_step(machine, t, (I32)(sums[0] | sums[1] << 32), (I32)(counts[0] | counts[1] << 32));
  store(k, (U8)max_i32((I32)((U32)t << machine->fraction_bits) + rise,
                       SPLAT(I32, machine->lowest_kernel)));
  return any_set(rise >> machine->fraction_bits);
}

/* Registers of pairs take turns, so that the CPU need not wait for each one's last step. */
STAGE void
solve_rows(const MpkmCpuMachine *machine, const int8_t *const *rows, const int8_t *const *samples,
           size_t eights, int32_t *k, size_t count)
{
  U8 distances[2 * QUEUE * CHUNK_EIGHTS];
  size_t most = QUEUE * CHUNK_EIGHTS / eights;
  for (size_t first = 0; first < count; first += most * LANES32) {
    uint32_t queue[QUEUE];
    size_t end = 0;
    for (size_t n = first; n < count && end < most; n += LANES32, end++) {
      queue[end] = (uint32_t)end;
      for (size_t i = 0; i < eights; i += CHUNK_EIGHTS) {
        load_distances(rows + n, samples + n, 8 * i, distances + 2 * end * eights + i);
        load_distances(rows + n + 1, samples + n + 1, 8 * i,
                       distances + (2 * end + 1) * eights + i);
      }
    }
    while (end > 0) {
      size_t left = 0;
      for (size_t next = 0; next < end; next++) {
        size_t r = queue[left] = queue[next];
        left += climb(machine, distances + 2 * r * eights, eights, k + first + r * LANES32);
      }
      end = left;
    }
  }
}

/* Turns guesses at k into the exact kernels of pairs of rows. A guess lies in the range of kernels,
 * and is best just below its own. Each array is filled to whole registers. */
static void
find_kernels(const MpkmCpuMachine *given, const int8_t *const *rows, const int8_t *const *samples,
             int32_t *k, size_t count)
{
  /* A copy, which no store of a kernel can be thought to change. */
  const MpkmCpuMachine machine = *given;
  if (machine.row_size == USUAL_FEATURES)
    solve_rows(&machine, rows, samples, CHUNK_EIGHTS, k, count);
  else if (machine.row_size == 2 * USUAL_FEATURES)
    solve_rows(&machine, rows, samples, 2 * CHUNK_EIGHTS, k, count);
  else
    solve_rows(&machine, rows, samples, machine.row_size / 8, k, count);
}

/* Makes k exact for some pairs. Their list has room to be padded to a whole register. */
static void
refine(const MpkmCpuMachine *machine, const MpkmCpuHead *head, const MpkmCpuBatch *batch,
       MpkmCpuPair *pairs, size_t count)
{
  store(pairs + count, (U8)SPLAT(U32, pairs[count - 1]));

  uint32_t row_size = machine->row_size;
  const int8_t *shared_rows = machine->shared.rows;
  const int8_t *own_rows = head->own.rows;
  uint32_t shared_count = machine->shared.count;
  for (size_t first = 0; first < count; first += PAIRS_AT_ONCE) {
    size_t length =
        mpkm_round_up(count - first < PAIRS_AT_ONCE ? count - first : PAIRS_AT_ONCE, LANES32);
    const int8_t *rows[PAIRS_AT_ONCE];
    const int8_t *samples[PAIRS_AT_ONCE];
    int16_t *values[PAIRS_AT_ONCE];
    int32_t k[PAIRS_AT_ONCE];

    for (size_t n = 0; n < length; n++) {
      uint32_t i = (uint32_t)mpkm_pair_sample(pairs[first + n]);
      uint32_t j = (uint32_t)mpkm_pair_vector(pairs[first + n]);
      bool own = j >= shared_count;
      rows[n] = (own ? own_rows : shared_rows) + (j - (own ? shared_count : 0)) * row_size;
      samples[n] = batch->samples + i * row_size;
    }
    for (size_t n = 0; n < length; n++) {
      MpkmCpuPair pair = pairs[first + n];
      values[n] = &batch->kernels[mpkm_pair_sample(pair)]->values[mpkm_pair_vector(pair)];
      k[n] = *values[n];
    }
    find_kernels(machine, rows, samples, k, length);
    for (size_t n = 0; n < length; n++)
      *values[n] = (int16_t)k[n];
  }
}

#endif
