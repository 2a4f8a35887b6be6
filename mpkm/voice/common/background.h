/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The block machines' background: what other people's voices, and sounds that are no voice, look
 * like in each band. */
#ifndef MPKM_VOICE_COMMON_BACKGROUND_H
#define MPKM_VOICE_COMMON_BACKGROUND_H

#include "mpkm/core/backend.h"
#include "mpkm/voice/common/features.h"

typedef struct MpkmBackgroundBand {
  /* The shared stored vectors: centres of all the voices together, then of other sounds. */
  uint32_t voice_vectors;
  uint32_t sound_vectors;
  const MpkmFeatures *vectors;

  /* Samples to descend against: centres of each voice alone, then finer ones of the sounds. */
  uint32_t voice_samples;
  uint32_t sound_samples;
  const MpkmFeatures *samples;
} MpkmBackgroundBand;

typedef struct MpkmBackground {
  MpkmVoiceSettings settings;
  MpkmBackgroundBand band[MPKM_BANDS];
} MpkmBackground;

/* Under a cap on a decision's stored vectors, each kind of them shrinks alike. */
static inline uint32_t
mpkm_capped_count(uint32_t count, unsigned max_vectors, unsigned full_vectors)
{
  return max_vectors < full_vectors ? count * max_vectors / full_vectors : count;
}

/* Writes that many shared vectors of each kind: the band's own, or centres of them if it has more.
 * Stored models rely on the result, so it must never change. */
bool mpkm_background_choose_shared(const MpkmBackgroundBand *band, uint32_t voices, uint32_t sounds,
                                   MpkmCpuLevel level, MpkmFeatures *shared, MpkmError *error);

void mpkm_background_write(const MpkmBackground *background, MpkmWriter *writer);
/* The background points into the bytes. */
bool mpkm_background_parse(MpkmBackground *background, const void *bytes, size_t size,
                           MpkmError *error);

#endif
