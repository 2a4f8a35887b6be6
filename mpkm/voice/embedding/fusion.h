/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Adds an encoder's verdict to the built-in machines' scores, where those leave a doubt.
 *
 * Each label is treated by itself, so that its score does not depend on the others in the model. */
#ifndef MPKM_VOICE_EMBEDDING_FUSION_H
#define MPKM_VOICE_EMBEDDING_FUSION_H

#include "mpkm/voice/common/tally.h"
#include "mpkm/voice/embedding/matcher.h"
#include "mpkm/voice/stream/decision.h"

/* background/encoder/ fits these.  */
typedef struct MpkmFusionWeights {
  /* The built-in margins between which the encoder is asked. */
  double clear_stranger;
  double clear_owner;
  /* The sum is the likeness and this much of the margin. */
  double per_margin;
  /* In each band, strangers reach a sum of bar - per_brevity / sqrt(seconds of speech). */
  double bar[MPKM_EMBEDDING_BANDS];
  double per_brevity[MPKM_EMBEDDING_BANDS];
  double slope; /* from the sum's height over that to a margin */
} MpkmFusionWeights;

typedef enum MpkmOccasion {
  MPKM_ON_THE_WHOLE, /* the encoder hears this very speech */
  MPKM_SO_FAR,       /* of an utterance: a verdict stands until there is much more speech */
  MPKM_OF_LATE,      /* a sliding window: a verdict stands for half a second */
  MPKM_OCCASIONS
} MpkmOccasion;

typedef enum MpkmAsked {
  MPKM_NOT_ASKED,
  MPKM_ASKED_BEFORE,
  MPKM_ASKED_NOW
} MpkmAsked;

/* What the encoder made of some speech. */
typedef struct MpkmOpinion {
  MpkmTally tally; /* of that speech, without its sums; empty if there is no opinion */
  MpkmEmbeddingBand widest;
  double seconds; /* of the speech that it heard */
  bool heard[MPKM_EMBEDDING_BANDS];
  double likenesses[MPKM_EMBEDDING_BANDS][MPKM_MAX_LABELS];
} MpkmOpinion;

typedef struct MpkmFusion {
  const MpkmFusionWeights *weights;
  const MpkmAnswerWeights *answer_weights; /* for the scores that it gives */
  MpkmExcerpt *excerpt;                    /* its owner fills it */
  MpkmEmbedder *embedder;
  MpkmMatcher *matchers; /* one for each band */
  MpkmOpinion opinions[MPKM_OCCASIONS];
  MpkmAsked asked; /* for the last scores */
} MpkmFusion;

/* *fusion is NULL for a model that runs without an encoder. Give it its model next. */
bool mpkm_fusion_new(const MpkmModel *model, MpkmFusion **fusion, MpkmError *error);
void mpkm_fusion_free(MpkmFusion *fusion); /* takes NULL too */
/* The model has the same encoder. After a failure the old one stays. */
bool mpkm_fusion_set_model(MpkmFusion *fusion, const MpkmModel *model, MpkmBackend *backend,
                           MpkmError *error);
/* Forgets the sound so far. */
void mpkm_fusion_reset(MpkmFusion *fusion);

/* Revises each label's score on the tally's speech. A threshold other than 0 widens the doubt. */
bool mpkm_fusion_apply(MpkmFusion *fusion, MpkmOccasion occasion, const MpkmTally *tally,
                       double threshold, double *scores, MpkmError *error);

/* The band in which a label is compared with speech, or MPKM_EMBEDDING_BANDS for one with no
 * embedding. */
MpkmEmbeddingBand mpkm_fusion_choose_band(const MpkmFusion *fusion, size_t label,
                                          MpkmEmbeddingBand widest);

#endif
