/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* What an encoder made of a label's speech, piece by piece. It tells voices apart better than the
 * built-in supervectors do, so where it is sure, its verdicts count instead. */
#ifndef MPKM_VOICE_AUDIT_EMBEDDINGS_H
#define MPKM_VOICE_AUDIT_EMBEDDINGS_H

#include "mpkm/voice/embedding/embedding.h"

/* Up to seven minutes of speech, in 0.5 MB. Later pieces count only in the total. */
#define MPKM_MAX_PIECES 128

/* It starts zeroed. */
typedef struct MpkmEmbeddings {
  MpkmEmbeddingSums total;
  size_t count;
  size_t clips[MPKM_MAX_PIECES];
  MpkmEmbeddingSums pieces[MPKM_MAX_PIECES];
} MpkmEmbeddings;

/* Takes the label's sums so far. What they have gained is a piece of that clip. */
void mpkm_embeddings_follow(MpkmEmbeddings *embeddings, const MpkmEmbeddingSums *sums, size_t clip);

/* Above 0 for one voice, below 0 for two, and NAN if that is not sure. */
float mpkm_embeddings_compare(const MpkmEmbeddingSums *a, const MpkmEmbeddingSums *b);

/* Whether the clips, in rising order, are surely of the same voice as the rest. */
bool mpkm_embeddings_are_one_voice(const MpkmEmbeddings *embeddings, const size_t *clips,
                                   size_t count);

/* Marks the pieces that are surely of another voice than most, and returns their share of the
 * speech. */
float mpkm_embeddings_find_others(const MpkmEmbeddings *embeddings, bool others[MPKM_MAX_PIECES]);

#endif
