/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "mpkm/voice/embedding/fusion.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include <mpkm/voice.h>

#include "mpkm/core/error.h"
#include "mpkm/voice/embedding/answer_weights.h"
#include "mpkm/voice/embedding/weights.h"

/* In blocks of speech. Less than the least is never accepted. */
#define LEAST_SPEECH 5
#define UTTERANCE_STRIDE 133
#define WINDOW_STRIDE 16
/* After this many blocks without speech, a window will not grow, and is heard to its end. */
#define LULL 7

/* The weights have met no speech outside these, in seconds. */
#define SHORTEST 0.3
#define LONGEST 5.0

/* For any other network: the fitted ones, rounded. Networks put strangers near 0, but differ in how
 * high they put a speaker. */
static const MpkmFusionWeights general_weights = {.clear_stranger = -0.46,
                                                  .clear_owner = 0.8,
                                                  .per_margin = 0.2,
                                                  .bar = {0.58, 0.74},
                                                  .per_brevity = {0.16, 0.19},
                                                  .slope = 1.2};

bool
mpkm_encoder_is_calibrated(const MpkmEncoder *encoder)
{
  return mpkm_fingerprint_matches(mpkm_encoder_get_fingerprint(encoder), &mpkm_fitted_fingerprint);
}

bool
mpkm_fusion_new(const MpkmModel *model, MpkmFusion **fusion, MpkmError *error)
{
  MpkmEncoder *encoder;
  *fusion = NULL;
  if (!mpkm_model_ref_encoder(model, &encoder, error))
    return false;
  if (!encoder)
    return true;
  MpkmFusion *made = *fusion = calloc(1, sizeof *made);
  if (made) {
    made->weights = mpkm_encoder_is_calibrated(encoder) ? &mpkm_fitted_weights : &general_weights;
    made->answer_weights = &mpkm_fused_answer_weights;
    made->excerpt = mpkm_excerpt_new();
    made->embedder = mpkm_embedder_new(encoder, NULL);
  }
  mpkm_encoder_unref(encoder);
  return (made && made->excerpt && made->embedder) || mpkm_fail_memory(error);
}

static void
free_matchers(MpkmMatcher *matchers)
{
  for (unsigned band = 0; matchers && band < MPKM_EMBEDDING_BANDS; band++)
    mpkm_matcher_clear(&matchers[band]);
  free(matchers);
}

void
mpkm_fusion_free(MpkmFusion *fusion)
{
  if (!fusion)
    return;
  free_matchers(fusion->matchers);
  mpkm_embedder_free(fusion->embedder);
  free(fusion->excerpt);
  free(fusion);
}

static void
forget_opinions(MpkmFusion *fusion)
{
  for (unsigned occasion = 0; occasion < MPKM_OCCASIONS; occasion++)
    fusion->opinions[occasion].tally.blocks = 0;
}

bool
mpkm_fusion_set_model(MpkmFusion *fusion, const MpkmModel *model, MpkmBackend *backend,
                      MpkmError *error)
{
  MpkmMatcher *matchers = calloc(MPKM_EMBEDDING_BANDS, sizeof *matchers);
  bool ok = matchers || mpkm_fail_memory(error);
  for (unsigned band = 0; ok && band < MPKM_EMBEDDING_BANDS; band++)
    ok = mpkm_matcher_init(&matchers[band], model, band, backend, error);
  free_matchers(ok ? fusion->matchers : matchers);
  if (ok)
    fusion->matchers = matchers;
  forget_opinions(fusion);
  return ok;
}

void
mpkm_fusion_reset(MpkmFusion *fusion)
{
  mpkm_excerpt_reset(fusion->excerpt);
  forget_opinions(fusion);
}

static bool
stands(const MpkmFusion *fusion, MpkmOccasion occasion, const MpkmTally *now)
{
  const MpkmTally *then = &fusion->opinions[occasion].tally;
  if (then->blocks == 0 || now->first > then->last || now->last < then->last)
    return false;
  if (occasion == MPKM_ON_THE_WHOLE)
    return now->first == then->first && now->last == then->last && now->blocks == then->blocks;
  if (occasion == MPKM_SO_FAR)
    return now->first <= then->first + LEAST_SPEECH && now->blocks < 3 * then->blocks &&
           now->blocks < then->blocks + UTTERANCE_STRIDE;
  bool lull = mpkm_excerpt_get_count(fusion->excerpt) > now->last + LULL;
  return now->blocks < 3 * then->blocks &&
         now->last < then->last + (lull ? LEAST_SPEECH : WINDOW_STRIDE);
}

