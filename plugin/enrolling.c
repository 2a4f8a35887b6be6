/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* mpkmtrain's streaming: labelled audio in, progress and a model out. */
#include <string.h>

#include "media/cleanup.h"
#include "media/encoder.h"
#include "media/error.h"
#include "plugin/elements.h"
#include "plugin/gstmpkmtrain.h"

#define PROGRESS_SAMPLES (MPKM_SAMPLE_RATE / 2)

static const GstMpkmStream *
stream_of(GstMpkmTrain *self)
{
  return gst_mpkm_filter_get_stream(GST_MPKM_FILTER(self));
}

static void
post_progress(GstMpkmTrain *self, const MpkmProgress *progress)
{
  self->stream.unreported = 0;
  if (!*progress->label)
    return;

  guint64 goal = self->stream.goal ? self->stream.goal : progress->recommended;
  gst_clear_structure(&self->stream.progress);
  self->stream.progress = gst_structure_new(
      "mpkmtrain", "label", G_TYPE_STRING, progress->label, "speech", G_TYPE_UINT64,
      media_samples_to_time(progress->speech), "percent", G_TYPE_INT,
      (gint)MIN(100, 100 * progress->speech / MAX(goal, 1)), "level", G_TYPE_DOUBLE,
      progress->level, "advice", G_TYPE_STRING, mpkm_advice_to_string(progress->advice), "final",
      G_TYPE_BOOLEAN, FALSE, NULL);
  const char *clip = g_ptr_array_index(self->stream.clips, self->stream.ended_clips);
  if (clip)
    gst_structure_set(self->stream.progress, "clip", G_TYPE_STRING, clip, NULL);
  gst_mpkm_filter_post(GST_MPKM_FILTER(self), self->stream.progress);
}

/* The worker's reply to some samples, or to the end of a clip. */
typedef struct Report {
  MpkmProgress progress;
  size_t samples;
} Report;

static gpointer
copy_report(gpointer data)
{
  const Report *report = data;
  size_t size = strlen(report->progress.label) + 1;
  Report *copy = g_malloc(sizeof *copy + size);
  *copy = *report;
  copy->progress.label = memcpy(copy + 1, report->progress.label, size);
  return copy;
}

static void
on_pushed(gpointer element, gpointer data)
{
  GstMpkmTrain *self = element;
  const Report *report = data;
  self->stream.unreported += report->samples;
  if (self->stream.unreported >= PROGRESS_SAMPLES)
    post_progress(self, &report->progress);
  if (self->stream.phase == GST_MPKM_PHASE_HEARING && self->stream.goal &&
      *report->progress.label && report->progress.speech >= self->stream.goal)
    self->stream.phase = GST_MPKM_PHASE_ENOUGH;
}

static void
on_clip_ended(gpointer element, gpointer data)
{
  GstMpkmTrain *self = element;
  post_progress(self, &((const Report *)data)->progress);
  self->stream.ended_clips++;
}

static void
send_report(GstMpkmTrain *self, GstMpkmReplyFunc func, size_t samples)
{
  Report report = {*mpkm_enroller_get_progress(self->stream.enroller), samples};
  gst_mpkm_worker_reply(self, func, &report, copy_report, g_free);
}

static bool
begin_clip_job(gpointer element, const void *label, gsize size, GError **error)
{
  GstMpkmTrain *self = element;
  MpkmError cause;
  return mpkm_enroller_begin_clip(self->stream.enroller, size ? label : NULL, &cause) ||
         media_fail_library(error, &cause);
}

static bool
push_job(gpointer element, const void *samples, gsize size, GError **error)
{
  GstMpkmTrain *self = element;
  MpkmError cause;
  if (!mpkm_enroller_push(self->stream.enroller, samples, size / sizeof(float), &cause))
    return media_fail_library(error, &cause);
  send_report(self, on_pushed, size / sizeof(float));
  return true;
}

static bool
end_clip_job(gpointer element, G_GNUC_UNUSED const void *data, G_GNUC_UNUSED gsize size,
             GError **error)
{
  GstMpkmTrain *self = element;
  MpkmError cause;
  if (!mpkm_enroller_end_clip(self->stream.enroller, &cause))
    return media_fail_library(error, &cause);
  send_report(self, on_clip_ended, 0);
  return true;
}

