/* SPDX-License-Identifier: LGPL-2.1-or-later */
/**
 * SECTION:element-mpkmtrain
 * @see_also: mpkmclassify, mpkmclipsrc
 *
 * Enrols the voices or sounds that pass through it, and writes the model at EOS or after
 * #GstMpkmTrain:speech-time. Until then an existing file stays as it was.
 *
 * It posts element messages named `mpkmtrain`, twice a second of audio and at the end of each clip:
 *
 * * #gchararray `label`: the label being enrolled.
 * * #guint64 `speech`: the speech heard under that label so far.
 * * #gint `percent`: of #GstMpkmTrain:speech-time, or else of what gives a good model.
 * * #gdouble `level`: in dB below full scale, from -100 to 0.
 * * #gchararray `advice`: empty, `too quiet`, `clipping`, `too noisy` or `no speech`.
 * * #gchararray `clip`: the clip's path, when mpkmclipsrc is upstream.
 * * #gboolean `final`: true in one last message, once the file is safely on disk.
 * * #gchararray `model`: that file, in the last message alone.
 *
 * ## Example launch line
 * |[
 * gst-launch-1.0 autoaudiosrc ! mpkmtrain model=me.bin speech-time=20000000000 ! fakesink
 * ]|
 */
#include "media/cleanup.h"
#include "media/destination.h"
#include "media/error.h"
#include "plugin/elements.h"
#include "plugin/gstmpkmfilter.h"

#define PROGRESS_SAMPLES (MPKM_SAMPLE_RATE / 2)
#define MIN_VECTORS 64
#define MAX_VECTORS 1024

enum {
  PROP_MODEL = 1,
  PROP_TARGET,
  PROP_LABEL,
  PROP_SPEECH_TIME,
  PROP_SEND_EOS,
  PROP_APPEND,
  PROP_TASK,
  PROP_MAX_VECTORS
};

typedef enum Phase {
  PHASE_HEARING,
  PHASE_ENOUGH, /* speech-time is reached, within the buffer at hand */
  PHASE_ENDED,  /* and so EOS was sent from here */
  PHASE_DONE    /* audio only passes through */
} Phase;

#define GST_TYPE_MPKM_TRAIN (gst_mpkm_train_get_type())
G_DECLARE_FINAL_TYPE(GstMpkmTrain, gst_mpkm_train, GST, MPKM_TRAIN, GstMpkmFilter)

struct _GstMpkmTrain {
  GstMpkmFilter parent;

  /* Guarded by the object lock. */
  char *model_path;
  char *target;
  char *label;
  GstClockTime speech_time;
  gboolean send_eos;
  gboolean append;
  MpkmTask task;
  guint max_vectors;

  gint interrupted; /* atomic: by a flush, or on the way to READY */

  /* The streaming thread's, from start() to stop(). */
  struct {
    MpkmEnroller *enroller;
    Phase phase;
    char *model_path; /* these three are the properties at start() */
    char *target;
    gboolean append;
    char *default_label;
    guint64 goal; /* speech-time, in samples */

    char *clip; /* these two came in the stream */
    char *clip_label;
    char *label; /* of the clip being heard; NULL between clips */
    guint64 unreported;
    GstStructure *progress; /* the last on an enrolled label */
  } stream;
};

G_DEFINE_TYPE(GstMpkmTrain, gst_mpkm_train, GST_TYPE_MPKM_FILTER)
GST_ELEMENT_REGISTER_DEFINE(mpkmtrain, "mpkmtrain", GST_RANK_NONE, GST_TYPE_MPKM_TRAIN)

#define TRANSFORM_PARENT GST_BASE_TRANSFORM_CLASS(gst_mpkm_train_parent_class)

static void
post_progress(GstMpkmTrain *self)
{
  const MpkmProgress *progress = mpkm_enroller_get_progress(self->stream.enroller);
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
  if (self->stream.clip)
    gst_structure_set(self->stream.progress, "clip", G_TYPE_STRING, self->stream.clip, NULL);
  gst_mpkm_filter_post(GST_MPKM_FILTER(self), self->stream.progress);
}

