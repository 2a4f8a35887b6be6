/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "mpkm/voice/stream/tracker.h"

#include <stdlib.h>

#include "mfcc/wide.h"
#include "mpkm/core/error.h"
#include "mpkm/voice/stream/advice.h"

/* The audio that is kept for learning has this many blocks of each pause. */
#define KEPT_PAUSE 24

_Static_assert(MPKM_SETTLE_BLOCKS <= 64, "each pending block has a bit");

static size_t
row_size(const MpkmTracker *tracker)
{
  return (size_t)tracker->scorer.model->label_count * tracker->hearing->tally.machines;
}

static const MpkmHeard *
pending_at(const MpkmTracker *tracker, uint64_t index)
{
  return &tracker->pending[index % MPKM_SETTLE_BLOCKS];
}

float *
mpkm_tracker_evidence(const MpkmTracker *tracker, uint64_t index)
{
  return tracker->evidence + index % MPKM_SETTLE_BLOCKS * row_size(tracker);
}

static uint64_t
oldest_pending(const MpkmTracker *tracker)
{
  return tracker->blocks > MPKM_SETTLE_BLOCKS ? tracker->blocks - MPKM_SETTLE_BLOCKS : 0;
}

uint64_t
mpkm_tracker_first_pending(const MpkmTracker *tracker)
{
  uint64_t oldest = oldest_pending(tracker);
  return oldest > tracker->earliest ? oldest : tracker->earliest;
}

static void
add_to_tally(const MpkmTracker *tracker, MpkmTally *tally, uint64_t index)
{
  float weight = mpkm_detector_weight(&tracker->detector, index);
  if (tally->blocks++ == 0)
    tally->first = index;
  tally->last = index;
  tally->weight += weight;
  tally->clipped += tracker->clipped[index % MPKM_SETTLE_BLOCKS];
  tally->filled[__builtin_ctz(pending_at(tracker, index)->bands)]++;
  tracker->hearing->add(tracker, tally, index, weight);
}

static bool
init(MpkmTracker *tracker, MpkmModel *model, MpkmBackend *backend, MpkmError *error)
{
  MpkmVoiceSetup *setup = &tracker->setup;
  if (!mpkm_voice_setup_read(setup, model, error))
    return false;
  const MpkmHearing *hearing = tracker->hearing = setup->method->hearing;
  tracker->level = backend->level;
  tracker->state = calloc(1, hearing->state_size + 1);
  tracker->evidence = calloc(
      (size_t)MPKM_SETTLE_BLOCKS * model->label_count * hearing->tally.machines, sizeof(float));
  tracker->utterance = mpkm_utterance_new();
  if (!tracker->state || !tracker->evidence || !tracker->utterance ||
      !mpkm_tally_init(&tracker->settled, hearing->tally, model->label_count) ||
      !mpkm_tally_init(&tracker->tally, hearing->tally, model->label_count))
    return mpkm_fail_memory(error);
  if (!mpkm_fusion_new(model, &tracker->fusion, error))
    return false;
  if (tracker->fusion)
    setup->answer_weights = tracker->fusion->answer_weights;
  return mpkm_extractor_init(&tracker->extractor, &setup->settings, error) &&
         setup->method->init_detector(&tracker->detector, &setup->settings, error) &&
         mpkm_tracker_set_model(tracker, model, backend, error);
}

MpkmTracker *
mpkm_tracker_new(MpkmModel *model, MpkmBackend *backend, MpkmError *error)
{
  MpkmTracker *tracker = calloc(1, sizeof *tracker);
  if (!(tracker ? init(tracker, model, backend, error) : mpkm_fail_memory(error))) {
    mpkm_tracker_free(tracker);
    return NULL;
  }
  tracker->utterance->settings_checksum = mpkm_crc32(model->settings.bytes, model->settings.size);
  tracker->utterance->has_audio = !tracker->setup.method->teaching->no_update;
  mpkm_tracker_reset(tracker);
  return tracker;
}

