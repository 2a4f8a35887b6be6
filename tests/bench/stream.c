/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Plays a file of raw 16-bit audio round and round through one element, in a process of its own so
 * that its memory shows.
 *
 *   bench-stream FILE RATE CHANNELS SECONDS ELEMENT [PROPERTY=VALUE...]
 *
 * If BENCH_PLUGIN is set, the plugin of that name is loaded first. It writes a StreamReport. */
#include <gst/audio/audio.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

#include "tests/bench/stream.h"

#define BUFFER_BYTES 4096 /* what filesrc reads at a time */

typedef struct Stream {
  char *audio;
  gsize size;
  GstAudioInfo info;
  gint messages;
} Stream;

static G_GNUC_NORETURN void
fail(const char *reason)
{
  g_printerr("bench-stream: %s\n", reason);
  exit(EXIT_FAILURE);
}

static double
process_seconds(void)
{
  struct timespec now;
  clock_gettime(CLOCK_PROCESS_CPUTIME_ID, &now);
  return (double)now.tv_sec + (double)now.tv_nsec * 1e-9;
}

/* smaps_rollup counts the pages, where the figure in status is an estimate. */
static double
resident_kibibytes(const char *name)
{
  g_autofree char *text = NULL;
  const char *field =
      g_file_get_contents("/proc/self/smaps_rollup", &text, NULL, NULL) ? strstr(text, name) : NULL;
  if (!field)
    fail("cannot read /proc/self/smaps_rollup");
  return g_ascii_strtod(field + strlen(name), NULL);
}

static Memory
measure_memory(void)
{
  return (Memory){resident_kibibytes("\nAnonymous:"), resident_kibibytes("\nRss:")};
}

static GstBusSyncReply
take_message(GstBus *bus, GstMessage *message, gpointer data)
{
  (void)bus;
  if (GST_MESSAGE_TYPE(message) == GST_MESSAGE_ERROR) {
    GError *error = NULL;
    gst_message_parse_error(message, &error, NULL);
    fail(error->message);
  }
  if (GST_MESSAGE_TYPE(message) == GST_MESSAGE_ELEMENT)
    g_atomic_int_inc(&((Stream *)data)->messages);
  gst_message_unref(message);
  return GST_BUS_DROP;
}

static GstElement *
add_element(GstElement *pipeline, const char *factory, char **properties)
{
  GstElement *element = gst_element_factory_make(factory, NULL);
  if (!element)
    fail(g_strdup_printf("there is no element \"%s\"", factory));
  for (; *properties; properties++) {
    g_auto(GStrv) parts = g_strsplit(*properties, "=", 2);
    gst_util_set_object_arg(G_OBJECT(element), parts[0], parts[1]);
  }
  gst_bin_add(GST_BIN(pipeline), element);
  return element;
}

/* A pad of our own is the cheapest source, so that the element is nearly all that is measured. */
static GstPad *
start_source(GstElement *element, const GstAudioInfo *info)
{
  GstPad *source = gst_pad_new("src", GST_PAD_SRC);
  g_autoptr(GstPad) input = gst_element_get_static_pad(element, "sink");
  g_autoptr(GstCaps) caps = gst_audio_info_to_caps(info);
  GstSegment segment;
  gst_segment_init(&segment, GST_FORMAT_TIME);

  if (!gst_pad_set_active(source, TRUE) || gst_pad_link(source, input) != GST_PAD_LINK_OK ||
      !gst_pad_push_event(source, gst_event_new_stream_start("bench")) ||
      !gst_pad_push_event(source, gst_event_new_caps(caps)) ||
      !gst_pad_push_event(source, gst_event_new_segment(&segment)))
    fail("the element refuses the stream");
  return source;
}

static void
push_buffers(const Stream *stream, GstPad *source, guint64 first, guint64 end)
{
  guint64 frames = BUFFER_BYTES / stream->info.bpf;
  for (guint64 n = first; n < end; n++) {
    const char *audio = stream->audio + n % (stream->size / BUFFER_BYTES) * BUFFER_BYTES;
    GstBuffer *buffer = gst_buffer_new_memdup(audio, BUFFER_BYTES);
    GST_BUFFER_PTS(buffer) = GST_FRAMES_TO_CLOCK_TIME(n * frames, stream->info.rate);
    GST_BUFFER_DURATION(buffer) =
        GST_FRAMES_TO_CLOCK_TIME((n + 1) * frames, stream->info.rate) - GST_BUFFER_PTS(buffer);
    if (gst_pad_push(source, buffer) != GST_FLOW_OK)
      fail("the element refuses a buffer");
  }
}

int
main(int argc, char **argv)
{
  if (argc < 6)
    fail("usage: bench-stream FILE RATE CHANNELS SECONDS ELEMENT [PROPERTY=VALUE...]");
  gst_init(NULL, NULL);

  const char *plugin = g_getenv("BENCH_PLUGIN");
  if (plugin && !gst_plugin_load_by_name(plugin))
    fail("cannot load the plugin");

  Stream stream = {0};
  if (!g_file_get_contents(argv[1], &stream.audio, &stream.size, NULL) ||
      stream.size < BUFFER_BYTES)
    fail("cannot read a buffer's worth of audio");
  gst_audio_info_set_format(&stream.info, GST_AUDIO_FORMAT_S16, (gint)strtol(argv[2], NULL, 10),
                            (gint)strtol(argv[3], NULL, 10), NULL);
  guint64 buffers = strtoull(argv[4], NULL, 10) * stream.info.rate * stream.info.bpf / BUFFER_BYTES;

  double start = process_seconds();
  GstElement *pipeline = gst_pipeline_new(NULL);
  gst_bus_set_sync_handler(GST_ELEMENT_BUS(pipeline), take_message, &stream, NULL);
  GstElement *element = add_element(pipeline, argv[5], argv + 6);
  GstElement *sink = add_element(pipeline, "fakesink", (char *[]){"async=false", NULL});
  if (!gst_element_link(element, sink) ||
      gst_element_set_state(pipeline, GST_STATE_PLAYING) == GST_STATE_CHANGE_FAILURE)
    fail("the pipeline does not start");

  GstPad *source = start_source(element, &stream.info);
  StreamReport report = {0};
  for (guint64 part = 1; part <= STREAM_PARTS; part++) {
    push_buffers(&stream, source, buffers * (part - 1) / STREAM_PARTS,
                 buffers * part / STREAM_PARTS);
    if (part == STREAM_PARTS / 10)
      report.early = measure_memory();
    if (part == STREAM_PARTS) {
      report.late = measure_memory();
      gst_pad_push_event(source, gst_event_new_eos());
      gst_element_set_state(pipeline, GST_STATE_NULL);
    }
    report.seconds[part - 1] = process_seconds() - start;
    start += report.seconds[part - 1];
  }
  report.messages = g_atomic_int_get(&stream.messages);
  if (fwrite(&report, sizeof report, 1, stdout) != 1)
    fail("cannot write the report");

  gst_object_unref(source);
  gst_object_unref(pipeline);
  g_free(stream.audio);
  return EXIT_SUCCESS;
}