static bool
gst_mpkm_train_hear(const float *samples, size_t count, void *element, GError **error)
{
  GstMpkmTrain *self = element;
  if (self->stream.phase != PHASE_HEARING)
    return true;

  MpkmError cause;
  if (!mpkm_enroller_push(self->stream.enroller, samples, count, &cause))
    return media_fail_library(error, &cause);
  self->stream.unreported += count;
  if (self->stream.unreported >= PROGRESS_SAMPLES)
    post_progress(self);

  if (self->stream.goal) {
    const MpkmProgress *progress = mpkm_enroller_get_progress(self->stream.enroller);
    if (*progress->label && progress->speech >= self->stream.goal)
      self->stream.phase = PHASE_ENOUGH;
  }
  return true;
}

static bool
end_clip(GstMpkmTrain *self, GError **error)
{
  if (!self->stream.label)
    return true;
  g_clear_pointer(&self->stream.label, g_free);

  MpkmError cause;
  if (!media_converter_drain(gst_mpkm_filter_get_converter(GST_MPKM_FILTER(self)), error))
    return false;
  if (!mpkm_enroller_end_clip(self->stream.enroller, &cause))
    return media_fail_library(error, &cause);
  post_progress(self);
  return true;
}

/* Starts a clip if there is none, or if the label has changed. */
static bool
follow_properties(GstMpkmTrain *self, GError **error)
{
  GST_OBJECT_LOCK(self);
  self->stream.goal = media_time_to_samples(self->speech_time);
  const char *wanted = self->stream.clip_label ? self->stream.clip_label : self->label;
  wanted = wanted ? wanted : self->stream.default_label;
  g_autofree char *label = g_strcmp0(wanted, self->stream.label) != 0 ? g_strdup(wanted) : NULL;
  GST_OBJECT_UNLOCK(self);
  if (!label)
    return true;
  if (!end_clip(self, error))
    return false;

  MpkmError cause;
  gboolean enrolled = *label && (!self->stream.target || g_str_equal(label, self->stream.target));
  if (!mpkm_enroller_begin_clip(self->stream.enroller, enrolled ? label : NULL, &cause))
    return media_fail_library(error, &cause);
  self->stream.label = g_steal_pointer(&label);
  return true;
}

static bool
keep_training(G_GNUC_UNUSED double done, void *element)
{
  return !g_atomic_int_get(&GST_MPKM_TRAIN(element)->interrupted);
}

static void
post_final(GstMpkmTrain *self)
{
  g_autofree char *path = g_utf8_make_valid(self->stream.model_path, -1);
  gst_structure_remove_field(self->stream.progress, "clip");
  gst_structure_set(self->stream.progress, "percent", G_TYPE_INT, 100, "final", G_TYPE_BOOLEAN,
                    TRUE, "model", G_TYPE_STRING, path, NULL);
  gst_mpkm_filter_post(GST_MPKM_FILTER(self), self->stream.progress);
}

/* Trains and stores. An interruption is no error, and leaves the phase as it was. */
static bool
finish(GstMpkmTrain *self, GError **error)
{
  if (!end_clip(self, error))
    return false;
  if (!self->stream.progress && self->stream.target)
    return media_fail(error, GST_RESOURCE_ERROR_SETTINGS,
                      "%s: not written: no audio had the target label \"%s\"",
                      self->stream.model_path, self->stream.target);

  MpkmError cause;
  MpkmBackend *backend = gst_mpkm_filter_get_backend(GST_MPKM_FILTER(self));
  g_autoptr(MpkmModel) model =
      mpkm_enroller_train(self->stream.enroller, backend, keep_training, self, &cause);
  if (!keep_training(1, self) || (!model && cause.code == MPKM_ERROR_CANCELLED))
    return true;
  if (!model) {
    media_fail_library(error, &cause);
    g_prefix_error(error, "%s: not written: ", self->stream.model_path);
    return false;
  }
  if (!media_destination_store(model, self->stream.model_path, self->stream.append, error))
    return false;
  self->stream.phase = PHASE_DONE;
  post_final(self);
  return true;
}

/* After an error the enrolment is incomplete, and a later EOS must not store it. */
static void
give_up(GstMpkmTrain *self, const GError *error)
{
  self->stream.phase = PHASE_DONE;
  GST_MPKM_POST(self, ERROR, error);
}

