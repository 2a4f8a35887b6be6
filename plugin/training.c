/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "plugin/training.h"

#include "media/cleanup.h"
#include "media/error.h"
#include "plugin/elements.h"
#include "plugin/warnings.h"

/* Writers that merely take turns need less. */
#define WAITS_BEFORE_NOTICE 30

static bool
is_wanted(const GstMpkmTraining *training)
{
  return !g_atomic_int_get(training->interrupted);
}

static bool
keep_training(G_GNUC_UNUSED double done, void *training)
{
  return is_wanted(training);
}

static bool
keep_storing(bool waiting, void *data)
{
  GstMpkmTraining *training = data;
  if (waiting && ++training->waits == WAITS_BEFORE_NOTICE)
    GST_MPKM_INFORM(training->element, "%s: waiting for another program's lock on its folder",
                    training->path);
  return is_wanted(training);
}

void
gst_mpkm_training_run(GstMpkmTraining *training)
{
  MpkmError cause;
  g_autoptr(MpkmModel) model =
      mpkm_enroller_train(training->enroller, training->backend, keep_training, training, &cause);
  training->warnings = gst_mpkm_describe_warnings(training->enroller, training->clips);
  if (model) {
    const MediaDestination destination = {training->path, training->mode, keep_storing, training};
    training->stored =
        media_destination_write(&destination, model, &training->lost, &training->error);
  } else if (cause.code != MPKM_ERROR_CANCELLED && is_wanted(training)) {
    media_fail_library(&training->error, &cause);
    g_prefix_error(&training->error, "%s: not written: ", training->path);
  }
  g_atomic_int_set(&training->over, TRUE);
}

static gpointer
run_and_tell(gpointer data)
{
  GstMpkmTraining *training = data;
  gst_mpkm_training_run(training);
  gst_element_call_async(training->element, training->on_end, NULL, NULL);
  return NULL;
}

void
gst_mpkm_training_start(GstMpkmTraining *training, GstElementCallAsyncFunc on_end)
{
  training->on_end = on_end;
  training->thread = g_thread_new("mpkm-training", run_and_tell, training);
}

gboolean
gst_mpkm_training_is_over(const GstMpkmTraining *training)
{
  return g_atomic_int_get(&training->over);
}

void
gst_mpkm_training_wait(GstMpkmTraining *training)
{
  if (training->thread)
    g_thread_join(g_steal_pointer(&training->thread));
}

void
gst_mpkm_training_clear(GstMpkmTraining *training)
{
  g_clear_pointer(&training->lost, g_strfreev);
  g_clear_pointer(&training->warnings, g_strfreev);
  g_clear_error(&training->error);
  training->stored = FALSE;
  training->waits = 0;
  g_atomic_int_set(&training->over, FALSE);
}
