/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* mpkmclassify's streaming thread: buffers and events in, results out. */
#include "media/cleanup.h"
#include "media/error.h"
#include "plugin/elements.h"
#include "plugin/gstmpkmclassify.h"

#define MAX_UNATTACHED 64

static MediaConverter *
converter_of(GstMpkmClassify *self)
{
  return gst_mpkm_filter_get_converter(GST_MPKM_FILTER(self));
}

static guint64
position_of(GstMpkmClassify *self)
{
  return media_converter_get_position(converter_of(self));
}

static void
queue_result(const MpkmResult *result, void *element)
{
  GstMpkmClassify *self = element;
  GstStructure *structure = gst_structure_new_empty(GST_MPKM_CLASSIFY_NAME);
  gst_mpkm_timeline_describe(self->stream.timeline, result->start, result->length, structure);
  gst_structure_set(structure, "speech", G_TYPE_UINT64, media_samples_to_time(result->speech),
                    "accepted", G_TYPE_BOOLEAN, result->accepted, "label", G_TYPE_STRING,
                    result->label, "closest", G_TYPE_STRING, result->closest, NULL);
  if (result->score_count > 0)
    gst_structure_set(structure, "score", G_TYPE_DOUBLE, result->score, NULL);
  gst_structure_set(structure, "final", G_TYPE_BOOLEAN, result->final, NULL);
  if (self->stream.clip)
    gst_structure_set(structure, "clip", G_TYPE_STRING, self->stream.clip, NULL);

  g_queue_push_tail(&self->stream.unsent, structure);
  if (result->final && result->score_count > 0)
    self->stream.new_utterance = TRUE;
}

/* The utterance is kept first, so that whoever hears of it can have it learnt. */
static void
send_results(GstMpkmClassify *self)
{
  if (self->stream.new_utterance)
    gst_mpkm_learner_remember(self->learner, self->stream.listener);
  self->stream.new_utterance = FALSE;

  for (GstStructure *result; (result = g_queue_pop_head(&self->stream.unsent));) {
    GST_LOG_OBJECT(self, "%" GST_PTR_FORMAT, result);
    gst_mpkm_classify_emit_result(self, result);
    gst_mpkm_filter_post(GST_MPKM_FILTER(self), result);
    g_queue_push_tail(&self->stream.unattached, result);
    if (self->stream.unattached.length > MAX_UNATTACHED)
      gst_structure_free(g_queue_pop_head(&self->stream.unattached));
  }
}

static void
drop_results(GstMpkmClassify *self)
{
  g_queue_clear_full(&self->stream.unsent, (GDestroyNotify)gst_structure_free);
  g_queue_clear_full(&self->stream.unattached, (GDestroyNotify)gst_structure_free);
}

static gboolean
copy_field(GQuark field, const GValue *value, gpointer structure)
{
  gst_structure_id_set_value(structure, field, value);
  return TRUE;
}

static void
attach_results(GstMpkmClassify *self, GstBuffer **buffer)
{
  for (GstStructure *result; (result = g_queue_pop_head(&self->stream.unattached));) {
    *buffer = gst_buffer_make_writable(*buffer);
    GstCustomMeta *meta = gst_buffer_add_custom_meta(*buffer, GST_MPKM_CLASSIFY_NAME);
    gst_structure_foreach(result, copy_field, gst_custom_meta_get_structure(meta));
    gst_structure_free(result);
  }
}

bool
gst_mpkm_listening_hear(const float *samples, size_t count, void *element, GError **error)
{
  GstMpkmClassify *self = element;
  MpkmError cause;
  if (!mpkm_listener_push(self->stream.listener, samples, count, &cause))
    return media_fail_library(error, &cause);
  send_results(self);
  return true;
}

/* A refusal downstream is met again by the next buffer, which can report it. */
static void
drain_gate(GstMpkmClassify *self)
{
  if (self->stream.gate)
    gst_mpkm_gate_drain(self->stream.gate);
}

