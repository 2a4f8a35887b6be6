/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "mpkm/voice/audit/embeddings.h"

#include <math.h>
#include <string.h>

#define LEAST_SECONDS 3.0F
/* A shorter piece's embedding depends as much on the word as on the voice. */
#define LEAST_PIECE_SECONDS 1.0F
#define ROUNDS 4

/* Cosines in each band. Two stretches of speech are surely one voice above the first, and two below
 * the second. Between them lie like voices, such as children's, and one voice on two days. */
static const float same_voice[MPKM_EMBEDDING_BANDS] = {0.82F, 0.85F};
static const float other_voice[MPKM_EMBEDDING_BANDS] = {0.6F, 0.55F};

void
mpkm_embeddings_follow(MpkmEmbeddings *embeddings, const MpkmEmbeddingSums *sums, size_t clip)
{
  const MpkmEmbeddingSums *old = &embeddings->total;
  float seconds = sums->seconds[MPKM_EMBEDDING_NARROW] - old->seconds[MPKM_EMBEDDING_NARROW];
  if (seconds == 0)
    return;
  if (seconds >= LEAST_PIECE_SECONDS && embeddings->count < MPKM_MAX_PIECES) {
    embeddings->clips[embeddings->count] = clip;
    MpkmEmbeddingSums *piece = &embeddings->pieces[embeddings->count++];
    for (unsigned band = 0; band < MPKM_EMBEDDING_BANDS; band++) {
      piece->seconds[band] = sums->seconds[band] - old->seconds[band];
      for (size_t i = 0; i < MPKM_MAX_EMBEDDING; i++)
        piece->sums[band][i] = sums->sums[band][i] - old->sums[band][i];
    }
  }
  embeddings->total = *sums;
}

static float
cosine(const MpkmEmbeddingSums *a, const MpkmEmbeddingSums *b, unsigned band)
{
  float ab = 0;
  float aa = 1e-12F;
  float bb = 1e-12F;
  for (size_t i = 0; i < MPKM_MAX_EMBEDDING; i++) {
    ab += a->sums[band][i] * b->sums[band][i];
    aa += a->sums[band][i] * a->sums[band][i];
    bb += b->sums[band][i] * b->sums[band][i];
  }
  return ab / sqrtf(aa * bb);
}

static bool
is_wide(const MpkmEmbeddingSums *sums)
{
  return 2 * sums->seconds[MPKM_EMBEDDING_WIDE] > sums->seconds[MPKM_EMBEDDING_NARROW];
}

/* In the widest band that both fill. */
float
mpkm_embeddings_compare(const MpkmEmbeddingSums *a, const MpkmEmbeddingSums *b)
{
  if (fminf(a->seconds[MPKM_EMBEDDING_NARROW], b->seconds[MPKM_EMBEDDING_NARROW]) < LEAST_SECONDS)
    return NAN;
  unsigned band = is_wide(a) && is_wide(b) ? MPKM_EMBEDDING_WIDE : MPKM_EMBEDDING_NARROW;
  float likeness = cosine(a, b, band);
  if (likeness < other_voice[band])
    return likeness - other_voice[band];
  return likeness > same_voice[band] ? likeness - same_voice[band] : NAN;
}

static void
add_up(const MpkmEmbeddings *embeddings, const bool *second, MpkmEmbeddingSums groups[2])
{
  memset(groups, 0, 2 * sizeof *groups);
  for (size_t i = 0; i < embeddings->count; i++)
    mpkm_embedding_sums_add(&groups[second[i]], &embeddings->pieces[i]);
}

bool
mpkm_embeddings_are_one_voice(const MpkmEmbeddings *embeddings, const size_t *clips, size_t count)
{
  bool named[MPKM_MAX_PIECES];
  size_t next = 0;
  for (size_t i = 0; i < embeddings->count; i++) {
    while (next < count && clips[next] < embeddings->clips[i])
      next++;
    named[i] = next < count && clips[next] == embeddings->clips[i];
  }
  MpkmEmbeddingSums groups[2];
  add_up(embeddings, named, groups);
  return mpkm_embeddings_compare(&groups[0], &groups[1]) > 0;
}

/* The piece that is least like that speech. Every piece fills the narrow band. */
static const MpkmEmbeddingSums *
find_furthest(const MpkmEmbeddings *embeddings, const MpkmEmbeddingSums *from)
{
  const MpkmEmbeddingSums *furthest = embeddings->pieces;
  float least = INFINITY;
  for (const MpkmEmbeddingSums *piece = furthest; piece < embeddings->pieces + embeddings->count;
       piece++) {
    float likeness = cosine(piece, from, MPKM_EMBEDDING_NARROW);
    furthest = likeness < least ? piece : furthest;
    least = fminf(likeness, least);
  }
  return furthest;
}

/* k-means with two centres, which start far apart. */
float
mpkm_embeddings_find_others(const MpkmEmbeddings *embeddings, bool others[MPKM_MAX_PIECES])
{
  MpkmEmbeddingSums groups[2];
  groups[1] = *find_furthest(embeddings, &embeddings->total);
  groups[0] = *find_furthest(embeddings, &groups[1]);
  for (int round = 0; round < ROUNDS; round++) {
    for (size_t i = 0; i < embeddings->count; i++)
      others[i] = cosine(&embeddings->pieces[i], &groups[1], MPKM_EMBEDDING_NARROW) >
                  cosine(&embeddings->pieces[i], &groups[0], MPKM_EMBEDDING_NARROW);
    add_up(embeddings, others, groups);
  }
  if (!(mpkm_embeddings_compare(&groups[0], &groups[1]) < 0))
    return 0;

  float share =
      groups[1].seconds[MPKM_EMBEDDING_NARROW] /
      (groups[0].seconds[MPKM_EMBEDDING_NARROW] + groups[1].seconds[MPKM_EMBEDDING_NARROW]);
  for (size_t i = 0; share > 0.5F && i < embeddings->count; i++)
    others[i] = !others[i];
  return fminf(share, 1 - share);
}
