/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* What bench-stream writes to its standard output. */
#ifndef MPKM_TESTS_BENCH_STREAM_H
#define MPKM_TESTS_BENCH_STREAM_H

#define STREAM_PARTS 200

/* In KiB. */
typedef struct Memory {
  double anonymous;
  double resident;
} Memory;

typedef struct StreamReport {
  Memory early; /* after a tenth of the audio */
  Memory late;
  int messages;
  /* CPU time for equal parts of the audio. The first includes starting, and the last stopping. */
  double seconds[STREAM_PARTS];
} StreamReport;

#endif
