/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The inside of mpkmclassify, which is in two files: gstmpkmclassify.c has what an application
 * calls, and listening.c has the streaming thread's work. */
#ifndef GST_MPKM_CLASSIFY_H
#define GST_MPKM_CLASSIFY_H

#include "plugin/gate.h"
#include "plugin/gstmpkmfilter.h"
#include "plugin/learner.h"
#include "plugin/timeline.h"

/* The name of the element, of its messages and of its meta. */
#define GST_MPKM_CLASSIFY_NAME "mpkmclassify"

#define GST_TYPE_MPKM_CLASSIFY (gst_mpkm_classify_get_type())
G_DECLARE_FINAL_TYPE(GstMpkmClassify, gst_mpkm_classify, GST, MPKM_CLASSIFY, GstMpkmFilter)

struct _GstMpkmClassify {
  GstMpkmFilter parent;

  GstMpkmLearner *learner; /* has its own locks */
  GMutex loading;          /* keeps model_path in step with the learner; taken before the others */
  gboolean started;        /* guarded by loading */

  /* Guarded by the object lock. */
  char *model_path;
  char *target;
  gdouble threshold;
  GstClockTime interval;
  GstClockTime pause;
  gboolean gating;
  gboolean changed;            /* one of the above, or the learner's model */
  GstClockTime longest_buffer; /* which adds to the gate's latency */

  /* The streaming thread's, from start() to stop(). */
  struct {
    MpkmListener *listener;
    MpkmModel *model; /* these three are what the listener was last given */
    char *target;
    GstClockTime pause;
    GstMpkmTimeline *timeline;
    GstMpkmGate *gate; /* NULL while off */
    char *clip;
    gboolean heard;         /* audio, since the listener last counted from 0 */
    gboolean judged;        /* anything, since the stream began */
    gboolean new_utterance; /* the listener has one that the learner has not */
    GQueue unsent;          /* results that wait for the listener's call to return */
    GQueue unattached;      /* results that wait for a buffer */
  } stream;
};

void gst_mpkm_classify_emit_result(GstMpkmClassify *self, const GstStructure *result);

bool gst_mpkm_listening_start(GstMpkmClassify *self, GError **error);
void gst_mpkm_listening_stop(GstMpkmClassify *self);
bool gst_mpkm_listening_hear(const float *samples, size_t count, void *element, GError **error);
GstFlowReturn gst_mpkm_listening_process(GstMpkmFilter *filter, GstBuffer **buffer);
/* Returns TRUE if it took the event, to push it later. */
gboolean gst_mpkm_listening_event(GstMpkmClassify *self, GstEvent *event);

#endif