bool
gst_mpkm_enrolling_hear(const float *samples, size_t count, void *element, GError **error)
{
  GstMpkmTrain *self = element;
  return self->stream.phase != GST_MPKM_PHASE_HEARING ||
         gst_mpkm_worker_add(self->stream.worker, push_job, samples, count * sizeof *samples, count,
                             error);
}

static bool
end_clip(GstMpkmTrain *self, GError **error)
{
  if (!self->stream.label)
    return true;
  g_clear_pointer(&self->stream.label, g_free);
  return media_converter_drain(gst_mpkm_filter_get_converter(GST_MPKM_FILTER(self)), error) &&
         gst_mpkm_worker_add(self->stream.worker, end_clip_job, NULL, 0, 0, error);
}

/* A slip in a name would otherwise enrol a second person, and leave the first as they were. */
static bool
check_label(const GstMpkmTrain *self, const char *label, GError **error)
{
  return !self->stream.only_updating || mpkm_model_find_label(self->stream.updated, label) >= 0 ||
         media_fail(error, GST_RESOURCE_ERROR_SETTINGS,
                    "%s: it has no label \"%s\" to update; append=true adds a new one",
                    self->stream.model_path, label);
}

/* Starts a clip if there is none, or if the label has changed. */
static bool
follow_properties(GstMpkmTrain *self, GError **error)
{
  GST_OBJECT_LOCK(self);
  self->stream.goal = media_time_to_samples(self->speech_time);
  const char *wanted = stream_of(self)->label ? stream_of(self)->label : self->label;
  wanted = wanted ? wanted : self->stream.default_label;
  g_autofree char *label = g_strcmp0(wanted, self->stream.label) != 0 ? g_strdup(wanted) : NULL;
  GST_OBJECT_UNLOCK(self);
  if (!label)
    return true;
  if (!end_clip(self, error))
    return false;

  gboolean enrolled = *label && (!self->stream.target || g_str_equal(label, self->stream.target));
  if (enrolled && !check_label(self, label, error))
    return false;
  if (!gst_mpkm_worker_add(self->stream.worker, begin_clip_job, label,
                           *label ? strlen(label) + 1 : 0, 0, error))
    return false;
  g_ptr_array_add(self->stream.clips, g_strdup(stream_of(self)->clip));
  self->stream.label = g_steal_pointer(&label);
  return true;
}

static void
post_losses(GstMpkmTrain *self, const char *verb, GStrv lost)
{
  if (!lost || !*lost)
    return;
  g_autofree char *labels = media_destination_name_labels((const char *const *)lost);
  GST_MPKM_INFORM(self, "%s: %s %s", self->stream.model_path, verb, labels);
}

static void
post_final(GstMpkmTrain *self)
{
  GstStructure *final = self->stream.progress;
  GStrv lost = self->stream.training.lost;
  post_losses(self, "replaced", lost);

  g_autofree char *path = g_utf8_make_valid(self->stream.model_path, -1);
  gst_structure_remove_field(final, "clip");
  gst_structure_set(final, "percent", G_TYPE_INT, 100, "final", G_TYPE_BOOLEAN, TRUE, "model",
                    G_TYPE_STRING, path, NULL);
  if (*lost)
    gst_mpkm_set_list(final, "replaced", (const char *const *)lost);
  if (*self->stream.training.warnings)
    gst_mpkm_set_list(final, "warnings", (const char *const *)self->stream.training.warnings);
  gst_mpkm_filter_post(GST_MPKM_FILTER(self), final);
}

/* After an error the enrolment is incomplete, and a later EOS must not store it. */
static void
give_up(GstMpkmTrain *self, const GError *error)
{
  gst_mpkm_worker_discard(self->stream.worker);
  self->stream.phase = GST_MPKM_PHASE_DONE;
  GST_MPKM_POST(self, ERROR, error);
}

/* Waits for the training, and reports on it. An interruption is no error, and leaves the audio that
 * was heard for another attempt. */
