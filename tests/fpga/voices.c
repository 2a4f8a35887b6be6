/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Voice models of both formats, on every kind of device: results, learning and enrolment must be
 * the CPU's to the byte. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "tests/fpga/board.h"
#include "tests/fpga/compare.h"
#include "tests/fpga/mock.h"
#include "tests/voice/harness.h"
#include "tests/voice/oracle.h"

/* Simulation is slow, so new voices get few vectors, and are not enrolled on the serial boards,
 * unless this variable gives a number of vectors. Learning still trains on those boards. */
#define VECTORS_VARIABLE "MPKM_TEST_BOARD_VECTORS"
#define FEW_VECTORS 64

typedef enum Device {
  SIM,
  UIO,
  SERIAL,
  VERSION_1,
  DEVICES
} Device;

static Board board;
static MpkmBackend *backend;

static void
open_device(Device device)
{
  MpkmError error = {0};
  if (device == UIO) {
    mock_core_start();
    backend = mock_uio_open(&error);
  } else if (device == SIM) {
    backend = mpkm_backend_open("fpga", "sim", &error);
  } else {
    board_start(&board, device == SERIAL ? "MPKM_TEST_BOARD" : "MPKM_TEST_BOARD_VERSION_1", "0");
    backend = mpkm_backend_open("fpga", board.port, &error);
  }
  ck_assert_msg(backend, "%s", error.message);
}

static void
close_device(Device device)
{
  mpkm_backend_close(backend);
  if (device == UIO)
    mock_core_stop();
  else if (device != SIM)
    board_stop(&board);
}

static MpkmModel *
load_format_1(void)
{
  char path[4096];
  snprintf(path, sizeof path, "%s/tests/promises/format-1/speaker.bin", getenv("MPKM_SOURCE_ROOT"));
  MpkmModel *model = mpkm_model_load(path, NULL);
  ck_assert_ptr_nonnull(model);
  return model;
}

/* Telephone speech trains one band only. */
static MpkmModel *
enrol(MpkmBackend *on, unsigned format, unsigned talkers)
{
  const char *vectors = getenv(VECTORS_VARIABLE);
  MpkmError error = {0};
  MpkmEnroller *enroller = enroller_in_format(format);
  ck_assert(mpkm_enroller_set_max_vectors(
      enroller, vectors && format > 1 ? strtoul(vectors, NULL, 10) : FEW_VECTORS, NULL));
  for (unsigned talker = 0; talker < talkers; talker++) {
    Audio audio = {0};
    add_talker(&audio, format, talker, 0, SECONDS(8));
    audio_narrow(&audio);
    audio_cut_bass(&audio);
    enrol_clip(enroller, talker ? "second" : "first", &audio);
  }
  MpkmModel *model = mpkm_enroller_train(enroller, on, NULL, NULL, &error);
  ck_assert_msg(model, "%s", error.message);
  mpkm_enroller_free(enroller);
  return model;
}

/* Returns the model after it has learnt that the utterance was its first label's. */
static MpkmModel *
listen_and_learn(MpkmBackend *on, MpkmModel *model, Log *log)
{
  MpkmError error = {0};
  MpkmListener *listener = mpkm_listener_new(model, on, &error);
  ck_assert_msg(listener, "%s", error.message);
  mpkm_listener_set_callback(listener, log_result, log);
  Audio audio = {0};
  add_talker(&audio, mpkm_model_get_format(model), 0, 1, SECONDS(1.5));
  push_all(listener, &audio);
  ck_assert(mpkm_listener_finish(listener, NULL));

  MpkmUtterance *utterance = mpkm_listener_copy_utterance(listener, &error);
  ck_assert_msg(utterance, "%s", error.message);
  MpkmModel *learnt =
      mpkm_model_learn(model, utterance, mpkm_model_get_label(model, 0), on, &error);
  ck_assert_msg(learnt, "%s", error.message);
  mpkm_utterance_free(utterance);
  mpkm_listener_free(listener);
  return learnt;
}

