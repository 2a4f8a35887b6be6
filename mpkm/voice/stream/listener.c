/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Cuts a stream into utterances, and turns the tracker's tallies into results.
 *
 * All that depends on time happens on ticks, MPKM_MONITOR_PERIOD samples apart, so that it does not
 * matter where one push ends and the next begins. */
#include <math.h>
#include <stdlib.h>

#include "mfcc/framer.h"
#include "mpkm/core/error.h"
#include "mpkm/voice/stream/advice.h"
#include "mpkm/voice/stream/change.h"
#include "mpkm/voice/stream/diariser.h"
#include "mpkm/voice/stream/hindsight.h"
#include "mpkm/voice/stream/reply.h"
#include "mpkm/voice/stream/turns.h"

#define TICK MPKM_MONITOR_PERIOD

/* A word can begin this long before it is clearly heard. */
#define ONSET (MPKM_SAMPLE_RATE * 3 / 10)
/* After a gap this long, the monitor allows for another speaker. */
#define TURN_GAP (MPKM_SAMPLE_RATE * 4 / 10)
/* A label that has been accepted is held until it pauses, or has been too low for this many periods
 * of speech. */
#define PATIENCE 5

typedef struct Callback {
  MpkmResultFunc func;
  void *data;
} Callback;

/* Times are in samples since the last reset. */
struct MpkmListener {
  MpkmBackend *backend;
  MpkmTracker *tracker;
  MfccFramer framer;
  double scores[MPKM_MAX_LABELS];
  MpkmAnswer answer;
  MpkmDiariser diariser;
  MpkmHindsight *hindsight; /* in its place, with an encoder */
  MpkmUtterance *last_utterance;

  Callback callback;
  Callback monitor;
  MpkmTurns turns;
  double threshold;
  double guests;
  uint64_t interval;
  uint64_t pause;
  int target; /* a label's index, or -1 */

  uint64_t position;
  uint64_t origin;      /* where the tracker began */
  uint64_t monitored;   /* the end of the monitor's last period */
  uint64_t opened;      /* the start of the utterance under way */
  uint64_t last_active; /* the end of its last clear speech */
  uint64_t last_result;

  int holder;        /* the label that the monitor last accepted */
  unsigned patience; /* 0 once it has lost the benefit of the doubt */
  uint64_t held_until;
};

static const MpkmModel *
model_of(const MpkmListener *listener)
{
  return listener->tracker->scorer.model;
}

static uint64_t
block_step(const MpkmListener *listener)
{
  return mpkm_block_step(&listener->tracker->setup.settings);
}

static uint64_t
block_start(const MpkmListener *listener, uint64_t index)
{
  return listener->origin + index * block_step(listener);
}

static void
forget_speakers(MpkmListener *listener)
{
  mpkm_diariser_reset(&listener->diariser);
  if (listener->hindsight)
    mpkm_hindsight_reset(listener->hindsight);
}

static void
start_tracker(MpkmListener *listener)
{
  const MpkmVoiceSettings *settings = &listener->tracker->setup.settings;
  mfcc_framer_init(&listener->framer, mpkm_block_span(settings), mpkm_block_step(settings));
  listener->origin = listener->position;
  listener->patience = 0;
  forget_speakers(listener);
}

static bool
make_hindsight(const MpkmTracker *tracker, MpkmHindsight **hindsight, MpkmError *error)
{
  return !tracker->fusion ||
         (*hindsight = mpkm_hindsight_new(tracker->scorer.model->label_count)) ||
         mpkm_fail_memory(error);
}

MpkmListener *
mpkm_listener_new(MpkmModel *model, MpkmBackend *backend, MpkmError *error)
{
  MpkmListener *listener = calloc(1, sizeof *listener);
  if (listener)
    listener->last_utterance = mpkm_utterance_new();
  if (!listener || !listener->last_utterance) {
    free(listener);
    mpkm_fail_memory(error);
    return NULL;
  }
  listener->tracker = mpkm_tracker_new(model, backend, error);
  if (!listener->tracker || !make_hindsight(listener->tracker, &listener->hindsight, error)) {
    mpkm_listener_free(listener);
    return NULL;
  }
  listener->backend = backend;
  listener->interval = MPKM_DEFAULT_INTERVAL;
  listener->pause = MPKM_DEFAULT_PAUSE;
  listener->guests = MPKM_GUESTS_UNSET;
  listener->target = -1;
  start_tracker(listener);
  return listener;
}

