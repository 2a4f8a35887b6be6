/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The third MP machine, which compares an embedding with each voice's.
 *
 * A head stores a voice's embedding on its plus side and the negative of it on its minus side. Its
 * answer, the difference of the two kernels, follows their cosine closely. An embedding is cut into
 * pieces as long as the session machine's samples, so that it runs on any core that holds a voice.
 */
#ifndef MPKM_VOICE_EMBEDDING_MATCHER_H
#define MPKM_VOICE_EMBEDDING_MATCHER_H

#include "mpkm/core/backend.h"
#include "mpkm/voice/embedding/embedding.h"

/* For one band. */
typedef struct MpkmMatcher {
  size_t size; /* of an embedding */
  MpkmMachine machine;
  MpkmSession *session;
  int *first_heads; /* of each label, or -1 if it lacks the band */
  MpkmDecision *decisions;
  int32_t *answers; /* of each head, to its piece of the last embedding */
} MpkmMatcher;

/* The model has an encoder. The matcher must not move. Clear it after a failure too. */
bool mpkm_matcher_init(MpkmMatcher *matcher, const MpkmModel *model, MpkmEmbeddingBand band,
                       MpkmBackend *backend, MpkmError *error);
void mpkm_matcher_clear(MpkmMatcher *matcher);

/* Runs the machine on a unit embedding. */
bool mpkm_matcher_hear(MpkmMatcher *matcher, const float *embedding, MpkmError *error);
/* That embedding's likeness to a label that has the band, on the scale of a cosine. */
double mpkm_matcher_get_likeness(const MpkmMatcher *matcher, size_t label);

#endif
