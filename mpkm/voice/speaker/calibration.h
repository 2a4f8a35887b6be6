/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* From a tally to scores. It normalises the session machine's mean answer by a cohort, adds
 * the block machine's, and holds the sum against the label's bar. */
#ifndef MPKM_VOICE_SPEAKER_CALIBRATION_H
#define MPKM_VOICE_SPEAKER_CALIBRATION_H

#include "mpkm/voice/speaker/notes.h"
#include "mpkm/voice/speaker/tables.h"
#include "mpkm/voice/stream/method.h"

/* A tally has a row for the blocks of each widest band, and then these. */
typedef struct MpkmBandSums {
  float widest_weights[MPKM_BANDS];
  float trait_weights[MPKM_BANDS];
  MpkmTraits traits[MPKM_BANDS];
} MpkmBandSums;

static inline MpkmBandSums *
mpkm_band_sums(const MpkmTally *tally)
{
  return (MpkmBandSums *)mpkm_tally_row(tally, MPKM_BANDS);
}

/* What a score is made from. */
typedef enum MpkmCue {
  MPKM_CUE_BLOCKS,    /* the block machine's mean answer */
  MPKM_CUE_RESIDUALS, /* the session machine's, in the cohort's standard deviations */
  /* Of the speech. A voice far from the average scores high with every label that is like it. */
  MPKM_CUE_SPREAD,  /* of the cohort's scores, in dB */
  MPKM_CUE_CLARITY, /* the mean weight of its blocks: 1 unless there is noise */
  /* Of the label: */
  MPKM_CUE_BREVITY,  /* from 1 for the least enrolment towards 0 */
  MPKM_CUE_CAP,      /* how often the stored vectors were halved */
  MPKM_CUE_DISTANCE, /* as in MpkmBlockCues */
  MPKM_CUE_CHANNEL,
  MPKM_CUES
} MpkmCue;

typedef struct MpkmLabelBar {
  bool present;
  float height; /* before the speech has its say */
  float extra;  /* for an unusual channel */
} MpkmLabelBar;

typedef struct MpkmCalibrator {
  const MpkmVoiceSetup *setup;
  MpkmLabelBar bars[MPKM_MAX_LABELS * MPKM_BANDS];
} MpkmCalibrator;

/* The setup is the model's, and outlives the calibrator. */
void mpkm_calibrator_init(MpkmCalibrator *calibrator, const MpkmVoiceSetup *setup,
                          const MpkmModel *model);

/* Scores every label. The tally is not empty. */
void mpkm_calibrator_score(const MpkmCalibrator *calibrator, const MpkmTally *tally,
                           double *scores);

/* For the trainer: a label's cues in the band that most of the tally was judged in, and that band.
 */
unsigned mpkm_calibrator_get_cues(const MpkmCalibrator *calibrator, const MpkmModel *model,
                                  const MpkmTally *tally, uint32_t label, float cues[MPKM_CUES]);

#endif
