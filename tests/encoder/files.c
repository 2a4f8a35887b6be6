/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Opening, sharing and finding an encoder's file, with the stand-in for the ONNX module. */
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "mpkm/encoder/encoder.h"
#include "tests/support/runner.h"

#define USERS 10

static void
set_up(void)
{
  char path[4096];
  snprintf(path, sizeof path, "%s/tests/encoder/stand-in.so", getenv("MPKM_BUILD_ROOT"));
  setenv("MPKM_ONNX_MODULE", path, true);
  ck_assert_int_eq(chdir(test_scratch_folder()), 0);
  snprintf(path, sizeof path, "%s/user", test_scratch_folder());
  setenv("XDG_DATA_HOME", path, true);
  snprintf(path, sizeof path, "relative:%s/system", test_scratch_folder());
  setenv("XDG_DATA_DIRS", path, true);
}

/* Makes its folders too. */
static void
write_file(const char *path, const char *text)
{
  for (const char *slash = path; (slash = strchr(slash + 1, '/'));) {
    char *folder = strndup(path, (size_t)(slash - path));
    mkdir(folder, 0700);
    free(folder);
  }
  FILE *file = fopen(path, "w");
  ck_assert(file && fputs(text, file) >= 0 && fclose(file) == 0);
}

static int
count_events(const char *log, int event)
{
  FILE *file = fopen(log, "r");
  ck_assert_ptr_nonnull(file);
  int count = 0;
  for (int next; (next = fgetc(file)) != EOF;)
    count += next == event;
  fclose(file);
  return count;
}

static void
assert_says(const MpkmError *error, const char *text)
{
  ck_assert_msg(strstr(error->message, text), "no '%s' in: %s", text, error->message);
}

static void
assert_refused(const char *path, MpkmErrorCode code, const char *text)
{
  MpkmError error;
  ck_assert_ptr_null(mpkm_encoder_open(path, &error));
  ck_assert_int_eq(error.code, code);
  assert_says(&error, path);
  assert_says(&error, text);
}

START_TEST(what_is_no_network_is_refused_before_the_runtime_sees_it)
{
  assert_refused("missing.onnx", MPKM_ERROR_NOT_FOUND, "No such file");
  write_file("folder/empty.onnx", "");
  assert_refused("folder", MPKM_ERROR_READ, "a folder");
  assert_refused("folder/empty.onnx", MPKM_ERROR_FORMAT, "it is empty");
  ck_assert_int_eq(mkfifo("pipe.onnx", 0600), 0);
  assert_refused("pipe.onnx", MPKM_ERROR_READ, "not a regular file");
  write_file("net.onnx", "version https://git-lfs.github.com/spec/v1\n");
  assert_refused("net.onnx", MPKM_ERROR_FORMAT, "Git LFS pointer");
  write_file("net.onnx", "<!DOCTYPE html>");
  assert_refused("net.onnx", MPKM_ERROR_FORMAT, "web page");
  write_file("net.onnx", "PK\3\4");
  assert_refused("net.onnx", MPKM_ERROR_FORMAT, "PyTorch");
  write_file("net.onnx", "1");
  ck_assert_int_eq(truncate("net.onnx", MPKM_MAX_ENCODER_BYTES + 1), 0);
  assert_refused("net.onnx", MPKM_ERROR_LIMIT, "256 MiB");
  ck_assert_int_ne(access("net.onnx.log", F_OK), 0);
}
END_TEST

START_TEST(a_missing_or_broken_runtime_is_an_error)
{
  write_file("net.onnx", "1");
  setenv("MPKM_ONNX_MODULE", "./module.so", true);
  assert_refused("net.onnx", MPKM_ERROR_READ, "install ONNX Runtime");
  write_file("module.so", "no library");
  assert_refused("net.onnx", MPKM_ERROR_READ, "cannot load ONNX Runtime");
}
END_TEST

START_TEST(a_network_that_fails_its_first_run_is_released)
{
  write_file("net.onnx", "0");
  assert_refused("net.onnx", MPKM_ERROR_FORMAT, "the stand-in is broken");
  ck_assert_int_eq(count_events("net.onnx.log", 'R'), 1);
}
END_TEST

static void *
open_encoder(void *path)
{
  return mpkm_encoder_open(path, NULL);
}

START_TEST(all_users_of_a_file_share_one_copy)
{
  write_file("net.onnx", "1");
  ck_assert_int_eq(symlink("net.onnx", "link.onnx"), 0);
  pthread_t threads[USERS];
  void *encoders[USERS];
  for (int i = 0; i < USERS; i++)
    ck_assert_int_eq(pthread_create(&threads[i], NULL, open_encoder, "net.onnx"), 0);
  for (int i = 0; i < USERS; i++)
    ck_assert(pthread_join(threads[i], &encoders[i]) == 0 && encoders[i]);

  MpkmEncoder *linked = mpkm_encoder_open("link.onnx", NULL);
  ck_assert_str_eq(mpkm_encoder_get_name(linked), "link.onnx");
  ck_assert_int_ne(access("link.onnx.log", F_OK), 0);
  for (int i = 0; i < USERS; i++)
    mpkm_encoder_unref(encoders[i]);
  ck_assert_int_eq(count_events("net.onnx.log", 'L'), 1);
  ck_assert_int_eq(count_events("net.onnx.log", 'R'), 0);
  mpkm_encoder_unref(linked);
  ck_assert_int_eq(count_events("net.onnx.log", 'R'), 1);
}
END_TEST

