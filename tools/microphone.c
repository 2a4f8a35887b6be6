/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "tools/microphone.h"

#include <gst/app/gstappsink.h>

#include "media/error.h"
#include "media/lent.h"
#include "tools/cli.h"
#include "tools/devices.h"
#include "tools/input.h"
#include "tools/live.h"

#define POLL_PERIOD (50 * GST_MSECOND)
#define IDLE_POLLS_TO_WARN (3 * GST_SECOND / POLL_PERIOD)
/* The source has its own thread, and the sink holds this much while an encoder runs: a minute at
 * the usual 10 ms each. */
#define MAX_WAITING_BUFFERS 6000
#define MAX_IDLE_POLLS (10 * GST_SECOND / POLL_PERIOD)

struct Microphone {
  GPtrArray *devices;   /* or NULL if they were not needed */
  const Device *device; /* or NULL for the default */
  GstElement *pipeline;
  GstElement *sink;
};

static bool
check_bus(const Microphone *microphone, GError **error)
{
  g_autoptr(GstMessage) message =
      gst_bus_pop_filtered(GST_ELEMENT_BUS(microphone->pipeline), GST_MESSAGE_ERROR);
  if (message)
    gst_message_parse_error(message, error, NULL);
  return !message;
}

/* Without a device, autoaudiosrc plays silence from a stand-in. */
static bool
has_device(GstElement *automatic)
{
  g_autoptr(GObject) child = gst_child_proxy_get_child_by_index(GST_CHILD_PROXY(automatic), 0);
  const char *name =
      child ? GST_OBJECT_NAME(gst_element_get_factory(GST_ELEMENT(child))) : "fakesrc";
  return !g_str_equal(name, "audiotestsrc") && !g_str_equal(name, "fakesrc");
}

/* An element can fail without posting why. */
static bool
set_state(const Microphone *microphone, GstState state, GError **error)
{
  GstStateChangeReturn outcome = gst_element_set_state(microphone->pipeline, state);
  return check_bus(microphone, error) &&
         (outcome != GST_STATE_CHANGE_FAILURE ||
          media_fail(error, GST_RESOURCE_ERROR_OPEN_READ, "it cannot be started"));
}

/* Audio waits in the sink while the command trains, scores or prints. */
static GstPadProbeReturn
copy_buffer(G_GNUC_UNUSED GstPad *pad, GstPadProbeInfo *info, G_GNUC_UNUSED gpointer data)
{
  info->data = media_copy_lent(info->data);
  return GST_PAD_PROBE_OK;
}

static void
drop_pipeline(Microphone *microphone)
{
  g_autoptr(GstElement) pipeline = g_steal_pointer(&microphone->pipeline);
  if (pipeline)
    gst_element_set_state(pipeline, GST_STATE_NULL);
}

/* Takes the source, which is NULL if it could not be made. */
static bool
build(Microphone *microphone, GstElement *source, GError **error)
{
  if (!source)
    return media_fail(error, GST_RESOURCE_ERROR_NOT_FOUND,
                      "GStreamer cannot record: install gstreamer1.0-plugins-good");

  g_autoptr(GstCaps) caps = gst_caps_from_string(MEDIA_CAPS);
  microphone->pipeline = gst_object_ref_sink(gst_pipeline_new(NULL));
  microphone->sink = g_object_new(GST_TYPE_APP_SINK, "sync", FALSE, "caps", caps, "max-buffers",
                                  MAX_WAITING_BUFFERS, NULL);
  gst_pad_add_probe(GST_BASE_SINK_PAD(microphone->sink), GST_PAD_PROBE_TYPE_BUFFER, copy_buffer,
                    NULL, NULL);
  gst_bin_add_many(GST_BIN(microphone->pipeline), source, microphone->sink, NULL);
  /* Its formats are known only once it is open. */
  if (!gst_element_link_pads_full(source, NULL, microphone->sink, NULL, GST_PAD_LINK_CHECK_NOTHING))
    return media_fail(error, GST_RESOURCE_ERROR_OPEN_READ,
                      "it cannot be recorded from: GStreamer offers %s, which has no output",
                      GST_OBJECT_NAME(gst_element_get_factory(source)));
  return set_state(microphone, GST_STATE_READY, error);
}

