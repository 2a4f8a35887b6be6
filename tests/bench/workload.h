/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Machines of any size, trained on real speech. The time of a decision depends on its data. */
#ifndef MPKM_TESTS_BENCH_WORKLOAD_H
#define MPKM_TESTS_BENCH_WORKLOAD_H

#include "mfcc/mfcc.h"
#include "mpkm/core/backend.h"
#include "tests/bench/bench.h"

#define WORKLOAD_FEATURES MFCC_COEFFICIENTS
#define WORKLOAD_SAMPLES 2048

/* 25 ms frames every 10 ms, 40 mel bands, c1 to c32. */
extern const MfccSettings workload_mfcc;

typedef struct WorkloadShape {
  uint32_t shared_count;
  uint32_t own_count;
  uint32_t head_count;
  int32_t kernel_gamma;
  int32_t decision_gamma;
} WorkloadShape;

typedef struct Workload {
  MpkmMachine machine;
  /* Frames that training did not see: the first head's speaker, then other speakers. */
  int8_t samples[WORKLOAD_SAMPLES * WORKLOAD_FEATURES];
} Workload;

Workload *workload_new(const Corpus *corpus, WorkloadShape shape);
void workload_free(Workload *workload);

/* Decides on all of a workload's samples, in batches as a listener does. */
typedef struct Decider {
  const Workload *workload;
  MpkmBackend *backend;
  MpkmSession *session;
  MpkmDecision *decisions;
} Decider;

void decider_init(Decider *decider, const Workload *workload, const char *backend_name);
void decider_run(void *data);
void decider_clear(Decider *decider);

#endif