static GstFlowReturn
end_stream(GstMpkmTrain *self, GstBuffer **buffer)
{
  GST_OBJECT_LOCK(self);
  gboolean wanted = self->send_eos;
  GST_OBJECT_UNLOCK(self);
  if (!wanted)
    return GST_FLOW_OK;

  /* Upstream need not answer GST_FLOW_EOS with an event. */
  self->stream.phase = PHASE_ENDED;
  GstPad *source = GST_BASE_TRANSFORM_SRC_PAD(self);
  GstFlowReturn flow = gst_pad_push(source, g_steal_pointer(buffer));
  gst_pad_push_event(source, gst_event_new_eos());
  return flow == GST_FLOW_OK ? GST_FLOW_EOS : flow;
}

static GstFlowReturn
gst_mpkm_train_process(GstMpkmFilter *filter, GstBuffer **buffer)
{
  GstMpkmTrain *self = GST_MPKM_TRAIN(filter);
  if (self->stream.phase == PHASE_ENDED)
    return GST_FLOW_EOS;
  if (self->stream.phase == PHASE_DONE || gst_buffer_get_size(*buffer) == 0)
    return GST_FLOW_OK;

  g_autoptr(GError) error = NULL;
  bool ok = self->stream.phase == PHASE_ENOUGH ||
            (follow_properties(self, &error) && gst_mpkm_filter_convert(filter, *buffer, &error));
  if (ok && self->stream.phase == PHASE_HEARING)
    return GST_FLOW_OK;
  if (!ok || !finish(self, &error)) {
    give_up(self, error);
    return GST_FLOW_ERROR;
  }
  if (self->stream.phase != PHASE_DONE)
    return GST_FLOW_FLUSHING;

  return end_stream(self, buffer);
}

static bool
handle_event(GstMpkmTrain *self, GstEvent *event, GError **error)
{
  if (GST_EVENT_TYPE(event) == GST_EVENT_EOS)
    return finish(self, error);
  if (GST_EVENT_TYPE(event) == GST_EVENT_FLUSH_STOP)
    return end_clip(self, error);
  if (GST_EVENT_TYPE(event) != GST_EVENT_STREAM_START && !gst_mpkm_is_clip_event(event))
    return true;

  bool ok = end_clip(self, error);
  g_free(self->stream.clip);
  g_free(self->stream.clip_label);
  self->stream.clip = gst_mpkm_clip_event_dup(event, "path");
  self->stream.clip_label = gst_mpkm_clip_event_dup(event, "label");
  return ok;
}

static gboolean
gst_mpkm_train_sink_event(GstBaseTransform *transform, GstEvent *event)
{
  GstMpkmTrain *self = GST_MPKM_TRAIN(transform);
  GstEventType type = GST_EVENT_TYPE(event);
  if (type == GST_EVENT_FLUSH_START || type == GST_EVENT_FLUSH_STOP)
    g_atomic_int_set(&self->interrupted, type == GST_EVENT_FLUSH_START);
  if (!GST_EVENT_IS_SERIALIZED(event) || !self->stream.enroller)
    return TRANSFORM_PARENT->sink_event(transform, event);

  if (self->stream.phase == PHASE_ENDED) {
    if (type != GST_EVENT_FLUSH_STOP) {
      gst_event_unref(event);
      return TRUE;
    }
    self->stream.phase = PHASE_DONE;
  }
  g_autoptr(GError) error = NULL;
  if (self->stream.phase != PHASE_DONE && !handle_event(self, event, &error))
    give_up(self, error);
  return TRANSFORM_PARENT->sink_event(transform, event);
}

static GstStateChangeReturn
gst_mpkm_train_change_state(GstElement *element, GstStateChange transition)
{
  /* Stopping waits for the streaming thread, which may be training. */
  if (transition == GST_STATE_CHANGE_PAUSED_TO_READY)
    g_atomic_int_set(&GST_MPKM_TRAIN(element)->interrupted, TRUE);
  return GST_ELEMENT_CLASS(gst_mpkm_train_parent_class)->change_state(element, transition);
}

static gboolean
gst_mpkm_train_stop(GstBaseTransform *transform)
{
  GstMpkmTrain *self = GST_MPKM_TRAIN(transform);
  g_clear_pointer(&self->stream.enroller, mpkm_enroller_free);
  g_clear_pointer(&self->stream.model_path, g_free);
  g_clear_pointer(&self->stream.target, g_free);
  g_clear_pointer(&self->stream.default_label, g_free);
  g_clear_pointer(&self->stream.clip, g_free);
  g_clear_pointer(&self->stream.clip_label, g_free);
  g_clear_pointer(&self->stream.label, g_free);
  gst_clear_structure(&self->stream.progress);
  return TRANSFORM_PARENT->stop(transform);
}