void
mpkm_listener_free(MpkmListener *listener)
{
  if (!listener)
    return;
  mpkm_tracker_free(listener->tracker);
  free(listener->hindsight);
  mpkm_utterance_free(listener->last_utterance);
  free(listener);
}

void
mpkm_listener_set_callback(MpkmListener *listener, MpkmResultFunc func, void *data)
{
  listener->callback = (Callback){func, data};
}

void
mpkm_listener_set_monitor(MpkmListener *listener, MpkmResultFunc func, void *data)
{
  listener->monitor = (Callback){func, data};
}

void
mpkm_listener_set_turn_callback(MpkmListener *listener, MpkmResultFunc func, void *data)
{
  listener->turns = (MpkmTurns){.func = func, .data = data};
}

void
mpkm_listener_set_threshold(MpkmListener *listener, double threshold)
{
  listener->threshold = threshold;
}

static bool
check_guests(const MpkmTracker *tracker, double share, MpkmError *error)
{
  return share < 0 || tracker->setup.answer_weights ||
         mpkm_fail(error, MPKM_ERROR_ARGUMENT,
                   "a share of guests needs voices in format 2 or later: use the threshold");
}

bool
mpkm_listener_set_guests(MpkmListener *listener, double share, MpkmError *error)
{
  if (share != MPKM_GUESTS_UNSET && !(share >= 0 && share <= 1))
    return mpkm_fail(error, MPKM_ERROR_ARGUMENT, "the share of guests must be from 0 to 1");
  if (!check_guests(listener->tracker, share, error))
    return false;
  if ((share < 0) != (listener->guests < 0))
    forget_speakers(listener);
  listener->guests = share;
  return true;
}

void
mpkm_listener_set_interval(MpkmListener *listener, uint64_t interval)
{
  listener->interval = interval;
}

void
mpkm_listener_set_pause(MpkmListener *listener, uint64_t pause)
{
  listener->pause = pause;
}

static bool
find_target(const MpkmModel *model, const char *label, int *target, MpkmError *error)
{
  int index = mpkm_model_find_label(model, label);
  if (label && index < 0)
    return mpkm_fail(error, MPKM_ERROR_NOT_FOUND, "the model has no label \"%s\"", label);
  *target = index;
  return true;
}

bool
mpkm_listener_set_target(MpkmListener *listener, const char *label, MpkmError *error)
{
  int old = listener->target;
  bool found = find_target(model_of(listener), label, &listener->target, error);
  if (listener->target != old)
    forget_speakers(listener);
  return found;
}

static MpkmRule
rule_of(const MpkmListener *listener)
{
  const MpkmVoiceSetup *setup = &listener->tracker->setup;
  bool all = listener->target < 0;
  return (MpkmRule){.weights = setup->answer_weights,
                    .rivals = setup->rivals,
                    .voices = model_of(listener)->label_count,
                    .opposed = listener->tracker->opposed,
                    .first = all ? 0 : (size_t)listener->target,
                    .count = all ? mpkm_model_get_label_count(model_of(listener)) : 1,
                    .threshold = listener->threshold,
                    .guests = listener->guests};
}

static bool
score(MpkmListener *listener, MpkmOccasion occasion, const MpkmTally *tally, MpkmError *error)
{
  MpkmRule rule = rule_of(listener);
  return tally && (tally->blocks == 0 ||
                   mpkm_tracker_score(listener->tracker, occasion, tally,
                                      mpkm_rule_threshold(&rule), listener->scores, error));
}

/* All of a result but its place in time, for a tally that was just scored. It leaves the answer in
 * the listener. */
static MpkmResult
judge(MpkmListener *listener, const MpkmTally *tally)
{
  MpkmResult result = {.speech = tally->blocks * block_step(listener),
                       .label = "",
                       .closest = "",
                       .probability = NAN};
  if (tally->blocks == 0)
    return result;

  MpkmRule rule = rule_of(listener);
  double seconds = (double)result.speech / MPKM_SAMPLE_RATE;
  result.asked = listener->tracker->fusion && listener->tracker->fusion->asked != MPKM_NOT_ASKED;
  MpkmAnswer answer = listener->answer = mpkm_find_answer(&rule, listener->scores, seconds);

  result.score_count = rule.count;
  result.labels = (const char *const *)model_of(listener)->labels + rule.first;
  result.scores = listener->scores + rule.first;
  result.closest = model_of(listener)->labels[answer.closest];
  result.score = answer.score;
  /* With no guests, even a syllable is somebody's. */
  result.accepted =
      answer.passes &&
      (result.speech >= listener->tracker->setup.settings.score.least_speech || rule.guests == 0);
  if (result.accepted)
    result.label = result.closest;
  result.probability = mpkm_probability(&rule, listener->scores, seconds,
                                        result.accepted ? (int)answer.closest : -1);
  return result;
}

