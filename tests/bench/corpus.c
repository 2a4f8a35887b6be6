/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The speech that everything is timed on. */
#include <glob.h>
#include <gst/audio/audio.h>

#include "tests/bench/bench.h"

#define ASTERISK "/usr/share/asterisk/sounds"
#define SPEAKER_SECONDS 60
#define OTHERS_SECONDS 300

static void
append_buffer(GstElement *sink, GstBuffer *buffer, GstPad *pad, gpointer samples)
{
  (void)sink;
  (void)pad;
  GstMapInfo map;
  if (!gst_buffer_map(buffer, &map, GST_MAP_READ))
    bench_fail("cannot read a decoded buffer");
  g_array_append_vals(samples, map.data, map.size / sizeof(float));
  gst_buffer_unmap(buffer, &map);
}

static void
append_file(GArray *samples, const char *path)
{
  g_autoptr(GError) error = NULL;
  g_autoptr(GstElement) pipeline = gst_parse_launch(
      "filesrc name=source ! decodebin ! audioconvert ! audioresample ! audio/x-raw,"
      "format=" GST_AUDIO_NE(F32) ",channels=1,rate=" G_STRINGIFY(
          MPKM_SAMPLE_RATE) " ! "
                            "fakesink name=sink signal-handoffs=true",
      &error);
  if (error)
    bench_fail("%s", error->message);

  g_autoptr(GstElement) source = gst_bin_get_by_name(GST_BIN(pipeline), "source");
  g_autoptr(GstElement) sink = gst_bin_get_by_name(GST_BIN(pipeline), "sink");
  g_object_set(source, "location", path, NULL);
  g_signal_connect(sink, "handoff", G_CALLBACK(append_buffer), samples);

  gst_element_set_state(pipeline, GST_STATE_PLAYING);
  g_autoptr(GstMessage) end = gst_bus_poll(
      GST_ELEMENT_BUS(pipeline), GST_MESSAGE_EOS | GST_MESSAGE_ERROR, GST_CLOCK_TIME_NONE);
  gst_element_set_state(pipeline, GST_STATE_NULL);
  if (GST_MESSAGE_TYPE(end) == GST_MESSAGE_ERROR) {
    gst_message_parse_error(end, &error, NULL);
    bench_fail("%s: %s", path, error->message);
  }
}

/* The matching files in the order of their names, up to a length. */
static Speech
load_speech(const char *folder, const char *pattern, size_t seconds)
{
  /* The folder's name is not a pattern. */
  g_autoptr(GString) full_pattern = g_string_new(NULL);
  for (const char *c = folder; *c; c++)
    g_string_append_printf(full_pattern, strchr("*?[\\", *c) ? "\\%c" : "%c", *c);
  g_string_append_printf(full_pattern, "/%s", pattern);

  glob_t files;
  if (glob(full_pattern->str, 0, NULL, &files) != 0)
    bench_fail("there is no speech at %s/%s", folder, pattern);

  size_t most = seconds * MPKM_SAMPLE_RATE;
  GArray *samples = g_array_new(FALSE, FALSE, sizeof(float));
  for (size_t i = 0; i < files.gl_pathc && samples->len < most; i++)
    append_file(samples, files.gl_pathv[i]);
  globfree(&files);

  size_t count = MIN(samples->len, most);
  return (Speech){(float *)(void *)g_array_free(samples, FALSE), count};
}

void
corpus_load(Corpus *corpus, const char *data_folder)
{
  g_autofree char *background = g_build_filename(data_folder, "background", NULL);
  if (g_file_test(background, G_FILE_TEST_IS_DIR)) {
    corpus->description = "LibriSpeech readers (wide-band, 16 kHz)";
    corpus->speaker = load_speech(data_folder, "libri/enrol/1998/*.flac", SPEAKER_SECONDS);
    corpus->others = load_speech(background, "*.flac", OTHERS_SECONDS);
  } else {
    corpus->description = "Asterisk's prompts (narrow-band, resampled to 16 kHz)";
    corpus->speaker = load_speech(ASTERISK, "en_US_f_Allison/conf-*.wav", SPEAKER_SECONDS);
    corpus->others = load_speech(ASTERISK, "[fi]*/conf-*.wav", OTHERS_SECONDS);
  }
}

void
corpus_clear(Corpus *corpus)
{
  g_free(corpus->speaker.samples);
  g_free(corpus->others.samples);
}
