/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* What learning needs of an utterance. */
#ifndef MPKM_VOICE_COMMON_UTTERANCE_H
#define MPKM_VOICE_COMMON_UTTERANCE_H

#include <stdlib.h>

#include "mpkm/voice/common/scorer.h"
#include "mpkm/voice/speaker/session.h"

/* Learning gets at most this many of an utterance's blocks: the last ones. */
#define MPKM_UTTERANCE_BLOCKS 256

struct MpkmUtterance {
  uint32_t settings_checksum; /* features mean something only with the settings that made them */
  uint64_t count;             /* of all its blocks, which wrap around the arrays */
  MpkmHeard blocks[MPKM_UTTERANCE_BLOCKS];

  /* In format 2. Only the bands in use are ever touched, so the others take no memory. */
  unsigned compensated_bands;
  MpkmResiduals residuals[MPKM_BANDS][MPKM_UTTERANCE_BLOCKS];
};

/* An empty one, or NULL. Its arrays are not zeroed, which would make all their pages resident. */
static inline MpkmUtterance *
mpkm_utterance_new(void)
{
  MpkmUtterance *utterance = malloc(sizeof *utterance);
  if (utterance) {
    utterance->settings_checksum = 0;
    utterance->count = 0;
    utterance->compensated_bands = 0;
  }
  return utterance;
}

static inline size_t
mpkm_utterance_kept(const MpkmUtterance *utterance)
{
  return utterance->count < MPKM_UTTERANCE_BLOCKS ? (size_t)utterance->count
                                                  : MPKM_UTTERANCE_BLOCKS;
}

static inline void
mpkm_utterance_copy(MpkmUtterance *copy, const MpkmUtterance *utterance)
{
  size_t kept = mpkm_utterance_kept(utterance);
  copy->settings_checksum = utterance->settings_checksum;
  copy->count = utterance->count;
  copy->compensated_bands = utterance->compensated_bands;
  memcpy(copy->blocks, utterance->blocks, kept * sizeof *copy->blocks);
  for (unsigned band = 0; band < MPKM_BANDS; band++) {
    if (utterance->compensated_bands >> band & 1)
      memcpy(copy->residuals[band], utterance->residuals[band], kept * sizeof **copy->residuals);
  }
}

#endif
