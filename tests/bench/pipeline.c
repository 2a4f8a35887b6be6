/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* mpkmclassify beside the stock spectrum element, each run by bench-stream. */
#include <gio/gio.h>
#include <glib/gstdio.h>
#include <gst/audio/audio.h>
#include <math.h>

#include "tests/bench/bench.h"
#include "tests/bench/stream.h"

#define HOUR 3600
#define TURNS 7
#define RACERS 3

typedef struct Format {
  int rate;
  int channels;
} Format;

static const Format mono_16k = {MPKM_SAMPLE_RATE, 1};
static const Format mono_8k = {8000, 1};
static const Format stereo_48k = {48000, 2};

/* The files that bench-stream reads. */
typedef struct Stage {
  Format format;
  char *folder;
  char *audio;
  char *model;
} Stage;

static void
write_audio(const Speech *speech, Format format, const char *path)
{
  GstAudioInfo from;
  GstAudioInfo to;
  gst_audio_info_set_format(&from, GST_AUDIO_FORMAT_F32, MPKM_SAMPLE_RATE, 1, NULL);
  gst_audio_info_set_format(&to, GST_AUDIO_FORMAT_S16, format.rate, format.channels, NULL);

  GstAudioConverter *converter = gst_audio_converter_new(0, &from, &to, NULL);
  g_autofree void *bytes = NULL;
  gsize size = 0;
  if (!converter || !gst_audio_converter_convert(converter, 0, speech->samples,
                                                 speech->count * sizeof(float), &bytes, &size))
    bench_fail("cannot convert the speech to %d Hz", format.rate);
  gst_audio_converter_free(converter);

  g_autoptr(GError) error = NULL;
  if (!g_file_set_contents(path, bytes, (gssize)size, &error))
    bench_fail("%s", error->message);
}

static Stage
stage_new(const Corpus *corpus, Format format)
{
  g_autoptr(GError) folder_error = NULL;
  Stage stage = {format, .folder = g_dir_make_tmp("mpkm-bench-XXXXXX", &folder_error)};
  if (!stage.folder)
    bench_fail("%s", folder_error->message);
  stage.audio = g_build_filename(stage.folder, "speech.raw", NULL);
  stage.model = g_build_filename(stage.folder, "model.bin", NULL);
  write_audio(&corpus->others, format, stage.audio);
  return stage;
}

static void
stage_clear(Stage *stage)
{
  g_remove(stage->audio);
  g_remove(stage->model);
  g_rmdir(stage->folder);
  g_free(stage->audio);
  g_free(stage->model);
  g_free(stage->folder);
}

static StreamReport
play(Stage *stage, int seconds, const char *element, const char *property)
{
  g_autofree char *self = g_file_read_link("/proc/self/exe", NULL);
  g_autofree char *program = g_strconcat(self, "-stream", NULL);
  g_autofree char *rate = g_strdup_printf("%d", stage->format.rate);
  g_autofree char *channels = g_strdup_printf("%d", stage->format.channels);
  g_autofree char *length = g_strdup_printf("%d", seconds);
  const char *argv[] = {program, stage->audio, rate, channels, length, element, property, NULL};

  g_autoptr(GError) error = NULL;
  g_autoptr(GSubprocess) child = g_subprocess_newv(argv, G_SUBPROCESS_FLAGS_STDOUT_PIPE, &error);
  StreamReport run;
  if (!child ||
      !g_input_stream_read_all(g_subprocess_get_stdout_pipe(child), &run, sizeof run, NULL, NULL,
                               &error) ||
      !g_subprocess_wait_check(child, NULL, &error)) {
    stage_clear(stage);
    bench_fail("%s with %s: %s", program, element, error->message);
  }
  if (property && run.messages == 0) {
    stage_clear(stage);
    bench_fail("%s posted no results", element);
  }
  return run;
}

static StreamReport
play_model(Stage *stage, int seconds, const MpkmModel *model)
{
  MpkmError error;
  g_remove(stage->model);
  if (!mpkm_model_save(model, stage->model, &error)) {
    stage_clear(stage);
    bench_fail("%s", error.message);
  }
  g_autofree char *property = g_strconcat("model=", stage->model, NULL);
  return play(stage, seconds, "mpkmclassify", property);
}

