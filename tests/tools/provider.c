/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* A GStreamer plugin whose device provider has the faults of real ones: it is slow to start, it
 * crashes if it is stopped, and its microphones cannot record. Each is named after the element that
 * it makes. */
#include <gst/gst.h>

#define PACKAGE "mpkm"

G_DECLARE_FINAL_TYPE(MockDevice, mock_device, MOCK, DEVICE, GstDevice)
struct _MockDevice { /* NOLINT(bugprone-reserved-identifier) */
  GstDevice parent;
};
G_DEFINE_TYPE(MockDevice, mock_device, GST_TYPE_DEVICE)

G_DECLARE_FINAL_TYPE(MockProvider, mock_provider, MOCK, PROVIDER, GstDeviceProvider)
struct _MockProvider { /* NOLINT(bugprone-reserved-identifier) */
  GstDeviceProvider parent;
};
G_DEFINE_TYPE(MockProvider, mock_provider, GST_TYPE_DEVICE_PROVIDER)

static GstElement *
create_element(GstDevice *device, const char *name)
{
  g_autofree char *factory = gst_device_get_display_name(device);
  return gst_element_factory_make(factory, name);
}

static void
mock_device_init(G_GNUC_UNUSED MockDevice *device)
{
}

static void
mock_device_class_init(MockDeviceClass *klass)
{
  GST_DEVICE_CLASS(klass)->create_element = create_element;
}

static gboolean
start(GstDeviceProvider *provider)
{
  g_usleep(G_USEC_PER_SEC / 10);
  static const char *const factories[] = {"fakesink", "filesrc"};
  for (size_t i = 0; i < G_N_ELEMENTS(factories); i++)
    gst_device_provider_device_add(provider, g_object_new(mock_device_get_type(), "display-name",
                                                          factories[i], "device-class",
                                                          "Audio/Source", NULL));
  return TRUE;
}

static void
stop(G_GNUC_UNUSED GstDeviceProvider *provider)
{
  g_error("the provider was stopped");
}

static void
mock_provider_init(G_GNUC_UNUSED MockProvider *provider)
{
}

static void
mock_provider_class_init(MockProviderClass *klass)
{
  GstDeviceProviderClass *provider_class = GST_DEVICE_PROVIDER_CLASS(klass);
  provider_class->start = start;
  provider_class->stop = stop;
  gst_device_provider_class_set_static_metadata(provider_class, "Mock", "Source/Audio",
                                                "Faulty microphones", PACKAGE);
}

static gboolean
register_provider(GstPlugin *plugin)
{
  return gst_device_provider_register(plugin, "mockprovider", GST_RANK_PRIMARY,
                                      mock_provider_get_type());
}

GST_PLUGIN_DEFINE(GST_VERSION_MAJOR, GST_VERSION_MINOR, mock, "Faulty microphones",
                  register_provider, "0", "LGPL", PACKAGE, PACKAGE)
