/* SPDX-License-Identifier: LGPL-2.1-or-later */
/**
 * SECTION:element-mpkmclassify
 * @see_also: mpkmtrain
 *
 * Says who is speaking, or which sound this is, by a model from mpkmtrain. The audio passes through
 * untouched unless #GstMpkmClassify:gate is on.
 *
 * Each result is a structure named `mpkmclassify`. It is posted as an element message, emitted
 * through #GstMpkmClassify::result, and attached to the next buffer as custom meta of that name.
 *
 * * #guint64 `timestamp`, `stream-time`, `running-time`, `duration`: the audio judged.
 * * #guint64 `speech`: how much of it was speech.
 * * #gboolean `accepted`: the score reached the threshold, on enough speech to judge.
 * * #gchararray `label`: the accepted label, or empty.
 * * #gchararray `closest`: the best-scoring label, accepted or not; empty without speech.
 * * #gdouble `score`: the score of `closest`; absent without speech.
 * * #gchararray `advice`: empty, or the likely cause of a rejection: `no speech`, `clipping`,
 *   `too noisy`, `too little speech` or `narrow band`.
 * * #gboolean `final`: the utterance is over.
 * * #gchararray `clip`: the clip's path, when mpkmclipsrc is upstream.
 *
 * ## Example launch line
 * |[
 * gst-launch-1.0 -m filesrc location=clip.wav ! decodebin ! mpkmclassify model=me.bin ! fakesink
 * ]|
 */
#include "plugin/gstmpkmclassify.h"

#include "media/cleanup.h"
#include "plugin/elements.h"

#define DEFAULT_LOOKAHEAD (600 * GST_MSECOND)
#define WATCH_PERIOD (250 * GST_MSECOND)

enum {
  PROP_MODEL = 1,
  PROP_WATCH,
  PROP_ENCODER,
  PROP_TARGET,
  PROP_THRESHOLD,
  PROP_GUESTS,
  PROP_ALL_SCORES,
  PROP_INTERVAL,
  PROP_PAUSE,
  PROP_GATE,
  PROP_LOOKAHEAD,
  PROP_ATTACH_META
};

static guint result_signal;

G_DEFINE_TYPE(GstMpkmClassify, gst_mpkm_classify, GST_TYPE_MPKM_FILTER)
GST_ELEMENT_REGISTER_DEFINE(mpkmclassify, GST_MPKM_CLASSIFY_NAME, GST_RANK_NONE,
                            GST_TYPE_MPKM_CLASSIFY)

#define FILTER_PARENT GST_MPKM_FILTER_CLASS(gst_mpkm_classify_parent_class)

void
gst_mpkm_classify_emit_result(GstMpkmClassify *self, const GstStructure *result)
{
  if (g_signal_has_handler_pending(self, result_signal, 0, FALSE))
    g_signal_emit(self, result_signal, 0, gst_mpkm_result_lend(result));
}

/* Has the stream take the learner's model, and passes on what the learner has to say. */
static void
follow_learner(GstMpkmClassify *self)
{
  GST_OBJECT_LOCK(self);
  self->changed = TRUE;
  GST_OBJECT_UNLOCK(self);
  for (char *warning; (warning = gst_mpkm_learner_take_warning(self->learner)); g_free(warning))
    GST_MPKM_WARN(self, warning);
}

static void
look_at_file(GstElement *element, G_GNUC_UNUSED gpointer data)
{
  GstMpkmClassify *self = GST_MPKM_CLASSIFY(element);
  g_autoptr(GError) error = NULL;
  if (gst_mpkm_learner_refresh(self->learner, &error))
    follow_learner(self);
  if (error) {
    g_prefix_error(&error, "keeping the old model: ");
    GST_MPKM_POST(self, WARNING, error);
  }
  g_atomic_int_set(&self->looking, FALSE);
}

