/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Enrolling and listening through the library's public API. */
#include <stdlib.h>

#include "tests/bench/bench.h"

#define PUSH 1600 /* samples at a time */
#define ENROLMENT_SECONDS 20
#define SECONDS_FOR_EACH_LABEL 12
#define STRETCH_SECONDS 120

/* Voices are enrolled in format 1 only for the sake of a file that has it. */
#define FORMAT_1_FILE "tests/promises/format-1/speaker.bin"
/* In place of a format: the enroller is not told its base, and gets ready for both. */
#define EITHER_FORMAT 0

static void
require(bool ok, const MpkmError *error)
{
  if (!ok)
    bench_fail("%s", error->message);
}

/* Pushes the audio, round and round from `first`, until the label has that much speech. */
static void
enrol_speech(MpkmEnroller *enroller, const char *label, const Speech *audio, size_t first,
             unsigned seconds)
{
  MpkmError error;
  require(mpkm_enroller_begin_clip(enroller, label, &error), &error);
  uint64_t wanted = (uint64_t)seconds * MPKM_SAMPLE_RATE;
  for (uint64_t pushed = 0; mpkm_enroller_get_progress(enroller)->speech < wanted; pushed += PUSH) {
    if (pushed > 10 * wanted)
      bench_fail("the enroller hears too little speech");
    const float *samples = audio->samples + (first + pushed) % (audio->count / PUSH * PUSH);
    require(mpkm_enroller_push(enroller, samples, PUSH, &error), &error);
  }
}

/* The speaker, and then a stretch of the other speakers for each further label. */
static MpkmModel *
enrol(const Corpus *corpus, unsigned format, unsigned seconds, unsigned label_count)
{
  MpkmError error;
  MpkmBackend *backend = mpkm_backend_open("cpu", NULL, &error);
  MpkmEnroller *enroller = backend ? mpkm_enroller_new(MPKM_TASK_SPEAKER, &error) : NULL;
  require(enroller, &error);
  MpkmModel *base = format == 1 ? mpkm_model_load(FORMAT_1_FILE, &error) : NULL;
  require(base || format != 1, &error);
  require(format == EITHER_FORMAT || mpkm_enroller_set_base(enroller, base, false, &error), &error);
  mpkm_model_unref(base);

  enrol_speech(enroller, "speaker", &corpus->speaker, 0, seconds);
  for (unsigned i = 1; i < label_count; i++) {
    g_autofree char *label = g_strdup_printf("other %u", i);
    size_t first = corpus->others.count / PUSH * i / label_count * PUSH;
    enrol_speech(enroller, label, &corpus->others, first, SECONDS_FOR_EACH_LABEL);
  }
  MpkmModel *model = mpkm_enroller_train(enroller, backend, NULL, NULL, &error);
  require(model, &error);
  if (format != EITHER_FORMAT && mpkm_model_get_format(model) != format)
    bench_fail("the model does not have format %u", format);
  mpkm_enroller_free(enroller);
  mpkm_backend_close(backend);
  return model;
}

MpkmModel *
bench_model(const Corpus *corpus, unsigned format, unsigned label_count)
{
  static MpkmModel *models[2][MPKM_MAX_LABELS];
  MpkmModel **model = &models[format == 1][label_count - 1];
  if (!*model)
    *model = enrol(corpus, format, ENROLMENT_SECONDS, label_count);
  return *model;
}

static double
model_kibibytes(const MpkmModel *model)
{
  MpkmError error;
  size_t size = 0;
  void *bytes = mpkm_model_to_bytes(model, &size, &error);
  require(bytes, &error);
  free(bytes);
  return (double)size / 1024;
}

typedef struct Enrolment {
  const Corpus *corpus;
  unsigned format;
  unsigned seconds;
  int64_t peak_bytes;
  double model_kibibytes;
} Enrolment;

static void
run_enrolment(void *data)
{
  Enrolment *enrolment = data;
  heap_reset();
  MpkmModel *model = enrol(enrolment->corpus, enrolment->format, enrolment->seconds, 1);
  enrolment->peak_bytes = heap_use().peak_bytes;
  enrolment->model_kibibytes = model_kibibytes(model);
  mpkm_model_unref(model);
}

