/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* How block machines learn from one utterance: its label's stored vectors move towards it, and
 * descent tunes the weights. */
#ifndef MPKM_VOICE_COMMON_BLOCK_LEARN_H
#define MPKM_VOICE_COMMON_BLOCK_LEARN_H

#include "mpkm/voice/common/utterance.h"

typedef struct MpkmLearningRule {
  /* A stored vector counts as this many of the utterance's blocks when it moves towards them. */
  double relevance;
  /* A label that gives someone else's utterance less than this has nothing to learn from it. */
  double clearly_not;
} MpkmLearningRule;

/* Changes the model in place. A label of -1 stands for an impostor. */
bool mpkm_blocks_learn(MpkmModel *model, const MpkmUtterance *utterance, int label,
                       const MpkmLearningRule *rule, MpkmBackend *backend, MpkmError *error);

#endif