static void
count_from_zero(GstMpkmClassify *self)
{
  gst_mpkm_timeline_restart(self->stream.timeline, position_of(self));
  media_converter_reset(converter_of(self));
  if (self->stream.gate)
    gst_mpkm_gate_reset(self->stream.gate);
  self->stream.heard = FALSE;
}

static void
abandon_clip(GstMpkmClassify *self)
{
  mpkm_listener_reset(self->stream.listener);
  drop_results(self);
  count_from_zero(self);
}

/* Gives the results that are due on what has been heard, if anything has. */
static bool
finish_clip(GstMpkmClassify *self, GError **error)
{
  if (!self->stream.heard)
    return true;

  MpkmError cause;
  if (!media_converter_drain(converter_of(self), error) ||
      !(mpkm_listener_finish(self->stream.listener, &cause) || media_fail_library(error, &cause))) {
    abandon_clip(self);
    return false;
  }
  self->stream.judged = TRUE;
  send_results(self);
  drain_gate(self);
  count_from_zero(self);
  return true;
}

/* A hole as long as a pause is one. */
static bool
finish_if_far(GstMpkmClassify *self, GstClockTime time, GError **error)
{
  return self->stream.pause == 0 ||
         gst_mpkm_timeline_distance(self->stream.timeline, position_of(self), time) <
             self->stream.pause ||
         finish_clip(self, error);
}

static bool
has_label(const MpkmModel *model, const char *label)
{
  return !label || mpkm_model_find_label(model, label) >= 0;
}

static bool
check_target(const MpkmModel *model, const char *path, const char *target, GError **error)
{
  return has_label(model, target) ||
         media_fail(error, GST_RESOURCE_ERROR_SETTINGS, "%s: it has no label \"%s\"", path, target);
}

/* Gives the listener both or neither. */
static bool
use_model(GstMpkmClassify *self, MpkmModel *model, const char *target, GError **error)
{
  MpkmListener *listener = self->stream.listener;
  MpkmError cause;
  if (!has_label(model, self->stream.target)) {
    /* What was said so far must still be judged against the old target alone. */
    if (!finish_clip(self, error))
      return false;
    mpkm_listener_set_target(listener, NULL, NULL);
  }
  if (model != self->stream.model && !mpkm_listener_set_model(listener, model, &cause)) {
    mpkm_listener_set_target(listener, self->stream.target, NULL);
    return media_fail_library(error, &cause);
  }
  mpkm_listener_set_target(listener, target, NULL);

  mpkm_model_unref(self->stream.model);
  self->stream.model = mpkm_model_ref(model);
  g_free(self->stream.target);
  self->stream.target = g_strdup(target);
  send_results(self);
  return true;
}

/* The model and the target may be set in either order: the old pair stays until the new one fits.
 */
static void
follow_model(GstMpkmClassify *self, const char *path, const char *target)
{
  g_autoptr(MpkmModel) model = gst_mpkm_learner_ref_model(self->learner);
  if (model == self->stream.model && g_strcmp0(target, self->stream.target) == 0)
    return;

  g_autoptr(GError) error = NULL;
  if (!check_target(model, path, target, &error) || !use_model(self, model, target, &error)) {
    g_prefix_error(&error, "keeping the old model and target: ");
    GST_MPKM_POST(self, WARNING, error);
  }
}

static void
follow_gating(GstMpkmClassify *self, gboolean gating)
{
  if (gating && !self->stream.gate) {
    self->stream.gate = gst_mpkm_gate_new(GST_BASE_TRANSFORM_SRC_PAD(self));
    mpkm_listener_set_monitor(self->stream.listener, gst_mpkm_gate_hear, self->stream.gate);
  } else if (!gating && self->stream.gate) {
    mpkm_listener_set_monitor(self->stream.listener, NULL, NULL);
    drain_gate(self);
    g_clear_pointer(&self->stream.gate, gst_mpkm_gate_free);
  }
}