/* Reports on the utterance up to that block. */
static bool
report_part(MpkmListener *listener, uint64_t end, bool final, MpkmError *error)
{
  const MpkmTally *tally = mpkm_tracker_tally_utterance(listener->tracker, end, error);
  if (!score(listener, final ? MPKM_ON_THE_WHOLE : MPKM_SO_FAR, tally, error))
    return false;

  MpkmResult result = judge(listener, tally);
  result.final = final;
  result.advice = mpkm_advise_on_result(listener->tracker, tally, &result);
  if (listener->pause == 0) {
    result.start = listener->origin;
    result.length = listener->position - result.start;
  } else if (tally->blocks > 0) {
    result.start = block_start(listener, tally->first);
    result.length = block_start(listener, tally->last + 1) - result.start;
  } else {
    result.start = listener->opened;
    result.length = listener->last_active - result.start;
  }

  listener->last_result = listener->position;
  if (final)
    mpkm_tracker_close(listener->tracker, end, &listener->last_utterance);
  if (listener->callback.func)
    listener->callback.func(&result, listener->callback.data);
  if (listener->turns.func && final && result.speech > 0 &&
      listener->tracker->hearing->follows_voices)
    listener->turns.func(&result, listener->turns.data);
  return true;
}

static bool
report_utterance(MpkmListener *listener, bool final, MpkmError *error)
{
  return report_part(listener, listener->tracker->blocks, final, error);
}

/* How much of a stretch of the pending audio is speech. */
static uint64_t
speech_between(const MpkmListener *listener, uint64_t start, uint64_t end)
{
  uint64_t speech = 0;
  for (uint64_t at = start > listener->origin ? start : listener->origin; at < end;) {
    uint64_t index = (at - listener->origin) / block_step(listener);
    uint64_t next = block_start(listener, index + 1);
    next = next < end ? next : end;
    if (mpkm_tracker_is_speech(listener->tracker, index))
      speech += next - at;
    at = next;
  }
  return speech;
}

static bool
follows_voices(const MpkmListener *listener)
{
  return listener->tracker->hearing->follows_voices;
}

/* For a period with speech. */
static bool
is_held(MpkmListener *listener, const MpkmResult *result)
{
  bool holds = listener->patience > 0 && result->start < listener->held_until + MPKM_DEFAULT_PAUSE;
  const MpkmAnswer *answer = &listener->answer;
  int closest = (int)answer->closest;
  bool near = answer->leads && listener->scores[closest] >=
                                   answer->bar - listener->tracker->setup.method->hysteresis;
  listener->held_until = result->start + result->length;
  if (result->accepted || (holds && near && closest == listener->holder)) {
    listener->holder = closest;
    listener->patience = PATIENCE;
    return true;
  }
  listener->patience = holds ? listener->patience - 1 : 0;
  return false;
}

static const char *
name_of(const MpkmListener *listener, const MpkmRule *rule, int speaker)
{
  return speaker >= 0 && mpkm_rule_names(rule, (size_t)speaker)
             ? model_of(listener)->labels[speaker]
             : "";
}

static void
name_speaker(MpkmListener *listener, const MpkmTally *recent, MpkmResult *result)
{
  MpkmRule rule = rule_of(listener);
  /* A rival has a state of its own, and so takes the floor from a label that sounds like it. */
  size_t first = mpkm_rule_has_rivals(&rule) ? 0 : rule.first;
  size_t count = mpkm_rule_has_rivals(&rule) ? rule.voices : rule.count;
  MpkmStretch now;
  if (listener->hindsight) {
    mpkm_hindsight_hear(listener->hindsight, listener->tracker, recent, first, count,
                        listener->scores + first, listener->answer.bar);
    const MpkmStretch *stretches = mpkm_hindsight_get(listener->hindsight);
    now = stretches[0];
    result->previous_speaker = name_of(listener, &rule, stretches[1].speaker);
    result->previous_start = block_start(listener, stretches[1].since);
  } else {
    mpkm_diariser_hear(&listener->diariser, listener->tracker, recent, first, count,
                       listener->scores + first, listener->answer.bar);
    now = (MpkmStretch){listener->diariser.speaker, listener->diariser.since};
  }
  result->speaker = name_of(listener, &rule, now.speaker);
  result->speaker_start = block_start(listener, now.since);
}

