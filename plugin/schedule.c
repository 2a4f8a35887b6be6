/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "plugin/schedule.h"

#include <string.h>

#include "media/converter.h"

#define PERIOD MPKM_MONITOR_PERIOD

/* These are in periods. A weak consonant may come before or after what is detected as speech. */
#define LEAD_IN 2
#define HANG_OVER 2
/* After this long without speech, what follows may be somebody else. */
#define BREAK 4
/* A later report than this is mostly on later speech. */
#define LONGEST_WAIT 9

/* A stock queue holds 1 s. In another branch of a tee, it blocks the stream there until this branch
 * has prerolled, so the first second must leave sooner than that. */
#define PREROLL_PERIODS 10
#define PREROLL_AHEAD 7

/* Room for the longest look-ahead, and for a look back. */
#define KEPT_REPORTS 64

typedef enum Voice {
  VOICE_NONE,
  VOICE_REJECTED,
  VOICE_ACCEPTED
} Voice;

struct GstMpkmSchedule {
  guint64 ahead;       /* a period is due once this many are heard from its start */
  guint64 preroll_end; /* a period */

  Voice voices[KEPT_REPORTS]; /* a ring, by period */
  guint64 reported;           /* the period after the last report */

  bool named;                  /* the reports name the speaker, as in format 2 */
  bool enrolled[KEPT_REPORTS]; /* whether a label has the floor, up to the period `reported` */

  GByteArray *decisions;
  guint64 first;      /* the period of the first decision */
  guint64 open_until; /* the period at which the hang-over ends */
};

GstMpkmSchedule *
gst_mpkm_schedule_new(void)
{
  GstMpkmSchedule *schedule = g_new0(GstMpkmSchedule, 1);

  schedule->decisions = g_byte_array_new();
  return schedule;
}

void
gst_mpkm_schedule_free(GstMpkmSchedule *schedule)
{

  g_byte_array_unref(schedule->decisions);
  g_free(schedule);
}

void
gst_mpkm_schedule_configure(GstMpkmSchedule *schedule, GstClockTime lookahead)
{
  /* The last period of the look-ahead is left for the conversion, and for a buffer to fill. */
  schedule->ahead = MAX(media_time_to_samples(lookahead) / PERIOD, 1) - 1;
}

void
gst_mpkm_schedule_reset(GstMpkmSchedule *schedule, guint64 position, gboolean prerolling)
{
  schedule->first = schedule->reported = position / PERIOD;
  schedule->preroll_end = prerolling ? schedule->first + PREROLL_PERIODS : 0;
  schedule->open_until = 0;

  memset(schedule->voices, 0, sizeof schedule->voices);
  memset(schedule->enrolled, 0, sizeof schedule->enrolled);
  g_byte_array_set_size(schedule->decisions, 0);
}

/* The speaker is known a period further than the report reaches. */
static void
follow_speaker(GstMpkmSchedule *schedule, const char *speaker, guint64 since)
{
  guint64 oldest = schedule->reported - MIN(schedule->reported, KEPT_REPORTS - 1);
  guint64 start = MIN((since + PERIOD / 2) / PERIOD, schedule->reported);
  for (guint64 period = MAX(start, oldest); period <= schedule->reported; period++)
    schedule->enrolled[period % KEPT_REPORTS] = *speaker != '\0';
}

void
gst_mpkm_schedule_hear(const MpkmResult *result, void *data)
{
  GstMpkmSchedule *schedule = data;
  Voice voice = VOICE_NONE;
  if (result->score_count > 0 && result->speech > 0)
    voice = result->held ? VOICE_ACCEPTED : VOICE_REJECTED;
  schedule->reported = result->start / PERIOD + 1;
  schedule->voices[(schedule->reported - 1) % KEPT_REPORTS] = voice;
  schedule->named = result->speaker != NULL;
  if (result->previous_speaker)
    follow_speaker(schedule, result->previous_speaker, result->previous_start);
  if (schedule->named)
    follow_speaker(schedule, result->speaker, result->speaker_start);
}

/* A period that is not reported yet is taken to be like the last that is. */
static Voice
voice_in(const GstMpkmSchedule *schedule, guint64 period)
{
  return schedule->voices[MIN(period, schedule->reported - 1) % KEPT_REPORTS];
}

/* What the reports say of the speech that the period is in, or leads in to. Without a speaker's
 * name, the latest on that run of speech knows best. */
static Voice
judge(const GstMpkmSchedule *schedule, guint64 period)
{
  Voice verdict = VOICE_NONE;
  guint silent = 0;
  for (guint64 later = period; later <= period + LONGEST_WAIT; later++) {
    Voice voice = voice_in(schedule, later);
    silent = voice == VOICE_NONE ? silent + 1 : 0;
    if (silent >= (verdict == VOICE_NONE ? LEAD_IN + 1 : BREAK))
      break;
    if (voice != VOICE_NONE && schedule->named)
      return schedule->enrolled[MIN(later, schedule->reported) % KEPT_REPORTS] ? VOICE_ACCEPTED
                                                                               : VOICE_REJECTED;
    if (voice != VOICE_NONE)
      verdict = voice;
  }
  return verdict;
}

static guint64
next_period(const GstMpkmSchedule *schedule)
{
  return schedule->first + schedule->decisions->len;
}

static void
decide_next(GstMpkmSchedule *schedule)
{
  guint64 period = next_period(schedule);
  guint8 open = judge(schedule, period) == VOICE_ACCEPTED;
  if (voice_in(schedule, period) != VOICE_NONE)
    schedule->open_until = open ? period + 1 + HANG_OVER : 0;
  open = open || period < schedule->open_until;
  g_byte_array_append(schedule->decisions, &open, 1);
}

guint64
gst_mpkm_schedule_get_due(const GstMpkmSchedule *schedule, guint64 position)
{
  guint64 period = position / PERIOD;
  bool early = period < schedule->preroll_end && schedule->ahead > PREROLL_AHEAD;
  return (period + (early ? PREROLL_AHEAD : schedule->ahead)) * PERIOD;
}

guint64
gst_mpkm_schedule_get_end(const GstMpkmSchedule *schedule)
{
  return next_period(schedule) * PERIOD;
}

void
gst_mpkm_schedule_advance(GstMpkmSchedule *schedule, guint64 position)
{
  while (gst_mpkm_schedule_get_due(schedule, gst_mpkm_schedule_get_end(schedule)) <= position)
    decide_next(schedule);
}

void
gst_mpkm_schedule_hurry(GstMpkmSchedule *schedule, guint64 position)
{
  while (gst_mpkm_schedule_get_end(schedule) < position)
    decide_next(schedule);
}

gboolean
gst_mpkm_schedule_is_open(const GstMpkmSchedule *schedule, guint64 period)
{
  return period >= schedule->first && period < next_period(schedule) &&
         schedule->decisions->data[period - schedule->first];
}

void
gst_mpkm_schedule_forget(GstMpkmSchedule *schedule, guint64 before_period)
{
  if (before_period <= schedule->first)
    return;
  guint count = MIN(before_period - schedule->first, schedule->decisions->len);
  g_byte_array_remove_range(schedule->decisions, 0, count);
  schedule->first += count;
}