void
mpkm_tracker_free(MpkmTracker *tracker)
{
  if (!tracker)
    return;
  free(tracker->state);
  mpkm_fusion_free(tracker->fusion);
  mpkm_scorer_clear(&tracker->scorer);
  mpkm_detector_clear(&tracker->detector);
  mpkm_extractor_clear(&tracker->extractor);
  free(tracker->evidence);
  free(tracker->utterance);
  mpkm_tally_clear(&tracker->settled);
  mpkm_tally_clear(&tracker->tally);
  free(tracker);
}

static void
drop_utterance(MpkmTracker *tracker, uint64_t end)
{
  tracker->open = false;
  tracker->earliest = end;
  tracker->utterance->count = 0;
  mpkm_tally_empty(&tracker->settled);
}

void
mpkm_tracker_reset(MpkmTracker *tracker)
{
  tracker->detector.ops->reset(&tracker->detector);
  if (tracker->hearing->reset)
    tracker->hearing->reset(tracker);
  if (tracker->fusion)
    mpkm_fusion_reset(tracker->fusion);
  mpkm_extractor_reset(&tracker->extractor);
  tracker->blocks = 0;
  tracker->scored = 0;
  tracker->unscored = 0;
  drop_utterance(tracker, 0);
}

static uint64_t
bit_of(uint64_t index)
{
  return UINT64_C(1) << index % MPKM_SETTLE_BLOCKS;
}

static bool
score_blocks(MpkmTracker *tracker, const uint64_t *indices, size_t count, MpkmError *error)
{
  MpkmScoring blocks[MPKM_SCORER_BATCH];
  for (size_t i = 0; i < count; i++) {
    blocks[i] = (MpkmScoring){pending_at(tracker, indices[i]), indices[i],
                              mpkm_tracker_evidence(tracker, indices[i])};
    tracker->unscored &= ~bit_of(indices[i]);
  }

  /* The widest band comes last, and so has the last word. */
  bool ok = true;
  for (unsigned band = tracker->setup.settings.bands; ok && band-- > 0;)
    ok = !tracker->scorer.sessions[band] ||
         (mpkm_scorer_score(&tracker->scorer, band, blocks, count, error) &&
          (!tracker->hearing->score_blocks ||
           tracker->hearing->score_blocks(tracker, band, blocks, count, error)));
  /* Blocks that a failed device left without evidence must never be counted. */
  for (size_t i = 0; !ok && i < count; i++)
    tracker->pending[indices[i] % MPKM_SETTLE_BLOCKS].bands = 0;
  return ok;
}

/* Unless `all` is set, a block that is not speech as things stand waits, and is seldom needed. */
static bool
score_pending(MpkmTracker *tracker, bool all, MpkmError *error)
{
  uint64_t indices[MPKM_SETTLE_BLOCKS];
  size_t count = 0;
  uint64_t bit = bit_of(oldest_pending(tracker));
  for (uint64_t index = oldest_pending(tracker); index < tracker->blocks; index++) {
    if ((tracker->unscored & bit) && (all || mpkm_tracker_is_speech(tracker, index)))
      indices[count++] = index;
    bit = bit == bit_of(MPKM_SETTLE_BLOCKS - 1) ? 1 : bit << 1;
  }
  tracker->scored = tracker->blocks;

  bool ok = true;
  for (size_t first = 0; first < count; first += MPKM_SCORER_BATCH) {
    size_t batch = count - first < MPKM_SCORER_BATCH ? count - first : MPKM_SCORER_BATCH;
    ok = score_blocks(tracker, indices + first, batch, ok ? error : NULL) && ok;
  }
  return ok;
}

bool
mpkm_tracker_suits(const MpkmTracker *tracker, const MpkmModel *model)
{
  const MpkmModel *own = tracker->scorer.model;
  bool same = mpkm_model_same_settings(own, model) && own->format == model->format &&
              own->label_count == model->label_count && own->hidden_count == model->hidden_count &&
              mpkm_model_uses_encoder(model) == (tracker->fusion != NULL) &&
              mpkm_model_check_same_encoder(own, model, NULL);
  for (uint32_t label = 0; same && label < own->label_count; label++) {
    same = strcmp(own->labels[label], model->labels[label]) == 0;
    /* A tally with a row for each band is scored by the bands that the label has. */
    for (unsigned band = 0; same && band + 1 < tracker->hearing->tally.rows; band++)
      same = !mpkm_machine_find_head(&own->machines[band], label) ==
             !mpkm_machine_find_head(&model->machines[band], label);
  }
  return same;
}