static bool
open_named(Microphone *microphone, const char *name, GError **error)
{
  microphone->devices = devices_list();
  microphone->device = devices_find(microphone->devices, name, error);
  return microphone->device && build(microphone, device_make_source(microphone->device), error);
}

/* autoaudiosrc reaches some versions of PipeWire only through its PulseAudio service. */
static bool
open_default(Microphone *microphone, GError **error)
{
  GstElement *automatic = gst_element_factory_make("autoaudiosrc", NULL);
  if (!build(microphone, automatic, error))
    return false;
  if (has_device(automatic))
    return true;

  drop_pipeline(microphone);
  microphone->devices = devices_list();
  for (guint i = 0; i < microphone->devices->len; i++)
    if (device_is_pipewire(microphone->devices->pdata[i]))
      return build(microphone, gst_element_factory_make("pipewiresrc", NULL), error);
  return media_fail(error, GST_RESOURCE_ERROR_NOT_FOUND, DEVICES_NONE_FOUND);
}

Microphone *
microphone_open(const char *name)
{
  Microphone *microphone = g_new0(Microphone, 1);
  g_autoptr(GError) error = NULL;
  if (name ? open_named(microphone, name, &error) : open_default(microphone, &error))
    return microphone;
  cli_error("microphone: %s", error->message);
  microphone_close(microphone);
  return NULL;
}

void
microphone_close(Microphone *microphone)
{
  drop_pipeline(microphone);
  if (microphone->devices)
    g_ptr_array_unref(microphone->devices);
  g_free(microphone);
}

/* A sound server would move the recording to another microphone without a word. */
static bool
check_presence(const Microphone *microphone, GError **error)
{
  return !microphone->device || !device_is_lost(microphone->device) ||
         media_fail(error, GST_RESOURCE_ERROR_NOT_FOUND, "%s is gone", microphone->device->name);
}

/* What was said before Ctrl-C may still be waiting. */
static bool
catch_up(const Microphone *microphone, MediaConverter *converter, GError **error)
{
  gst_element_set_state(microphone->pipeline, GST_STATE_PAUSED);
  for (;;) {
    g_autoptr(GstSample) sample = gst_app_sink_try_pull_sample(GST_APP_SINK(microphone->sink), 0);
    if (!sample)
      return media_converter_drain(converter, error);
    if (!input_convert(converter, sample, error))
      return false;
  }
}

static bool
capture(const Microphone *microphone, MediaConverter *converter, GError **error)
{
  for (guint idle = 0; !live_is_stopped();) {
    g_autoptr(GstSample) sample =
        gst_app_sink_try_pull_sample(GST_APP_SINK(microphone->sink), POLL_PERIOD);
    if (!check_presence(microphone, error) ||
        (sample && !input_convert(converter, sample, error)) || !check_bus(microphone, error))
      return false;
    idle = sample ? 0 : idle + 1;
    if (idle == IDLE_POLLS_TO_WARN)
      cli_warning("microphone: it is silent: no audio is coming from it");
    if (idle > MAX_IDLE_POLLS)
      return media_fail(error, GST_RESOURCE_ERROR_READ, "it has stopped sending audio");
  }
  return catch_up(microphone, converter, error);
}

bool
microphone_read(Microphone *microphone, MediaAudioFunc func, void *data, GError **error)
{
  Live live;
  live_begin(&live, "microphone", NULL, func, data);
  g_autoptr(MediaConverter) converter = media_converter_new(live_hear, &live);
  bool ok =
      set_state(microphone, GST_STATE_PLAYING, error) && capture(microphone, converter, error);
  gst_element_set_state(microphone->pipeline, GST_STATE_NULL);
  live_end(&live);
  g_prefix_error(error, "microphone: ");
  return ok;
}