static void
follow_properties(GstMpkmClassify *self)
{
  GST_OBJECT_LOCK(self);
  if (!self->changed) {
    GST_OBJECT_UNLOCK(self);
    return;
  }
  self->changed = FALSE;
  self->stream.pause = self->pause;
  mpkm_listener_set_pause(self->stream.listener, media_time_to_samples(self->pause));
  mpkm_listener_set_interval(self->stream.listener, media_time_to_samples(self->interval));
  gdouble threshold = self->threshold;
  gboolean gating = self->gating;
  g_autofree char *path = g_strdup(self->model_path);
  g_autofree char *target = g_strdup(self->target);
  GST_OBJECT_UNLOCK(self);

  follow_gating(self, gating);
  mpkm_listener_set_threshold(self->stream.listener, threshold);
  if (self->stream.gate)
    gst_mpkm_gate_set_threshold(self->stream.gate, threshold);
  follow_model(self, path, target);
}

static void
note_buffer_length(GstMpkmClassify *self, GstClockTime length)
{
  GST_OBJECT_LOCK(self);
  gboolean longer = length > self->longest_buffer;
  /* Doubling keeps buffers that grow slowly from changing the latency each time. */
  if (longer)
    self->longest_buffer = MAX(length, 2 * self->longest_buffer);
  GST_OBJECT_UNLOCK(self);
  if (longer)
    gst_element_post_message(GST_ELEMENT(self), gst_message_new_latency(GST_OBJECT(self)));
}

static bool
listen_to_buffer(GstMpkmClassify *self, GstBuffer *buffer, guint64 *position, GError **error)
{
  gboolean empty = gst_buffer_get_size(buffer) == 0;
  if (!empty && !finish_if_far(self, GST_BUFFER_PTS(buffer), error))
    return false;
  *position = position_of(self);
  if (empty)
    return true;
  gst_mpkm_timeline_add_buffer(self->stream.timeline, *position, buffer);
  self->stream.heard = TRUE;
  return gst_mpkm_filter_convert(GST_MPKM_FILTER(self), buffer, error);
}

GstFlowReturn
gst_mpkm_listening_process(GstMpkmFilter *filter, GstBuffer **buffer)
{
  GstMpkmClassify *self = GST_MPKM_CLASSIFY(filter);
  follow_properties(self);

  g_autoptr(GError) error = NULL;
  guint64 position;
  if (!listen_to_buffer(self, *buffer, &position, &error)) {
    abandon_clip(self);
    GST_MPKM_POST(self, ERROR, error);
    return GST_FLOW_ERROR;
  }
  attach_results(self, buffer);
  if (!self->stream.gate)
    return GST_FLOW_OK;

  note_buffer_length(self, media_samples_to_time(position_of(self) - position));
  gst_mpkm_gate_hold_buffer(self->stream.gate, g_steal_pointer(buffer), GST_AUDIO_FILTER_INFO(self),
                            position);
  return gst_mpkm_gate_release(self->stream.gate);
}

static bool
begin_clip(GstMpkmClassify *self, GstEvent *event, GError **error)
{
  bool ok = finish_clip(self, error);
  g_free(self->stream.clip);
  self->stream.clip = gst_mpkm_clip_event_dup(event, "path");
  return ok;
}

static bool
begin_segment(GstMpkmClassify *self, GstEvent *event, GError **error)
{
  const GstSegment *segment;
  gst_event_parse_segment(event, &segment);
  if (self->stream.heard && gst_segment_is_equal(segment, &GST_BASE_TRANSFORM(self)->segment))
    return true;
  bool ok = self->stream.pause == 0 || finish_clip(self, error);
  gst_mpkm_timeline_set_segment(self->stream.timeline, position_of(self), segment);
  return ok;
}

static bool
pass_gap(GstMpkmClassify *self, GstEvent *event, GError **error)
{
  GstClockTime time, duration;
  gst_event_parse_gap(event, &time, &duration);
  return finish_if_far(self, GST_CLOCK_TIME_IS_VALID(duration) ? time + duration : time, error);
}

