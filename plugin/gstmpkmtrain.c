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
 * * #gchararray `advice`: empty, `too quiet`, `clipping`, `too noisy` or `no speech`, or at the
 *   end of a clip the kind of a warning.
 * * #gchararray `clip`: the clip's path, when mpkmclipsrc is upstream.
 * * #gboolean `final`: true in one last message, once the file is safely on disk.
 * * #gchararray `model`: that file, in the last message alone.
 * * #gchararray `replaced`: a line for each label that the file lost, in the last message alone.
 * * #gchararray `warnings`: a line for each warning on the enrolment, in the last message alone.
 *
 * ## Example launch line
 * |[
 * gst-launch-1.0 autoaudiosrc ! mpkmtrain model=me.bin speech-time=20000000000 ! fakesink
 * ]|
 */
#include "plugin/gstmpkmtrain.h"

#include "plugin/elements.h"

#define MIN_VECTORS 64
#define MAX_VECTORS 1024

enum {
  PROP_MODEL = 1,
  PROP_ENCODER,
  PROP_TARGET,
  PROP_LABEL,
  PROP_SPEECH_TIME,
  PROP_SEND_EOS,
  PROP_APPEND,
  PROP_UPDATE,
  PROP_TASK,
  PROP_MAX_VECTORS
};

G_DEFINE_TYPE(GstMpkmTrain, gst_mpkm_train, GST_TYPE_MPKM_FILTER)
GST_ELEMENT_REGISTER_DEFINE(mpkmtrain, "mpkmtrain", GST_RANK_NONE, GST_TYPE_MPKM_TRAIN)

static GstStateChangeReturn
gst_mpkm_train_change_state(GstElement *element, GstStateChange transition)
{
  /* Stopping waits for the training, which may itself be waiting for a lock on the folder. */
  if (transition == GST_STATE_CHANGE_PAUSED_TO_READY)
    g_atomic_int_set(&GST_MPKM_TRAIN(element)->interrupted, TRUE);
  return GST_ELEMENT_CLASS(gst_mpkm_train_parent_class)->change_state(element, transition);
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
  case PROP_ENCODER:
    gst_mpkm_set_string(&self->encoder, value);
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
  case PROP_UPDATE:
    self->update = g_value_get_boolean(value);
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
  case PROP_ENCODER:
    g_value_set_string(value, self->encoder);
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
  case PROP_UPDATE:
    g_value_set_boolean(value, self->update);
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
  g_free(self->encoder);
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
      klass, PROP_ENCODER,
      g_param_spec_string(
          "encoder", "Encoder",
          "The ONNX file of a pretrained speaker network, or none. Unset means that "
          "of the model that is appended to or updated, if any",
          NULL, GST_MPKM_PARAM_READY));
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
  g_object_class_install_property(
      klass, PROP_UPDATE,
      g_param_spec_boolean("update", "Update",
                           "Add the speech to a voice in the model file, and keep its old speech",
                           FALSE, GST_MPKM_PARAM_READY));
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

  GstMpkmFilterClass *filter_class = GST_MPKM_FILTER_CLASS(klass);
  filter_class->start = gst_mpkm_enrolling_start;
  filter_class->stop = gst_mpkm_enrolling_stop;
  filter_class->chain = gst_mpkm_enrolling_chain;
  filter_class->event = gst_mpkm_enrolling_event;
  filter_class->hear = gst_mpkm_enrolling_hear;
}
