/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* A bounded, even sample of however many feature vectors go by. */
#ifndef MPKM_VOICE_COMMON_RESERVOIR_H
#define MPKM_VOICE_COMMON_RESERVOIR_H

#include "mpkm/core/random.h"
#include "mpkm/voice/common/features.h"

/* It starts zeroed. */
typedef struct MpkmReservoir {
  MpkmFeatures *rows;
  size_t count;
  size_t capacity;
  uint64_t seen;
  MpkmRandom random;
} MpkmReservoir;

/* Keeps at most `limit` rows, the same at each call. Returns false if memory is short. */
bool mpkm_reservoir_add(MpkmReservoir *reservoir, const MpkmFeatures *features, size_t limit);
void mpkm_reservoir_clear(MpkmReservoir *reservoir);

#endif
