/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Enrolling and listening through the library's public API. */
#include <stdlib.h>

#include "tests/bench/bench.h"

#define PUSH 1600 /* samples at a time */
#define ENROLMENT_SECONDS 20
#define SECONDS_FOR_EACH_LABEL 12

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
enrol(const Corpus *corpus, unsigned seconds, unsigned label_count)
{
  MpkmError error;
  MpkmBackend *backend = mpkm_backend_open("cpu", NULL, &error);
  MpkmEnroller *enroller = backend ? mpkm_enroller_new(MPKM_TASK_SPEAKER, &error) : NULL;
  require(enroller, &error);

  enrol_speech(enroller, "speaker", &corpus->speaker, 0, seconds);
  for (unsigned i = 1; i < label_count; i++) {
    g_autofree char *label = g_strdup_printf("other %u", i);
    size_t first = corpus->others.count / PUSH * i / label_count * PUSH;
    enrol_speech(enroller, label, &corpus->others, first, SECONDS_FOR_EACH_LABEL);
  }
  MpkmModel *model = mpkm_enroller_train(enroller, backend, NULL, NULL, &error);
  require(model, &error);
  mpkm_enroller_free(enroller);
  mpkm_backend_close(backend);
  return model;
}

MpkmModel *
bench_enrol_speaker(const Corpus *corpus)
{
  return enrol(corpus, ENROLMENT_SECONDS, 1);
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
  unsigned seconds;
  int64_t peak_bytes;
  double model_kibibytes;
} Enrolment;

static void
run_enrolment(void *data)
{
  Enrolment *enrolment = data;
  heap_reset();
  MpkmModel *model = enrol(enrolment->corpus, enrolment->seconds, 1);
  enrolment->peak_bytes = heap_use().peak_bytes;
  enrolment->model_kibibytes = model_kibibytes(model);
  mpkm_model_unref(model);
}

void
bench_enrolment(const Corpus *corpus, GString *table)
{
  g_string_append(table, "| Speech, s | CPU, s | Growth | Share of real time | Peak heap, MiB "
                         "| Model file, KiB |\n|--:|--:|--:|--:|--:|--:|\n");
  double first = 0;
  for (unsigned times = 1; times <= 10; times *= 10) {
    Enrolment enrolment = {.corpus = corpus, .seconds = times * ENROLMENT_SECONDS};
    double seconds = test_best_seconds(run_enrolment, &enrolment, 1);
    first = times == 1 ? seconds : first;
    g_string_append_printf(table, "| %u | %.3f | %.1f | 1/%.0f | %.1f | %.1f |\n",
                           enrolment.seconds, seconds, seconds / first, enrolment.seconds / seconds,
                           (double)enrolment.peak_bytes / (1 << 20), enrolment.model_kibibytes);
  }
}

typedef struct Listening {
  MpkmListener *listener;
  const Speech *audio;
  unsigned seconds;
  size_t scored; /* results with speech in them */
} Listening;

static void
count_result(const MpkmResult *result, void *data)
{
  ((Listening *)data)->scored += result->score_count > 0;
}

static void
run_listening(void *data)
{
  Listening *listening = data;
  const Speech *audio = listening->audio;
  MpkmError error;
  for (size_t pushed = 0; pushed < (size_t)listening->seconds * MPKM_SAMPLE_RATE; pushed += PUSH) {
    const float *samples = audio->samples + pushed % (audio->count / PUSH * PUSH);
    require(mpkm_listener_push(listening->listener, samples, PUSH, &error), &error);
  }
  require(mpkm_listener_finish(listening->listener, &error), &error);
}

/* Returns the CPU time. `first` is that of the table's first row, or 0. */
static double
append_listening(const Corpus *corpus, MpkmModel *model, unsigned seconds, double first,
                 GString *table)
{
  MpkmError error;
  MpkmBackend *backend = mpkm_backend_open("cpu", NULL, &error);
  require(backend, &error);

  heap_reset();
  Listening listening = {mpkm_listener_new(model, backend, &error), &corpus->others, seconds, 0};
  require(listening.listener, &error);
  mpkm_listener_set_callback(listening.listener, count_result, &listening);
  size_t allocations = heap_use().allocations;
  double cpu = test_best_seconds(run_listening, &listening, 0.5);
  HeapUse use = heap_use();
  if (listening.scored == 0)
    bench_fail("the listener scored no speech");

  g_string_append_printf(table, "| %u | %zu | %.3f | %.1f | %.0f | %.0f | %zu | %.0f |\n", seconds,
                         mpkm_model_get_label_count(model), cpu, first > 0 ? cpu / first : 1,
                         seconds / cpu, (double)use.peak_bytes / 1024,
                         use.allocations - allocations, model_kibibytes(model));
  mpkm_listener_free(listening.listener);
  mpkm_backend_close(backend);
  return cpu;
}

void
bench_listening(const Corpus *corpus, GString *table)
{
  g_string_append(table, "| Audio, s | Labels | CPU, s | Growth | × real time | Listener, KiB "
                         "| Allocations while listening | Model file, KiB |\n"
                         "|--:|--:|--:|--:|--:|--:|--:|--:|\n");
  MpkmModel *model = bench_enrol_speaker(corpus);
  double first = append_listening(corpus, model, 120, 0, table);
  append_listening(corpus, model, 1200, first, table);
  mpkm_model_unref(model);

  for (unsigned labels = 10; labels <= 100; labels *= 10) {
    model = enrol(corpus, ENROLMENT_SECONDS, labels);
    append_listening(corpus, model, 120, first, table);
    mpkm_model_unref(model);
  }
}
