/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The sessions of one machine share its layout. */
#include <malloc.h>
#include <pthread.h>
#include <stdlib.h>
#include <string.h>

#include "mpkm/core/backend.h"
#include "tests/support/machines.h"
#include "tests/support/runner.h"

#define HEADS 40
#define SAMPLES 9
#define THREADS 4

/* Sanitizers bring a heap of their own, which the C library does not count. */
#if defined(__SANITIZE_ADDRESS__) || defined(__SANITIZE_THREAD__)
#define COUNTS_HEAP false
#else
#define COUNTS_HEAP true
#endif

typedef struct Job {
  MpkmBackend *backend;
  const MpkmMachine *machine;
  const int8_t *samples;
  MpkmDecision decisions[SAMPLES * HEADS];
  bool ok;
} Job;

/* With families it gets an index, and otherwise a pool. */
static void
make_machine(MpkmRandom *random, uint32_t vectors, uint32_t heads, bool families,
             MpkmMachine *machine)
{
  test_random_machine(random, (TestShape){12, 32, vectors, vectors, heads}, machine);
  for (uint32_t h = 0; families && h < heads; h++) {
    for (size_t at = 0; at < (size_t)vectors * machine->features; at += machine->features)
      machine->heads[h].own[at] = machine->shared[at] = (int8_t)(at / machine->features);
  }
}

static void *
decide(void *data)
{
  Job *job = data;
  job->ok =
      mpkm_backend_decide(job->backend, job->machine, job->samples, SAMPLES, job->decisions, NULL);
  return NULL;
}

START_TEST(sessions_on_several_threads_give_the_reference_bits)
{
  MpkmRandom random = {_i};
  MpkmMachine machine;
  make_machine(&random, 32, HEADS, _i % 2, &machine);
  int8_t *samples = test_random_samples(&random, &machine, SAMPLES);
  Job expected = {.backend = mpkm_backend_open("reference", NULL, NULL),
                  .machine = &machine,
                  .samples = samples};
  decide(&expected);

  MpkmBackend *backend = mpkm_backend_open("cpu", NULL, NULL);
  /* It makes the layout, and leaves while the others use it. */
  MpkmSession *first = mpkm_session_new(backend, &machine, NULL);
  Job jobs[THREADS];
  pthread_t threads[THREADS];
  for (int i = 0; i < THREADS; i++) {
    jobs[i] = (Job){.backend = backend, .machine = &machine, .samples = samples};
    ck_assert_int_eq(pthread_create(&threads[i], NULL, decide, &jobs[i]), 0);
  }
  mpkm_session_free(first);
  for (int i = 0; i < THREADS; i++) {
    pthread_join(threads[i], NULL);
    ck_assert(expected.ok && jobs[i].ok);
    ck_assert_mem_eq(jobs[i].decisions, expected.decisions, sizeof expected.decisions);
  }
  mpkm_backend_close(backend);
  mpkm_backend_close(expected.backend);
  free(samples);
  mpkm_machine_clear(&machine);
}
END_TEST

static size_t
heap_bytes(void)
{
  struct mallinfo2 heap = mallinfo2();
  return heap.uordblks + heap.hblkhd;
}

START_TEST(a_second_session_takes_little_memory)
{
  MpkmRandom random = {1};
  MpkmMachine machine;
  make_machine(&random, 256, 400, _i, &machine);
  MpkmBackend *backend = mpkm_backend_open("cpu", NULL, NULL);
  size_t before = heap_bytes();
  MpkmSession *first = mpkm_session_new(backend, &machine, NULL);
  size_t between = heap_bytes();
  MpkmSession *second = mpkm_session_new(backend, &machine, NULL);
  ck_assert(first && second);
  ck_assert_uint_lt(heap_bytes() - between, (between - before) / 15);
  mpkm_session_free(first);
  mpkm_session_free(second);
  mpkm_backend_close(backend);
  mpkm_machine_clear(&machine);
}
END_TEST

Suite *
test_suite(void)
{
  Suite *suite = suite_create("sharing");
  TCase *tcase = test_case(suite, "sessions");
  tcase_add_loop_test(tcase, sessions_on_several_threads_give_the_reference_bits, 0, 4);
  if (COUNTS_HEAP)
    tcase_add_loop_test(tcase, a_second_session_takes_little_memory, 0, 2);
  return suite;
}
