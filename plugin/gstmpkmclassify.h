/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The inside of mpkmclassify, which is in three files: gstmpkmclassify.c has what an application
 * calls, listening.c has the streaming thread's work, and hearing.c feeds the listener. */
#ifndef GST_MPKM_CLASSIFY_H
#define GST_MPKM_CLASSIFY_H

#include "plugin/gate.h"
#include "plugin/gstmpkmfilter.h"
#include "plugin/learner.h"
#include "plugin/results.h"
#include "plugin/timeline.h"
#include "plugin/watchdog.h"
#include "plugin/worker.h"

#define GST_TYPE_MPKM_CLASSIFY (gst_mpkm_classify_get_type())
G_DECLARE_FINAL_TYPE(GstMpkmClassify, gst_mpkm_classify, GST, MPKM_CLASSIFY, GstMpkmFilter)

struct _GstMpkmClassify {
  GstMpkmFilter parent;

  GstMpkmLearner *learner; /* these two have their own locks */
  GstMpkmWatchdog *watchdog;
  GMutex loading;   /* keeps model_path in step with the learner; taken before the others */
  gboolean started; /* these two are guarded by loading */
  GstClockID watching;
  gint looking; /* atomic: a look at the file is under way */

  /* Guarded by the object lock. */
  char *model_path;
  char *encoder;
  char *target;
  gdouble threshold;
  gdouble guests;
  GstClockTime interval;
  GstClockTime pause;
  gboolean gating;
  GstClockTime lookahead;
  gboolean attach_meta;
  gboolean all_scores;
  gboolean watch;
  gboolean changed; /* one of the above, or the learner's model */
  GstClockTime
      long_buffers; /* the gate's delay while buffers make it exceed the look-ahead, or 0 */

  /* From start() to stop(), and guarded by the sink pad's stream lock. */
  struct {
    GstMpkmWorker *worker;
    MpkmListener *listener; /* these three are the worker's, unless it is idle */
    MpkmPace pace;
    gboolean new_utterance; /* the listener has one that the learner has not */
    MpkmModel *model;       /* these three are what the listener was last given */
    char *target;
    GstClockTime pause;
    guint load;      /* the learner's, of that model */
    gboolean barred; /* the file has lost its voices or the target, so nobody is accepted */
    GstMpkmTimeline *timeline;
    GstMpkmGate *gate; /* NULL while off */
    GstMpkmResults results;
    gboolean live;        /* upstream was, at the last buffer */
    guint64 listened;     /* samples, since the listener last counted from 0 */
    GstClockTime silence; /* that has stood in for holes since the last audio */
    gboolean heard;       /* audio, since the listener last counted from 0 */
    gboolean judged;      /* anything, since the stream began */
    gboolean flowing;     /* audio has come since the start or the last flush */
  } stream;
};

void gst_mpkm_classify_emit_result(GstMpkmClassify *self, const GstStructure *result);

bool gst_mpkm_listening_start(GstMpkmClassify *self, GError **error);
void gst_mpkm_listening_stop(GstMpkmClassify *self);

/* These need the sink pad's stream lock, but for events that are not serialized. */
GstFlowReturn gst_mpkm_listening_chain(GstMpkmFilter *filter, GstBuffer *buffer);
gboolean gst_mpkm_listening_event(GstMpkmFilter *filter, GstEvent *event);
/* A GstMpkmOverdueFunc. */
void gst_mpkm_listening_overdue(GstClockTime running_time, gpointer element);

/* The filter's hear(), and the listener's callback and monitor. */
bool gst_mpkm_hearing_hear(const float *samples, size_t count, void *element, GError **error);
void gst_mpkm_hearing_take_result(const MpkmResult *result, void *element);
void gst_mpkm_hearing_take_report(const MpkmResult *result, void *element);
/* Follows any other call of the listener that may give results. */
void gst_mpkm_hearing_send_results(GstMpkmClassify *self);

#endif