static bool
prepare(GstMpkmTrain *self, GError **error)
{
  GST_OBJECT_LOCK(self);
  self->stream.model_path = g_strdup(self->model_path);
  self->stream.target = g_strdup(self->target);
  self->stream.append = self->append;
  MpkmTask task = self->task;
  guint max_vectors = self->max_vectors;
  GST_OBJECT_UNLOCK(self);

  if (!media_destination_check(self->stream.model_path, self->stream.append, task, error))
    return false;
  self->stream.default_label = self->stream.target
                                   ? g_strdup(self->stream.target)
                                   : media_destination_label(self->stream.model_path);
  self->stream.phase = PHASE_HEARING;
  self->stream.unreported = 0;

  MpkmError cause;
  self->stream.enroller = mpkm_enroller_new(task, &cause);
  return (self->stream.enroller &&
          mpkm_enroller_set_max_vectors(self->stream.enroller, max_vectors, &cause)) ||
         media_fail_library(error, &cause);
}

static gboolean
gst_mpkm_train_start(GstBaseTransform *transform)
{
  GstMpkmTrain *self = GST_MPKM_TRAIN(transform);
  g_atomic_int_set(&self->interrupted, FALSE);
  if (!TRANSFORM_PARENT->start(transform))
    return FALSE;

  g_autoptr(GError) error = NULL;
  if (prepare(self, &error))
    return TRUE;
  gst_mpkm_train_stop(transform);
  GST_MPKM_POST(self, ERROR, error);
  return FALSE;
}

static void
gst_mpkm_train_set_property(GObject *object, guint id, const GValue *value, GParamSpec *pspec)
{
  GstMpkmTrain *self = GST_MPKM_TRAIN(object);
  GST_OBJECT_LOCK(self);
  switch (id) {
  case PROP_MODEL:
    gst_mpkm_set_string(&self->model_path, value);
    break;
  case PROP_TARGET:
    gst_mpkm_set_string(&self->target, value);
    break;
  case PROP_LABEL:
    g_free(self->label);
    self->label = g_value_dup_string(value);
    break;
  case PROP_SPEECH_TIME:
    self->speech_time = g_value_get_uint64(value);
    break;
  case PROP_SEND_EOS:
    self->send_eos = g_value_get_boolean(value);
    break;
  case PROP_APPEND:
    self->append = g_value_get_boolean(value);
    break;
  case PROP_TASK:
    self->task = g_value_get_enum(value);
    break;
  case PROP_MAX_VECTORS:
    self->max_vectors = g_value_get_uint(value);
    break;
  default:
    G_OBJECT_WARN_INVALID_PROPERTY_ID(object, id, pspec);
  }
  GST_OBJECT_UNLOCK(self);
}

static void
gst_mpkm_train_get_property(GObject *object, guint id, GValue *value, GParamSpec *pspec)
{
  GstMpkmTrain *self = GST_MPKM_TRAIN(object);
  GST_OBJECT_LOCK(self);
  switch (id) {
  case PROP_MODEL:
    g_value_set_string(value, self->model_path);
    break;
  case PROP_TARGET:
    g_value_set_string(value, self->target);
    break;
  case PROP_LABEL:
    g_value_set_string(value, self->label);
    break;
  case PROP_SPEECH_TIME:
    g_value_set_uint64(value, self->speech_time);
    break;
  case PROP_SEND_EOS:
    g_value_set_boolean(value, self->send_eos);
    break;
  case PROP_APPEND:
    g_value_set_boolean(value, self->append);
    break;
  case PROP_TASK:
    g_value_set_enum(value, self->task);
    break;
  case PROP_MAX_VECTORS:
    g_value_set_uint(value, self->max_vectors);
    break;
  default:
    G_OBJECT_WARN_INVALID_PROPERTY_ID(object, id, pspec);
  }
  GST_OBJECT_UNLOCK(self);
}

static void
gst_mpkm_train_finalize(GObject *object)
{
  GstMpkmTrain *self = GST_MPKM_TRAIN(object);
  g_free(self->model_path);
  g_free(self->target);
  g_free(self->label);
  G_OBJECT_CLASS(gst_mpkm_train_parent_class)->finalize(object);
}