static bool
conclude(GstMpkmTrain *self, GError **error)
{
  GstMpkmTraining *training = &self->stream.training;
  gst_mpkm_training_wait(training);
  for (GStrv warning = training->warnings; (training->stored || training->error) && *warning;
       warning++)
    GST_MPKM_WARN(self, *warning);
  if (training->stored) {
    self->stream.phase = GST_MPKM_PHASE_DONE;
    post_final(self);
  } else if (self->stream.phase == GST_MPKM_PHASE_TRAINING) {
    self->stream.phase = GST_MPKM_PHASE_ENOUGH;
  }

  bool ok = !training->error;
  if (!ok)
    g_propagate_error(error, g_steal_pointer(&training->error));
  gst_mpkm_training_clear(training);
  return ok;
}

/* Returns false after an error, which it has posted. */
static bool
conclude_background(GstMpkmTrain *self, gboolean waiting)
{
  g_autoptr(GError) error = NULL;
  if (self->stream.phase == GST_MPKM_PHASE_TRAINING &&
      (waiting || gst_mpkm_training_is_over(&self->stream.training)) && !conclude(self, &error))
    give_up(self, error);
  return !error;
}

/* With the stream lock, the last message comes between two buffers, as it does from the streaming
 * thread, and a handler can still relink the pipeline. */
static void
on_training_over(GstElement *element, G_GNUC_UNUSED gpointer data)
{
  GstPad *sink = gst_mpkm_filter_get_sink(GST_MPKM_FILTER(element));
  GST_PAD_STREAM_LOCK(sink);
  conclude_background(GST_MPKM_TRAIN(element), FALSE);
  GST_PAD_STREAM_UNLOCK(sink);
}

static bool
train(GstMpkmTrain *self, gboolean in_background, GError **error)
{
  if (!end_clip(self, error) || !gst_mpkm_worker_wait(self->stream.worker, error))
    return false;
  if (!self->stream.progress && self->stream.target)
    return media_fail(error, GST_RESOURCE_ERROR_SETTINGS,
                      "%s: not written: no audio had the target label \"%s\"",
                      self->stream.model_path, self->stream.target);

  if (in_background) {
    self->stream.phase = GST_MPKM_PHASE_TRAINING;
    gst_mpkm_training_start(&self->stream.training, on_training_over);
    return true;
  }
  gst_mpkm_training_run(&self->stream.training);
  return conclude(self, error);
}

static GstFlowReturn
finish_at_speech_time(GstMpkmTrain *self, GstBuffer *buffer)
{
  GstMpkmFilter *filter = GST_MPKM_FILTER(self);
  GST_OBJECT_LOCK(self);
  gboolean ending = self->send_eos;
  GST_OBJECT_UNLOCK(self);

  /* A live source cannot wait. Any other can, and then all that follows finds the model there. */
  gboolean in_background = !ending && gst_mpkm_filter_is_live(filter, NULL);
  g_autoptr(GError) error = NULL;
  bool ok = end_clip(self, &error) && gst_mpkm_worker_collect(self->stream.worker, &error);
  if (ok && in_background && !gst_mpkm_worker_is_idle(self->stream.worker))
    return gst_mpkm_filter_pass(filter, buffer);
  if (!ok || !train(self, in_background, &error))
    give_up(self, error);
  if (error || self->stream.phase == GST_MPKM_PHASE_ENOUGH) {
    gst_buffer_unref(buffer);
    return error ? GST_FLOW_ERROR : GST_FLOW_FLUSHING;
  }

  GstFlowReturn flow = gst_mpkm_filter_pass(filter, buffer);
  if (!ending)
    return flow;
  /* Upstream need not answer GST_FLOW_EOS with an event. */
  self->stream.phase = GST_MPKM_PHASE_ENDED;
  gst_mpkm_outlet_push_event(gst_mpkm_filter_get_outlet(filter), gst_event_new_eos());
  return flow == GST_FLOW_OK ? GST_FLOW_EOS : flow;
}

/* Returns false after an error, which it has posted. */
static bool
hear_buffer(GstMpkmTrain *self, GstBuffer *buffer)
{
  g_autoptr(GError) error = NULL;
  if (self->stream.phase == GST_MPKM_PHASE_HEARING && gst_buffer_get_size(buffer) > 0 &&
      !stream_of(self)->reverse &&
      !(follow_properties(self, &error) &&
        gst_mpkm_filter_convert(GST_MPKM_FILTER(self), buffer, &error)))
    give_up(self, error);
  return !error;
}