bool
mpkm_tracker_set_model(MpkmTracker *tracker, MpkmModel *model, MpkmBackend *backend,
                       MpkmError *error)
{
  MpkmScorer scorer;
  if (!mpkm_scorer_init(&scorer, model, tracker->hearing->block_samples, backend, error) ||
      !score_pending(tracker, true, error) ||
      (tracker->fusion && !mpkm_fusion_set_model(tracker->fusion, model, backend, error))) {
    mpkm_scorer_clear(&scorer);
    return false;
  }
  mpkm_scorer_clear(&tracker->scorer);
  tracker->scorer = scorer;
  if (tracker->hearing->prepare)
    tracker->hearing->prepare(tracker);
  return true;
}

bool
mpkm_tracker_is_speech(const MpkmTracker *tracker, uint64_t index)
{
  return index >= oldest_pending(tracker) && index < tracker->blocks &&
         pending_at(tracker, index)->bands != 0 &&
         mpkm_detector_is_speech(&tracker->detector, index);
}

static void
settle(MpkmTracker *tracker, uint64_t index)
{
  if (!tracker->open || index < tracker->earliest)
    return;
  bool speech = mpkm_tracker_is_speech(tracker, index);
  if (speech)
    add_to_tally(tracker, &tracker->settled, index);

  MpkmUtterance *utterance = tracker->utterance;
  bool near_speech = tracker->settled.blocks == 0 || index - tracker->settled.last <= KEPT_PAUSE;
  if (utterance->has_audio && near_speech)
    utterance->audio[utterance->count++ % MPKM_UTTERANCE_BLOCKS] =
        tracker->audio[index % MPKM_SETTLE_BLOCKS];
  else if (speech)
    utterance->blocks[utterance->count++ % MPKM_UTTERANCE_BLOCKS] = *pending_at(tracker, index);
}

MFCC_WIDE static void
keep_audio(const float *restrict block, MpkmKeptAudio *restrict audio)
{
  /* A float's bits order as its size does, and a loop over integers can be vectorised. */
  union {
    int32_t bits;
    float value;
  } peak = {.value = 1e-12F}, sample;
  for (size_t i = 0; i < MPKM_UTTERANCE_STEP; i++) {
    sample.value = fabsf(block[i]);
    peak.bits = sample.bits > peak.bits ? sample.bits : peak.bits;
  }
  float gain = INT16_MAX / peak.value;
  audio->unit = 1 / gain;
  for (size_t i = 0; i < MPKM_UTTERANCE_STEP; i++)
    audio->samples[i] = (int16_t)(block[i] * gain);
}

bool
mpkm_tracker_push(MpkmTracker *tracker, const float *block, MpkmError *error)
{
  bool ok = true;
  if (tracker->blocks >= MPKM_SETTLE_BLOCKS) {
    uint64_t oldest = oldest_pending(tracker);
    if ((tracker->unscored & bit_of(oldest)) && mpkm_tracker_is_speech(tracker, oldest))
      ok = score_pending(tracker, false, error);
    settle(tracker, oldest);
    if (tracker->fusion)
      mpkm_excerpt_mark(tracker->fusion->excerpt, oldest, mpkm_tracker_is_speech(tracker, oldest));
  }
  if (tracker->fusion)
    mpkm_excerpt_push(tracker->fusion->excerpt, block);

  uint64_t index = tracker->blocks++;
  MpkmHeard *heard = &tracker->pending[index % MPKM_SETTLE_BLOCKS];
  heard->bands = 0;
  if (tracker->utterance->has_audio)
    keep_audio(block, &tracker->audio[index % MPKM_SETTLE_BLOCKS]);
  if (tracker->detector.ops->push(&tracker->detector, &tracker->extractor, block))
    heard->bands = mpkm_scorer_find_bands(&tracker->scorer, tracker->extractor.band);
  tracker->clipped[index % MPKM_SETTLE_BLOCKS] =
      heard->bands && mpkm_is_clipped(block, mpkm_block_step(&tracker->setup.settings));
  for (unsigned band = 0; band < MPKM_BANDS; band++) {
    if (heard->bands >> band & 1)
      tracker->hearing->extract(tracker, index, band, &heard->features[band]);
  }
  tracker->unscored = (tracker->unscored & ~bit_of(index)) | (heard->bands ? bit_of(index) : 0);
  return ok && (tracker->blocks - tracker->scored < MPKM_SCORER_BATCH ||
                score_pending(tracker, false, error));
}