/* The clock's thread serves the whole process, and must not wait for a disk. */
static gboolean
on_watch_period(G_GNUC_UNUSED GstClock *clock, G_GNUC_UNUSED GstClockTime time,
                G_GNUC_UNUSED GstClockID id, gpointer element)
{
  if (g_atomic_int_compare_and_exchange(&GST_MPKM_CLASSIFY(element)->looking, FALSE, TRUE))
    gst_element_call_async(element, look_at_file, NULL, NULL);
  return TRUE;
}

/* Called with the loading lock. */
static void
follow_watch(GstMpkmClassify *self)
{
  GST_OBJECT_LOCK(self);
  gboolean wanted = self->watch && self->started;
  GST_OBJECT_UNLOCK(self);
  if (wanted && !self->watching) {
    g_autoptr(GstClock) clock = gst_system_clock_obtain();
    self->watching = gst_clock_new_periodic_id(clock, gst_clock_get_time(clock), WATCH_PERIOD);
    gst_clock_id_wait_async(self->watching, on_watch_period, gst_object_ref(self),
                            gst_object_unref);
  } else if (!wanted && self->watching) {
    gst_clock_id_unschedule(self->watching);
    g_clear_pointer(&self->watching, gst_clock_id_unref);
  }
}

/* Any thread that needs the lessons done takes part, and none posts while it holds a lock. So no
 * handler, wherever it runs, can end up waiting for itself. */
static void
study(GstElement *element, G_GNUC_UNUSED gpointer data)
{
  GstMpkmClassify *self = GST_MPKM_CLASSIFY(element);
  for (;;) {
    g_autoptr(GError) error = NULL;
    g_autofree char *label = gst_mpkm_learner_study(self->learner, &error);
    if (!label)
      return;
    if (error) {
      GST_MPKM_POST(self, WARNING, error);
      continue;
    }
    follow_learner(self);
    g_autoptr(GstStructure) done =
        gst_structure_new("mpkmlearn", "label", G_TYPE_STRING, label, NULL);
    gst_mpkm_filter_post(GST_MPKM_FILTER(self), done);
  }
}

static gboolean
gst_mpkm_classify_learn(GstMpkmClassify *self, const char *label)
{
  g_autoptr(GError) error = NULL;
  if (!gst_mpkm_learner_add_lesson(self->learner, label ? label : "", &error)) {
    GST_MPKM_POST(self, WARNING, error);
    return FALSE;
  }
  gst_element_call_async(GST_ELEMENT(self), study, NULL, NULL);
  return TRUE;
}

static gboolean
gst_mpkm_classify_save(GstMpkmClassify *self, const char *path)
{
  study(GST_ELEMENT(self), NULL);
  g_autoptr(GError) error = NULL;
  bool saved = gst_mpkm_learner_save(self->learner, path && *path ? path : NULL, &error);
  follow_learner(self);
  if (!saved)
    GST_MPKM_POST(self, WARNING, error);
  return saved;
}

static void
gst_mpkm_classify_stop(GstMpkmFilter *filter)
{
  GstMpkmClassify *self = GST_MPKM_CLASSIFY(filter);
  gst_mpkm_watchdog_stop(self->watchdog);
  g_mutex_lock(&self->loading);
  self->started = FALSE;
  follow_watch(self);
  g_mutex_unlock(&self->loading);

  /* What was asked for is learnt, so that it can still be saved. */
  study(GST_ELEMENT(self), NULL);
  gst_mpkm_learner_stop(self->learner);
  gst_mpkm_listening_stop(self);
}

static bool
load(GstMpkmClassify *self, const char *path, GError **error)
{
  GST_OBJECT_LOCK(self);
  g_autofree char *encoder = g_strdup(self->encoder);
  GST_OBJECT_UNLOCK(self);
  return gst_mpkm_learner_load(self->learner, path, encoder, error);
}

