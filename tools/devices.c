/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "tools/devices.h"

#include <string.h>

#include "media/error.h"

#define SOURCE_CLASSES "Audio/Source"
/* PipeWire answers as PulseAudio too, with the same names. Only that way does it tell of monitors
 * and of the default. */
#define BEST_PROVIDER "pulsedeviceprovider"

static void
free_device(void *data)
{
  Device *device = data;
  gst_object_unref(device->handle);
  gst_object_unref(device->provider);
  g_free(device->name);
  g_free(device->description);
  g_free(device);
}

/* PipeWire has the name among the device's properties. PulseAudio and ALSA give it to the element.
 */
static char *
find_name(GstDevice *handle, const GstStructure *properties)
{
  g_autoptr(GstElement) element = gst_device_create_element(handle, NULL);
  if (element)
    gst_object_ref_sink(element);
  GParamSpec *property =
      element ? g_object_class_find_property(G_OBJECT_GET_CLASS(element), "device") : NULL;
  char *name = NULL;
  if (property && property->value_type == G_TYPE_STRING)
    g_object_get(element, "device", &name, NULL);
  if (!name && properties)
    name = g_strdup(gst_structure_get_string(properties, "node.name"));
  return name ? name : gst_device_get_display_name(handle);
}

static Device *
describe(GstDeviceProvider *provider, GstDevice *handle)
{
  g_autoptr(GstStructure) properties = gst_device_get_properties(handle);
  Device *device = g_new0(Device, 1);
  device->handle = gst_object_ref(handle);
  device->provider = gst_object_ref(provider);
  device->name = find_name(handle, properties);
  device->description = gst_device_get_display_name(handle);
  gboolean is_default = FALSE;
  if (properties) {
    gst_structure_get_boolean(properties, "is-default", &is_default);
    device->is_monitor =
        g_strcmp0(gst_structure_get_string(properties, "device.class"), "monitor") == 0;
  }
  device->is_default = is_default;
  return device;
}

static gint
compare_devices(gconstpointer a, gconstpointer b)
{
  const Device *first = *(Device *const *)a, *second = *(Device *const *)b;
  return first->is_monitor != second->is_monitor ? first->is_monitor - second->is_monitor
                                                 : strcmp(first->name, second->name);
}

static const char *
name_of(GstDeviceProvider *provider)
{
  return GST_OBJECT_NAME(gst_device_provider_get_factory(provider));
}

/* They run until the process ends, because stopping PipeWire's races with its thread before 0.3.73.
 * A GstDeviceMonitor would stop them, and from GStreamer 1.28 it returns before they have started.
 */
static GPtrArray *
start_providers(void)
{
  GPtrArray *providers = g_ptr_array_new_with_free_func(gst_object_unref);
  GList *factories = gst_device_provider_factory_list_get_device_providers(GST_RANK_NONE + 1);
  for (const GList *item = factories; item; item = item->next) {
    if (!gst_device_provider_factory_has_classes(item->data, SOURCE_CLASSES))
      continue;
    g_autoptr(GstDeviceProvider) provider = gst_device_provider_factory_get(item->data);
    if (provider && gst_device_provider_start(provider))
      g_ptr_array_insert(providers, g_str_equal(name_of(provider), BEST_PROVIDER) ? 0 : -1,
                         gst_object_ref(provider));
  }
  gst_plugin_feature_list_free(factories);
  return providers;
}

/* A sound server hides the sound cards that it has taken over. */
static bool
is_hidden(const GPtrArray *providers, const char *name)
{
  bool hidden = false;
  for (guint i = 0; !hidden && i < providers->len; i++) {
    g_auto(GStrv) names = gst_device_provider_get_hidden_providers(providers->pdata[i]);
    hidden = names && g_strv_contains((const char *const *)names, name);
  }
  return hidden && !g_str_equal(name, BEST_PROVIDER);
}

static gboolean
is_same_by_another_provider(gconstpointer a, gconstpointer b)
{
  const Device *first = a, *second = b;
  return first->provider != second->provider && g_str_equal(first->name, second->name);
}

static void
add_sources(GPtrArray *devices, GstDeviceProvider *provider)
{
  GList *handles = gst_device_provider_get_devices(provider);
  for (const GList *item = handles; item; item = item->next) {
    if (!gst_device_has_classes(item->data, SOURCE_CLASSES))
      continue;
    Device *device = describe(provider, item->data);
    if (g_ptr_array_find_with_equal_func(devices, device, is_same_by_another_provider, NULL))
      free_device(device);
    else
      g_ptr_array_add(devices, device);
  }
  g_list_free_full(handles, gst_object_unref);
}

