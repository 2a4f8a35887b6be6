/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "tests/fpga/compare.h"

#include <stdlib.h>
#include <string.h>

#define MAX_STEPS 16

bool
try_decisions(MpkmBackend *backend, const MpkmMachine *machine, MpkmRandom *random, size_t count,
              MpkmError *error)
{
  size_t total = count * machine->head_count;
  int8_t *samples = test_random_samples(random, machine, count);
  MpkmDecision *expected = calloc(2 * total, sizeof *expected);
  MpkmDecision *got = expected + total;
  MpkmBackend *reference = mpkm_reference_open(NULL);
  ck_assert(mpkm_backend_decide(reference, machine, samples, count, expected, NULL));

  bool ok = mpkm_backend_decide(backend, machine, samples, count, got, error);
  for (size_t i = 0; ok && i < total; i++) {
    if (memcmp(&got[i], &expected[i], sizeof *got) != 0)
      ck_abort_msg("decision %zu: z %d %d and p %d %d, in place of z %d %d and p %d %d", i,
                   got[i].z[0], got[i].z[1], got[i].p[0], got[i].p[1], expected[i].z[0],
                   expected[i].z[1], expected[i].p[0], expected[i].p[1]);
  }
  mpkm_backend_close(reference);
  free(expected);
  free(samples);
  return ok;
}

static bool
record_step(const MpkmStep *step, void *data)
{
  ck_assert_uint_lt(step->index, MAX_STEPS);
  ((MpkmStep *)data)[step->index] = *step;
  return true;
}

bool
try_descent(MpkmBackend *backend, MpkmMachine *machine, const MpkmDescent *descent,
            MpkmError *error)
{
  uint32_t last = machine->head_count - 1;
  MpkmStep expected[MAX_STEPS] = {0};
  MpkmStep got[MAX_STEPS] = {0};
  MpkmDescent observed = *descent;
  observed.observe = record_step;

  MpkmMachine copy;
  ck_assert(mpkm_machine_copy(&copy, machine, NULL));
  observed.data = expected;
  ck_assert(mpkm_descend(&copy, &copy.heads[last], &observed));

  observed.data = got;
  bool ok = mpkm_backend_descend(backend, machine, &machine->heads[last], &observed, error);
  if (ok) {
    ck_assert_mem_eq(got, expected, sizeof got);
    ck_assert(test_same_head(machine, &machine->heads[last], &copy.heads[last]));
  }
  ck_assert(mpkm_machine_check(machine, NULL));
  mpkm_machine_clear(&copy);
  return ok;
}

void
expect_decisions(MpkmBackend *backend, const MpkmMachine *machine, MpkmRandom *random, size_t count)
{
  MpkmError error = {0};
  bool ok = try_decisions(backend, machine, random, count, &error);
  ck_assert_msg(ok, "%s", error.message);
}

void
expect_descent(MpkmBackend *backend, MpkmMachine *machine, MpkmRandom *random, uint32_t batch)
{
  MpkmError error = {0};
  MpkmDescent descent = test_random_descent(
      random, machine, &machine->heads[machine->head_count - 1], batch, batch < 16 ? 2 : 1);
  bool ok = try_descent(backend, machine, &descent, &error);
  test_free_descent(&descent);
  ck_assert_msg(ok, "%s", error.message);
}

void
expect_shape(MpkmBackend *backend, MpkmRandom *random, TestShape shape, uint32_t batch)
{
  MpkmMachine machine;
  test_random_machine(random, shape, &machine);
  expect_decisions(backend, &machine, random, batch);
  expect_descent(backend, &machine, random, batch);
  expect_decisions(backend, &machine, random, 2);
  mpkm_machine_clear(&machine);
}
