/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Seeded random machines and samples, for holding any backend to the reference. */
#ifndef MPKM_TESTS_MACHINES_H
#define MPKM_TESTS_MACHINES_H

#include "mpkm/core/descent.h"
#include "mpkm/core/random.h"

typedef struct TestShape {
  uint32_t width;
  uint32_t features;
  uint32_t shared_count;
  uint32_t own_count;
  uint32_t head_count;
} TestShape;

/* Some seeds give settings like those in use, and others the ends of every range. */
void test_random_machine(MpkmRandom *random, TestShape shape, MpkmMachine *machine);

/* Random and extreme samples, and ones on or beside a stored vector. The caller frees them. */
int8_t *test_random_samples(MpkmRandom *random, const MpkmMachine *machine, size_t count);

/* A random run for the head, over `batches` batches. */
MpkmDescent test_random_descent(MpkmRandom *random, const MpkmMachine *machine,
                                const MpkmHead *head, uint32_t batch, uint32_t batches);
void test_free_descent(MpkmDescent *descent);

bool test_same_head(const MpkmMachine *machine, const MpkmHead *a, const MpkmHead *b);

#endif
