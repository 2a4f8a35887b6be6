/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* What is not a whole model of a known format is refused, with the reason. */
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#include "mpkm/core/bytes.h"
#include "mpkm/core/format.h"
#include "tests/store/files.h"

/* The tasks come first. */
enum {
  FLOAT_TABLE = MPKM_TASK_TABLE + 1,
  FORMAT_2,
  KINDS
};

typedef struct Bytes {
  uint8_t *bytes;
  size_t size;
} Bytes;

static Bytes
model_bytes(int kind)
{
  const char *const labels[] = {"a", "b", NULL};
  MpkmModel *model;
  if (kind == FORMAT_2)
    model = test_format2_model(labels);
  else if (kind < MPKM_TASK_TABLE)
    model = test_audio_model((MpkmTask)kind, labels);
  else
    model = test_table_model(3, kind == FLOAT_TABLE ? MPKM_WIDTH_FLOAT : 12);
  Bytes file;
  file.bytes = mpkm_model_to_bytes(model, &file.size, NULL);
  mpkm_model_unref(model);
  ck_assert(file.bytes);
  return file;
}

/* From a copy of just that size, so that a sanitizer sees a read past the end. */
static bool
is_refused(const uint8_t *bytes, size_t size, bool sealed, MpkmError *error)
{
  uint8_t *copy = malloc(size + !size);
  if (!copy)
    abort();
  memcpy(copy, bytes, size);
  if (sealed)
    test_seal(copy, size);
  MpkmModel *model = mpkm_model_from_bytes(copy, size, error);
  bool refused = !model && error->code == MPKM_ERROR_FORMAT;
  mpkm_model_unref(model);
  free(copy);
  return refused;
}

START_TEST(a_model_comes_back_as_the_same_bytes)
{
  Bytes file = model_bytes(_i);
  write_file(MODEL, file.bytes, file.size);
  MpkmError error;
  MpkmModel *model = mpkm_model_load(MODEL, &error);
  ck_assert_msg(model, "%s", error.message);

  size_t size;
  void *again = mpkm_model_to_bytes(model, &size, NULL);
  ck_assert(size == file.size && memcmp(again, file.bytes, size) == 0);
  free(again);
  free(file.bytes);
  mpkm_model_unref(model);
}
END_TEST

START_TEST(every_truncation_is_refused)
{
  Bytes file = model_bytes(_i);
  MpkmError error;
  for (size_t size = 0; size < file.size; size++) {
    if (!is_refused(file.bytes, size, false, &error) ||
        !strstr(error.message, size ? "cut short" : "empty"))
      ck_abort_msg("%zu of %zu bytes were not called cut short", size, file.size);
    if (!is_refused(file.bytes, size, true, &error))
      ck_abort_msg("%zu of %zu bytes passed with a new checksum", size, file.size);
  }
  free(file.bytes);
}
END_TEST

START_TEST(every_changed_byte_is_refused)
{
  static const uint8_t changes[] = {1, 2, 4, 8, 16, 32, 64, 128, 255};
  Bytes file = model_bytes(_i);
  MpkmError error;
  for (size_t at = 0; at < file.size; at++) {
    for (size_t i = 0; i < sizeof changes; i++) {
      file.bytes[at] ^= changes[i];
      if (!is_refused(file.bytes, file.size, false, &error) || strstr(error.message, "update"))
        ck_abort_msg("byte %zu, changed by %d, was not called damage", at, changes[i]);
      file.bytes[at] ^= changes[i];
    }
  }
  free(file.bytes);
}
END_TEST

START_TEST(bytes_after_the_end_are_refused)
{
  Bytes file = model_bytes(MPKM_TASK_SPEAKER);
  MpkmWriter longer = {0};
  mpkm_write_bytes(&longer, file.bytes, file.size);
  mpkm_write_bytes(&longer, "\n", 1);
  MpkmError error;
  ck_assert(is_refused(longer.bytes, longer.size, true, &error));
  ck_assert(is_refused(longer.bytes, longer.size, false, &error));
  assert_error(&error, MPKM_ERROR_FORMAT, "longer than");
  free(longer.bytes);
  free(file.bytes);
}
END_TEST

START_TEST(the_checksum_is_the_usual_crc32)
{
  ck_assert_uint_eq(mpkm_crc32("123456789", 9), 0xcbf43926);
}
END_TEST

START_TEST(a_later_format_is_named_and_left_alone)
{
  Bytes file = model_bytes(MPKM_TASK_SPEAKER);
  file.bytes[TEST_VERSION_OFFSET] = MPKM_FORMAT_VERSION + 1;
  test_seal(file.bytes, file.size);
  write_file(MODEL, file.bytes, file.size);

  MpkmError error;
  ck_assert(!store_label(mpkm_model_append, "c", MODEL, &error));
  assert_error(&error, MPKM_ERROR_FORMAT, "update mpkm");
  ck_assert(!mpkm_model_remove(MODEL, "a", NULL));
  ck_assert(!mpkm_model_load(MODEL, &error));
  assert_error(&error, MPKM_ERROR_FORMAT, MODEL ": the model has format 4, and this mpkm reads");

  file.bytes[TEST_VERSION_OFFSET] = 0;
  ck_assert(is_refused(file.bytes, file.size, true, &error));
  assert_error(&error, MPKM_ERROR_FORMAT, "damaged");
  free(file.bytes);
}
END_TEST

START_TEST(other_things_are_named_for_what_they_are)
{
  static const struct {
    const char *path;
    MpkmErrorCode code;
    const char *text;
  } things[] = {
      {"missing", MPKM_ERROR_NOT_FOUND, "missing: cannot open it"},
      {"folder", MPKM_ERROR_READ, "folder: it is a folder"},
      {"pipe", MPKM_ERROR_READ, "pipe: it is not a regular file"},
      {"empty", MPKM_ERROR_FORMAT, "empty: not an mpkm model: it is empty"},
      {"sound", MPKM_ERROR_FORMAT, "sound: not an mpkm model"},
      {"", MPKM_ERROR_ARGUMENT, "no model file"},
      {NULL, MPKM_ERROR_ARGUMENT, "no model file"},
  };
  ck_assert(mkdir("folder", 0700) == 0 && mkfifo("pipe", 0600) == 0);
  write_file("empty", "", 0);
  write_file("sound", "RIFF....WAVE", 12);

  for (size_t i = 0; i < sizeof things / sizeof *things; i++) {
    MpkmError error;
    ck_assert(!mpkm_model_load(things[i].path, NULL));
    ck_assert(!mpkm_model_load(things[i].path, &error));
    assert_error(&error, things[i].code, things[i].text);
  }
}
END_TEST

Suite *
test_suite(void)
{
  Suite *suite = suite_create("damage");
  TCase *tcase = store_case(suite, "damage");
  tcase_add_loop_test(tcase, a_model_comes_back_as_the_same_bytes, 0, KINDS);
  tcase_add_loop_test(tcase, every_truncation_is_refused, 0, KINDS);
  tcase_add_loop_test(tcase, every_changed_byte_is_refused, 0, KINDS);
  tcase_add_test(tcase, bytes_after_the_end_are_refused);
  tcase_add_test(tcase, the_checksum_is_the_usual_crc32);
  tcase_add_test(tcase, a_later_format_is_named_and_left_alone);
  tcase_add_test(tcase, other_things_are_named_for_what_they_are);
  return suite;
}
