/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "mpkm/voice/common/reservoir.h"

#include <stdlib.h>

#define FIRST_CAPACITY 256

bool
mpkm_reservoir_add(MpkmReservoir *reservoir, const MpkmFeatures *features, size_t limit)
{
  reservoir->seen++;
  if (reservoir->count == limit) {
    uint64_t draw = (uint64_t)mpkm_random_next(&reservoir->random) << 32;
    uint64_t slot = (draw | mpkm_random_next(&reservoir->random)) % reservoir->seen;
    if (slot < limit)
      reservoir->rows[slot] = *features;
    return true;
  }

  if (reservoir->count == reservoir->capacity) {
    size_t capacity = reservoir->capacity ? 2 * reservoir->capacity : FIRST_CAPACITY;
    capacity = capacity < limit ? capacity : limit;
    MpkmFeatures *rows = realloc(reservoir->rows, capacity * sizeof *rows);
    if (!rows)
      return false;
    reservoir->rows = rows;
    reservoir->capacity = capacity;
  }
  reservoir->rows[reservoir->count++] = *features;
  return true;
}

void
mpkm_reservoir_clear(MpkmReservoir *reservoir)
{
  free(reservoir->rows);
  *reservoir = (MpkmReservoir){0};
}