GstFlowReturn
gst_mpkm_enrolling_chain(GstMpkmFilter *filter, GstBuffer *buffer)
{
  GstMpkmTrain *self = GST_MPKM_TRAIN(filter);
  gst_mpkm_worker_set_decoupled(self->stream.worker,
                                self->stream.encoding && gst_mpkm_filter_is_live(filter, NULL));
  bool ok = conclude_background(self, FALSE) && hear_buffer(self, buffer);
  if (!ok || self->stream.phase == GST_MPKM_PHASE_ENDED) {
    gst_buffer_unref(buffer);
    return ok ? GST_FLOW_EOS : GST_FLOW_ERROR;
  }
  if (self->stream.phase == GST_MPKM_PHASE_ENOUGH)
    return finish_at_speech_time(self, buffer);
  return gst_mpkm_filter_pass(filter, buffer);
}

static bool
hear_event(GstMpkmTrain *self, GstEvent *event, GError **error)
{
  GstEventType type = GST_EVENT_TYPE(event);
  if (self->stream.phase > GST_MPKM_PHASE_ENOUGH)
    return true;
  if (type == GST_EVENT_EOS)
    return train(self, FALSE, error);
  bool ends_clip = type == GST_EVENT_FLUSH_STOP || type == GST_EVENT_STREAM_START ||
                   gst_mpkm_is_clip_event(event);
  return !ends_clip || end_clip(self, error);
}

gboolean
gst_mpkm_enrolling_event(GstMpkmFilter *filter, GstEvent *event)
{
  GstMpkmTrain *self = GST_MPKM_TRAIN(filter);
  GstMpkmOutlet *outlet = gst_mpkm_filter_get_outlet(filter);
  GstEventType type = GST_EVENT_TYPE(event);
  if (type == GST_EVENT_FLUSH_START)
    g_atomic_int_set(&self->interrupted, TRUE);
  if (!GST_EVENT_IS_SERIALIZED(event))
    return gst_mpkm_outlet_push_event(outlet, event);

  conclude_background(self, type == GST_EVENT_EOS || type == GST_EVENT_FLUSH_STOP);
  if (type == GST_EVENT_FLUSH_STOP)
    g_atomic_int_set(&self->interrupted, FALSE);
  if (self->stream.phase == GST_MPKM_PHASE_ENDED) {
    if (type != GST_EVENT_FLUSH_STOP) {
      gst_event_unref(event);
      return TRUE;
    }
    self->stream.phase = GST_MPKM_PHASE_DONE;
  }

  g_autoptr(GError) error = NULL;
  if (!hear_event(self, event, &error))
    give_up(self, error);
  return gst_mpkm_outlet_push_event(outlet, event);
}

/* Called with the object lock. */
static MediaStoreMode
store_mode(const GstMpkmTrain *self)
{
  if (self->update)
    return MEDIA_STORE_UPDATE;
  return self->append ? MEDIA_STORE_APPEND : MEDIA_STORE_REPLACE;
}

static char *
default_label(const GstMpkmTrain *self)
{
  if (self->stream.target)
    return g_strdup(self->stream.target);
  if (self->stream.only_updating && mpkm_model_get_label_count(self->stream.updated) == 1)
    return g_strdup(mpkm_model_get_label(self->stream.updated, 0));
  return media_destination_label(self->stream.model_path);
}

static bool
set_base(GstMpkmTrain *self, const MediaDestination *destination, MpkmModel *existing,
         GError **error)
{
  MpkmError cause;
  MpkmModel *base = destination->mode == MEDIA_STORE_REPLACE ? NULL : existing;
  MpkmEnroller *enroller = self->stream.enroller;
  GST_OBJECT_LOCK(self);
  g_autofree char *encoder = g_strdup(self->encoder);
  GST_OBJECT_UNLOCK(self);
  g_autofree char *warning = NULL;
  if (!media_choose_encoder(enroller, base, encoder, &warning, error))
    return false;
  GST_MPKM_WARN(self, warning);
  self->stream.encoding =
      encoder ? media_names_encoder(encoder) : base && mpkm_model_get_encoder_name(base);

  if (mpkm_enroller_set_base(enroller, base, destination->mode == MEDIA_STORE_UPDATE, &cause))
    return true;
  media_fail_library(error, &cause);
  g_prefix_error(error, "%s: ", destination->path);
  return false;
}