bool
mpkm_tracker_find_activity(const MpkmTracker *tracker, uint64_t *first, uint64_t *last)
{
  const MpkmDetector *detector = &tracker->detector;
  *first = mpkm_tracker_first_pending(tracker);
  while (*first < tracker->blocks && !detector->ops->is_active(detector->state, *first))
    ++*first;
  if (*first >= tracker->blocks)
    return false;
  for (*last = tracker->blocks - 1; !detector->ops->is_active(detector->state, *last);)
    --*last;
  return true;
}

void
mpkm_tracker_open(MpkmTracker *tracker, uint64_t first)
{
  tracker->open = true;
  if (first > tracker->earliest)
    tracker->earliest = first;
}

void
mpkm_tracker_close(MpkmTracker *tracker, uint64_t end, MpkmUtterance **last)
{
  for (uint64_t index = oldest_pending(tracker); index < end; index++)
    settle(tracker, index);
  if (tracker->settled.blocks > 0) {
    MpkmUtterance *next = *last;
    if (next->substitute) {
      next = next->substitute;
      (*last)->substitute = NULL;
      mpkm_utterance_free(*last);
    }
    next->settings_checksum = tracker->utterance->settings_checksum;
    next->has_audio = tracker->utterance->has_audio;
    *last = tracker->utterance;
    tracker->utterance = next;
  }
  drop_utterance(tracker, end);
}

static const MpkmTally *
tally_pending(MpkmTracker *tracker, uint64_t first, uint64_t end, MpkmError *error)
{
  if (!score_pending(tracker, false, error))
    return NULL;
  for (uint64_t index = first; index < end; index++) {
    if (mpkm_tracker_is_speech(tracker, index))
      add_to_tally(tracker, &tracker->tally, index);
  }
  return &tracker->tally;
}

const MpkmTally *
mpkm_tracker_tally_utterance(MpkmTracker *tracker, uint64_t end, MpkmError *error)
{
  mpkm_tally_copy(&tracker->tally, &tracker->settled);
  return tally_pending(tracker, tracker->open ? mpkm_tracker_first_pending(tracker) : end, end,
                       error);
}

const MpkmTally *
mpkm_tracker_tally_between(MpkmTracker *tracker, uint64_t first, uint64_t end, MpkmError *error)
{
  mpkm_tally_empty(&tracker->tally);
  return tally_pending(tracker, first, end, error);
}

const MpkmTally *
mpkm_tracker_tally_since(MpkmTracker *tracker, uint64_t first, MpkmError *error)
{
  return mpkm_tracker_tally_between(tracker, first, tracker->blocks, error);
}

const MpkmTally *
mpkm_tracker_tally_recent(MpkmTracker *tracker, uint64_t gap, MpkmError *error)
{
  uint64_t oldest = oldest_pending(tracker);
  uint64_t from = tracker->blocks;
  for (uint64_t index = from; index-- > oldest && from - index <= gap;) {
    if (mpkm_tracker_is_speech(tracker, index))
      from = index;
  }
  return mpkm_tracker_tally_since(tracker, from, error);
}

bool
mpkm_tracker_score(MpkmTracker *tracker, MpkmOccasion occasion, const MpkmTally *tally,
                   double threshold, double *scores, MpkmError *error)
{
  tracker->hearing->score(tracker, tally, scores);
  if (!tracker->fusion)
    return true;
  for (uint64_t index = oldest_pending(tracker); index < tracker->blocks; index++)
    mpkm_excerpt_mark(tracker->fusion->excerpt, index, mpkm_tracker_is_speech(tracker, index));
  return mpkm_fusion_apply(tracker->fusion, occasion, tally, threshold, scores, error);
}