static void
gst_mpkm_train_init(GstMpkmTrain *self)
{
  self->send_eos = TRUE;
  self->task = MPKM_TASK_SPEAKER;
  self->max_vectors = MAX_VECTORS;
}

static void
install_properties(GObjectClass *klass)
{
  static const GEnumValue tasks[] = {
      {MPKM_TASK_SPEAKER, "Who is speaking", "speaker"},
      {MPKM_TASK_SOUND, "Which sound or keyword this is", "sound"},
      {0, NULL, NULL},
  };
  GType task_type = g_enum_register_static("GstMpkmTask", tasks);
  gst_type_mark_as_plugin_api(task_type, 0);

  g_object_class_install_property(
      klass, PROP_MODEL,
      g_param_spec_string("model", "Model", "The model file to write", NULL, GST_MPKM_PARAM_READY));
  g_object_class_install_property(
      klass, PROP_TARGET,
      g_param_spec_string("target", "Target",
                          "The one label to enrol, with all others as counter-examples; unset "
                          "enrols all labels",
                          NULL, GST_MPKM_PARAM_READY));
  g_object_class_install_property(
      klass, PROP_LABEL,
      g_param_spec_string("label", "Label",
                          "The label of the audio now arriving, unless the stream has one. Unset "
                          "means the target or else the model file's stem; empty marks a "
                          "counter-example",
                          NULL, GST_MPKM_PARAM_PLAYING));
  g_object_class_install_property(
      klass, PROP_SPEECH_TIME,
      g_param_spec_uint64("speech-time", "Speech time",
                          "Finish and send EOS once a label has this many nanoseconds of speech; 0 "
                          "waits for EOS",
                          0, G_MAXUINT64, 0, GST_MPKM_PARAM_PLAYING));
  g_object_class_install_property(
      klass, PROP_SEND_EOS,
      g_param_spec_boolean("send-eos", "Send EOS",
                           "Whether speech-time ends the stream; if not, the audio goes on", TRUE,
                           GST_MPKM_PARAM_PLAYING));
  g_object_class_install_property(
      klass, PROP_APPEND,
      g_param_spec_boolean("append", "Append", "Add to the labels already in the model file", FALSE,
                           GST_MPKM_PARAM_READY));
  g_object_class_install_property(klass, PROP_TASK,
                                  g_param_spec_enum("task", "Task", "What the model tells apart",
                                                    task_type, MPKM_TASK_SPEAKER,
                                                    GST_MPKM_PARAM_READY));
  g_object_class_install_property(
      klass, PROP_MAX_VECTORS,
      g_param_spec_uint("max-vectors", "Maximum vectors",
                        "The most stored vectors in a decision; lower it for a small FPGA core",
                        MIN_VECTORS, MAX_VECTORS, MAX_VECTORS, GST_MPKM_PARAM_READY));
}

static void
gst_mpkm_train_class_init(GstMpkmTrainClass *klass)
{
  GObjectClass *object_class = G_OBJECT_CLASS(klass);
  object_class->set_property = gst_mpkm_train_set_property;
  object_class->get_property = gst_mpkm_train_get_property;
  object_class->finalize = gst_mpkm_train_finalize;
  install_properties(object_class);

  GstElementClass *element_class = GST_ELEMENT_CLASS(klass);
  element_class->change_state = GST_DEBUG_FUNCPTR(gst_mpkm_train_change_state);
  gst_element_class_set_static_metadata(
      element_class, "Speaker and sound trainer", "Filter/Analyzer/Audio",
      "Enrols voices or sounds into a model file", GST_MPKM_AUTHOR);

  GstBaseTransformClass *transform_class = GST_BASE_TRANSFORM_CLASS(klass);
  transform_class->start = GST_DEBUG_FUNCPTR(gst_mpkm_train_start);
  transform_class->stop = GST_DEBUG_FUNCPTR(gst_mpkm_train_stop);
  transform_class->sink_event = GST_DEBUG_FUNCPTR(gst_mpkm_train_sink_event);

  GST_MPKM_FILTER_CLASS(klass)->process = gst_mpkm_train_process;
  GST_MPKM_FILTER_CLASS(klass)->hear = gst_mpkm_train_hear;
}
