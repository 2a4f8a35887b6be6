/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The levels of the last blocks and their noise floor, by minimum statistics. They say which blocks
 * are worth a transform. */
#ifndef MPKM_VOICE_SPEAKER_ACTIVITY_LEVELS_H
#define MPKM_VOICE_SPEAKER_ACTIVITY_LEVELS_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

#define MPKM_LEVELS_MEMORY 96 /* blocks */

/* Levels are in sixteenths of a decibel, from MPKM_NO_LEVEL to 100 dB above full scale. */
#define MPKM_DB(decibels) ((decibels)*16)
#define MPKM_NO_LEVEL MPKM_DB(-200)

/* Arrays are indexed by a block's age: the newest is at 0. */
typedef struct MpkmLevels {
  uint64_t blocks;
  int16_t levels[MPKM_LEVELS_MEMORY];
  int16_t bids[MPKM_LEVELS_MEMORY]; /* for the floor */
  int16_t floor;
  unsigned audible; /* blocks in a row that were not silent, up to a limit */
  unsigned hangover;
} MpkmLevels;

void mpkm_levels_reset(MpkmLevels *levels);
/* Takes a level in dB, and returns whether the block may be speech. */
bool mpkm_levels_push(MpkmLevels *levels, float decibels);

static inline int16_t
mpkm_larger(int16_t a, int16_t b)
{
  return (int16_t)(a > b ? a : b);
}

static inline int16_t
mpkm_smaller(int16_t a, int16_t b)
{
  return (int16_t)(a < b ? a : b);
}

static inline int16_t
mpkm_largest(const int16_t *values, size_t count)
{
  int16_t largest = INT16_MIN;
  for (size_t i = 0; i < count; i++)
    largest = mpkm_larger(largest, values[i]);
  return largest;
}

static inline int16_t
mpkm_smallest(const int16_t *values, size_t count)
{
  int16_t smallest = INT16_MAX;
  for (size_t i = 0; i < count; i++)
    smallest = mpkm_smaller(smallest, values[i]);
  return smallest;
}

/* Makes each value of an array that is indexed by age one block older. */
static inline void
mpkm_shift_in(int16_t *values, size_t count, int16_t newest)
{
  /* Unlike memmove(), these are compiled in line. */
  int16_t older[MPKM_LEVELS_MEMORY];
  memcpy(older, values, count * sizeof *values);
  memcpy(values + 1, older, (count - 1) * sizeof *values);
  values[0] = newest;
}

#endif