/* The models take turns, with NULL for the spectrum element. A time is the sum of each part's
 * quickest turn, since on a shared machine no whole run goes undisturbed. */
static void
race_models(const Corpus *corpus, Format format, int seconds, MpkmModel *const models[RACERS],
            double times[RACERS])
{
  Stage stage = stage_new(corpus, format);
  double least[RACERS][STREAM_PARTS];
  for (int turn = 0; turn < TURNS; turn++) {
    for (size_t i = 0; i < RACERS; i++) {
      StreamReport run = models[i] ? play_model(&stage, seconds, models[i])
                                   : play(&stage, seconds, "spectrum", "bands=257");
      times[i] = 0;
      for (size_t part = 0; part < STREAM_PARTS; part++) {
        least[i][part] = turn == 0 ? run.seconds[part] : fmin(least[i][part], run.seconds[part]);
        times[i] += least[i][part];
      }
    }
  }
  stage_clear(&stage);
}

static void
append_pipeline(const Corpus *corpus, Format format, int seconds, GString *table)
{
  MpkmModel *models[] = {bench_model(corpus, BENCH_FORMAT, 1), NULL, bench_model(corpus, 1, 1)};
  double times[RACERS];
  race_models(corpus, format, seconds, models, times);
  g_string_append_printf(table, "| %d kHz %s | %d | %.2f | %.2f | %.2f | %.2f |\n",
                         format.rate / 1000, format.channels == 1 ? "mono" : "stereo", seconds / 60,
                         times[0], times[1], times[0] / times[1], times[2] / times[1]);
}

void
bench_pipeline(const Corpus *corpus, GString *table)
{
  g_string_append(table, "| Audio | Minutes | mpkm, s | `spectrum`, s | mpkm ÷ `spectrum` "
                         "| With a format-1 model |\n|---|--:|--:|--:|--:|--:|\n");
  append_pipeline(corpus, mono_16k, HOUR, table);
  append_pipeline(corpus, mono_8k, HOUR, table);
  append_pipeline(corpus, stereo_48k, HOUR / 6, table);
}

void
bench_labels(const Corpus *corpus, GString *table)
{
  static const unsigned counts[RACERS] = {1, 10, 100};
  MpkmModel *models[RACERS];
  for (size_t i = 0; i < RACERS; i++)
    models[i] = bench_model(corpus, BENCH_FORMAT, counts[i]);
  double times[RACERS];
  race_models(corpus, mono_16k, HOUR / 3, models, times);

  g_string_append(table, "| Labels | CPU, s | Against one label |\n|--:|--:|--:|\n");
  for (size_t i = 0; i < RACERS; i++)
    g_string_append_printf(table, "| %u | %.2f | %.2f |\n", counts[i], times[i],
                           times[i] / times[0]);
}

static void
append_memory(const char *what, Memory with, Memory without, GString *table)
{
  g_string_append_printf(table, "| %s | %.0f | %.0f |\n", what, with.anonymous - without.anonymous,
                         with.resident - without.resident);
}

void
bench_element_memory(const Corpus *corpus, GString *table)
{
  Stage stage = stage_new(corpus, mono_16k);
  StreamReport bare = play(&stage, HOUR, "identity", NULL);
  g_setenv("BENCH_PLUGIN", "mpkm", TRUE);
  StreamReport loaded = play(&stage, HOUR, "identity", NULL);
  StreamReport run = play_model(&stage, 10 * HOUR, bench_model(corpus, BENCH_FORMAT, 1));
  g_unsetenv("BENCH_PLUGIN");
  stage_clear(&stage);

  g_string_append(table,
                  "| What | Private memory, KiB | With shared pages, KiB |\n|---|--:|--:|\n");
  append_memory("An element after 1 hour", run.early, loaded.early, table);
  append_memory("An element after 10 hours", run.late, loaded.late, table);
  append_memory("Loading the plugin and its libraries, once in a process", loaded.late, bare.late,
                table);
}
