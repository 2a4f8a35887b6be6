/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The time, for time-outs and polling. */
#ifndef MPKM_FPGA_CLOCK_H
#define MPKM_FPGA_CLOCK_H

#include <stdint.h>
#include <time.h>

static inline int64_t
mpkm_now_us(void)
{
  struct timespec now;
  clock_gettime(CLOCK_MONOTONIC, &now);
  return (int64_t)now.tv_sec * 1000000 + now.tv_nsec / 1000;
}

/* For less than a second. A signal may cut it short. */
static inline void
mpkm_sleep_us(long microseconds)
{
  nanosleep(&(struct timespec){.tv_nsec = microseconds * 1000}, NULL);
}

#endif
