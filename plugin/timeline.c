/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "plugin/timeline.h"

#include <string.h>

#include "media/converter.h"

#define MAX_ANCHORS 32
/* Timestamps that stray less than this are jitter, unless the buffer is marked as a discontinuity,
 * when only rounding is forgiven. */
#define JITTER (20 * GST_MSECOND)
#define ROUNDING (GST_MSECOND / 10)

/* From position on, time runs with the samples. */
typedef struct Anchor {
  guint64 position;
  GstClockTime time;
  GstSegment segment;
} Anchor;

struct GstMpkmTimeline {
  guint count; /* at least 1, and the first is at position 0 */
  Anchor anchors[MAX_ANCHORS];
};

GstMpkmTimeline *
gst_mpkm_timeline_new(void)
{
  GstMpkmTimeline *timeline = g_new0(GstMpkmTimeline, 1);
  timeline->count = 1;
  gst_mpkm_timeline_set_segment(timeline, 0, NULL);
  return timeline;
}

void
gst_mpkm_timeline_free(GstMpkmTimeline *timeline)
{
  g_free(timeline);
}

static const Anchor *
find_anchor(const GstMpkmTimeline *timeline, guint64 position)
{
  const Anchor *anchor = &timeline->anchors[timeline->count - 1];
  while (anchor->position > position)
    anchor--;
  return anchor;
}

static GstClockTime
time_at(const Anchor *anchor, guint64 position)
{
  return anchor->time + media_samples_to_time(position - anchor->position);
}

static void
add_anchor(GstMpkmTimeline *timeline, Anchor anchor)
{
  if (timeline->anchors[timeline->count - 1].position == anchor.position) {
    timeline->count--;
  } else if (timeline->count == MAX_ANCHORS) {
    /* The first stays, for a result that judges the whole clip. */
    timeline->count--;
    memmove(&timeline->anchors[1], &timeline->anchors[2], (timeline->count - 1) * sizeof anchor);
  }
  timeline->anchors[timeline->count++] = anchor;
}

void
gst_mpkm_timeline_set_segment(GstMpkmTimeline *timeline, guint64 position,
                              const GstSegment *segment)
{
  Anchor anchor = {.position = position};
  if (segment && segment->format == GST_FORMAT_TIME)
    anchor.segment = *segment;
  else
    gst_segment_init(&anchor.segment, GST_FORMAT_TIME);
  anchor.time = anchor.segment.start;
  add_anchor(timeline, anchor);
}

GstClockTime
gst_mpkm_timeline_distance(const GstMpkmTimeline *timeline, guint64 position, GstClockTime time)
{
  if (!GST_CLOCK_TIME_IS_VALID(time))
    return 0;
  GstClockTime expected = time_at(find_anchor(timeline, position), position);
  return time > expected ? time - expected : expected - time;
}

void
gst_mpkm_timeline_add_buffer(GstMpkmTimeline *timeline, guint64 position, GstBuffer *buffer)
{
  const Anchor *last = find_anchor(timeline, position);
  GstClockTime tolerance = GST_BUFFER_IS_DISCONT(buffer) ? ROUNDING : JITTER;
  if (last->position == position)
    tolerance = 0;
  if (gst_mpkm_timeline_distance(timeline, position, GST_BUFFER_PTS(buffer)) > tolerance)
    add_anchor(timeline, (Anchor){position, GST_BUFFER_PTS(buffer), last->segment});
}

void
gst_mpkm_timeline_restart(GstMpkmTimeline *timeline, guint64 position)
{
  const Anchor *last = find_anchor(timeline, position);
  timeline->anchors[0] = (Anchor){0, time_at(last, position), last->segment};
  timeline->count = 1;
}

void
gst_mpkm_timeline_describe(const GstMpkmTimeline *timeline, guint64 start, guint64 length,
                           GstStructure *structure)
{
  const Anchor *first = find_anchor(timeline, start);
  const Anchor *last = find_anchor(timeline, start + MAX(length, 1) - 1);
  GstClockTime time = time_at(first, start);
  GstClockTime end = time_at(last, start + length);

  gst_structure_set(structure, "timestamp", G_TYPE_UINT64, time, "stream-time", G_TYPE_UINT64,
                    gst_segment_to_stream_time(&first->segment, GST_FORMAT_TIME, time),
                    "running-time", G_TYPE_UINT64,
                    gst_segment_to_running_time(&first->segment, GST_FORMAT_TIME, time), "duration",
                    G_TYPE_UINT64, MAX(end > time ? end - time : 0, media_samples_to_time(length)),
                    NULL);
}
