/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Stored vectors as a summary of speech: each is the mean of the rows that it stands for, and has
 * their weight. Two such summaries add up to that of all their speech, as in streaming k-means. */
#ifndef MPKM_VOICE_COMMON_CODEBOOK_H
#define MPKM_VOICE_COMMON_CODEBOOK_H

#include "mpkm/voice/common/training.h"

typedef struct MpkmCentre {
  float mean[MPKM_FEATURES];
  float weight;
} MpkmCentre;

typedef struct MpkmCodebook {
  size_t count;
  MpkmCentre centres[2 * MPKM_MAX_VECTORS];
} MpkmCodebook;

/* Adds vectors that share the weight in proportion to their usage. */
void mpkm_codebook_add(MpkmCodebook *codebook, MpkmRows vectors, const uint8_t *usage,
                       double weight);

/* Joins the centres that cost least to join, by Ward's criterion, until count are left. So a sound
 * that is unlike all others keeps a centre of its own, however rare it is. */
void mpkm_codebook_shrink(MpkmCodebook *codebook, size_t count);

/* Writes the vectors and their usage, with 255 for the most used. */
void mpkm_codebook_store(const MpkmCodebook *codebook, MpkmRandom *random, MpkmFeatures *vectors,
                         uint8_t *usage);

/* Makes up rows like those that the centres stand for, which all had that root mean square. */
void mpkm_codebook_draw(const MpkmCodebook *codebook, float radius, MpkmRandom *random,
                        MpkmFeatures *rows, size_t count);
/* The same for vectors as they are stored. */
bool mpkm_draw_rows(MpkmRows vectors, const uint8_t *usage, float radius, MpkmFeatures *rows,
                    size_t count, MpkmError *error);

#endif
