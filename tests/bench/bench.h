/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* What the parts of the benchmark share. Any failure ends the program with its reason. */
#ifndef MPKM_TESTS_BENCH_H
#define MPKM_TESTS_BENCH_H

#include <glib.h>
#include <mpkm/voice.h>

#include "tests/support/timing.h"

/* Mono speech at MPKM_SAMPLE_RATE. */
typedef struct Speech {
  float *samples;
  size_t count;
} Speech;

typedef struct Corpus {
  const char *description;
  Speech speaker; /* the one to enrol */
  Speech others;  /* several other speakers */
} Corpus;

/* From the public data in that folder if it is there, and from Asterisk's prompts if not. */
void corpus_load(Corpus *corpus, const char *data_folder);
void corpus_clear(Corpus *corpus);

G_GNUC_NORETURN void bench_fail(const char *format, ...) G_GNUC_PRINTF(1, 2);

/* One of several jobs whose times are compared. */
typedef struct Contender {
  void (*run)(void *data);
  void *data;
  double seconds; /* of the quickest run */
} Contender;

/* Takes turns, so that a change in the CPU's speed falls on all of them alike. */
void bench_race(Contender *contenders, size_t count, double seconds_each);

/* What this thread has taken from malloc and its kin since heap_reset(). */
typedef struct HeapUse {
  size_t allocations;
  int64_t bytes;
  int64_t peak_bytes;
} HeapUse;

void heap_reset(void);
HeapUse heap_use(void);

/* Of new voices. The benchmark fails if they get another. */
#define BENCH_FORMAT 3

/* A model of that format or of format 1, with the speaker and then other voices. It lasts as long
 * as the process.
 */
MpkmModel *bench_model(const Corpus *corpus, unsigned format, unsigned label_count);

/* Each appends a Markdown table. */
void bench_decision(const Corpus *corpus, GString *table);
void bench_gammas(const Corpus *corpus, GString *table);
void bench_machine_growth(const Corpus *corpus, GString *table);
void bench_mfcc(const Corpus *corpus, GString *table);
void bench_enrolment(const Corpus *corpus, GString *table);
void bench_listening(const Corpus *corpus, GString *table);
void bench_pipeline(const Corpus *corpus, GString *table);
void bench_labels(const Corpus *corpus, GString *table);
void bench_element_memory(const Corpus *corpus, GString *table);

#endif