static bool
gst_mpkm_classify_start(GstMpkmFilter *filter, GError **error)
{
  GstMpkmClassify *self = GST_MPKM_CLASSIFY(filter);
  MEDIA_LOCK_SCOPE(&self->loading);
  self->started = load(self, self->model_path, error) && gst_mpkm_listening_start(self, error);
  if (self->started)
    gst_mpkm_learner_start(self->learner, gst_mpkm_filter_get_backend(filter));
  follow_watch(self);
  return self->started;
}

static GstStateChangeReturn
gst_mpkm_classify_change_state(GstElement *element, GstStateChange transition)
{
  gst_mpkm_watchdog_set_playing(GST_MPKM_CLASSIFY(element)->watchdog,
                                GST_STATE_TRANSITION_NEXT(transition) == GST_STATE_PLAYING);
  return GST_ELEMENT_CLASS(gst_mpkm_classify_parent_class)->change_state(element, transition);
}

/* Called with the object lock. */
static GstClockTime
own_latency(const GstMpkmClassify *self)
{
  return self->gating ? MAX(self->lookahead, self->long_buffers) : 0;
}

static void
add_latency(GstMpkmClassify *self, GstQuery *query)
{
  GST_OBJECT_LOCK(self);
  GstClockTime delay = own_latency(self);
  GstClockTime room = self->gating ? MAX(delay, GST_MPKM_OUTLET_CAPACITY) : 0;
  GST_OBJECT_UNLOCK(self);

  gboolean live;
  GstClockTime min, max;
  gst_query_parse_latency(query, &live, &min, &max);
  gst_query_set_latency(query, live, min + delay, GST_CLOCK_TIME_IS_VALID(max) ? max + room : max);
}

/* Returns FALSE if the query cannot be passed on, since it would overtake the audio. */
static gboolean
make_way(GstMpkmClassify *self, GstQuery *query)
{
  GstMpkmOutlet *outlet = gst_mpkm_filter_get_outlet(GST_MPKM_FILTER(self));
  GstMpkmGate *gate = self->stream.gate;
  if (GST_QUERY_TYPE(query) == GST_QUERY_DRAIN) {
    if (gate)
      gst_mpkm_gate_drain(gate);
    gst_mpkm_outlet_wait(outlet);
  }
  /* Upstream does without a proposal, which is not worth the look-ahead. */
  return GST_QUERY_TYPE(query) != GST_QUERY_ALLOCATION ||
         ((!gate || gst_mpkm_gate_is_empty(gate)) && gst_mpkm_outlet_is_empty(outlet));
}

static gboolean
gst_mpkm_classify_query(GstMpkmFilter *filter, GstPad *pad, GstQuery *query)
{
  GstMpkmClassify *self = GST_MPKM_CLASSIFY(filter);
  if (GST_PAD_IS_SINK(pad) && GST_QUERY_IS_SERIALIZED(query) && !make_way(self, query))
    return FALSE;
  if (!FILTER_PARENT->query(filter, pad, query))
    return FALSE;
  if (GST_PAD_IS_SRC(pad) && GST_QUERY_TYPE(query) == GST_QUERY_LATENCY)
    add_latency(self, query);
  return TRUE;
}

/* The file is read on the caller's thread, so that the audio never waits for a disk. */
static void
set_model(GstMpkmClassify *self, const GValue *value)
{
  g_autoptr(GError) error = NULL;
  g_mutex_lock(&self->loading);
  if (!self->started || load(self, g_value_get_string(value), &error)) {
    GST_OBJECT_LOCK(self);
    gst_mpkm_set_string(&self->model_path, value);
    self->changed = TRUE;
    GST_OBJECT_UNLOCK(self);
  }
  g_mutex_unlock(&self->loading);

  if (error) {
    g_prefix_error(&error, "keeping the old model: ");
    GST_MPKM_POST(self, WARNING, error);
  }
}

