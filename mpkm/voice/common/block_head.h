/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Trains a speaker's head of a block machine against the background, in either format: MAP
 * adaptation of the stored vectors, and then descent. */
#ifndef MPKM_VOICE_COMMON_BLOCK_HEAD_H
#define MPKM_VOICE_COMMON_BLOCK_HEAD_H

#include "mpkm/voice/common/background.h"
#include "mpkm/voice/common/training.h"

typedef struct MpkmBlockRecipe {
  const MpkmBackgroundBand *background;
  unsigned full_vectors; /* shared and own, without a cap */
  unsigned max_vectors;
  double relevance; /* a background vector counts as this many of the speaker's rows */
} MpkmBlockRecipe;

/* Sets up a machine with the band's shared vectors, and no head. */
bool mpkm_block_machine_init(MpkmMachine *machine, const MpkmBlockRecipe *recipe,
                             MpkmCpuLevel level, MpkmError *error);

/* Adds a head for the label, and returns it. */
MpkmHead *mpkm_block_head_train(MpkmMachine *machine, uint32_t label, const MpkmBlockRecipe *recipe,
                                const MpkmHeadProblem *problem, MpkmError *error);

#endif