MpkmEmbeddingBand
mpkm_fusion_choose_band(const MpkmFusion *fusion, size_t label, MpkmEmbeddingBand widest)
{
  unsigned band = widest;
  while (band < MPKM_EMBEDDING_BANDS && fusion->matchers[band].first_heads[label] < 0)
    band++;
  return band;
}

/* Gives the label's band, in which the opinion has then heard the speech. It may be none. */
static bool
ask(MpkmFusion *fusion, MpkmOccasion occasion, const MpkmTally *tally, size_t label,
    MpkmEmbeddingBand *band, MpkmError *error)
{
  MpkmOpinion *opinion = &fusion->opinions[occasion];
  if (stands(fusion, occasion, tally)) {
    *band = mpkm_fusion_choose_band(fusion, label, opinion->widest);
    if (*band == MPKM_EMBEDDING_BANDS || opinion->heard[*band])
      return true;
  }
  MpkmSpeech speech = mpkm_excerpt_gather(fusion->excerpt, tally->first, tally->last);
  *band = MPKM_EMBEDDING_BANDS;
  if (speech.blocks == 0)
    return true;
  if (fusion->asked != MPKM_ASKED_NOW)
    memset(opinion->heard, 0, sizeof opinion->heard);
  opinion->tally = *tally;
  opinion->seconds = (double)(speech.blocks * MPKM_EXCERPT_STEP) / MPKM_SAMPLE_RATE;
  opinion->widest = mpkm_embedder_find_band(fusion->embedder, speech);
  *band = mpkm_fusion_choose_band(fusion, label, opinion->widest);
  if (*band == MPKM_EMBEDDING_BANDS)
    return true;

  MpkmMatcher *matcher = &fusion->matchers[*band];
  float embedding[MPKM_MAX_EMBEDDING];
  if (!mpkm_embedder_embed(fusion->embedder, speech, *band, embedding, error) ||
      !mpkm_matcher_hear(matcher, embedding, error))
    return false;
  for (size_t each = 0; each < tally->labels; each++)
    opinion->likenesses[*band][each] =
        matcher->first_heads[each] < 0 ? 0 : mpkm_matcher_get_likeness(matcher, each);
  opinion->heard[*band] = true;
  fusion->asked = MPKM_ASKED_NOW;
  return true;
}

bool
mpkm_fusion_apply(MpkmFusion *fusion, MpkmOccasion occasion, const MpkmTally *tally,
                  double threshold, double *scores, MpkmError *error)
{
  const MpkmFusionWeights *weights = fusion->weights;
  const MpkmOpinion *opinion = &fusion->opinions[occasion];
  double shift = mpkm_margin_of(fmax(-1, fmin(threshold, 1)));
  fusion->asked = MPKM_NOT_ASKED;
  for (size_t label = 0; tally->blocks >= LEAST_SPEECH && label < tally->labels; label++) {
    double margin = mpkm_margin_of(scores[label]);
    if (margin < weights->clear_stranger + fmin(shift, 0) ||
        margin > weights->clear_owner + fmax(shift, 0) ||
        mpkm_fusion_choose_band(fusion, label, MPKM_EMBEDDING_WIDE) == MPKM_EMBEDDING_BANDS)
      continue;
    MpkmEmbeddingBand band;
    if (!ask(fusion, occasion, tally, label, &band, error))
      return false;
    if (band == MPKM_EMBEDDING_BANDS)
      continue;
    double bar = weights->bar[band] -
                 weights->per_brevity[band] / sqrt(fmax(SHORTEST, fmin(opinion->seconds, LONGEST)));
    scores[label] = mpkm_score_of(
        weights->slope * (opinion->likenesses[band][label] + weights->per_margin * margin - bar));
    if (fusion->asked == MPKM_NOT_ASKED)
      fusion->asked = MPKM_ASKED_BEFORE;
  }
  return true;
}