static void
gst_mpkm_classify_set_property(GObject *object, guint id, const GValue *value, GParamSpec *pspec)
{
  GstMpkmClassify *self = GST_MPKM_CLASSIFY(object);
  if (id == PROP_MODEL) {
    set_model(self, value);
    return;
  }

  GST_OBJECT_LOCK(self);
  GstClockTime old_latency = own_latency(self);
  switch (id) {
  case PROP_WATCH:
    self->watch = g_value_get_boolean(value);
    break;
  case PROP_ENCODER:
    gst_mpkm_set_string(&self->encoder, value);
    break;
  case PROP_TARGET:
    gst_mpkm_set_string(&self->target, value);
    break;
  case PROP_THRESHOLD:
    self->threshold = g_value_get_double(value);
    break;
  case PROP_GUESTS:
    self->guests = g_value_get_double(value) < 0 ? MPKM_GUESTS_UNSET : g_value_get_double(value);
    break;
  case PROP_ALL_SCORES:
    self->all_scores = g_value_get_boolean(value);
    break;
  case PROP_INTERVAL:
    self->interval = g_value_get_uint64(value);
    break;
  case PROP_PAUSE:
    self->pause = g_value_get_uint64(value);
    break;
  case PROP_GATE:
    self->gating = g_value_get_boolean(value);
    break;
  case PROP_LOOKAHEAD:
    self->lookahead = g_value_get_uint64(value);
    break;
  case PROP_ATTACH_META:
    self->attach_meta = g_value_get_boolean(value);
    break;
  default:
    G_OBJECT_WARN_INVALID_PROPERTY_ID(object, id, pspec);
  }
  self->changed = TRUE;
  gboolean new_latency = own_latency(self) != old_latency;
  GST_OBJECT_UNLOCK(self);

  if (id == PROP_WATCH) {
    MEDIA_LOCK_SCOPE(&self->loading);
    follow_watch(self);
  }
  if (new_latency)
    gst_element_post_message(GST_ELEMENT(self), gst_message_new_latency(GST_OBJECT(self)));
}

static void
gst_mpkm_classify_get_property(GObject *object, guint id, GValue *value, GParamSpec *pspec)
{
  GstMpkmClassify *self = GST_MPKM_CLASSIFY(object);
  GST_OBJECT_LOCK(self);
  switch (id) {
  case PROP_MODEL:
    g_value_set_string(value, self->model_path);
    break;
  case PROP_WATCH:
    g_value_set_boolean(value, self->watch);
    break;
  case PROP_ENCODER:
    g_value_set_string(value, self->encoder);
    break;
  case PROP_TARGET:
    g_value_set_string(value, self->target);
    break;
  case PROP_THRESHOLD:
    g_value_set_double(value, self->threshold);
    break;
  case PROP_GUESTS:
    g_value_set_double(value, self->guests);
    break;
  case PROP_ALL_SCORES:
    g_value_set_boolean(value, self->all_scores);
    break;
  case PROP_INTERVAL:
    g_value_set_uint64(value, self->interval);
    break;
  case PROP_PAUSE:
    g_value_set_uint64(value, self->pause);
    break;
  case PROP_GATE:
    g_value_set_boolean(value, self->gating);
    break;
  case PROP_LOOKAHEAD:
    g_value_set_uint64(value, self->lookahead);
    break;
  case PROP_ATTACH_META:
    g_value_set_boolean(value, self->attach_meta);
    break;
  default:
    G_OBJECT_WARN_INVALID_PROPERTY_ID(object, id, pspec);
  }
  GST_OBJECT_UNLOCK(self);
}

static void
gst_mpkm_classify_finalize(GObject *object)
{
  GstMpkmClassify *self = GST_MPKM_CLASSIFY(object);
  gst_mpkm_learner_free(self->learner);
  gst_mpkm_watchdog_free(self->watchdog);
  g_mutex_clear(&self->loading);
  g_free(self->model_path);
  g_free(self->encoder);
  g_free(self->target);
  G_OBJECT_CLASS(gst_mpkm_classify_parent_class)->finalize(object);
}

