/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Maps the library's counts of samples back to the stream's times, across jumps in the timestamps
 * and buffers that have none. */
#ifndef GST_MPKM_TIMELINE_H
#define GST_MPKM_TIMELINE_H

#include <gst/gst.h>

typedef struct GstMpkmTimeline GstMpkmTimeline;

GstMpkmTimeline *gst_mpkm_timeline_new(void);
void gst_mpkm_timeline_free(GstMpkmTimeline *timeline);

/* The audio from position on is in this segment. NULL, like a segment that is not in time, stands
 * for one that starts at 0. */
void gst_mpkm_timeline_set_segment(GstMpkmTimeline *timeline, guint64 position,
                                   const GstSegment *segment);
/* The buffer starts at position. */
void gst_mpkm_timeline_add_buffer(GstMpkmTimeline *timeline, guint64 position, GstBuffer *buffer);
/* The count starts again, with this position as its 0. */
void gst_mpkm_timeline_restart(GstMpkmTimeline *timeline, guint64 position);

/* How far the time is from that of position, either way; 0 if it is GST_CLOCK_TIME_NONE. */
GstClockTime gst_mpkm_timeline_distance(const GstMpkmTimeline *timeline, guint64 position,
                                        GstClockTime time);

/* Sets the fields timestamp, stream-time, running-time and duration. */
void gst_mpkm_timeline_describe(const GstMpkmTimeline *timeline, guint64 start, guint64 length,
                                GstStructure *structure);

#endif