GPtrArray *
devices_list(void)
{
  GPtrArray *devices = g_ptr_array_new_with_free_func(free_device);
  g_autoptr(GPtrArray) providers = start_providers();
  for (guint i = 0; i < providers->len; i++)
    if (!is_hidden(providers, name_of(providers->pdata[i])))
      add_sources(devices, providers->pdata[i]);
  g_ptr_array_sort(devices, compare_devices);
  return devices;
}

static bool
contains(const char *text, const char *part)
{
  g_autofree char *valid_text = g_utf8_make_valid(text, -1);
  g_autofree char *valid_part = g_utf8_make_valid(part, -1);
  g_autofree char *folded_text = g_utf8_casefold(valid_text, -1);
  g_autofree char *folded_part = g_utf8_casefold(valid_part, -1);
  return strstr(folded_text, folded_part);
}

/* Higher is closer, and 0 is no match. A headset's name is also in that of its earphones' monitor.
 */
static int
closeness(const Device *device, const char *wanted)
{
  if (strcmp(device->name, wanted) == 0)
    return 4;
  if (strcmp(device->description, wanted) == 0)
    return 3;
  if (*wanted && (contains(device->name, wanted) || contains(device->description, wanted)))
    return device->is_monitor ? 1 : 2;
  return 0;
}

const Device *
devices_find(const GPtrArray *devices, const char *wanted, GError **error)
{
  const Device *found = NULL, *rival = NULL;
  int best = 0;
  for (guint i = 0; i < devices->len; i++) {
    const Device *device = devices->pdata[i];
    int match = closeness(device, wanted);
    if (match > best) {
      best = match;
      found = device;
      rival = NULL;
    } else if (match == best) {
      rival = device;
    }
  }
  if (devices->len == 0)
    media_fail(error, GST_RESOURCE_ERROR_NOT_FOUND, DEVICES_NONE_FOUND);
  else if (!found)
    media_fail(error, GST_RESOURCE_ERROR_NOT_FOUND,
               "none is named \"%s\"; 'mpkm microphones' lists them", wanted);
  else if (rival)
    media_fail(error, GST_RESOURCE_ERROR_SETTINGS, "\"%s\" could mean %s or %s", wanted,
               found->name, rival->name);
  return rival ? NULL : found;
}

bool
device_is_pipewire(const Device *device)
{
  return g_str_equal(name_of(device->provider), "pipewiredeviceprovider");
}

/* A virtual microphone of PipeWire's has inputs too, for which its device makes a sink. That names
 * the node as a source would, by a property that depends on PipeWire's version. */
GstElement *
device_make_source(const Device *device)
{
  GstElement *element = gst_device_create_element(device->handle, NULL);
  if (!element || !device_is_pipewire(device) || element->numsrcpads > 0)
    return element;

  g_autoptr(GstElement) sink = gst_object_ref_sink(element);
  GstElement *source = gst_element_factory_make("pipewiresrc", NULL);
  static const char *const addresses[] = {"path", "target-object"};
  for (size_t i = 0; source && i < G_N_ELEMENTS(addresses); i++) {
    if (!g_object_class_find_property(G_OBJECT_GET_CLASS(sink), addresses[i]))
      continue;
    g_autofree char *address = NULL;
    g_object_get(sink, addresses[i], &address, NULL);
    g_object_set(source, addresses[i], address, NULL);
  }
  return source;
}

/* A device that changes is replaced by another object, so only its name can tell. */
static bool
tells_of_removal(GstMessage *message, const Device *device)
{
  if (GST_MESSAGE_TYPE(message) != GST_MESSAGE_DEVICE_REMOVED)
    return false;
  g_autoptr(GstDevice) handle = NULL;
  gst_message_parse_device_removed(message, &handle);
  g_autoptr(GstStructure) properties = gst_device_get_properties(handle);
  g_autofree char *name = find_name(handle, properties);
  return strcmp(name, device->name) == 0;
}

bool
device_is_lost(const Device *device)
{
  g_autoptr(GstBus) bus = gst_device_provider_get_bus(device->provider);
  bool lost = false;
  for (GstMessage *message; (message = gst_bus_pop(bus));) {
    lost = lost || tells_of_removal(message, device);
    gst_message_unref(message);
  }
  return lost;
}
