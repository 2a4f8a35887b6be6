/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* From speech to embeddings, and the sums of them that a voice keeps.
 *
 * A network hears a missing treble as another voice. So a voice has an embedding for each of two
 * bands, and is compared with speech in the widest that both fill. */
#ifndef MPKM_VOICE_EMBEDDING_EMBEDDING_H
#define MPKM_VOICE_EMBEDDING_EMBEDDING_H

#include "mpkm/encoder/binding.h"
#include "mpkm/voice/embedding/excerpt.h"

typedef enum MpkmEmbeddingBand {
  MPKM_EMBEDDING_WIDE,
  MPKM_EMBEDDING_NARROW, /* below 3.5 kHz */
  MPKM_EMBEDDING_BANDS
} MpkmEmbeddingBand;

/* An encoder with its working memory, for one thread at a time. */
typedef struct MpkmEmbedder MpkmEmbedder;

/* Keeps a reference to the encoder. */
MpkmEmbedder *mpkm_embedder_new(MpkmEncoder *encoder, MpkmError *error);
void mpkm_embedder_free(MpkmEmbedder *embedder); /* takes NULL too */

/* The widest band that the speech fills. */
MpkmEmbeddingBand mpkm_embedder_find_band(MpkmEmbedder *embedder, MpkmSpeech speech);
/* Gives a unit vector of the encoder's size. */
bool mpkm_embedder_embed(MpkmEmbedder *embedder, MpkmSpeech speech, MpkmEmbeddingBand band,
                         float embedding[MPKM_MAX_EMBEDDING], MpkmError *error);

/* Unit embeddings, each times its seconds of speech. Adding them up is all the training there is,
 * so the order cannot matter. It starts zeroed. */
typedef struct MpkmEmbeddingSums {
  float seconds[MPKM_EMBEDDING_BANDS];
  float sums[MPKM_EMBEDDING_BANDS][MPKM_MAX_EMBEDDING];
} MpkmEmbeddingSums;

/* Adds the speech in each band that it fills. */
bool mpkm_embedding_sums_hear(MpkmEmbeddingSums *sums, MpkmEmbedder *embedder, MpkmSpeech speech,
                              MpkmError *error);
void mpkm_embedding_sums_add(MpkmEmbeddingSums *sums, const MpkmEmbeddingSums *more);

/* Lets all but a few minutes of old speech fade, so that a voice can change with the years. */
void mpkm_embedding_sums_fade(MpkmEmbeddingSums *sums);
/* Turns a voice away from a guest's speech, if it is like that. */
void mpkm_embedding_sums_oppose(MpkmEmbeddingSums *sums, const MpkmEmbeddingSums *guest);

/* Whether a label's embedding rests on enough of its speech to be used. That may not be so for a
 * voice that was enrolled without the encoder, and has had only a short lesson with it. */
bool mpkm_label_has_embedding(const MpkmModel *model, uint32_t label);

/* A label's section. False if it has none, or a damaged one: the sums are then zero. */
bool mpkm_embedding_sums_read(MpkmEmbeddingSums *sums, const MpkmModel *model, uint32_t label);
/* The model has an encoder. */
bool mpkm_embedding_sums_write(const MpkmEmbeddingSums *sums, MpkmModel *model, uint32_t label,
                               MpkmError *error);

#endif
