/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* device=sim, through the public way in: the largest models, long runs and threads. */
#include <pthread.h>

#include "tests/fpga/compare.h"

static MpkmBackend *backend;

static void
set_up(void)
{
  MpkmError error = {0};
  backend = mpkm_backend_open("fpga", NULL, &error);
  ck_assert_msg(backend, "%s", error.message);
}

static void
tear_down(void)
{
  mpkm_backend_close(backend);
}

static const TestShape shapes[] = {
    {12, 32, 640, 384, 3}, {12, 256, 1, 1023, 1}, {12, 1, 1024, 0, 2},
    {12, 255, 0, 65, 2},   {12, 5, 7, 2, 300},
};

START_TEST(every_shape_of_model_runs)
{
  ck_assert_str_eq(mpkm_backend_get_name(backend), "fpga");
  expect_shape(backend, &(MpkmRandom){_i}, shapes[_i], 2);
}
END_TEST

/* More samples than one command takes, and the most vectors that one can load. */
START_TEST(long_runs_wrap_around)
{
  MpkmRandom random = {1};
  MpkmMachine machine;
  test_random_machine(&random, (TestShape){12, 3, 2, 1, 2}, &machine);
  expect_decisions(backend, &machine, &random, MPKM_MAX_BATCH + 9);
  mpkm_machine_clear(&machine);

  test_random_machine(&random, (TestShape){12, 256, 0, 1024, 1}, &machine);
  expect_decisions(backend, &machine, &random, 1);
  mpkm_machine_clear(&machine);
}
END_TEST

static void *
work_alongside(void *seed)
{
  MpkmRandom random = {*(int *)seed};
  for (int i = 0; i < 10; i++)
    expect_shape(backend, &random, (TestShape){12, 8, 20, 9, 2}, 4);
  return NULL;
}

START_TEST(threads_share_one_core)
{
  int seeds[] = {1, 2, 3};
  pthread_t threads[3];
  for (int i = 0; i < 3; i++)
    ck_assert_int_eq(pthread_create(&threads[i], NULL, work_alongside, &seeds[i]), 0);
  for (int i = 0; i < 3; i++)
    pthread_join(threads[i], NULL);
}
END_TEST

static bool
decide_and_cancel(const MpkmStep *step, void *machine)
{
  expect_decisions(backend, machine, &(MpkmRandom){step->index}, 2);
  return step->index < 1;
}

START_TEST(an_observer_may_use_the_core_and_cancel)
{
  MpkmRandom random = {4};
  MpkmMachine machine;
  MpkmMachine expected;
  test_random_machine(&random, (TestShape){12, 8, 20, 9, 1}, &machine);
  ck_assert(mpkm_machine_copy(&expected, &machine, NULL));
  MpkmDescent descent = test_random_descent(&random, &machine, machine.heads, 8, 2);

  MpkmDescent two_steps = descent;
  two_steps.steps = 2;
  ck_assert(mpkm_descend(&expected, expected.heads, &two_steps));

  MpkmError error = {0};
  descent.observe = decide_and_cancel;
  descent.data = &machine;
  ck_assert(!mpkm_backend_descend(backend, &machine, machine.heads, &descent, &error));
  ck_assert_int_eq(error.code, MPKM_ERROR_CANCELLED);
  ck_assert(test_same_head(&machine, machine.heads, expected.heads));

  test_free_descent(&descent);
  mpkm_machine_clear(&expected);
  mpkm_machine_clear(&machine);
}
END_TEST

Suite *
test_suite(void)
{
  Suite *suite = suite_create("sim");
  TCase *tcase = test_case(suite, "sim");
  tcase_add_checked_fixture(tcase, set_up, tear_down);
  tcase_add_loop_test(tcase, every_shape_of_model_runs, 0, sizeof shapes / sizeof *shapes);
  tcase_add_test(tcase, long_runs_wrap_around);
  tcase_add_test(tcase, threads_share_one_core);
  tcase_add_test(tcase, an_observer_may_use_the_core_and_cancel);
  return suite;
}