/* That asks the encoder twice a second, and so is done only for those who follow the turns. */
static bool
uses_hindsight(const MpkmListener *listener)
{
  return listener->hindsight && (listener->monitor.func || listener->turns.func);
}

static bool
report_period(MpkmListener *listener, uint64_t end, bool final, MpkmError *error)
{
  uint64_t start = listener->monitored;
  listener->monitored = end;
  bool for_turns = listener->turns.func && !follows_voices(listener);
  if (!(listener->monitor.func || for_turns || uses_hindsight(listener)) || start == end)
    return true;

  const MpkmTally *tally =
      mpkm_tracker_tally_recent(listener->tracker, TURN_GAP / block_step(listener), error);
  if (!score(listener, MPKM_OF_LATE, tally, error))
    return false;
  MpkmResult result = judge(listener, tally);
  result.start = start;
  result.length = end - start;
  result.speech = speech_between(listener, start, end);
  result.final = final;
  result.advice = mpkm_advise_on_result(listener->tracker, tally, &result);
  result.held = result.score_count > 0 && result.speech > 0 && is_held(listener, &result);
  if (follows_voices(listener))
    name_speaker(listener, tally, &result);
  if (listener->monitor.func)
    listener->monitor.func(&result, listener->monitor.data);
  if (for_turns)
    mpkm_turns_hear(&listener->turns, &result, listener->threshold);
  return true;
}

/* Opens an utterance if somebody has begun to speak, and notes when they last did. */
static void
follow_activity(MpkmListener *listener)
{
  MpkmTracker *tracker = listener->tracker;
  uint64_t first;
  uint64_t last;
  if (!mpkm_tracker_find_activity(tracker, &first, &last))
    return;

  if (!tracker->open) {
    uint64_t onset = ONSET / block_step(listener);
    mpkm_tracker_open(tracker, listener->pause == 0 || first < onset ? 0 : first - onset);
    listener->opened = listener->last_active = listener->last_result = block_start(listener, first);
  }
  if (block_start(listener, last + 1) > listener->last_active)
    listener->last_active = block_start(listener, last + 1);
}

static bool
utterance_is_over(const MpkmListener *listener)
{
  uint64_t heard = block_start(listener, listener->tracker->blocks);
  uint64_t longest = listener->tracker->hearing->longest_utterance;
  return listener->pause > 0 && (heard - listener->last_active >= listener->pause ||
                                 (longest > 0 && listener->position - listener->opened >= longest));
}

/* Ends the utterance where another voice took over, and opens that one's.  */
static bool
follow_voice(MpkmListener *listener, MpkmError *error)
{
  MpkmTracker *tracker = listener->tracker;
  if (!tracker->open || listener->pause == 0 || !follows_voices(listener) ||
      listener->position % MPKM_CHANGE_PERIOD != 0)
    return true;
  uint64_t change = 0;
  MpkmRule rule = rule_of(listener);
  if (uses_hindsight(listener))
    change = mpkm_hindsight_find_change(listener->hindsight, tracker);
  else if (!mpkm_find_change(tracker, &rule, &change, error))
    return false;
  if (change == 0)
    return true;

  if (!report_part(listener, change, true, error))
    return false;
  follow_activity(listener);
  return true;
}

/* Makes a short reply an utterance of its own. Older formats keep the utterances that they had. */
static bool
follow_reply(MpkmListener *listener, MpkmError *error)
{
  MpkmTracker *tracker = listener->tracker;
  if (!tracker->open || listener->pause == 0 || !follows_voices(listener) ||
      tracker->setup.format < 3 || uses_hindsight(listener))
    return true;
  MpkmRule rule = rule_of(listener);
  MpkmReply reply;
  if (!mpkm_find_reply(tracker, &rule, &reply, error))
    return false;
  if (reply.end == 0)
    return true;

  if (!report_part(listener, reply.first, true, error))
    return false;
  mpkm_tracker_open(tracker, reply.first);
  if (!report_part(listener, reply.end, true, error))
    return false;
  follow_activity(listener);
  return true;
}

