/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The constants were chosen on conversations made of the training voices. */
#include "mpkm/voice/stream/reply.h"

/* In blocks. */
#define GAP 4
#define PERIOD 4 /* of the calls, rounded up */
#define LEAST_REPLY 8
#define LEAST_TURN 33

/* How far a label's margins on the two must lie apart, when it gives the reply and when it is
 * interrupted. A few words of one's own often score low, and a stranger's seldom high. */
#define RISE 0.4
#define FALL 0.6

static bool
is_gap(const MpkmTracker *tracker, uint64_t first)
{
  for (uint64_t index = first; index < first + GAP; index++) {
    if (mpkm_tracker_is_speech(tracker, index))
      return false;
  }
  return true;
}

/* The phrase whose closing gap has just been heard, if its opening gap is still pending. */
static MpkmReply
find_phrase(const MpkmTracker *tracker)
{
  uint64_t oldest = mpkm_tracker_first_pending(tracker);
  for (uint64_t age = GAP; age < GAP + PERIOD && oldest + age < tracker->blocks; age++) {
    uint64_t end = tracker->blocks - age;
    if (!mpkm_tracker_is_speech(tracker, end - 1) || !is_gap(tracker, end))
      continue;
    for (uint64_t first = end - 1; first >= oldest + GAP; first--) {
      if (is_gap(tracker, first - GAP))
        return (MpkmReply){first, end};
    }
  }
  return (MpkmReply){0};
}

typedef struct Side {
  double scores[MPKM_MAX_LABELS];
  MpkmAnswer answer;
} Side;

static bool
judge(MpkmTracker *tracker, const MpkmTally *tally, const MpkmRule *rule, Side *side,
      MpkmError *error)
{
  if (!mpkm_tracker_score(tracker, MPKM_ON_THE_WHOLE, tally, mpkm_rule_threshold(rule),
                          side->scores, error))
    return false;
  uint64_t speech = tally->blocks * mpkm_block_step(&tracker->setup.settings);
  side->answer = mpkm_find_answer(rule, side->scores, (double)speech / MPKM_SAMPLE_RATE);
  return true;
}

/* Whether one side is a label's, and the other is far from that. */
static bool
stands_apart(const Side *named, const Side *other, double step)
{
  size_t label = named->answer.closest;
  return named->answer.passes && !(other->answer.passes && other->answer.closest == label) &&
         mpkm_margin_of(named->scores[label]) - mpkm_margin_of(other->scores[label]) >= step;
}

bool
mpkm_find_reply(MpkmTracker *tracker, const MpkmRule *rule, MpkmReply *reply, MpkmError *error)
{
  *reply = (MpkmReply){0};
  MpkmReply found = find_phrase(tracker);
  if (found.end < found.first + LEAST_REPLY)
    return true;

  Side turn;
  Side phrase;
  const MpkmTally *tally = mpkm_tracker_tally_utterance(tracker, found.first, error);
  if (!tally || tally->blocks < LEAST_TURN)
    return tally != NULL;
  if (!judge(tracker, tally, rule, &turn, error))
    return false;
  tally = mpkm_tracker_tally_between(tracker, found.first, found.end, error);
  if (!tally || !judge(tracker, tally, rule, &phrase, error))
    return false;
  if (stands_apart(&phrase, &turn, RISE) || stands_apart(&turn, &phrase, FALL))
    *reply = found;
  return true;
}
