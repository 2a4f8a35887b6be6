/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The built-in background: what other people's voices, and sounds that are no voice, look like.
 * The tool in background/ trains it, and the build embeds it. */
#ifndef MPKM_VOICE_BACKGROUND_H
#define MPKM_VOICE_BACKGROUND_H

#include "mpkm/voice/features.h"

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
  MpkmVoiceSettings settings; /* today's, for speakers */
  MpkmBackgroundBand band[MPKM_BANDS];
} MpkmBackground;

void mpkm_background_write(const MpkmBackground *background, MpkmWriter *writer);
/* The background points into the bytes. */
bool mpkm_background_parse(MpkmBackground *background, const void *bytes, size_t size,
                           MpkmError *error);

extern const uint8_t mpkm_background_bytes[];
extern const size_t mpkm_background_size;

#endif
