/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "tools/input.h"

#include <gst/app/gstappsink.h>
#include <signal.h>

#include "media/decoder.h"
#include "media/error.h"
#include "tools/cli.h"

#define POLL_PERIOD (50 * GST_MSECOND)
#define MAX_IDLE_POLLS (10 * GST_SECOND / POLL_PERIOD)

struct Input {
  MediaDecoder *decoder;
};

static volatile sig_atomic_t stop_requested;

Input *
input_new(void)
{
  g_autoptr(GError) error = NULL;
  MediaDecoder *decoder = gst_init_check(NULL, NULL, &error) ? media_decoder_new(&error) : NULL;
  if (!decoder) {
    cli_error("%s", error->message);
    return NULL;
  }
  Input *input = g_new(Input, 1);
  input->decoder = decoder;
  return input;
}

void
input_free(Input *input)
{
  media_decoder_free(input->decoder);
  g_free(input);
}

static bool
convert(MediaConverter *converter, GstSample *sample, GError **error)
{
  GstAudioInfo info;
  if (!gst_audio_info_from_caps(&info, gst_sample_get_caps(sample)))
    return media_fail(error, GST_RESOURCE_ERROR_READ, "the audio is in an unknown format");
  return media_converter_configure(converter, &info, cli_channel(), error) &&
         media_converter_push(converter, gst_sample_get_buffer(sample), error);
}

bool
input_read_clip(Input *input, const char *path, MediaAudioFunc func, void *data, GError **error)
{
  if (!media_decoder_open(input->decoder, path, error))
    return false;

  g_autoptr(MediaConverter) converter = media_converter_new(func, data);
  g_autoptr(GError) damage = NULL;
  bool ok = true;
  for (GstSample *sample; ok && (sample = media_decoder_read(input->decoder, &damage));) {
    ok = convert(converter, sample, error);
    gst_sample_unref(sample);
  }
  /* What came before any damage is heard in full, as it is from mpkmclipsrc. */
  if (!ok || !media_converter_drain(converter, error)) {
    g_prefix_error(error, "%s: ", path);
    return false;
  }
  if (!damage)
    return true;
  g_propagate_error(error, g_steal_pointer(&damage));
  return false;
}

static void
request_stop(G_GNUC_UNUSED int number)
{
  stop_requested = 1;
}

static bool
check_bus(GstElement *pipeline, GError **error)
{
  g_autoptr(GstMessage) message =
      gst_bus_pop_filtered(GST_ELEMENT_BUS(pipeline), GST_MESSAGE_ERROR);
  if (message)
    gst_message_parse_error(message, error, NULL);
  return !message;
}

/* Without a device, autoaudiosrc plays silence from a stand-in. */
static bool
has_device(GstElement *pipeline)
{
  g_autoptr(GstElement) source = gst_bin_get_by_name(GST_BIN(pipeline), "source");
  g_autoptr(GObject) child = gst_child_proxy_get_child_by_index(GST_CHILD_PROXY(source), 0);
  const char *name =
      child ? GST_OBJECT_NAME(gst_element_get_factory(GST_ELEMENT(child))) : "fakesrc";
  return !g_str_equal(name, "audiotestsrc") && !g_str_equal(name, "fakesrc");
}

static bool
capture(GstElement *pipeline, MediaConverter *converter, GError **error)
{
  gst_element_set_state(pipeline, GST_STATE_PLAYING);
  if (!check_bus(pipeline, error))
    return false;
  if (!has_device(pipeline))
    return media_fail(error, GST_RESOURCE_ERROR_NOT_FOUND,
                      "none was found; check the sound server, or install gstreamer1.0-alsa");

  g_autoptr(GstElement) sink = gst_bin_get_by_name(GST_BIN(pipeline), "sink");
  for (guint idle = 0; !stop_requested;) {
    g_autoptr(GstSample) sample = gst_app_sink_try_pull_sample(GST_APP_SINK(sink), POLL_PERIOD);
    if ((sample && !convert(converter, sample, error)) || !check_bus(pipeline, error))
      return false;
    idle = sample ? 0 : idle + 1;
    if (idle > MAX_IDLE_POLLS)
      return media_fail(error, GST_RESOURCE_ERROR_READ, "it has stopped sending audio");
  }
  return media_converter_drain(converter, error);
}

bool
input_read_microphone(MediaAudioFunc func, void *data, GError **error)
{
  g_autoptr(GstElement) pipeline = gst_parse_launch_full(
      "autoaudiosrc name=source ! appsink name=sink sync=false caps=\"" MEDIA_CAPS "\"", NULL,
      GST_PARSE_FLAG_FATAL_ERRORS, error);
  if (!pipeline) {
    g_prefix_error(error, "microphone: install gstreamer1.0-plugins-good: ");
    return false;
  }

  /* A second Ctrl-C kills as usual. */
  const struct sigaction stop = {.sa_handler = request_stop, .sa_flags = SA_RESETHAND | SA_RESTART};
  struct sigaction old_interrupt, old_terminate;
  sigaction(SIGINT, &stop, &old_interrupt);
  sigaction(SIGTERM, &stop, &old_terminate);

  g_autoptr(MediaConverter) converter = media_converter_new(func, data);
  bool ok = capture(pipeline, converter, error);
  gst_element_set_state(pipeline, GST_STATE_NULL);
  g_prefix_error(error, "microphone: ");

  sigaction(SIGINT, &old_interrupt, NULL);
  sigaction(SIGTERM, &old_terminate, NULL);
  return ok;
}
