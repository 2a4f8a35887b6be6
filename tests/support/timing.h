/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Timing for benchmarks, by the thread's CPU time, so that other work on the machine counts least.
 */
#ifndef MPKM_TESTS_TIMING_H
#define MPKM_TESTS_TIMING_H

#include <time.h>

static inline double
test_thread_seconds(void)
{
  struct timespec now;
  clock_gettime(CLOCK_THREAD_CPUTIME_ID, &now);
  return (double)now.tv_sec + (double)now.tv_nsec * 1e-9;
}

/* The quickest of as many runs as fit the budget in seconds, and of at least three. */
static inline double
test_best_seconds(void (*run)(void *data), void *data, double budget)
{
  double best = 0;
  for (int runs = 0; runs < 3 || budget > 0; runs++) {
    double start = test_thread_seconds();
    run(data);
    double spent = test_thread_seconds() - start;
    best = runs == 0 || spent < best ? spent : best;
    budget -= spent;
  }
  return best;
}

#endif
