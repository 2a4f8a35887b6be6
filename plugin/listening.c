/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* mpkmclassify's streaming: buffers and events in, results out.
 *
 * Time passes in four ways: with samples, with a hole in the timestamps, with a gap event, and with
 * the clock when a live stream stops. The listener hears the last three as silence, so utterances
 * and the gate's decisions do not depend on how the silence was sent. */
#include <string.h>

#include "media/cleanup.h"
#include "media/error.h"
#include "plugin/elements.h"
#include "plugin/gstmpkmclassify.h"

/* The silence that stands in for a hole lasts for the pause, within these bounds. By then the gate
 * is empty and the listener has settled, so the rest of the hole is skipped. */
#define LEAST_SILENCE (GST_MPKM_MAX_LOOKAHEAD + GST_SECOND)
#define MOST_SILENCE (60 * GST_SECOND)

/* How long overdue audio is waited for. The gate cannot wait long, or its last words are late. */
#define PATIENCE (200 * GST_MSECOND)
#define GATE_PATIENCE (30 * GST_MSECOND)

/* Buffers that vary in length change the latency only in such steps. */
#define LATENCY_STEP (50 * GST_MSECOND)

static const GstMpkmStream *
stream_of(GstMpkmClassify *self)
{
  return gst_mpkm_filter_get_stream(GST_MPKM_FILTER(self));
}

static MediaConverter *
converter_of(GstMpkmClassify *self)
{
  return gst_mpkm_filter_get_converter(GST_MPKM_FILTER(self));
}

static GstMpkmOutlet *
outlet_of(GstMpkmClassify *self)
{
  return gst_mpkm_filter_get_outlet(GST_MPKM_FILTER(self));
}

static guint64
position_of(GstMpkmClassify *self)
{
  return media_converter_get_position(converter_of(self));
}

static void
count_from_zero(GstMpkmClassify *self)
{
  gst_mpkm_timeline_restart(self->stream.timeline);
  media_converter_reset(converter_of(self));
  if (self->stream.gate)
    gst_mpkm_gate_reset(self->stream.gate, 0, !self->stream.flowing);
  self->stream.listened = 0;
  self->stream.heard = FALSE;
}

static void
abandon_clip(GstMpkmClassify *self)
{
  gst_mpkm_worker_discard(self->stream.worker);
  self->stream.new_utterance = FALSE;
  mpkm_listener_reset(self->stream.listener);
  gst_mpkm_results_clear(&self->stream.results);
  count_from_zero(self);
}

static void
give_up(GstMpkmClassify *self, const GError *error)
{
  abandon_clip(self);
  GST_MPKM_POST(self, ERROR, error);
}

/* Gives the results that are due on what has been heard, if anything has, and empties the gate. */
static bool
finish_clip(GstMpkmClassify *self, GError **error)
{
  if (!self->stream.heard)
    return true;

  MpkmError cause;
  if (!media_converter_drain(converter_of(self), error) ||
      !gst_mpkm_worker_wait(self->stream.worker, error) ||
      !(mpkm_listener_finish(self->stream.listener, &cause) || media_fail_library(error, &cause))) {
    abandon_clip(self);
    return false;
  }
  self->stream.judged = TRUE;
  gst_mpkm_hearing_send_results(self);
  if (self->stream.gate)
    gst_mpkm_gate_drain(self->stream.gate);
  count_from_zero(self);
  return true;
}

static GstClockTime
silence_left(GstMpkmClassify *self)
{
  GstClockTime most = CLAMP(self->stream.pause, LEAST_SILENCE, MOST_SILENCE);
  return most - MIN(self->stream.silence, most);
}

static bool
hear_hole(GstMpkmClassify *self, GstClockTime hole, GError **error)
{
  if (hole == 0)
    return true;
  GstClockTime silence = MIN(hole, silence_left(self));
  self->stream.silence += hole;
  if (!gst_mpkm_filter_convert_silence(GST_MPKM_FILTER(self), silence, error))
    return false;
  if (silence_left(self) > 0)
    return true;
  /* Nothing more need come that would collect the worker's replies. */
  return self->stream.pause == 0 || self->stream.silence < self->stream.pause
             ? gst_mpkm_worker_wait(self->stream.worker, error)
             : finish_clip(self, error);
}

static bool
has_label(const MpkmModel *model, const char *label)
{
  return !label || (model && mpkm_model_find_label(model, label) >= 0);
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
  gst_mpkm_hearing_send_results(self);
  return true;
}

/* The model and the target may be set in either order: the old pair stays until the new one fits.
 * Returns false if the listener is left with voices that their file no longer has. */
