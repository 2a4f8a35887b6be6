/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "mpkm/voice/embedding/pieces.h"

#include <stdlib.h>

#include "mpkm/core/error.h"

/* In blocks of speech. With the gaps between its words, a piece then about fills an excerpt. */
#define PIECE 110
#define LEAST_PIECE 5

struct MpkmPieces {
  MpkmEmbedder *embedder;
  MpkmExcerpt *excerpt;
  uint64_t first; /* of the piece under way */
  size_t blocks;
};

MpkmPieces *
mpkm_pieces_new(MpkmEncoder *encoder, MpkmError *error)
{
  MpkmPieces *pieces = calloc(1, sizeof *pieces);
  if (pieces && (pieces->excerpt = mpkm_excerpt_new()) &&
      (pieces->embedder = mpkm_embedder_new(encoder, NULL)))
    return pieces;
  mpkm_pieces_free(pieces);
  mpkm_fail_memory(error);
  return NULL;
}

void
mpkm_pieces_free(MpkmPieces *pieces)
{
  if (!pieces)
    return;
  mpkm_embedder_free(pieces->embedder);
  free(pieces->excerpt);
  free(pieces);
}

void
mpkm_pieces_push(MpkmPieces *pieces, const float *block)
{
  mpkm_excerpt_push(pieces->excerpt, block);
}

static bool
end_piece(MpkmPieces *pieces, MpkmEmbeddingSums **sums, MpkmError *error)
{
  bool enough = pieces->blocks >= LEAST_PIECE;
  pieces->blocks = 0;
  if (!enough)
    return true;
  if (!*sums && !(*sums = calloc(1, sizeof **sums)))
    return mpkm_fail_memory(error);
  return mpkm_embedding_sums_hear(*sums, pieces->embedder,
                                  mpkm_excerpt_gather(pieces->excerpt, pieces->first, UINT64_MAX),
                                  error);
}

bool
mpkm_pieces_take_speech(MpkmPieces *pieces, uint64_t index, MpkmEmbeddingSums **sums,
                        MpkmError *error)
{
  mpkm_excerpt_mark(pieces->excerpt, index, true);
  if (pieces->blocks++ == 0)
    pieces->first = index;
  return pieces->blocks < PIECE || end_piece(pieces, sums, error);
}

bool
mpkm_pieces_finish(MpkmPieces *pieces, MpkmEmbeddingSums **sums, MpkmError *error)
{
  bool ok = end_piece(pieces, sums, error);
  mpkm_excerpt_reset(pieces->excerpt);
  return ok;
}