static void
gst_mpkm_classify_init(GstMpkmClassify *self)
{
  self->learner = gst_mpkm_learner_new();
  self->watchdog = gst_mpkm_watchdog_new(gst_mpkm_filter_get_sink(GST_MPKM_FILTER(self)),
                                         gst_mpkm_listening_overdue, self);
  g_mutex_init(&self->loading);
  self->guests = MPKM_GUESTS_UNSET;
  self->interval = media_samples_to_time(MPKM_DEFAULT_INTERVAL);
  self->pause = media_samples_to_time(MPKM_DEFAULT_PAUSE);
  self->lookahead = DEFAULT_LOOKAHEAD;
  self->attach_meta = TRUE;
}

static void
install_properties(GObjectClass *klass)
{
  g_object_class_install_property(
      klass, PROP_MODEL,
      g_param_spec_string("model", "Model",
                          "The model file. A bad one set while playing leaves the old one in use",
                          NULL, GST_MPKM_PARAM_PLAYING));
  g_object_class_install_property(
      klass, PROP_WATCH,
      g_param_spec_boolean("watch", "Watch", "Follow what other programs do to the model file",
                           FALSE, GST_MPKM_PARAM_PLAYING));
  g_object_class_install_property(
      klass, PROP_ENCODER,
      g_param_spec_string("encoder", "Encoder",
                          "The file or folder of the model's encoder, or none to do without. Unset "
                          "looks beside the model and in the data folders. It is read whenever a "
                          "model is loaded",
                          NULL, GST_MPKM_PARAM_READY));
  g_object_class_install_property(
      klass, PROP_TARGET,
      g_param_spec_string("target", "Target", "The one label of interest; unset means all labels",
                          NULL, GST_MPKM_PARAM_PLAYING));
  g_object_class_install_property(
      klass, PROP_THRESHOLD,
      g_param_spec_double("threshold", "Threshold",
                          "Accept at score >= threshold; higher is stricter", -G_MAXDOUBLE,
                          G_MAXDOUBLE, 0, GST_MPKM_PARAM_PLAYING));
  g_object_class_install_property(
      klass, PROP_GUESTS,
      g_param_spec_double("guests", "Guests",
                          "The share of speech expected from people who are not enrolled, such as "
                          "0.1 in a home; it lets some in. Negative leaves it to the threshold",
                          MPKM_GUESTS_UNSET, 1, MPKM_GUESTS_UNSET, GST_MPKM_PARAM_PLAYING));
  g_object_class_install_property(
      klass, PROP_ALL_SCORES,
      g_param_spec_boolean("all-scores", "All scores",
                           "Whether results carry every label's own score", FALSE,
                           GST_MPKM_PARAM_PLAYING));
  g_object_class_install_property(
      klass, PROP_INTERVAL,
      g_param_spec_uint64(
          "interval", "Interval", "Nanoseconds between interim results during speech; 0 for none",
          0, G_MAXUINT64, media_samples_to_time(MPKM_DEFAULT_INTERVAL), GST_MPKM_PARAM_PLAYING));
  g_object_class_install_property(
      klass, PROP_PAUSE,
      g_param_spec_uint64("pause", "Pause",
                          "Nanoseconds of silence that end an utterance; 0 ends it only with the "
                          "clip or stream",
                          0, G_MAXUINT64, media_samples_to_time(MPKM_DEFAULT_PAUSE),
                          GST_MPKM_PARAM_PLAYING));
  g_object_class_install_property(
      klass, PROP_GATE,
      g_param_spec_boolean("gate", "Gate",
                           "Silence all but accepted speech, at the cost of some latency", FALSE,
                           GST_MPKM_PARAM_PLAYING));
  g_object_class_install_property(
      klass, PROP_LOOKAHEAD,
      g_param_spec_uint64("lookahead", "Look-ahead",
                          "Nanoseconds for which the gate holds audio back to hear who speaks, and "
                          "so its latency",
                          0, GST_MPKM_MAX_LOOKAHEAD, DEFAULT_LOOKAHEAD, GST_MPKM_PARAM_PLAYING));
  g_object_class_install_property(
      klass, PROP_ATTACH_META,
      g_param_spec_boolean("attach-meta", "Attach meta",
                           "Whether to attach results to buffers as custom meta", TRUE,
                           GST_MPKM_PARAM_PLAYING));
}