static bool
follow_model(GstMpkmClassify *self, const char *path, const char *target)
{
  guint load;
  g_autoptr(MpkmModel) model = gst_mpkm_learner_ref_model(self->learner, &load);
  if (model == self->stream.model && g_strcmp0(target, self->stream.target) == 0)
    return true;

  g_autoptr(GError) error = NULL;
  if ((model || media_fail(&error, GST_RESOURCE_ERROR_NOT_FOUND, "%s: it was deleted", path)) &&
      check_target(model, path, target, &error) && use_model(self, model, target, &error)) {
    self->stream.load = load;
    return true;
  }
  g_autofree char *old_target = g_strdup(self->stream.target);
  bool valid = load != self->stream.load ||
               (model && has_label(model, old_target) && use_model(self, model, old_target, NULL));
  g_prefix_error(&error, valid ? "keeping the old model and target: " : "accepting nobody: ");
  GST_MPKM_POST(self, WARNING, error);
  return valid;
}

static void
follow_gating(GstMpkmClassify *self, gboolean gating)
{
  if (gating && !self->stream.gate) {
    self->stream.gate = gst_mpkm_gate_new(outlet_of(self));
    gst_mpkm_gate_reset(self->stream.gate, self->stream.listened, !self->stream.flowing);
    mpkm_listener_set_monitor(self->stream.listener, gst_mpkm_hearing_take_report, self);
  } else if (!gating && self->stream.gate) {
    mpkm_listener_set_monitor(self->stream.listener, NULL, NULL);
    gst_mpkm_gate_drain(self->stream.gate);
    g_clear_pointer(&self->stream.gate, gst_mpkm_gate_free);
  }
}

/* A change is put off while the worker has the listener. */
static void
follow_properties(GstMpkmClassify *self)
{
  GST_OBJECT_LOCK(self);
  if (!self->changed || !gst_mpkm_worker_is_idle(self->stream.worker)) {
    GST_OBJECT_UNLOCK(self);
    return;
  }
  self->changed = FALSE;
  self->stream.pause = self->pause;
  self->stream.results.attaching = self->attach_meta;
  self->stream.results.all_scores = self->all_scores;
  mpkm_listener_set_pause(self->stream.listener, media_time_to_samples(self->pause));
  mpkm_listener_set_interval(self->stream.listener, media_time_to_samples(self->interval));
  gdouble threshold = self->threshold;
  gdouble guests = self->guests;
  gboolean gating = self->gating;
  GstClockTime lookahead = self->lookahead;
  g_autofree char *path = g_strdup(self->model_path);
  g_autofree char *target = g_strdup(self->target);
  GST_OBJECT_UNLOCK(self);

  follow_gating(self, gating);
  if (!self->stream.barred)
    mpkm_listener_set_threshold(self->stream.listener, threshold);
  if (self->stream.gate)
    gst_mpkm_gate_configure(self->stream.gate, lookahead);
  /* The new model may be one that takes guests where the old did not, or the other way round. */
  if (!self->stream.barred)
    mpkm_listener_set_guests(self->stream.listener, guests, NULL);
  self->stream.barred = !follow_model(self, path, target);
  mpkm_listener_set_threshold(self->stream.listener, self->stream.barred ? G_MAXDOUBLE : threshold);
  guests = self->stream.barred ? MPKM_GUESTS_UNSET : guests;
  MpkmError cause;
  if (!mpkm_listener_set_guests(self->stream.listener, guests, &cause))
    GST_MPKM_WARN(self, cause.message);
}

static void
follow_gate_delay(GstMpkmClassify *self)
{
  GstClockTime delay = gst_mpkm_gate_get_delay(self->stream.gate);
  GST_OBJECT_LOCK(self);
  delay = delay > self->lookahead ? (delay + LATENCY_STEP - 1) / LATENCY_STEP * LATENCY_STEP : 0;
  gboolean new_latency = delay != self->long_buffers;
  self->long_buffers = delay;
  GST_OBJECT_UNLOCK(self);
  if (new_latency)
    gst_element_post_message(GST_ELEMENT(self), gst_message_new_latency(GST_OBJECT(self)));
}

static GstClockTime
to_running_time(GstMpkmClassify *self, GstClockTime time)
{
  return gst_segment_to_running_time(gst_mpkm_timeline_get_segment(self->stream.timeline),
                                     GST_FORMAT_TIME, time);
}

/* Tells the watchdog which audio should come next, if its absence would change anything. */
static void
expect_more(GstMpkmClassify *self)
{
  GstClockTime latency = 0, time = GST_CLOCK_TIME_NONE;
  if (self->stream.live && self->stream.heard && silence_left(self) > 0 &&
      gst_mpkm_filter_is_live(GST_MPKM_FILTER(self), &latency))
    time = to_running_time(self, gst_mpkm_timeline_get_end(self->stream.timeline));
  gst_mpkm_watchdog_expect(self->watchdog, time, latency,
                           self->stream.gate ? GATE_PATIENCE : PATIENCE);
}

