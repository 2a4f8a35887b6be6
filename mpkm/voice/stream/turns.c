/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "mpkm/voice/stream/turns.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

/* Another voice must last this long to end a turn without a pause; less is a wavering score. */
#define MIN_INTERRUPTION (MPKM_SAMPLE_RATE * 6 / 10)

/* This many periods without speech, and what follows may be somebody else. */
#define BREAK 4

static void
report(const MpkmTurns *turns, const MpkmTurn *turn)
{
  const char *closest = turn->closest;
  double score = turn->score_sum / (double)turn->scored;
  /* One lucky fragment can win the floor for a stranger, but not the whole turn. */
  bool accepted = turn->accepted && score >= turns->threshold;
  const MpkmResult result = {
      .start = turn->start,
      .length = turn->end - turn->start,
      .speech = turn->speech,
      .final = true,
      .accepted = accepted,
      .label = accepted ? closest : "",
      .closest = closest,
      .score = score,
      .score_count = 1,
      .labels = &closest,
      .scores = &score,
      .advice = accepted ? MPKM_ADVICE_NONE : turn->advice,
      .probability = NAN,
  };
  turns->func(&result, turns->data);
}

static bool
same_speaker(const MpkmTurn *a, const MpkmTurn *b)
{
  return a->accepted == b->accepted && (!a->accepted || strcmp(a->closest, b->closest) == 0);
}

/* Adds the next stretch to the turn, which is then named after the longer of the two. */
static void
extend(MpkmTurn *turn, MpkmTurn *next)
{
  if (next->speech == 0)
    return;
  MpkmTurn joined = next->scored > turn->scored ? *next : *turn;
  if (turn->speech > 0 && strcmp(turn->closest, next->closest) == 0) {
    joined.score_sum = turn->score_sum + next->score_sum;
    joined.scored = turn->scored + next->scored;
  }
  joined.start = turn->speech > 0 ? turn->start : next->start;
  /* The monitor has too little speech after every gap. */
  if (next->advice != MPKM_ADVICE_TOO_LITTLE_SPEECH)
    joined.advice = next->advice;
  joined.end = next->end;
  joined.speech = turn->speech + next->speech;
  *turn = joined;
  *next = (MpkmTurn){0};
}

static void
end_turn(MpkmTurns *turns)
{
  extend(&turns->turn, &turns->rival);
  if (turns->turn.speech > 0)
    report(turns, &turns->turn);
  turns->turn = (MpkmTurn){0};
}

/* The latest report on the run of speech that the first waiting period is in. */
static const MpkmTurn *
find_judge(const MpkmTurns *turns)
{
  const MpkmTurn *judge = turns->waiting;
  for (size_t i = 1, silent = 0; i < turns->count && silent < BREAK; i++) {
    silent = turns->waiting[i].speech > 0 ? 0 : silent + 1;
    judge = silent == 0 ? &turns->waiting[i] : judge;
  }
  return judge;
}

static void
decide_first(MpkmTurns *turns)
{
  MpkmTurn period = *find_judge(turns);
  period.start = turns->waiting[0].start;
  period.end = turns->waiting[0].end;
  period.speech = period.scored = turns->waiting[0].speech;
  period.score_sum *= (double)period.speech;
  memmove(turns->waiting, turns->waiting + 1, --turns->count * sizeof period);
  if (period.speech == 0) {
    if (period.end >= turns->turn.end + MPKM_DEFAULT_PAUSE &&
        period.end >= turns->rival.end + MPKM_DEFAULT_PAUSE)
      end_turn(turns);
    return;
  }

  if (turns->turn.speech == 0 || same_speaker(&turns->turn, &period)) {
    extend(&turns->turn, &turns->rival);
    extend(&turns->turn, &period);
    return;
  }

  /* Between two voices the verdict passes through nobody, so a rival is named after the latest. */
  if (!same_speaker(&turns->rival, &period)) {
    turns->rival.score_sum = 0;
    turns->rival.scored = 0;
  }
  extend(&turns->rival, &period);
  if (turns->rival.speech >= MIN_INTERRUPTION) {
    if (turns->turn.speech >= MIN_INTERRUPTION) {
      report(turns, &turns->turn);
      turns->turn = (MpkmTurn){0};
    }
    extend(&turns->turn, &turns->rival);
  }
}

void
mpkm_turns_hear(MpkmTurns *turns, const MpkmResult *period, double threshold)
{
  MpkmTurn *report = &turns->waiting[turns->count++];
  *report = (MpkmTurn){.start = period->start,
                       .end = period->start + period->length,
                       .speech = period->score_count > 0 ? period->speech : 0,
                       .accepted = period->held,
                       .advice = period->advice,
                       .score_sum = period->score};
  snprintf(report->closest, sizeof report->closest, "%s", period->closest);
  turns->threshold = threshold;
  if (turns->count > MPKM_TURN_LOOKAHEAD)
    decide_first(turns);
}

void
mpkm_turns_finish(MpkmTurns *turns)
{
  while (turns->count > 0)
    decide_first(turns);
  end_turn(turns);
}
