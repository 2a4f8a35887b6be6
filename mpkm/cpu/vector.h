/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Registers of LANES bytes, and the operations that each level supplies because C's operators
 * cannot say them. A level's file defines LANES, includes this, defines the functions below, and
 * then includes table.h, which builds the algorithms from them. */
#ifndef MPKM_CPU_VECTOR_H
#define MPKM_CPU_VECTOR_H

#include <string.h>

#include "mpkm/cpu/code.h"

#define USUAL_FEATURES MPKM_CPU_ROW_CHUNK /* the hot loops are also compiled for just this many */

#define LANES16 (LANES / 2)
#define LANES32 (LANES / 4)
#define LANES64 (LANES / 8)

typedef uint8_t U8 __attribute__((vector_size(LANES)));
typedef int8_t I8 __attribute__((vector_size(LANES)));
typedef uint16_t U16 __attribute__((vector_size(LANES)));
typedef int16_t I16 __attribute__((vector_size(LANES)));
typedef uint32_t U32 __attribute__((vector_size(LANES)));
typedef int32_t I32 __attribute__((vector_size(LANES)));
typedef uint64_t U64 __attribute__((vector_size(LANES)));
typedef float F32 __attribute__((vector_size(LANES)));

/* A stage is compiled anew for each set of constants that it is called with. With a sanitizer's
 * checks in every copy, that would take minutes. */
#define INLINE static inline __attribute__((always_inline))
#ifdef __SANITIZE_ADDRESS__
#define STAGE static __attribute__((noinline, optimize("O1")))
#else
#define STAGE INLINE
#endif

/* A vector of that type with the value in every lane. */
#define SPLAT(type, value) ((type){0} + (value))

INLINE U8
load(const void *memory)
{
  U8 vector;
  memcpy(&vector, memory, sizeof vector);
  return vector;
}

INLINE void
store(void *memory, U8 vector)
{
  memcpy(memory, &vector, sizeof vector);
}

/* Asks for memory that will soon be read. It need not exist. */
INLINE void
prefetch(const void *memory, size_t size)
{
  for (size_t i = 0; i < size; i += MPKM_CPU_ALIGN)
    __builtin_prefetch((const char *)memory + i);
}

INLINE int32_t
clamp(int32_t value, int32_t low, int32_t high)
{
  value = value < low ? low : value;
  return value > high ? high : value;
}

/* Rounds towards 0. */
INLINE I32
divide(I32 a, I32 b)
{
  return __builtin_convertvector(__builtin_convertvector(a, F32) / __builtin_convertvector(b, F32),
                                 I32);
}

/* From the level */

INLINE U8 add_saturated_u8(U8 a, U8 b);
INLINE U8 subtract_saturated_u8(U8 a, U8 b);
INLINE I16 subtract_saturated_i16(I16 a, I16 b);
INLINE U8 min_u8(U8 a, U8 b);
INLINE U8 max_u8(U8 a, U8 b);
INLINE U8 average_u8(U8 a, U8 b); /* rounded either way */
INLINE I16 max_i16(I16 a, I16 b);
INLINE I32 max_i32(I32 a, I32 b);

/* |a - b|. */
INLINE U8 distance(I8 a, I8 b);
/* The same, but it may stop at 127 or 128 where that is quicker. */
INLINE U8 capped_distance(I8 a, I8 b);

/* LANES16 signed bytes. */
INLINE I16 load_widened(const int8_t *memory);

/* The sum of each eight bytes. */
INLINE U64 sum_eights(U8 a);
/* a * b, summed over each two lanes. */
INLINE I32 multiply_pairs(I16 a, I16 b);

/* Fills each eight bytes with their byte number 0, or number 4. */
INLINE U8 spread_byte_0(U8 a);
INLINE U8 spread_byte_4(U8 a);

/* |a - b| for 32 bytes at an offset into each of LANES64 pairs of rows. Lane r of eights[i] gets
 * the i-th eight distances between a[2 * r] and b[2 * r]. */
INLINE void load_distances(const int8_t *const *a, const int8_t *const *b, size_t offset,
                           U8 eights[4]);

/* A bit for each lane of low and then of high, set where the lane is at least `least`. */
INLINE uint64_t mask_at_least(I16 low, I16 high, I16 least);
INLINE bool any_set(I32 a);
INLINE int32_t sum_lanes(I32 a);
INLINE void sum_each_of_four(const I32 a[4], int32_t sums[4]);
INLINE int32_t max_lane_i16(I16 a);
INLINE int32_t max_lane_i32(I32 a);

#endif