START_TEST(a_file_that_was_replaced_is_loaded_anew)
{
  write_file("net.onnx", "1");
  MpkmEncoder *old = mpkm_encoder_open("net.onnx", NULL);
  write_file("net.onnx", "22");
  MpkmEncoder *new = mpkm_encoder_open("net.onnx", NULL);
  ck_assert(!mpkm_encoder_check(new, "net.onnx", mpkm_encoder_get_fingerprint(old), NULL));
  mpkm_encoder_unref(old);
  mpkm_encoder_unref(new);
}
END_TEST

static void
assert_found(const MpkmFingerprint *fingerprint, const char *model, const char *path)
{
  MpkmError error;
  MpkmEncoder *encoder = mpkm_encoder_find("net.onnx", fingerprint, model, &error);
  ck_assert_msg(encoder, "%s", error.message);
  ck_assert_ptr_nonnull(strstr(mpkm_encoder_get_path(encoder), path));
  mpkm_encoder_unref(encoder);
}

START_TEST(the_search_takes_the_first_file_of_the_right_network)
{
  write_file("relative/mpkm/encoders/net.onnx", "1");
  MpkmEncoder *encoder = mpkm_encoder_open("relative/mpkm/encoders/net.onnx", NULL);
  const MpkmFingerprint fingerprint = *mpkm_encoder_get_fingerprint(encoder);
  mpkm_encoder_unref(encoder);
  write_file("models/me.bin", "");
  ck_assert_int_eq(symlink("models/me.bin", "link.bin"), 0);

  MpkmError error;
  ck_assert_ptr_null(mpkm_encoder_find("net.onnx", &fingerprint, "models/me.bin", &error));
  ck_assert_int_eq(error.code, MPKM_ERROR_NOT_FOUND);
  assert_says(&error, "get the net.onnx");
  assert_says(&error, "/user/mpkm/encoders/");
  write_file("models/net.onnx", "2");
  ck_assert_ptr_null(mpkm_encoder_find("net.onnx", &fingerprint, "models/me.bin", &error));
  assert_says(&error, "models/net.onnx: it is a different network");

  static const char *const places[] = {"system/mpkm/encoders/net.onnx",
                                       "user/mpkm/encoders/net.onnx", "models/net.onnx"};
  for (size_t i = 0; i < sizeof places / sizeof *places; i++) {
    write_file(places[i], "1");
    assert_found(&fingerprint, "models/me.bin", places[i]);
    assert_found(&fingerprint, "link.bin", places[i]);
  }
  ck_assert_ptr_null(mpkm_encoder_find("../models/net.onnx", &fingerprint, "models/me.bin", NULL));
}
END_TEST

/* An application's runtime, whose embedding is the first samples. */
static size_t
take_first(void *calls, const float *samples, size_t count, float *embedding, size_t capacity,
           MpkmError *error)
{
  (void)error;
  ck_assert(count >= MPKM_ENCODER_MIN_SAMPLES && count <= MPKM_ENCODER_MAX_SAMPLES);
  ck_assert_uint_ge(capacity, MPKM_MIN_EMBEDDING);
  ++*(int *)calls;
  memcpy(embedding, samples, MPKM_MIN_EMBEDDING * sizeof *samples);
  return MPKM_MIN_EMBEDDING;
}

START_TEST(an_applications_runtime_gets_only_the_promised_lengths)
{
  static float samples[2 * MPKM_ENCODER_MAX_SAMPLES + 1] = {3, 4};
  float embedding[MPKM_MAX_EMBEDDING];
  int calls = 0;
  MpkmError error;
  MpkmEncoder *encoder =
      mpkm_encoder_new("own", &(MpkmEncoderFuncs){take_first, NULL}, &calls, NULL);
  ck_assert_uint_eq(mpkm_encoder_embed(encoder, samples, 4, embedding, NULL), MPKM_MIN_EMBEDDING);
  ck_assert_float_eq_tol(embedding[5], 4 / (5 * 1.41421F), 1e-4F);
  ck_assert_uint_eq(mpkm_encoder_embed(encoder, samples + 2, 4, embedding, &error), 0);
  assert_says(&error, "own: its output is all zeros");

  const size_t count = sizeof samples / sizeof *samples;
  for (size_t i = 0; i < count; i++)
    samples[i] = 1;
  calls = 0;
  ck_assert_uint_eq(mpkm_encoder_embed(encoder, samples, count, embedding, NULL),
                    MPKM_MIN_EMBEDDING);
  ck_assert_int_eq(calls, 3);
  mpkm_encoder_unref(encoder);
}
END_TEST

Suite *
test_suite(void)
{
  Suite *suite = suite_create("encoder files");
  TCase *tcase = test_case(suite, "files");
  tcase_add_checked_fixture(tcase, set_up, NULL);
  tcase_add_test(tcase, what_is_no_network_is_refused_before_the_runtime_sees_it);
  tcase_add_test(tcase, a_missing_or_broken_runtime_is_an_error);
  tcase_add_test(tcase, a_network_that_fails_its_first_run_is_released);
  tcase_add_test(tcase, all_users_of_a_file_share_one_copy);
  tcase_add_test(tcase, a_file_that_was_replaced_is_loaded_anew);
  tcase_add_test(tcase, the_search_takes_the_first_file_of_the_right_network);
  tcase_add_test(tcase, an_applications_runtime_gets_only_the_promised_lengths);
  return suite;
}