/* It takes the model over. */
static void
expect_same_use(Device device, MpkmModel *model, unsigned format)
{
  static Log expected, got;
  memset(&expected, 0, sizeof expected);
  memset(&got, 0, sizeof got);
  ck_assert_uint_eq(mpkm_model_get_format(model), format);
  MpkmModel *on_cpu = listen_and_learn(cpu(), model, &expected);
  open_device(device);
  MpkmModel *on_core = listen_and_learn(backend, model, &got);
  close_device(device);

  ck_assert_uint_gt(expected.count, 1);
  ck_assert_mem_eq(&got, &expected, sizeof got);
  ck_assert(same_bytes(on_core, on_cpu) && !same_bytes(on_core, model));
  mpkm_model_unref(on_core);
  mpkm_model_unref(on_cpu);
  mpkm_model_unref(model);
}

START_TEST(format_3_is_heard_and_taught_alike)
{
  expect_same_use((Device)_i, enrol(cpu(), 3, 2), 3);
}
END_TEST

START_TEST(an_embedding_is_judged_alike)
{
  Oracle oracle = {.size = 192};
  MpkmEncoder *encoder = oracle_open(&oracle);
  MpkmEnroller *enroller = enroller_in_format(3);
  ck_assert(mpkm_enroller_set_max_vectors(enroller, FEW_VECTORS, NULL) &&
            mpkm_enroller_set_encoder(enroller, encoder, NULL));
  Audio audio = {0};
  add_talker(&audio, 3, 0, 0, SECONDS(8));
  enrol_clip(enroller, "first", &audio);
  MpkmModel *model = train(enroller);

  static Log logs[2];
  add_talker(&audio, 3, 0, 1, SECONDS(1));
  open_device((Device)_i);
  for (int on_core = 0; on_core < 2; on_core++) {
    MpkmListener *listener = mpkm_listener_new(model, on_core ? backend : cpu(), NULL);
    ck_assert_ptr_nonnull(listener);
    /* No score is then too high to be in doubt. */
    mpkm_listener_set_threshold(listener, 1);
    mpkm_listener_set_callback(listener, log_result, &logs[on_core]);
    ck_assert(mpkm_listener_push(listener, audio.samples, audio.count, NULL) &&
              mpkm_listener_finish(listener, NULL));
    mpkm_listener_free(listener);
  }
  close_device((Device)_i);
  ck_assert(logs[0].count > 0 && logs[0].results[logs[0].count - 1].asked);
  ck_assert_mem_eq(&logs[1], &logs[0], sizeof *logs);
  audio_clear(&audio);
  mpkm_model_unref(model);
  mpkm_encoder_unref(encoder);
}
END_TEST

START_TEST(format_1_is_heard_and_taught_alike)
{
  expect_same_use((Device)_i, load_format_1(), 1);
}
END_TEST

static void
expect_same_enrolment(Device device, unsigned format)
{
  MpkmModel *on_cpu = enrol(cpu(), format, 1);
  open_device(device);
  MpkmModel *on_core = enrol(backend, format, 1);
  close_device(device);

  ck_assert_uint_eq(mpkm_model_get_format(on_core), format);
  ck_assert(same_bytes(on_core, on_cpu));
  mpkm_model_unref(on_core);
  mpkm_model_unref(on_cpu);
}

START_TEST(format_3_is_enrolled_alike)
{
  expect_same_enrolment((Device)_i, 3);
}
END_TEST

START_TEST(format_1_is_enrolled_alike)
{
  expect_same_enrolment((Device)_i, 1);
}
END_TEST

Suite *
test_suite(void)
{
  Suite *suite = suite_create("voices");
  TCase *tcase = test_case(suite, "voices");
  Device enrolling = getenv(VECTORS_VARIABLE) ? DEVICES : SERIAL;
  tcase_add_loop_test(tcase, format_3_is_heard_and_taught_alike, SIM, DEVICES);
  tcase_add_loop_test(tcase, an_embedding_is_judged_alike, SIM, DEVICES);
  tcase_add_loop_test(tcase, format_1_is_heard_and_taught_alike, SIM, DEVICES);
  tcase_add_loop_test(tcase, format_3_is_enrolled_alike, SIM, enrolling);
  tcase_add_loop_test(tcase, format_1_is_enrolled_alike, SIM, enrolling);
  return suite;
}
