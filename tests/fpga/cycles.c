/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Counts the default core's cycles on the paper's task, and fails if they pass their limits. The
 * counts depend on the sizes alone, and not on the data. It prints TAP. */
#include <stdio.h>
#include <stdlib.h>

#include "fpga/host/fpga.h"
#include "tests/fpga/bench.h"
#include "tests/support/machines.h"

#define SAMPLES 256

static bool
report(int number, const char *what, uint64_t cycles, uint64_t limit, uint64_t paper)
{
  bool ok = cycles > 0 && cycles <= limit;
  printf("%s %d - %s: %llu (limit %llu, paper %llu)\n", ok ? "ok" : "not ok", number, what,
         (unsigned long long)cycles, (unsigned long long)limit, (unsigned long long)paper);
  return ok;
}

/* The span ends with the step's report, and so before the driver reads the weights back. */
static uint64_t training_cycles;
static bool (*bench_link_write)(MpkmLink *, uint32_t, const uint32_t *, size_t, MpkmError *);

static bool
watch_commands(MpkmLink *link, uint32_t address, const uint32_t *words, size_t count,
               MpkmError *error)
{
  const Bench *bench = (const Bench *)link;
  if (address == MPKM_REG_COMMAND && (uint8_t)words[0] == MPKM_OP_READ_WEIGHTS)
    training_cycles = bench->last_record_cycle - bench->first_in_cycle;
  return bench_link_write(link, address, words, count, error);
}

int
main(void)
{
  Bench *bench = bench_new(1);
  bench_link_write = bench->link.write;
  bench->link.write = watch_commands;

  MpkmRandom random = {1};
  MpkmMachine machine;
  test_random_machine(&random, (TestShape){12, 32, 256, 0, 1}, &machine);
  MpkmDescent descent = test_random_descent(&random, &machine, machine.heads, SAMPLES, 1);
  descent.steps = 1;

  MpkmError error = {0};
  MpkmDecision decisions[SAMPLES];
  MpkmBackend *backend = mpkm_fpga_new(&bench->link, "bench", &error);
  bool ok = backend &&
            mpkm_backend_decide(backend, &machine, descent.samples, SAMPLES, decisions, &error);
  if (ok) {
    uint64_t span = bench->last_record_cycle - bench->first_record_cycle;
    uint64_t each = (span + SAMPLES - 2) / (SAMPLES - 1);
    ok = report(1, "Cycles a sample, pipe full", each, 1600, 8024);
    ok &= mpkm_backend_descend(backend, &machine, machine.heads, &descent, &error);
    ok &= report(2, "Cycles to train on 256 samples", training_cycles, 500000, 2054000);
  }
  puts("1..2");
  if (error.code != MPKM_ERROR_NONE)
    fprintf(stderr, "%s\n", error.message);

  mpkm_backend_close(backend);
  test_free_descent(&descent);
  mpkm_machine_clear(&machine);
  return ok ? EXIT_SUCCESS : EXIT_FAILURE;
}
