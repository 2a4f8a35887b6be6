/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "mpkm/voice/speaker/calibration.h"

#include <math.h>

/* The calibration has met no enrolment outside these, and more speech changes little. */
#define SHORTEST_MS 4000.0F
#define LONGEST_MS 60000.0F

static float
larger(float a, float b)
{
  return a > b ? a : b;
}

static void
get_label_cues(const MpkmVoiceSetup *setup, const MpkmHead *head, float *cues)
{
  MpkmBlockNotes notes;
  mpkm_block_notes_read(&notes, head);
  float speech_ms = fminf(larger((float)head->speech_ms, SHORTEST_MS), LONGEST_MS);
  cues[MPKM_CUE_BREVITY] = sqrtf(SHORTEST_MS / speech_ms);
  cues[MPKM_CUE_CAP] =
      mfcc_decibels((float)MPKM_BLOCK_VECTORS / (float)setup->max_vectors) / mfcc_decibels(2);
  cues[MPKM_CUE_DISTANCE] = notes.cues.distance;
  cues[MPKM_CUE_CHANNEL] = notes.cues.channel;
}

static MpkmLabelBar
find_bar(const MpkmCalibration *calibration, const float *cues)
{
  return (MpkmLabelBar){.present = true,
                        .height = calibration->bar +
                                  calibration->per_brevity * cues[MPKM_CUE_BREVITY] +
                                  calibration->per_cap * cues[MPKM_CUE_CAP] +
                                  calibration->per_distance * cues[MPKM_CUE_DISTANCE],
                        .extra = calibration->per_channel *
                                 larger(cues[MPKM_CUE_CHANNEL] - calibration->usual_channel, 0)};
}

void
mpkm_calibrator_init(MpkmCalibrator *calibrator, const MpkmVoiceSetup *setup,
                     const MpkmModel *model)
{
  calibrator->setup = setup;
  memset(calibrator->bars, 0, (size_t)model->label_count * MPKM_BANDS * sizeof *calibrator->bars);

  for (unsigned band = 0; band < MPKM_BANDS; band++) {
    const MpkmMachine *machine = &model->machines[band];
    for (uint32_t h = 0; h < machine->head_count; h++) {
      const MpkmHead *head = &machine->heads[h];
      float cues[MPKM_CUES];
      get_label_cues(setup, head, cues);
      calibrator->bars[head->label * MPKM_BANDS + band] =
          find_bar(&setup->tables->calibrations[band], cues);
    }
  }
}

/* What is the same for all labels. */
typedef struct Speech {
  float deviations[MPKM_BANDS];
  float spreads[MPKM_BANDS];
  float clarity;
} Speech;

static void
describe_speech(const MpkmTables *tables, const MpkmTally *tally, Speech *speech)
{
  *speech = (Speech){.clarity = (float)(tally->weight / (double)tally->blocks)};
  for (unsigned band = 0; band < MPKM_BANDS; band++) {
    float weight = mpkm_band_sums(tally)->trait_weights[band];
    speech->deviations[band] = 1;
    if (weight > 0) {
      speech->deviations[band] = mpkm_cohort_deviation(
          &tables->mixtures[band].cohort, mpkm_band_sums(tally)->traits[band].voice, weight);
      speech->spreads[band] = mfcc_decibels(speech->deviations[band]);
    }
  }
}

/* Returns the band that the label was judged in, when the sound's widest was that one. */
static unsigned
get_answers(const MpkmCalibrator *calibrator, const MpkmTally *tally, const Speech *speech,
            unsigned widest, size_t label, float *cues)
{
  unsigned band = widest;
  while (!calibrator->bars[label * MPKM_BANDS + band].present)
    band++;
  const double *row = mpkm_tally_row(tally, widest);
  float weight = mpkm_band_sums(tally)->widest_weights[widest];
  cues[MPKM_CUE_BLOCKS] = (float)row[label] / weight;
  cues[MPKM_CUE_RESIDUALS] =
      (float)row[tally->labels + label] / (weight * speech->deviations[band]);
  cues[MPKM_CUE_SPREAD] = speech->spreads[band];
  cues[MPKM_CUE_CLARITY] = speech->clarity;
  return band;
}

/* 0 for no evidence, and 1 at the bar. The bar is fitted to the strangers who score highest, so
 * evidence that any stranger reaches is not scaled by it. */
static float
share_of_bar(const MpkmCalibration *calibration, const float *cues, const MpkmLabelBar *label)
{
  float evidence =
      calibration->per_block * larger(cues[MPKM_CUE_BLOCKS] - calibration->usual_block, 0) +
      calibration->per_residual * cues[MPKM_CUE_RESIDUALS];
  float common = calibration->least_bar / 2;
  if (evidence < common)
    return evidence;
  float bar = larger(label->height + calibration->per_spread * cues[MPKM_CUE_SPREAD] +
                         calibration->per_clarity * cues[MPKM_CUE_CLARITY],
                     calibration->least_bar) +
              label->extra;
  return common + (1 - common) * (evidence - common) / (bar - common);
}

static double
score_label(const MpkmCalibrator *calibrator, const MpkmTally *tally, const Speech *speech,
            size_t label)
{
  double share = 0;
  for (unsigned widest = 0; widest < MPKM_BANDS; widest++) {
    if (mpkm_band_sums(tally)->widest_weights[widest] == 0)
      continue;
    float cues[MPKM_CUES];
    unsigned band = get_answers(calibrator, tally, speech, widest, label, cues);
    share += mpkm_band_sums(tally)->widest_weights[widest] *
             share_of_bar(&calibrator->setup->tables->calibrations[band], cues,
                          &calibrator->bars[label * MPKM_BANDS + band]);
  }
  /* Brought between -1 and 1, with a usual stranger near -0.45 as in format 1. */
  double margin = (share / tally->weight - 1) / 2;
  return margin / sqrt(1 + margin * margin);
}

void
mpkm_calibrator_score(const MpkmCalibrator *calibrator, const MpkmTally *tally, double *scores)
{
  Speech speech;
  describe_speech(calibrator->setup->tables, tally, &speech);
  for (size_t i = 0; i < tally->labels; i++)
    scores[i] = score_label(calibrator, tally, &speech, i);
}

unsigned
mpkm_calibrator_get_cues(const MpkmCalibrator *calibrator, const MpkmModel *model,
                         const MpkmTally *tally, uint32_t label, float cues[MPKM_CUES])
{
  Speech speech;
  describe_speech(calibrator->setup->tables, tally, &speech);
  unsigned widest = 0;
  for (unsigned band = 1; band < MPKM_BANDS; band++)
    widest =
        mpkm_band_sums(tally)->widest_weights[band] > mpkm_band_sums(tally)->widest_weights[widest]
            ? band
            : widest;
  unsigned band = get_answers(calibrator, tally, &speech, widest, label, cues);
  get_label_cues(calibrator->setup, mpkm_machine_find_head(&model->machines[band], label), cues);
  return band;
}
