/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Decides for each of the monitor's periods whether the gate is open. The monitor needs some speech
 * before it knows a voice, so a period is decided as late as the look-ahead allows. That moment is
 * a count of samples, and does not depend on buffers or on the clock. */
#ifndef GST_MPKM_SCHEDULE_H
#define GST_MPKM_SCHEDULE_H

#include <gst/gst.h>
#include <mpkm/voice.h>

#define GST_MPKM_MAX_LOOKAHEAD (2 * GST_SECOND)

typedef struct GstMpkmSchedule GstMpkmSchedule;

GstMpkmSchedule *gst_mpkm_schedule_new(void);
void gst_mpkm_schedule_free(GstMpkmSchedule *schedule);

void gst_mpkm_schedule_configure(GstMpkmSchedule *schedule, GstClockTime lookahead);
/* Forgets everything, and starts at this position in the listener's samples. */
void gst_mpkm_schedule_reset(GstMpkmSchedule *schedule, guint64 position, gboolean prerolling);

/* An MpkmResultFunc for mpkm_listener_set_monitor(), with the schedule as its data. */
void gst_mpkm_schedule_hear(const MpkmResult *result, void *data);
/* Decides the periods that are due now that the listener has heard this much. */
void gst_mpkm_schedule_advance(GstMpkmSchedule *schedule, guint64 position);
/* Decides all before the position at once, on what is known so far. */
void gst_mpkm_schedule_hurry(GstMpkmSchedule *schedule, guint64 position);

/* How much the listener must have heard before the sample at this position is decided. */
guint64 gst_mpkm_schedule_get_due(const GstMpkmSchedule *schedule, guint64 position);
/* All before this position is decided. */
guint64 gst_mpkm_schedule_get_end(const GstMpkmSchedule *schedule);
/* Of a period that is decided and not forgotten. */
gboolean gst_mpkm_schedule_is_open(const GstMpkmSchedule *schedule, guint64 period);
void gst_mpkm_schedule_forget(GstMpkmSchedule *schedule, guint64 before_period);

#endif