/* Whether the event must not wait in the gate, either because the base class acts on it at once, or
 * because no more audio may come to move it along. */
static gboolean
needs_drain(GstEvent *event)
{
  switch (GST_EVENT_TYPE(event)) {
  case GST_EVENT_CAPS:
  case GST_EVENT_SEGMENT:
  case GST_EVENT_GAP:
  case GST_EVENT_STREAM_GROUP_DONE:
    return TRUE;
  default:
    return FALSE;
  }
}

static bool
handle_event(GstMpkmClassify *self, GstEvent *event, GError **error)
{
  switch (GST_EVENT_TYPE(event)) {
  case GST_EVENT_STREAM_START: {
    bool ok = begin_clip(self, event, error);
    self->stream.judged = FALSE;
    return ok;
  }
  case GST_EVENT_SEGMENT:
    return begin_segment(self, event, error);
  case GST_EVENT_GAP:
    return pass_gap(self, event, error);
  case GST_EVENT_EOS:
    /* Even a stream without a sample is a clip, and gets its result. */
    self->stream.heard |= !self->stream.judged;
    return finish_clip(self, error);
  case GST_EVENT_SEGMENT_DONE:
    return finish_clip(self, error);
  default:
    return !gst_mpkm_is_clip_event(event) || begin_clip(self, event, error);
  }
}

gboolean
gst_mpkm_listening_event(GstMpkmClassify *self, GstEvent *event)
{
  if (!GST_EVENT_IS_SERIALIZED(event) || !self->stream.listener)
    return FALSE;
  if (GST_EVENT_TYPE(event) == GST_EVENT_FLUSH_STOP) {
    abandon_clip(self);
    self->stream.judged = FALSE;
    return FALSE;
  }

  follow_properties(self);
  g_autoptr(GError) error = NULL;
  if (!handle_event(self, event, &error))
    GST_MPKM_POST(self, ERROR, error);
  if (needs_drain(event) || !self->stream.heard)
    drain_gate(self);
  return self->stream.gate && gst_mpkm_gate_hold_event(self->stream.gate, event);
}

bool
gst_mpkm_listening_start(GstMpkmClassify *self, GError **error)
{
  GST_OBJECT_LOCK(self);
  g_autofree char *path = g_strdup(self->model_path);
  self->stream.target = g_strdup(self->target);
  self->changed = TRUE;
  GST_OBJECT_UNLOCK(self);

  self->stream.model = gst_mpkm_learner_ref_model(self->learner);
  if (!check_target(self->stream.model, path, self->stream.target, error))
    return false;

  MpkmError cause;
  MpkmBackend *backend = gst_mpkm_filter_get_backend(GST_MPKM_FILTER(self));
  self->stream.listener = mpkm_listener_new(self->stream.model, backend, &cause);
  if (!self->stream.listener ||
      !mpkm_listener_set_target(self->stream.listener, self->stream.target, &cause)) {
    media_fail_library(error, &cause);
    g_prefix_error(error, "%s: ", path);
    return false;
  }
  mpkm_listener_set_callback(self->stream.listener, queue_result, self);
  self->stream.timeline = gst_mpkm_timeline_new();
  return true;
}

void
gst_mpkm_listening_stop(GstMpkmClassify *self)
{
  drop_results(self);
  g_clear_pointer(&self->stream.listener, mpkm_listener_free);
  g_clear_pointer(&self->stream.model, mpkm_model_unref);
  g_clear_pointer(&self->stream.target, g_free);
  g_clear_pointer(&self->stream.timeline, gst_mpkm_timeline_free);
  g_clear_pointer(&self->stream.gate, gst_mpkm_gate_free);
  g_clear_pointer(&self->stream.clip, g_free);
  self->stream.heard = self->stream.judged = self->stream.new_utterance = FALSE;
}