void
gst_mpkm_listening_overdue(GstClockTime running_time, gpointer element)
{
  GstMpkmClassify *self = element;
  follow_properties(self);
  GstMpkmTimeline *timeline = self->stream.timeline;
  GstSegment endless = *gst_mpkm_timeline_get_segment(timeline);
  endless.stop = GST_CLOCK_TIME_NONE;
  GstClockTime time =
      gst_segment_position_from_running_time(&endless, GST_FORMAT_TIME, running_time);
  GstClockTime hole = gst_mpkm_timeline_add_hole(timeline, time);
  GST_LOG_OBJECT(self, "%" GST_TIME_FORMAT " of audio is overdue", GST_TIME_ARGS(hole));

  g_autoptr(GError) error = NULL;
  if (!hear_hole(self, hole, &error))
    give_up(self, error);
  if (self->stream.gate)
    gst_mpkm_gate_release(self->stream.gate);
  if (hole > 0)
    expect_more(self);
}

/* Returns the position of the buffer's audio in *position. */
static bool
hear_buffer(GstMpkmClassify *self, GstBuffer *buffer, guint64 *position, GError **error)
{
  GstMpkmFilter *filter = GST_MPKM_FILTER(self);
  GstMpkmTimeline *timeline = self->stream.timeline;
  GstClockTime next = gst_mpkm_timeline_get_next(timeline);
  GstClockTime time = GST_BUFFER_PTS_IS_VALID(buffer) ? GST_BUFFER_PTS(buffer) : next;
  GstClockTime duration = gst_mpkm_filter_get_duration(filter, buffer);
  if (self->stream.live)
    gst_mpkm_watchdog_note(self->watchdog, to_running_time(self, time), duration);

  gboolean far_back = self->stream.pause > 0 && time < next && next - time >= self->stream.pause;
  if (!(far_back ? finish_clip(self, error)
                 : hear_hole(self, gst_mpkm_timeline_add_hole(timeline, time), error)))
    return false;

  *position = position_of(self);
  gst_mpkm_timeline_add_audio(timeline, *position, time, duration, GST_BUFFER_IS_DISCONT(buffer));
  self->stream.heard = self->stream.flowing = TRUE;
  self->stream.silence = 0;
  return gst_mpkm_filter_convert(filter, buffer, error);
}

static GstFlowReturn
pass_through_gate(GstMpkmClassify *self, GstBuffer *buffer, guint64 position)
{
  GstMpkmGate *gate = self->stream.gate;
  gst_mpkm_gate_hold_buffer(gate, buffer, &stream_of(self)->info, position);
  follow_gate_delay(self);
  if (self->stream.heard) {
    gst_mpkm_gate_release(gate);
  } else {
    /* Nothing has been listened to, so nothing is accepted and there is nothing to wait for. */
    gst_mpkm_gate_drain(gate);
    count_from_zero(self);
  }
  return gst_mpkm_outlet_take_flow(outlet_of(self));
}

GstFlowReturn
gst_mpkm_listening_chain(GstMpkmFilter *filter, GstBuffer *buffer)
{
  GstMpkmClassify *self = GST_MPKM_CLASSIFY(filter);
  follow_properties(self);
  self->stream.live = gst_mpkm_filter_is_live(filter, NULL);
  gst_mpkm_worker_set_decoupled(
      self->stream.worker, self->stream.live && mpkm_model_get_encoder_name(self->stream.model));
  if (self->stream.live && self->stream.gate)
    gst_mpkm_outlet_decouple(outlet_of(self));

  g_autoptr(GError) error = NULL;
  guint64 position = position_of(self);
  if (gst_buffer_get_size(buffer) > 0 && !stream_of(self)->reverse &&
      !hear_buffer(self, buffer, &position, &error)) {
    gst_buffer_unref(buffer);
    give_up(self, error);
    return GST_FLOW_ERROR;
  }
  buffer = gst_mpkm_results_attach(&self->stream.results, buffer);
  GstFlowReturn flow = self->stream.gate ? pass_through_gate(self, buffer, position)
                                         : gst_mpkm_filter_pass(filter, buffer);

  /* Upstream is not to blame for the time that it was held up here. */
  if (self->stream.live && self->stream.heard)
    gst_mpkm_watchdog_note(self->watchdog,
                           to_running_time(self, gst_mpkm_timeline_get_next(self->stream.timeline)),
                           0);
  expect_more(self);
  return flow;
}

static bool
begin_segment(GstMpkmClassify *self, GstEvent *event, GError **error)
{
  const GstSegment *segment;
  gst_event_parse_segment(event, &segment);
  gboolean forward = segment->rate * segment->applied_rate > 0;
  gboolean goes_on = gst_mpkm_timeline_continues(self->stream.timeline, segment) ||
                     (self->stream.pause == 0 && forward);
  bool ok = goes_on || finish_clip(self, error);
  gst_mpkm_timeline_set_segment(self->stream.timeline, position_of(self), segment);
  return ok;
}

