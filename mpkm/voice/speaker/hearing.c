/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "mpkm/voice/speaker/hearing.h"

#include "mfcc/wide.h"

typedef struct State {
  MpkmCompensator compensators[MPKM_BANDS];
  /* Of the pending blocks: */
  MpkmResiduals residuals[MPKM_BANDS][MPKM_SETTLE_BLOCKS];
  MpkmTraits traits[MPKM_BANDS][MPKM_SETTLE_BLOCKS];
  /* A block that is not speech when it comes is seldom scored, so its residuals wait until it is.
   */
  bool waits[MPKM_BANDS][MPKM_SETTLE_BLOCKS];
  MpkmCompensator as_it_was[MPKM_BANDS][MPKM_SETTLE_BLOCKS];
  MpkmCalibrator calibrator;
} State;

const MpkmCalibrator *
mpkm_speaker_get_calibrator(const MpkmTracker *tracker)
{
  return &((const State *)tracker->state)->calibrator;
}

static void
prepare(MpkmTracker *tracker)
{
  State *state = tracker->state;
  mpkm_calibrator_init(&state->calibrator, &tracker->setup, tracker->scorer.model);

  /* Every label has a head in the last band. */
  const MpkmMachine *machine = &tracker->scorer.model->machines[MPKM_BANDS - 1];
  for (const MpkmHead *head = machine->heads; head < machine->heads + machine->head_count; head++)
    tracker->opposed[head->label] = mpkm_count_own_vectors(machine, head) < head->own_count;
}

static void
reset(MpkmTracker *tracker)
{
  State *state = tracker->state;
  memset(state->compensators, 0, sizeof state->compensators);
}

static void
find_residuals(MpkmTracker *tracker, unsigned band, size_t slot, MpkmCompensator *compensator,
               float weight)
{
  State *state = tracker->state;
  mpkm_compensator_apply(compensator, &tracker->setup.tables->mixtures[band], tracker->level,
                         weight, &state->residuals[band][slot], &state->traits[band][slot]);
}

static void
extract(MpkmTracker *tracker, uint64_t index, unsigned band, MpkmFeatures *features)
{
  float logs[MFCC_MAX_BANDS];
  mpkm_extractor_get_logs(&tracker->extractor, band, logs);
  mpkm_voice_features(&tracker->setup.settings, band, logs, features);

  State *state = tracker->state;
  size_t slot = index % MPKM_SETTLE_BLOCKS;
  MpkmCompensator *compensator = &state->compensators[band];
  bool speech = mpkm_detector_is_speech(&tracker->detector, index);
  mpkm_compensator_push(compensator, &tracker->setup.tables->mixtures[band], index, logs, speech);
  state->waits[band][slot] = !speech;
  if (speech)
    find_residuals(tracker, band, slot, compensator,
                   mpkm_detector_weight(&tracker->detector, index));
  else
    state->as_it_was[band][slot] = *compensator;
}

static bool
score_residuals(MpkmTracker *tracker, unsigned band, const MpkmScoring *blocks, size_t count,
                MpkmError *error)
{
  State *state = tracker->state;
  MpkmScorer *scorer = &tracker->scorer;
  const MpkmMachine *machine = &scorer->model->machines[MPKM_SESSION_MACHINE(band)];
  const MpkmHead *end = machine->heads + machine->head_count;
  int8_t samples[MPKM_BLOCK_SAMPLES * MPKM_SCORER_BATCH][MPKM_SESSION_FEATURES];
  float *rows[MPKM_BLOCK_SAMPLES * MPKM_SCORER_BATCH];
  float gains[MPKM_BLOCK_SAMPLES * MPKM_SCORER_BATCH];
  size_t found = 0;
  for (const MpkmScoring *block = blocks; block < blocks + count; block++) {
    if (!(block->heard->bands & (1U << band)))
      continue;
    size_t slot = block->index % MPKM_SETTLE_BLOCKS;
    if (state->waits[band][slot])
      find_residuals(tracker, band, slot, &state->as_it_was[band][slot], 0);
    const MpkmResiduals *residuals = &state->residuals[band][slot];
    float *row = block->evidence + scorer->model->label_count;
    for (const MpkmHead *head = machine->heads; head < end; head++)
      row[head->label] = 0;
    for (size_t s = 0; s < MPKM_BLOCK_SAMPLES; s++) {
      MpkmChoice choice = residuals->choices[s];
      if (choice.posterior == 0 || choice.gaussian >= machine->shared_count)
        continue;
      memcpy(samples[found], residuals->samples[s], sizeof *samples);
      gains[found] = choice.posterior / (float)machine->norm_gamma;
      rows[found++] = row;
    }
  }
  if (found == 0)
    return true;
  if (!mpkm_session_answer(scorer->sessions[MPKM_SESSION_MACHINE(band)], (const int8_t *)samples,
                           found, scorer->decisions, error))
    return false;

  const MpkmDecision *decision = scorer->decisions;
  for (size_t i = 0; i < found; i++) {
    for (const MpkmHead *head = machine->heads; head < end; head++, decision++)
      rows[i][head->label] += gains[i] * (float)(decision->p[MPKM_PLUS] - decision->p[MPKM_MINUS]);
  }
  return true;
}

static void
add_traits(MpkmTraits *restrict sum, const MpkmTraits *restrict traits, float weight)
{
  for (size_t i = 0; i < MPKM_COHORT_RANK; i++)
    sum->voice[i] += weight * traits->voice[i];
}

MFCC_WIDE static void
add(const MpkmTracker *tracker, MpkmTally *tally, uint64_t index, float weight)
{
  const State *state = tracker->state;
  size_t slot = index % MPKM_SETTLE_BLOCKS;
  unsigned bands = tracker->pending[slot].bands;
  unsigned widest = (unsigned)__builtin_ctz(bands);
  const float *evidence = mpkm_tracker_evidence(tracker, index);
  double *row = mpkm_tally_row(tally, widest);
  for (size_t i = 0; i < 2 * tally->labels; i++)
    row[i] += weight * evidence[i];

  MpkmBandSums *sums = mpkm_band_sums(tally);
  sums->widest_weights[widest] += weight;
  for (unsigned band = widest; band < MPKM_BANDS; band++) {
    if (bands >> band & 1) {
      add_traits(&sums->traits[band], &state->traits[band][slot], weight);
      sums->trait_weights[band] += weight;
    }
  }
}

static void
score(const MpkmTracker *tracker, const MpkmTally *tally, double *scores)
{
  mpkm_calibrator_score(mpkm_speaker_get_calibrator(tracker), tally, scores);
}

const MpkmHearing mpkm_speaker_hearing = {
    .state_size = sizeof(State),
    .block_samples = MPKM_BLOCK_SAMPLES,
    .tally = {2, MPKM_BANDS, sizeof(MpkmBandSums)},
    .prepare = prepare,
    .reset = reset,
    .extract = extract,
    .score_blocks = score_residuals,
    .add = add,
    .score = score,
    .follows_voices = true,
};