static bool
tick(MpkmListener *listener, MpkmError *error)
{
  follow_activity(listener);
  if (!follow_voice(listener, error) || !follow_reply(listener, error))
    return false;
  /* The monitor stays a period behind, where all blocks are whole. */
  if (!report_period(listener, listener->position - TICK, false, error))
    return false;
  if (!listener->tracker->open)
    return true;
  if (utterance_is_over(listener))
    return report_utterance(listener, true, error);

  bool due = listener->interval > 0 && listener->last_active > listener->last_result &&
             listener->position - listener->last_result >= listener->interval;
  return !due || report_utterance(listener, false, error);
}

bool
mpkm_listener_push(MpkmListener *listener, const float *samples, size_t count, MpkmError *error)
{
  while (count > 0) {
    size_t to_tick = TICK - listener->position % TICK;
    size_t piece = count < to_tick ? count : to_tick;
    count -= piece;
    listener->position += piece;

    bool ok = true;
    for (const float *block; (block = mfcc_framer_next(&listener->framer, &samples, &piece));)
      ok = mpkm_tracker_push(listener->tracker, block, error) && ok;
    if (!ok || (listener->position % TICK == 0 && !tick(listener, error)))
      return false;
  }
  return true;
}

void
mpkm_listener_reset(MpkmListener *listener)
{
  listener->position = 0;
  listener->monitored = 0;
  mpkm_listener_set_turn_callback(listener, listener->turns.func, listener->turns.data);
  mpkm_tracker_reset(listener->tracker);
  start_tracker(listener);
}

bool
mpkm_listener_finish(MpkmListener *listener, MpkmError *error)
{
  listener->tracker->detector.ops->finish(listener->tracker->detector.state);
  follow_activity(listener);
  uint64_t last_tick = listener->position - listener->position % TICK;
  bool ok = report_period(listener, last_tick, last_tick == listener->position, error) &&
            report_period(listener, listener->position, true, error);
  if (ok && (listener->tracker->open || listener->pause == 0))
    ok = report_utterance(listener, true, error);
  mpkm_turns_finish(&listener->turns);
  mpkm_listener_reset(listener);
  return ok;
}

bool
mpkm_listener_set_model(MpkmListener *listener, MpkmModel *model, MpkmError *error)
{
  if (mpkm_tracker_suits(listener->tracker, model))
    return mpkm_tracker_set_model(listener->tracker, model, listener->backend, error);

  int target = -1;
  MpkmTracker *tracker = mpkm_tracker_new(model, listener->backend, error);
  MpkmHindsight *hindsight = NULL;
  if (!tracker || !make_hindsight(tracker, &hindsight, error) ||
      !check_guests(tracker, listener->guests, error) ||
      (listener->target >= 0 &&
       !find_target(model, model_of(listener)->labels[listener->target], &target, error)) ||
      (listener->tracker->open && !report_utterance(listener, true, error))) {
    mpkm_tracker_free(tracker);
    free(hindsight);
    return false;
  }
  mpkm_turns_finish(&listener->turns);
  mpkm_tracker_free(listener->tracker);
  listener->tracker = tracker;
  free(listener->hindsight);
  listener->hindsight = hindsight;
  listener->target = target;
  start_tracker(listener);
  return true;
}

MpkmUtterance *
mpkm_listener_copy_utterance(const MpkmListener *listener, MpkmError *error)
{
  if (listener->last_utterance->count == 0) {
    mpkm_error_set(error, MPKM_ERROR_TOO_LITTLE, "no utterance has ended yet");
    return NULL;
  }
  MpkmUtterance *last = listener->last_utterance;
  if (!last->substitute)
    last->substitute = mpkm_utterance_new();
  if (last->substitute)
    return mpkm_utterance_ref(last);
  mpkm_fail_memory(error);
  return NULL;
}

void
mpkm_utterance_free(MpkmUtterance *utterance)
{
  if (!utterance || atomic_fetch_sub(&utterance->references, 1) > 1)
    return;
  free(utterance->substitute);
  free(utterance);
}
