/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Runs a Check suite and reports it as TAP, which Meson and `./run test` count. */
#ifndef MPKM_TESTS_RUNNER_H
#define MPKM_TESTS_RUNNER_H

/* GStreamer carries its own copy of Check, and a program must use one of the two. */
#ifdef MPKM_TEST_GST_CHECK
#include <gst/check/gstcheck.h>
#else
#include <check.h>
#endif

/* Each test program defines this; main() is the runner's. */
Suite *test_suite(void);

/* Adds a case to the suite, with a time-out that only a hang reaches. */
TCase *test_case(Suite *suite, const char *name);

/* Reports, while the suite is being built, a test that cannot run here. */
void test_skip(const char *name, const char *reason);

/* The folder of public data that some tests measure on (MPKM_TEST_DATA), or NULL without it. */
const char *test_data_folder(void);

#define test_add_with_data(tcase, test)                                                            \
  do {                                                                                             \
    if (test_data_folder())                                                                        \
      tcase_add_test(tcase, test);                                                                 \
    else                                                                                           \
      test_skip(#test, "needs ../shared/data");                                                    \
  } while (0)

/* An empty folder for the running test. The runner deletes it. */
const char *test_scratch_folder(void);

#endif
