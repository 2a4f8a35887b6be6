/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "media/turns.h"

#include <string.h>

/* In periods. A weak consonant may come before or after what the detector calls speech. */
#define LEAD_IN 2
#define HANG_OVER 2
/* This many periods without speech, and what follows may be somebody else. */
#define BREAK 4

/* Scores on a second or two of speech waver. A voice that has been accepted keeps the floor down to
 * this far below the threshold, until it pauses or has been below that for some periods of speech.
 */
#define HYSTERESIS 0.15
#define PATIENCE 5

#define CAPACITY (MEDIA_TURNS_LOOKAHEAD + 1)

typedef struct Report {
  guint64 start;
  guint64 length;
  guint64 speech;
  bool accepted;
  double score;
  char closest[MPKM_MAX_LABEL_BYTES + 1];
} Report;

struct MediaTurns {
  MediaVerdictFunc func;
  void *data;
  Report waiting[CAPACITY]; /* a ring */
  guint first;
  guint count;
  Report last_judge; /* of the last period with speech */
  guint hang_left;

  double threshold;
  char holder[MPKM_MAX_LABEL_BYTES + 1]; /* of the floor, at the latest report */
  guint patience_left;                   /* 0 if there is none */
  guint64 held_until;
};

MediaTurns *
media_turns_new(MediaVerdictFunc func, void *data)
{
  MediaTurns *turns = g_new0(MediaTurns, 1);
  turns->func = func;
  turns->data = data;
  return turns;
}

void
media_turns_free(MediaTurns *turns)
{
  g_free(turns);
}

void
media_turns_reset(MediaTurns *turns)
{
  turns->count = 0;
  turns->hang_left = 0;
  turns->patience_left = 0;
}

void
media_turns_set_threshold(MediaTurns *turns, double threshold)
{
  turns->threshold = threshold;
}

static Report *
waiting_report(MediaTurns *turns, guint index)
{
  return &turns->waiting[(turns->first + index) % CAPACITY];
}

/* The latest report on the run of speech that the first waiting period is in or leads in to. */
static const Report *
find_judge(MediaTurns *turns)
{
  const Report *judge = NULL;
  guint silent = 0;
  for (guint i = 0; i < turns->count && silent < (judge ? BREAK : LEAD_IN + 1); i++) {
    const Report *report = waiting_report(turns, i);
    silent = report->speech > 0 ? 0 : silent + 1;
    if (report->speech > 0)
      judge = report;
  }
  return judge;
}

static void
decide_first(MediaTurns *turns)
{
  const Report *period = waiting_report(turns, 0);
  const Report *judge = find_judge(turns);
  if (period->speech > 0) {
    turns->last_judge = *judge;
    turns->hang_left = HANG_OVER;
  } else if (turns->hang_left > 0) {
    turns->hang_left--;
    if (!judge || turns->last_judge.accepted)
      judge = &turns->last_judge;
  }

  const MediaVerdict verdict = {
      .start = period->start,
      .length = period->length,
      .speech = period->speech,
      .voiced = judge != NULL,
      .accepted = judge && judge->accepted,
      .closest = judge ? judge->closest : "",
      .score = judge ? judge->score : 0,
  };
  turns->first = (turns->first + 1) % CAPACITY;
  turns->count--;
  turns->func(&verdict, turns->data);
}

static bool
has_floor(MediaTurns *turns, const MpkmResult *result)
{
  bool holds = turns->patience_left > 0 && result->start < turns->held_until + MPKM_DEFAULT_PAUSE;
  turns->held_until = result->start + result->length;
  if (result->accepted || (holds && result->score >= turns->threshold - HYSTERESIS &&
                           strcmp(result->closest, turns->holder) == 0)) {
    g_strlcpy(turns->holder, result->closest, sizeof turns->holder);
    turns->patience_left = PATIENCE;
    return true;
  }
  turns->patience_left = holds ? turns->patience_left - 1 : 0;
  return false;
}

void
media_turns_hear(const MpkmResult *result, void *data)
{
  MediaTurns *turns = data;
  Report *report = waiting_report(turns, turns->count++);
  report->start = result->start;
  report->length = result->length;
  report->speech = result->score_count > 0 ? result->speech : 0;
  report->accepted = report->speech > 0 && has_floor(turns, result);
  report->score = result->score;
  g_strlcpy(report->closest, result->closest, sizeof report->closest);
  if (turns->count == CAPACITY)
    decide_first(turns);
}

void
media_turns_hurry(MediaTurns *turns)
{
  while (turns->count > 0)
    decide_first(turns);
}