static bool
prepare(GstMpkmTrain *self, GError **error)
{
  GST_OBJECT_LOCK(self);
  self->stream.model_path = g_strdup(self->model_path);
  self->stream.target = g_strdup(self->target);
  const MediaDestination destination = {.path = self->stream.model_path, .mode = store_mode(self)};
  MpkmTask task = self->task;
  guint max_vectors = self->max_vectors;
  self->stream.only_updating = self->update && !self->append;
  GST_OBJECT_UNLOCK(self);

  g_autoptr(MpkmModel) existing = NULL;
  if (!media_destination_prepare(&destination, task, &existing, error))
    return false;
  if (self->stream.only_updating && !existing)
    return media_fail(error, GST_RESOURCE_ERROR_NOT_FOUND,
                      "%s: there is no model to update; with append=true, a new one is made",
                      destination.path);
  if (existing && destination.mode == MEDIA_STORE_UPDATE)
    self->stream.updated = mpkm_model_ref(existing);
  self->stream.default_label = default_label(self);

  MpkmError cause;
  self->stream.enroller = mpkm_enroller_new(task, &cause);
  if (!self->stream.enroller ||
      !mpkm_enroller_set_max_vectors(self->stream.enroller, max_vectors, &cause) ||
      !mpkm_enroller_set_target(self->stream.enroller, self->stream.target, &cause))
    return media_fail_library(error, &cause);
  if (!set_base(self, &destination, existing, error) ||
      (self->stream.target && !check_label(self, self->stream.target, error)))
    return false;
  self->stream.worker = gst_mpkm_worker_new(self);
  self->stream.clips = g_ptr_array_new_with_free_func(g_free);
  self->stream.training = (GstMpkmTraining){
      .element = GST_ELEMENT(self),
      .enroller = self->stream.enroller,
      .clips = self->stream.clips,
      .backend = gst_mpkm_filter_get_backend(GST_MPKM_FILTER(self)),
      .path = destination.path,
      .mode = destination.mode,
      .interrupted = &self->interrupted,
  };

  /* Which labels the stream will bring is not known yet, but for the target. */
  const char *const sure_labels[] = {self->stream.target, NULL};
  g_auto(GStrv) doomed = media_destination_find_losses(existing, destination.mode, sure_labels);
  post_losses(self, "this enrolment will replace", doomed);
  return true;
}

/* These two take the stream lock only against an on_training_over() that comes late. */

bool
gst_mpkm_enrolling_start(GstMpkmFilter *filter, GError **error)
{
  GstMpkmTrain *self = GST_MPKM_TRAIN(filter);
  g_atomic_int_set(&self->interrupted, FALSE);
  GST_PAD_STREAM_LOCK(gst_mpkm_filter_get_sink(filter));
  bool ok = prepare(self, error);
  GST_PAD_STREAM_UNLOCK(gst_mpkm_filter_get_sink(filter));
  return ok;
}

void
gst_mpkm_enrolling_stop(GstMpkmFilter *filter)
{
  GstMpkmTrain *self = GST_MPKM_TRAIN(filter);
  GST_PAD_STREAM_LOCK(gst_mpkm_filter_get_sink(filter));
  conclude_background(self, TRUE);
  g_clear_pointer(&self->stream.worker, gst_mpkm_worker_free);
  mpkm_enroller_free(self->stream.enroller);
  mpkm_model_unref(self->stream.updated);
  g_free(self->stream.model_path);
  g_free(self->stream.target);
  g_free(self->stream.default_label);
  g_free(self->stream.label);
  g_clear_pointer(&self->stream.clips, g_ptr_array_unref);
  gst_clear_structure(&self->stream.progress);
  memset(&self->stream, 0, sizeof self->stream);
  GST_PAD_STREAM_UNLOCK(gst_mpkm_filter_get_sink(filter));
}