static void
install_signals(GType type)
{
  /**
   * GstMpkmClassify::result:
   * @result: the structure of the element message
   *
   * Emitted between buffers with the sink pad's stream lock, whatever #GstMpkmFilter:post-messages
   * is. The structure stays valid for the next 8,000 results; copy it to keep it for longer.
   */
  result_signal = g_signal_new("result", type, G_SIGNAL_RUN_LAST, 0, NULL, NULL, NULL, G_TYPE_NONE,
                               1, GST_TYPE_STRUCTURE | G_SIGNAL_TYPE_STATIC_SCOPE);

  /**
   * GstMpkmClassify::learn:
   * @label: (nullable): whose the last finished utterance was; empty or %NULL for a stranger's
   *
   * Improves the running model on another thread, and then posts an `mpkmlearn` element message
   * with the `label`. A new label starts a voice. Any thread or handler may emit it.
   *
   * Returns: %FALSE, after a warning, if that label cannot be taught or there is no utterance yet
   */
  g_signal_new_class_handler("learn", type, G_SIGNAL_RUN_LAST | G_SIGNAL_ACTION,
                             G_CALLBACK(gst_mpkm_classify_learn), NULL, NULL, NULL, G_TYPE_BOOLEAN,
                             1, G_TYPE_STRING);

  /**
   * GstMpkmClassify::save:
   * @path: (nullable): the file to write; empty or %NULL for #GstMpkmClassify:model
   *
   * Waits for what #GstMpkmClassify::learn has started. Then it adds the lessons to the file
   * as that now is, or stores the running model in another.
   *
   * Returns: %TRUE once it is safely on disk, or %FALSE after a warning
   */
  g_signal_new_class_handler("save", type, G_SIGNAL_RUN_LAST | G_SIGNAL_ACTION,
                             G_CALLBACK(gst_mpkm_classify_save), NULL, NULL, NULL, G_TYPE_BOOLEAN,
                             1, G_TYPE_STRING);
}

static void
gst_mpkm_classify_class_init(GstMpkmClassifyClass *klass)
{
  GObjectClass *object_class = G_OBJECT_CLASS(klass);
  object_class->set_property = gst_mpkm_classify_set_property;
  object_class->get_property = gst_mpkm_classify_get_property;
  object_class->finalize = gst_mpkm_classify_finalize;
  install_properties(object_class);
  install_signals(G_TYPE_FROM_CLASS(klass));

  gst_element_class_set_static_metadata(
      GST_ELEMENT_CLASS(klass), "Speaker and sound classifier", "Filter/Analyzer/Audio",
      "Says who is speaking, or which sound this is", GST_MPKM_AUTHOR);

  GST_ELEMENT_CLASS(klass)->change_state = GST_DEBUG_FUNCPTR(gst_mpkm_classify_change_state);

  GstMpkmFilterClass *filter_class = GST_MPKM_FILTER_CLASS(klass);
  filter_class->start = gst_mpkm_classify_start;
  filter_class->stop = gst_mpkm_classify_stop;
  filter_class->chain = gst_mpkm_listening_chain;
  filter_class->event = gst_mpkm_listening_event;
  filter_class->query = gst_mpkm_classify_query;
  filter_class->hear = gst_mpkm_hearing_hear;

  static const char *no_tags[] = {NULL};
  gst_meta_register_custom(GST_MPKM_CLASSIFY_NAME, no_tags, NULL, NULL, NULL);
}
