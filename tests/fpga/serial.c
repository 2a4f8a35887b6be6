/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The serial driver against the simulated board, UART included, over a good cable and bad ones. */
#include <string.h>

#include "tests/fpga/board.h"
#include "tests/fpga/compare.h"

#define CLOCK_HZ 12000000

static Board board;
static Cable cable;
static MpkmBackend *backend;
static MpkmMachine machine;
static MpkmRandom seeded = {1};

static void
set_up(void)
{
  MpkmError error = {0};
  board_start(&board);
  cable_connect(&cable, &board);
  backend = mpkm_backend_open("fpga", cable.port, &error);
  ck_assert_msg(backend, "%s", error.message);
  test_random_machine(&seeded, (TestShape){12, 13, 20, 11, 2}, &machine);
}

static void
tear_down(void)
{
  mpkm_machine_clear(&machine);
  mpkm_backend_close(backend);
  cable_remove(&cable);
  board_stop(&board);
}

/* Returns the cycles that the old board worked for. */
static uint64_t
replace_board(void)
{
  Board old = board;
  board_start(&board);
  cable_move(&cable, &board);
  return board_stop(&old);
}

static void
expect_failure(const char *text)
{
  MpkmError error = {0};
  ck_assert(!try_decisions(backend, &machine, &seeded, 40, &error));
  expect_error(error, MPKM_ERROR_DEVICE, text);
  expect_error(error, MPKM_ERROR_DEVICE, cable.port);
}

/* `./run fpga` also runs this one alone on the synthesised netlist. */
START_TEST(a_short_run_matches_the_reference)
{
  for (int i = 0; i < 4; i++)
    expect_shape(backend, &seeded, (TestShape){12, 3 + 4 * i, 9, 4, 2}, 3);
}
END_TEST

START_TEST(the_board_holds_a_full_voice_model)
{
  expect_shape(backend, &seeded, (TestShape){12, 32, 640, 384, 2}, 2);
}
END_TEST

/* Two seconds of speech at 50 frames a second, in the small batches of gating, with the largest
 * voice model and its loading. Half of the time is left for the host and the USB link. */
START_TEST(the_board_keeps_up_with_live_speech)
{
  MpkmMachine voice;
  test_random_machine(&seeded, (TestShape){12, 32, 768, 256, 1}, &voice);
  for (int i = 0; i < 25; i++)
    expect_decisions(backend, &voice, &seeded, 4);
  mpkm_machine_clear(&voice);

  uint64_t cycles = replace_board();
  ck_assert_uint_gt(cycles, 0);
  ck_assert_uint_lt(cycles, CLOCK_HZ);
}
END_TEST

START_TEST(the_board_refuses_what_its_memory_cannot_hold)
{
  MpkmMachine large;
  MpkmError error = {0};
  test_random_machine(&seeded, (TestShape){12, 256, 600, 0, 1}, &large);
  ck_assert_ptr_null(mpkm_session_new(backend, &large, &error));
  expect_error(error, MPKM_ERROR_LIMIT, "--max-vectors 504");
  mpkm_machine_clear(&large);
}
END_TEST

START_TEST(faulty_bytes_are_survived)
{
  cable_spoil(&cable, (Fault)_i, 700);
  while (cable.faults < 12)
    expect_shape(backend, &seeded, (TestShape){12, 13, 20, 11, 2}, 3);
}
END_TEST

START_TEST(a_hopeless_line_is_reported_and_recovered_from)
{
  expect_decisions(backend, &machine, &seeded, 2);
  cable_spoil(&cable, FAULT_CORRUPT, 2);
  expect_failure("reply in 10 tries");
  cable_spoil(&cable, FAULT_NONE, 1);
  expect_decisions(backend, &machine, &seeded, 2);
}
END_TEST

START_TEST(unplugging_is_reported)
{
  cable_spoil(&cable, FAULT_UNPLUG, 500);
  expect_failure("unplugged");
  expect_failure("unplugged");
}
END_TEST

START_TEST(a_board_that_lost_its_memory_gives_no_score)
{
  expect_decisions(backend, &machine, &seeded, 2);
  replace_board();
  expect_failure("was reset");
  expect_decisions(backend, &machine, &seeded, 2);
}
END_TEST

START_TEST(a_port_serves_one_user_at_a_time)
{
  MpkmError error = {0};
  ck_assert_ptr_null(mpkm_backend_open("fpga", cable.port, &error));
  expect_error(error, MPKM_ERROR_DEVICE, "busy");
  expect_decisions(backend, &machine, &seeded, 2);

  mpkm_backend_close(backend);
  backend = mpkm_backend_open("fpga", cable.port, NULL);
  ck_assert_ptr_nonnull(backend);
  expect_decisions(backend, &machine, &seeded, 2);
}
END_TEST

Suite *
test_suite(void)
{
  Suite *suite = suite_create("serial");
  TCase *tcase = test_case(suite, "short");
  tcase_add_checked_fixture(tcase, set_up, tear_down);
  tcase_add_test(tcase, a_short_run_matches_the_reference);

  tcase = test_case(suite, "serial");
  tcase_add_checked_fixture(tcase, set_up, tear_down);
  tcase_add_test(tcase, the_board_holds_a_full_voice_model);
  tcase_add_test(tcase, the_board_keeps_up_with_live_speech);
  tcase_add_test(tcase, the_board_refuses_what_its_memory_cannot_hold);
  tcase_add_loop_test(tcase, faulty_bytes_are_survived, FAULT_DROP, FAULT_DELAY + 1);
  tcase_add_test(tcase, a_hopeless_line_is_reported_and_recovered_from);
  tcase_add_test(tcase, unplugging_is_reported);
  tcase_add_test(tcase, a_board_that_lost_its_memory_gives_no_score);
  tcase_add_test(tcase, a_port_serves_one_user_at_a_time);
  return suite;
}
