/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "mpkm/voice/audit/pace.h"

#include "mpkm/voice/audit/weights.h"

#define LEAST_BLOCKS 66
/* At any pace, vowels seem to have some pitch. Breaths and noises have none. */
#define LEAST_VOICED 0.02

void
mpkm_pace_add_block(MpkmPaceSums *sums, const MpkmCepstra *cepstra, bool speech, bool voiced)
{
  if (!cepstra->whole)
    return;
  sums->blocks++;
  sums->speech += speech;
  sums->voiced += voiced;
  for (size_t i = 0; i < MPKM_CEPSTRA; i++) {
    sums->values[i] += cepstra->values[i];
    sums->squares[i] += cepstra->values[i] * cepstra->values[i];
  }
}

void
mpkm_pace_add(MpkmPaceSums *sums, const MpkmPaceSums *more)
{
  sums->blocks += more->blocks;
  sums->speech += more->speech;
  sums->voiced += more->voiced;
  for (size_t i = 0; i < MPKM_CEPSTRA; i++) {
    sums->values[i] += more->values[i];
    sums->squares[i] += more->squares[i];
  }
}

bool
mpkm_pace_cues(const MpkmPaceSums *sums, float cues[MPKM_PACE_CUES])
{
  if (sums->blocks < LEAST_BLOCKS || sums->voiced < LEAST_VOICED * sums->blocks)
    return false;
  *cues++ = 1;
  *cues++ = (float)(sums->speech / sums->blocks);
  *cues++ = (float)(sums->voiced / sums->blocks);
  for (size_t i = 0; i < MPKM_PACE_MEANS; i++)
    *cues++ = (float)(sums->values[i] / sums->blocks);
  for (size_t first = 0; first < MPKM_CEPSTRA; first += MPKM_PACE_GROUP) {
    double variance = 0;
    for (size_t i = first; i < first + MPKM_PACE_GROUP; i++)
      variance += sums->squares[i] - sums->values[i] * sums->values[i] / sums->blocks;
    *cues++ = mfcc_decibels((float)(variance / sums->blocks / MPKM_PACE_GROUP) + 1e-3F);
  }
  return true;
}

int
mpkm_pace_judge(const MpkmPaceSums *sums, float margin)
{
  float cues[MPKM_PACE_CUES];
  if (!mpkm_pace_cues(sums, cues))
    return 0;
  int pace = 0;
  float best = margin;
  for (size_t row = 0; row < sizeof mpkm_pace_weights / sizeof *mpkm_pace_weights; row++) {
    float score = 0;
    for (size_t i = 0; i < MPKM_PACE_CUES; i++)
      score += mpkm_pace_weights[row][i] * cues[i];
    if (score > best) {
      best = score;
      pace = row == 0 ? 1 : -1;
    }
  }
  return pace;
}
