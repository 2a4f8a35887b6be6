/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "mpkm/voice/audit/likeness.h"

#include <math.h>

#include "mpkm/voice/audit/weights.h"
#include "mpkm/voice/speaker/notes.h"
#include "mpkm/voice/speaker/session_head.h"

#define OFFSET_ONE 48.0F

#define BLOCK_MS 30.0F
/* The weights have met from about 3 to 45 s of speech. */
#define LEAST_BLOCKS 100.0F
#define MOST_BLOCKS 1500.0F

void
mpkm_offsets_from_segments(MpkmOffsets *offsets, const MpkmSegments *segments,
                           const MpkmMixture *mixture, unsigned band)
{
  MpkmStatistics statistics;
  float session[MPKM_SESSION_RANK];
  mpkm_segments_get_statistics(segments->all, segments->count, mixture, band, &statistics, session);
  offsets->blocks = (float)mpkm_segments_count_blocks(segments);
  offsets->count = mixture->count;
  for (uint32_t g = 0; g < mixture->count; g++)
    mpkm_quantise(statistics.sums[g], MPKM_CEPSTRA,
                  OFFSET_ONE / (statistics.counts[g] + MPKM_SESSION_RELEVANCE), offsets->rows[g]);
}

bool
mpkm_offsets_from_model(MpkmOffsets *offsets, const MpkmModel *model, uint32_t label, unsigned band)
{
  const MpkmHead *head =
      mpkm_machine_find_head(&model->machines[MPKM_SESSION_MACHINE(band)], label);
  if (!head)
    return false;
  offsets->blocks =
      (float)mpkm_machine_find_head(&model->machines[band], label)->speech_ms / BLOCK_MS;
  offsets->count = head->own_count;
  for (uint32_t g = 0; g < head->own_count; g++)
    memcpy(offsets->rows[g], head->own + (size_t)g * MPKM_SESSION_FEATURES, MPKM_CEPSTRA);
  return true;
}

static float
row_product(const int8_t *a, const int8_t *b)
{
  int32_t sum = 0;
  for (size_t i = 0; i < MPKM_CEPSTRA; i++)
    sum += a[i] * b[i];
  return (float)sum;
}

static float
brevity(const MpkmOffsets *offsets)
{
  return sqrtf(LEAST_BLOCKS / fmaxf(LEAST_BLOCKS, fminf(offsets->blocks, MOST_BLOCKS)));
}

void
mpkm_likeness_cues(const MpkmOffsets *a, const MpkmOffsets *b, const MpkmMixture *mixture,
                   float cues[MPKM_LIKENESS_CUES])
{
  float ab = 0;
  float aa = 1e-6F;
  float bb = 1e-6F;
  for (uint32_t g = 0; g < a->count && g < b->count; g++) {
    ab += mixture->shares[g] * row_product(a->rows[g], b->rows[g]);
    aa += mixture->shares[g] * row_product(a->rows[g], a->rows[g]);
    bb += mixture->shares[g] * row_product(b->rows[g], b->rows[g]);
  }
  cues[MPKM_LIKENESS_ONE] = 1;
  cues[MPKM_LIKENESS_COSINE] = ab / sqrtf(aa * bb);
  cues[MPKM_LIKENESS_BREVITY] = brevity(a) + brevity(b);
}

float
mpkm_likeness(const MpkmOffsets *a, const MpkmOffsets *b, const MpkmMixture *mixture, unsigned band,
              size_t rivals)
{
  float cues[MPKM_LIKENESS_CUES];
  mpkm_likeness_cues(a, b, mixture, cues);
  float score = mpkm_likeness_weights[band][MPKM_LIKENESS_CUES] * mfcc_decibels((float)rivals) / 10;
  for (size_t i = 0; i < MPKM_LIKENESS_CUES; i++)
    score += mpkm_likeness_weights[band][i] * cues[i];
  return score;
}
