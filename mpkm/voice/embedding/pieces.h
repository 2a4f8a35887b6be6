/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Cuts the speech of an enrolment into pieces of a few seconds, and adds up their embeddings. */
#ifndef MPKM_VOICE_EMBEDDING_PIECES_H
#define MPKM_VOICE_EMBEDDING_PIECES_H

#include "mpkm/voice/embedding/embedding.h"

typedef struct MpkmPieces MpkmPieces;

/* Keeps a reference to the encoder. */
MpkmPieces *mpkm_pieces_new(MpkmEncoder *encoder, MpkmError *error);
void mpkm_pieces_free(MpkmPieces *pieces); /* takes NULL too */

void mpkm_pieces_push(MpkmPieces *pieces, const float *block);
/* Says that a block has settled as speech. *sums is from malloc(), or NULL until there is some. */
bool mpkm_pieces_take_speech(MpkmPieces *pieces, uint64_t index, MpkmEmbeddingSums **sums,
                             MpkmError *error);
/* Ends the clip. */
bool mpkm_pieces_finish(MpkmPieces *pieces, MpkmEmbeddingSums **sums, MpkmError *error);

#endif
