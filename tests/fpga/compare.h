/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Holds a backend to the reference, on seeded random samples. */
#ifndef MPKM_TESTS_FPGA_COMPARE_H
#define MPKM_TESTS_FPGA_COMPARE_H

#include "fpga/host/fpga.h"
#include "tests/support/machines.h"
#include "tests/support/runner.h"

/* These return false if the backend reports an error, and fail the test if its answer is wrong. */
bool try_decisions(MpkmBackend *backend, const MpkmMachine *machine, MpkmRandom *random,
                   size_t count, MpkmError *error);
/* Trains the last head, and compares every step's report and the head that results. */
bool try_descent(MpkmBackend *backend, MpkmMachine *machine, const MpkmDescent *descent,
                 MpkmError *error);

/* These fail the test on an error too. */
void expect_decisions(MpkmBackend *backend, const MpkmMachine *machine, MpkmRandom *random,
                      size_t count);
void expect_descent(MpkmBackend *backend, MpkmMachine *machine, MpkmRandom *random, uint32_t batch);
/* A new machine of that shape decides, trains, and decides again. */
void expect_shape(MpkmBackend *backend, MpkmRandom *random, TestShape shape, uint32_t batch);

#define expect_error(error, expected_code, text)                                                   \
  ck_assert_msg((error).code == (expected_code) && strstr((error).message, text), "error %d: %s",  \
                (error).code, (error).message)

#endif
