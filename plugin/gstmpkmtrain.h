/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The inside of mpkmtrain, which is in two files: gstmpkmtrain.c has what an application calls, and
 * enrolling.c has the streaming thread's work. */
#ifndef GST_MPKM_TRAIN_H
#define GST_MPKM_TRAIN_H

#include "plugin/gstmpkmfilter.h"
#include "plugin/training.h"
#include "plugin/worker.h"

typedef enum GstMpkmPhase {
  GST_MPKM_PHASE_HEARING,
  GST_MPKM_PHASE_ENOUGH,   /* speech-time is reached */
  GST_MPKM_PHASE_TRAINING, /* on another thread, while audio passes through */
  GST_MPKM_PHASE_ENDED,    /* EOS was sent from here */
  GST_MPKM_PHASE_DONE      /* audio only passes through */
} GstMpkmPhase;

#define GST_TYPE_MPKM_TRAIN (gst_mpkm_train_get_type())
G_DECLARE_FINAL_TYPE(GstMpkmTrain, gst_mpkm_train, GST, MPKM_TRAIN, GstMpkmFilter)

struct _GstMpkmTrain {
  GstMpkmFilter parent;

  /* Guarded by the object lock. */
  char *model_path;
  char *encoder;
  char *target;
  char *label;
  GstClockTime speech_time;
  gboolean send_eos;
  gboolean append;
  gboolean update;
  MpkmTask task;
  guint max_vectors;

  gint interrupted; /* atomic: by a flush, or on the way to READY */

  /* From start() to stop(), and guarded by the sink pad's stream lock. */
  struct {
    GstMpkmPhase phase;
    GstMpkmWorker *worker;
    MpkmEnroller *enroller; /* the worker's, and the training's in GST_MPKM_PHASE_TRAINING */
    gboolean encoding;      /* it has an encoder */
    GstMpkmTraining training;
    char *model_path; /* these two are the properties at start() */
    char *target;
    char *default_label;
    MpkmModel *updated;     /* the file's model at the start, in an update */
    gboolean only_updating; /* no other labels than its own may be enrolled */
    guint64 goal;           /* speech-time, in samples */

    char *label;       /* of the clip being heard; NULL between clips */
    GPtrArray *clips;  /* the path of each that was begun, or NULL */
    guint ended_clips; /* as far as the worker has replied */
    guint64 unreported;
    GstStructure *progress; /* the last on an enrolled label */
  } stream;
};

/* GstMpkmFilter's methods. */
bool gst_mpkm_enrolling_start(GstMpkmFilter *filter, GError **error);
void gst_mpkm_enrolling_stop(GstMpkmFilter *filter);
GstFlowReturn gst_mpkm_enrolling_chain(GstMpkmFilter *filter, GstBuffer *buffer);
gboolean gst_mpkm_enrolling_event(GstMpkmFilter *filter, GstEvent *event);
bool gst_mpkm_enrolling_hear(const float *samples, size_t count, void *element, GError **error);

#endif
