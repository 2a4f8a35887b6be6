/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "plugin/gstmpkmfilter.h"

#include "media/error.h"
#include "plugin/elements.h"

#define DEFAULT_DEVICE "sim"

enum {
  BACKEND_CPU,
  BACKEND_REFERENCE,
  BACKEND_FPGA,
  BACKEND_AVX2,
  BACKEND_AVX512,
  BACKEND_NEON
};

/* The nicks are the library's names. */
static const GEnumValue backends[] = {
    {BACKEND_CPU, "The best vector code for this CPU", "cpu"},
    {BACKEND_REFERENCE, "Plain C", "reference"},
    {BACKEND_FPGA, "The FPGA core", "fpga"},
    {BACKEND_AVX2, "Force the AVX2 code", "avx2"},
    {BACKEND_AVX512, "Force the AVX-512 code", "avx512"},
    {BACKEND_NEON, "Force the NEON code", "neon"},
    {0, NULL, NULL},
};

enum {
  PROP_BACKEND = 1,
  PROP_DEVICE,
  PROP_CHANNEL,
  PROP_POST_MESSAGES
};

typedef struct {
  /* Guarded by the object lock. */
  gint backend_kind;
  char *device;
  gint channel;
  gboolean post_messages;

  MpkmBackend *backend;
  MediaConverter *converter;
} GstMpkmFilterPrivate;

G_DEFINE_ABSTRACT_TYPE_WITH_PRIVATE(GstMpkmFilter, gst_mpkm_filter, GST_TYPE_AUDIO_FILTER)

static GstMpkmFilterPrivate *
private_of(gpointer filter)
{
  return gst_mpkm_filter_get_instance_private(filter);
}

MpkmBackend *
gst_mpkm_filter_get_backend(GstMpkmFilter *filter)
{
  return private_of(filter)->backend;
}

MediaConverter *
gst_mpkm_filter_get_converter(GstMpkmFilter *filter)
{
  return private_of(filter)->converter;
}

bool
gst_mpkm_filter_convert(GstMpkmFilter *filter, GstBuffer *buffer, GError **error)
{
  GstMpkmFilterPrivate *priv = private_of(filter);
  GST_OBJECT_LOCK(filter);
  gint channel = priv->channel;
  GST_OBJECT_UNLOCK(filter);

  return media_converter_configure(priv->converter, GST_AUDIO_FILTER_INFO(filter), channel,
                                   error) &&
         media_converter_push(priv->converter, buffer, error);
}

void
gst_mpkm_filter_post(GstMpkmFilter *filter, const GstStructure *structure)
{
  GST_OBJECT_LOCK(filter);
  gboolean wanted = private_of(filter)->post_messages;
  GST_OBJECT_UNLOCK(filter);

  if (wanted)
    gst_element_post_message(
        GST_ELEMENT(filter),
        gst_message_new_element(GST_OBJECT(filter), gst_structure_copy(structure)));
}

static GstFlowReturn
gst_mpkm_filter_generate_output(GstBaseTransform *transform, GstBuffer **output)
{
  *output = g_steal_pointer(&transform->queued_buf);
  if (!*output)
    return GST_FLOW_OK;

  GstMpkmFilter *filter = GST_MPKM_FILTER(transform);
  GstFlowReturn flow = GST_AUDIO_FILTER_BPF(filter) > 0
                           ? GST_MPKM_FILTER_GET_CLASS(filter)->process(filter, output)
                           : GST_FLOW_NOT_NEGOTIATED;
  if (flow != GST_FLOW_OK)
    gst_clear_buffer(output);
  return flow;
}

static gboolean
gst_mpkm_filter_start(GstBaseTransform *transform)
{
  GstMpkmFilterPrivate *priv = private_of(transform);
  GST_OBJECT_LOCK(transform);
  gint kind = priv->backend_kind;
  g_autofree char *device = g_strdup(priv->device ? priv->device : DEFAULT_DEVICE);
  GST_OBJECT_UNLOCK(transform);

  if (kind != BACKEND_FPGA && !g_str_equal(device, DEFAULT_DEVICE))
    GST_ELEMENT_WARNING(transform, RESOURCE, SETTINGS,
                        ("device has no effect without backend=fpga"), (NULL));

  MpkmError cause;
  priv->backend = mpkm_backend_open(backends[kind].value_nick, device, &cause);
  if (!priv->backend) {
    g_autoptr(GError) error = NULL;
    media_fail_library(&error, &cause);
    GST_MPKM_POST(transform, ERROR, error);
    return FALSE;
  }
  GST_INFO_OBJECT(transform, "computing on %s", mpkm_backend_get_name(priv->backend));
  priv->converter = media_converter_new(GST_MPKM_FILTER_GET_CLASS(transform)->hear, transform);
  return TRUE;
}

