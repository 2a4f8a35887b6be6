/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* One attempt to train a model and store it, on the caller's thread or on one of its own. */
#ifndef GST_MPKM_TRAINING_H
#define GST_MPKM_TRAINING_H

#include <gst/gst.h>
#include <mpkm/mpkm.h>

#include "media/destination.h"

typedef struct GstMpkmTraining {
  /* The caller fills these in, and leaves them alone until the attempt is over. */
  GstElement *element;
  MpkmEnroller *enroller;
  const GPtrArray *clips; /* as gst_mpkm_describe_warnings() takes them */
  MpkmBackend *backend;
  const char *path;
  MediaStoreMode mode;
  const gint *interrupted; /* atomic: once it is set, the file is left as it was */

  /* The outcome. An interruption gives neither a stored model nor an error. */
  gboolean stored;
  GStrv lost;     /* the labels that the file has lost */
  GStrv warnings; /* which may explain an error too */
  GError *error;

  /* Private. */
  GThread *thread;
  guint waits; /* for the lock */
  GstElementCallAsyncFunc on_end;
  gint over; /* atomic */
} GstMpkmTraining;

void gst_mpkm_training_run(GstMpkmTraining *training);

/* Returns at once. At the end, on_end is called on yet another thread, so it may wait for a lock
 * that is held around gst_mpkm_training_wait(). */
void gst_mpkm_training_start(GstMpkmTraining *training, GstElementCallAsyncFunc on_end);
gboolean gst_mpkm_training_is_over(const GstMpkmTraining *training);
void gst_mpkm_training_wait(GstMpkmTraining *training);

/* Forgets the outcome, for another attempt. */
void gst_mpkm_training_clear(GstMpkmTraining *training);

#endif
