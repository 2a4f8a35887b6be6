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

/* The steps of that, for a caller that finds the vectors in another way. */

/* A head's own vectors, in their order. The last two kinds oppose the speaker. */
typedef struct MpkmBlockShares {
  uint32_t speaker;
  uint32_t pooled;
  uint32_t apart;
} MpkmBlockShares;

/* The most that a head has of each, given which of the last two it needs. */
MpkmBlockShares mpkm_block_shares(const MpkmMachine *machine, const MpkmBlockRecipe *recipe,
                                  bool pooled, bool apart);
/* Adds a head with zeroed vectors, and the weights that descent starts from. */
MpkmHead *mpkm_block_head_new(MpkmMachine *machine, uint32_t label, const MpkmBlockRecipe *recipe,
                              MpkmBlockShares shares, MpkmError *error);
/* k-means that starts from the background and is held back by it. A sound that the speaker hardly
 * made then has much the same vector on both sides, and counts for neither. */
bool mpkm_block_adapt(const MpkmMachine *machine, const MpkmBlockRecipe *recipe, MpkmCpuLevel level,
                      MpkmRows rows, MpkmFeatures *vectors, size_t count, MpkmError *error);
bool mpkm_block_head_descend(const MpkmMachine *machine, MpkmHead *head,
                             const MpkmBackgroundBand *background, const MpkmHeadProblem *problem,
                             MpkmError *error);

#endif
