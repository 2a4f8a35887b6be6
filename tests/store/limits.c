/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The library takes all that is within a limit and names the limit past it, in little memory. */
#include <stdio.h>
#include <string.h>
#include <sys/resource.h>
#include <unistd.h>

#include "tests/store/files.h"

#define MEMORY_CAP (48 << 20)

static void
cap_memory(void)
{
#ifndef MPKM_TEST_SANITIZED /* a sanitizer's own maps are far larger */
  ck_assert_int_eq(setrlimit(RLIMIT_DATA, &(struct rlimit){MEMORY_CAP, MEMORY_CAP}), 0);
#endif
}

START_TEST(a_model_holds_1000_labels)
{
  static char names[MPKM_MAX_LABELS][16];
  const char *labels[MPKM_MAX_LABELS + 1] = {0};
  for (int i = 0; i < MPKM_MAX_LABELS; i++) {
    snprintf(names[i], sizeof names[i], "%d", i);
    labels[i] = names[i];
  }
  MpkmModel *full = test_audio_model(MPKM_TASK_SPEAKER, labels);
  ck_assert(mpkm_model_save(full, MODEL, NULL));
  mpkm_model_unref(full);

  MpkmError error;
  ck_assert(!store_label(mpkm_model_append, "more", MODEL, &error));
  assert_error(&error, MPKM_ERROR_LIMIT, "1000 labels");
  ck_assert(store_label(mpkm_model_append, "7", MODEL, NULL));
  ck_assert(mpkm_model_remove(MODEL, "8", NULL));
  ck_assert(store_label(mpkm_model_append, "more", MODEL, NULL));
}
END_TEST

START_TEST(an_enroller_takes_1000_labels)
{
  MpkmError error;
  MpkmEnroller *enroller = mpkm_enroller_new(MPKM_TASK_SPEAKER, NULL);
  for (int i = 0; i <= MPKM_MAX_LABELS; i++) {
    char label[16];
    snprintf(label, sizeof label, "%d", i);
    ck_assert(mpkm_enroller_begin_clip(enroller, label, &error) == (i < MPKM_MAX_LABELS));
  }
  assert_error(&error, MPKM_ERROR_LIMIT, "labels");
  mpkm_enroller_free(enroller);
}
END_TEST

START_TEST(a_label_is_255_bytes_of_utf8)
{
  MpkmError error;
  char label[MPKM_MAX_LABEL_BYTES + 2] = "";
  memset(label, 'x', MPKM_MAX_LABEL_BYTES);
  ck_assert(store_label(mpkm_model_save, label, MODEL, NULL));
  assert_labels(MODEL, label);
  label[MPKM_MAX_LABEL_BYTES] = 'x';
  ck_assert(!mpkm_label_check(label, &error));
  assert_error(&error, MPKM_ERROR_LIMIT, "255");

  /* Empty, Latin-1, cut short, overlong, a surrogate, and past the last code point. */
  const char *const bad[] = {"",         "Ren\xe9",      "\xe2\x82",
                             "\xc0\xaf", "\xed\xa0\x80", "\xf4\x90\x80\x80"};
  for (size_t i = 0; i < sizeof bad / sizeof *bad; i++)
    ck_assert(!mpkm_label_check(bad[i], NULL));
  ck_assert(mpkm_label_check("\xc3\xa9 \xe2\x82\xac \xf0\x9f\x8e\xa4", NULL));
}
END_TEST

START_TEST(a_file_past_64_mib_is_refused_unread)
{
  MpkmError error;
  ck_assert(store_label(mpkm_model_save, "a", MODEL, NULL));
  ck_assert_int_eq(truncate(MODEL, MPKM_MAX_MODEL_BYTES + 1), 0);
  ck_assert(!mpkm_model_load(MODEL, &error));
  assert_error(&error, MPKM_ERROR_LIMIT, "64 MiB");
  ck_assert(!store_label(mpkm_model_append, "b", MODEL, &error));
  assert_error(&error, MPKM_ERROR_LIMIT, "64 MiB");
}
END_TEST

START_TEST(a_table_has_256_columns)
{
  MpkmError error;
  MpkmProblem *problem = mpkm_problem_new(MPKM_MAX_COLUMNS, NULL, NULL);
  ck_assert(problem);
  mpkm_problem_free(problem);
  ck_assert(!mpkm_problem_new(MPKM_MAX_COLUMNS + 1, NULL, &error));
  assert_error(&error, MPKM_ERROR_LIMIT, "256");
}
END_TEST

START_TEST(a_table_has_a_million_rows)
{
  /* Kept whole, they would take 128 MB. */
  double row[16] = {0};
  MpkmError error;
  MpkmProblem *problem = mpkm_problem_new(16, NULL, NULL);
  int count = 0;
  while (count <= MPKM_MAX_ROWS && mpkm_problem_add_row(problem, row, "a", &error))
    row[0] = ++count;
  ck_assert_int_eq(count, MPKM_MAX_ROWS);
  assert_error(&error, MPKM_ERROR_LIMIT, "rows");
  mpkm_problem_free(problem);
}
END_TEST

Suite *
test_suite(void)
{
  Suite *suite = suite_create("limits");
  TCase *tcase = store_case(suite, "limits");
  tcase_add_checked_fixture(tcase, cap_memory, NULL);
  tcase_add_test(tcase, a_model_holds_1000_labels);
  tcase_add_test(tcase, an_enroller_takes_1000_labels);
  tcase_add_test(tcase, a_label_is_255_bytes_of_utf8);
  tcase_add_test(tcase, a_file_past_64_mib_is_refused_unread);
  tcase_add_test(tcase, a_table_has_256_columns);
  tcase_add_test(tcase, a_table_has_a_million_rows);
  return suite;
}