static bool
hear_gap(GstMpkmClassify *self, GstEvent *event, GError **error)
{
  GstClockTime time, duration;
  gst_event_parse_gap(event, &time, &duration);
  time += GST_CLOCK_TIME_IS_VALID(duration) ? duration : 0;
  return hear_hole(self, gst_mpkm_timeline_add_gap(self->stream.timeline, time), error);
}

static bool
hear_event(GstMpkmClassify *self, GstEvent *event, GError **error)
{
  switch (GST_EVENT_TYPE(event)) {
  case GST_EVENT_STREAM_START: {
    bool ok = finish_clip(self, error);
    self->stream.judged = FALSE;
    return ok;
  }
  case GST_EVENT_SEGMENT:
    return begin_segment(self, event, error);
  case GST_EVENT_GAP:
    return hear_gap(self, event, error);
  case GST_EVENT_EOS:
    /* Even a stream without a sample is a clip, and gets its result. */
    self->stream.heard |= !self->stream.judged && !stream_of(self)->reverse;
    return finish_clip(self, error);
  case GST_EVENT_SEGMENT_DONE:
  case GST_EVENT_STREAM_GROUP_DONE:
    return finish_clip(self, error);
  default:
    return !gst_mpkm_is_clip_event(event) || finish_clip(self, error);
  }
}

/* The outlet holds what is older than the gate does, and so must discard it first. */
static gboolean
stop_flushing(GstMpkmClassify *self, GstEvent *event)
{
  gboolean taken = gst_mpkm_outlet_push_event(outlet_of(self), event);
  self->stream.judged = self->stream.flowing = FALSE;
  abandon_clip(self);
  expect_more(self);
  return taken;
}

gboolean
gst_mpkm_listening_event(GstMpkmFilter *filter, GstEvent *event)
{
  GstMpkmClassify *self = GST_MPKM_CLASSIFY(filter);
  if (!GST_EVENT_IS_SERIALIZED(event))
    return gst_mpkm_outlet_push_event(outlet_of(self), event);
  if (GST_EVENT_TYPE(event) == GST_EVENT_FLUSH_STOP)
    return stop_flushing(self, event);

  follow_properties(self);
  g_autoptr(GError) error = NULL;
  if (!hear_event(self, event, &error))
    give_up(self, error);

  GstMpkmGate *gate = self->stream.gate;
  if (gate)
    gst_mpkm_gate_release(gate);
  gboolean taken = TRUE;
  if (gate && !gst_mpkm_gate_is_empty(gate))
    gst_mpkm_gate_hold_event(gate, event);
  else
    taken = gst_mpkm_outlet_push_event(outlet_of(self), event);
  expect_more(self);
  return taken;
}

bool
gst_mpkm_listening_start(GstMpkmClassify *self, GError **error)
{
  GST_OBJECT_LOCK(self);
  g_autofree char *path = g_strdup(self->model_path);
  self->stream.target = g_strdup(self->target);
  gdouble guests = self->guests;
  self->changed = TRUE;
  self->long_buffers = 0;
  GST_OBJECT_UNLOCK(self);

  self->stream.model = gst_mpkm_learner_ref_model(self->learner, &self->stream.load);
  if (!check_target(self->stream.model, path, self->stream.target, error))
    return false;

  MpkmError cause;
  MpkmBackend *backend = gst_mpkm_filter_get_backend(GST_MPKM_FILTER(self));
  self->stream.listener = mpkm_listener_new(self->stream.model, backend, &cause);
  if (!self->stream.listener ||
      !mpkm_listener_set_target(self->stream.listener, self->stream.target, &cause) ||
      !mpkm_listener_set_guests(self->stream.listener, guests, &cause)) {
    media_fail_library(error, &cause);
    g_prefix_error(error, "%s: ", path);
    return false;
  }
  mpkm_listener_set_callback(self->stream.listener, gst_mpkm_hearing_take_result, self);
  self->stream.worker = gst_mpkm_worker_new(self);
  self->stream.timeline = gst_mpkm_timeline_new();
  return true;
}

void
gst_mpkm_listening_stop(GstMpkmClassify *self)
{
  g_clear_pointer(&self->stream.worker, gst_mpkm_worker_free);
  gst_mpkm_results_clear(&self->stream.results);
  g_clear_pointer(&self->stream.listener, mpkm_listener_free);
  g_clear_pointer(&self->stream.model, mpkm_model_unref);
  g_clear_pointer(&self->stream.target, g_free);
  g_clear_pointer(&self->stream.timeline, gst_mpkm_timeline_free);
  g_clear_pointer(&self->stream.gate, gst_mpkm_gate_free);
  memset(&self->stream, 0, sizeof self->stream);
}
