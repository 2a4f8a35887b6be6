/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "mpkm/voice/speaker/activity_levels.h"

/* Below this there is no signal, and so no floor to learn. */
#define SILENCE MPKM_DB(-95)
#define NO_BID MPKM_DB(100)

/* At the start and after silence the floor may be a word itself, for this many blocks. */
#define BLOCKS_TO_TRUST_FLOOR 16

/* Steady noise stays within this of its floor. */
#define RISE MPKM_DB(6)
/* After a rise, this many blocks are taken whatever their level, and more while they stay up. */
#define TAIL_BLOCKS 3
#define HANGOVER_BLOCKS 16
#define HANGOVER_RISE MPKM_DB(3)

void
mpkm_levels_reset(MpkmLevels *levels)
{
  *levels = (MpkmLevels){.floor = NO_BID};
  for (size_t age = 0; age < MPKM_LEVELS_MEMORY; age++) {
    levels->levels[age] = MPKM_NO_LEVEL;
    levels->bids[age] = NO_BID;
  }
}

static int16_t
quantise(float decibels)
{
  float level = MPKM_DB(decibels);
  if (level > MPKM_NO_LEVEL)
    return (int16_t)(level < NO_BID ? level : NO_BID);
  return MPKM_NO_LEVEL;
}

bool
mpkm_levels_push(MpkmLevels *levels, float decibels)
{
  int16_t level = quantise(decibels);
  bool silent = level <= SILENCE;

  /* A block that borders on silence is partly silent itself, and says nothing of the noise. */
  bool after_silence = levels->blocks > 0 && levels->audible == 0;
  if (silent)
    levels->bids[0] = NO_BID;
  int16_t bid = (int16_t)(silent || after_silence ? NO_BID : level);
  int16_t floor = mpkm_smaller(bid, mpkm_smallest(levels->bids, MPKM_LEVELS_MEMORY));
  levels->floor = (int16_t)(floor == NO_BID ? level : floor);
  mpkm_shift_in(levels->bids, MPKM_LEVELS_MEMORY, bid);
  mpkm_shift_in(levels->levels, MPKM_LEVELS_MEMORY, level);
  levels->blocks++;

  if (silent)
    levels->audible = 0;
  else if (levels->audible <= BLOCKS_TO_TRUST_FLOOR)
    levels->audible++;

  int rise = level - levels->floor;
  if (rise > RISE)
    levels->hangover = HANGOVER_BLOCKS;
  else if (levels->hangover > 0)
    levels->hangover--;

  return !silent && (levels->audible <= BLOCKS_TO_TRUST_FLOOR ||
                     levels->hangover >= HANGOVER_BLOCKS - TAIL_BLOCKS ||
                     (levels->hangover > 0 && rise > HANGOVER_RISE));
}