void
bench_enrolment(const Corpus *corpus, GString *table)
{
  Enrolment enrolments[] = {
      {corpus, BENCH_FORMAT, ENROLMENT_SECONDS, 0, 0},
      {corpus, BENCH_FORMAT, 10 * ENROLMENT_SECONDS, 0, 0},
      {corpus, EITHER_FORMAT, ENROLMENT_SECONDS, 0, 0},
  };
  g_string_append(table, "| Enroller | Speech, s | CPU, s | Share of real time | Peak heap, MiB "
                         "| Model file, KiB |\n|---|--:|--:|--:|--:|--:|\n");
  for (Enrolment *next = enrolments; next < enrolments + G_N_ELEMENTS(enrolments); next++) {
    double seconds = test_best_seconds(run_enrolment, next, 1);
    g_string_append_printf(table, "| %s | %u | %.3f | 1/%.0f | %.1f | %.0f |\n",
                           next->format == EITHER_FORMAT ? "Given no base" : "Usual", next->seconds,
                           seconds, next->seconds / seconds, (double)next->peak_bytes / (1 << 20),
                           next->model_kibibytes);
  }
}

typedef struct Listening {
  unsigned seconds;
  MpkmListener *listener;
  const Speech *audio;
  size_t scored; /* results with speech in them */
  size_t allocations;
} Listening;

static void
count_result(const MpkmResult *result, void *data)
{
  ((Listening *)data)->scored += result->score_count > 0;
}

/* The same stretch over and over, so that a longer run has the same share of speech. */
static void
run_listening(void *data)
{
  Listening *listening = data;
  const Speech *audio = listening->audio;
  size_t stretch = MIN(audio->count, (size_t)STRETCH_SECONDS * MPKM_SAMPLE_RATE) / PUSH * PUSH;
  MpkmError error;
  heap_reset();
  for (size_t pushed = 0; pushed < (size_t)listening->seconds * MPKM_SAMPLE_RATE; pushed += PUSH)
    require(
        mpkm_listener_push(listening->listener, audio->samples + pushed % stretch, PUSH, &error),
        &error);
  require(mpkm_listener_finish(listening->listener, &error), &error);
  listening->allocations += heap_use().allocations;
}

void
bench_listening(const Corpus *corpus, GString *table)
{
  MpkmError error;
  MpkmBackend *backend = mpkm_backend_open("cpu", NULL, &error);
  require(backend, &error);
  Speech silence = {g_new0(float, PUSH), PUSH};
  Listening rows[] = {
      {.audio = &corpus->others, .seconds = STRETCH_SECONDS},
      {.audio = &corpus->others, .seconds = 10 * STRETCH_SECONDS},
      {.audio = &silence, .seconds = STRETCH_SECONDS},
  };
  Contender race[G_N_ELEMENTS(rows)];
  for (size_t i = 0; i < G_N_ELEMENTS(rows); i++) {
    rows[i].listener = mpkm_listener_new(bench_model(corpus, BENCH_FORMAT, 1), backend, &error);
    require(rows[i].listener, &error);
    mpkm_listener_set_callback(rows[i].listener, count_result, &rows[i]);
    race[i] = (Contender){run_listening, &rows[i], 0};
  }
  bench_race(race, G_N_ELEMENTS(race), 1);

  g_string_append(table, "| Audio | Length, s | CPU, s | Against the first row | × real time "
                         "| Allocations |\n|---|--:|--:|--:|--:|--:|\n");
  for (size_t i = 0; i < G_N_ELEMENTS(rows); i++) {
    bool silent = rows[i].audio == &silence;
    if (!silent && rows[i].scored == 0)
      bench_fail("the listener scored no speech");
    g_string_append_printf(table, "| %s | %u | %.3f | %.2f | %.0f | %zu |\n",
                           silent ? "Silence" : "Speech", rows[i].seconds, race[i].seconds,
                           race[i].seconds / race[0].seconds, rows[i].seconds / race[i].seconds,
                           rows[i].allocations);
    mpkm_listener_free(rows[i].listener);
  }
  g_free(silence.samples);
  mpkm_backend_close(backend);
}