static gboolean
gst_mpkm_filter_stop(GstBaseTransform *transform)
{
  GstMpkmFilterPrivate *priv = private_of(transform);
  g_clear_pointer(&priv->converter, media_converter_free);
  g_clear_pointer(&priv->backend, mpkm_backend_close);
  return TRUE;
}

static void
gst_mpkm_filter_set_property(GObject *object, guint id, const GValue *value, GParamSpec *pspec)
{
  GstMpkmFilterPrivate *priv = private_of(object);
  GST_OBJECT_LOCK(object);
  switch (id) {
  case PROP_BACKEND:
    priv->backend_kind = g_value_get_enum(value);
    break;
  case PROP_DEVICE:
    gst_mpkm_set_string(&priv->device, value);
    break;
  case PROP_CHANNEL:
    priv->channel = g_value_get_int(value);
    break;
  case PROP_POST_MESSAGES:
    priv->post_messages = g_value_get_boolean(value);
    break;
  default:
    G_OBJECT_WARN_INVALID_PROPERTY_ID(object, id, pspec);
  }
  GST_OBJECT_UNLOCK(object);
}

static void
gst_mpkm_filter_get_property(GObject *object, guint id, GValue *value, GParamSpec *pspec)
{
  GstMpkmFilterPrivate *priv = private_of(object);
  GST_OBJECT_LOCK(object);
  switch (id) {
  case PROP_BACKEND:
    g_value_set_enum(value, priv->backend_kind);
    break;
  case PROP_DEVICE:
    g_value_set_string(value, priv->device ? priv->device : DEFAULT_DEVICE);
    break;
  case PROP_CHANNEL:
    g_value_set_int(value, priv->channel);
    break;
  case PROP_POST_MESSAGES:
    g_value_set_boolean(value, priv->post_messages);
    break;
  default:
    G_OBJECT_WARN_INVALID_PROPERTY_ID(object, id, pspec);
  }
  GST_OBJECT_UNLOCK(object);
}

static void
gst_mpkm_filter_finalize(GObject *object)
{
  g_free(private_of(object)->device);
  G_OBJECT_CLASS(gst_mpkm_filter_parent_class)->finalize(object);
}

static void
gst_mpkm_filter_init(GstMpkmFilter *filter)
{
  private_of(filter)->channel = MEDIA_MIX_CHANNELS;
  private_of(filter)->post_messages = TRUE;
  gst_base_transform_set_passthrough(GST_BASE_TRANSFORM(filter), TRUE);
}

static void
gst_mpkm_filter_class_init(GstMpkmFilterClass *klass)
{
  GObjectClass *object_class = G_OBJECT_CLASS(klass);
  object_class->set_property = gst_mpkm_filter_set_property;
  object_class->get_property = gst_mpkm_filter_get_property;
  object_class->finalize = gst_mpkm_filter_finalize;

  GType backend_type = g_enum_register_static("GstMpkmBackend", backends);
  g_object_class_install_property(
      object_class, PROP_BACKEND,
      g_param_spec_enum("backend", "Backend", "Where the machine runs; all give the same scores",
                        backend_type, BACKEND_CPU, GST_MPKM_PARAM_READY));
  g_object_class_install_property(
      object_class, PROP_DEVICE,
      g_param_spec_string("device", "Device",
                          "For backend=fpga: sim, a serial port or a UIO device", DEFAULT_DEVICE,
                          GST_MPKM_PARAM_READY));
  g_object_class_install_property(
      object_class, PROP_CHANNEL,
      g_param_spec_int("channel", "Channel", "The channel to hear, from 0, or -1 to mix them all",
                       MEDIA_MIX_CHANNELS, G_MAXINT, MEDIA_MIX_CHANNELS, GST_MPKM_PARAM_PLAYING));
  g_object_class_install_property(object_class, PROP_POST_MESSAGES,
                                  g_param_spec_boolean("post-messages", "Post messages",
                                                       "Whether to post element messages", TRUE,
                                                       GST_MPKM_PARAM_PLAYING));

  GstBaseTransformClass *transform_class = GST_BASE_TRANSFORM_CLASS(klass);
  transform_class->start = GST_DEBUG_FUNCPTR(gst_mpkm_filter_start);
  transform_class->stop = GST_DEBUG_FUNCPTR(gst_mpkm_filter_stop);
  transform_class->generate_output = GST_DEBUG_FUNCPTR(gst_mpkm_filter_generate_output);

  g_autoptr(GstCaps) caps = gst_caps_from_string(MEDIA_CAPS);
  gst_audio_filter_class_add_pad_templates(GST_AUDIO_FILTER_CLASS(klass), caps);
  gst_type_mark_as_plugin_api(backend_type, 0);
  gst_type_mark_as_plugin_api(GST_TYPE_MPKM_FILTER, 0);
}
