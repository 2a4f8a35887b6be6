/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Error rates against cases whose answers are known. */
#include "tools/trials.h"

#include <math.h>

#include "tests/support/runner.h"

static void
add(GArray *trials, guint speaker, bool is_target, double score, guint count)
{
  for (guint i = 0; i < count; i++)
    g_array_append_vals(trials, &(Trial){score, speaker, is_target}, 1);
}

static GArray *
no_trials(void)
{
  return g_array_new(FALSE, FALSE, sizeof(Trial));
}

START_TEST(overlapping_ramps_cross_where_they_should)
{
  g_autoptr(GArray) trials = no_trials();
  for (int i = 0; i < 100; i++) {
    add(trials, i % 10, false, i, 3);
    add(trials, i % 10, true, 80 + i, 1);
  }
  Summary summary = trials_summarize(trials, 10, 95);
  ck_assert_double_eq_tol(summary.equal_error, 0.1, 1e-9);
  ck_assert_double_eq_tol(summary.equal_error_threshold, 90, 1.5);
  /* A score at the threshold is accepted. */
  ck_assert_double_eq_tol(summary.at_threshold.false_accepts, 0.05, 1e-9);
  ck_assert_double_eq_tol(summary.at_threshold.false_rejects, 0.15, 1e-9);
  /* Wilson's interval for 10 in 100. */
  ck_assert_double_eq_tol(summary.equal_error_low, 0.0552, 1e-4);
  ck_assert_double_eq_tol(summary.equal_error_high, 0.1744, 1e-4);

  g_autoptr(GArray) curve = trials_curve(trials);
  ck_assert_double_eq(g_array_index(curve, Rates, 0).false_accepts, 1);
  ck_assert_double_eq(g_array_index(curve, Rates, curve->len - 1).false_rejects, 1);
}
END_TEST

START_TEST(equal_scores_are_a_coin_toss)
{
  g_autoptr(GArray) trials = no_trials();
  add(trials, 0, false, 1, 30);
  add(trials, 0, true, 1, 10);
  ck_assert_double_eq_tol(trials_summarize(trials, 1, 0).equal_error, 0.5, 1e-9);
}
END_TEST

START_TEST(no_errors_is_not_certainty)
{
  g_autoptr(GArray) trials = no_trials();
  add(trials, 0, false, -1, 20);
  add(trials, 0, true, 1, 20);
  Summary summary = trials_summarize(trials, 1, 0);
  ck_assert_double_eq(summary.equal_error, 0);
  ck_assert_double_gt(summary.equal_error_high, 0.15);
}
END_TEST

START_TEST(one_hard_speaker_widens_the_interval)
{
  g_autoptr(GArray) trials = no_trials();
  for (guint speaker = 0; speaker < 10; speaker++) {
    add(trials, speaker, false, speaker == 0 ? 1 : -1, 200);
    add(trials, speaker, true, speaker == 0 ? -1 : 1, 200);
  }
  Summary summary = trials_summarize(trials, 10, 0);
  ck_assert_double_eq_tol(summary.equal_error, 0.1, 1e-9);
  ck_assert_double_lt(summary.equal_error_low, 0.01);
  ck_assert_double_gt(summary.equal_error_high, 0.25);
}
END_TEST

START_TEST(unjudged_clips_are_never_accepted)
{
  g_autoptr(GArray) trials = no_trials();
  add(trials, 0, false, -1, 10);
  add(trials, 0, true, 1, 8);
  add(trials, 0, true, -INFINITY, 2);
  Summary summary = trials_summarize(trials, 1, -1e300);
  ck_assert_double_eq_tol(summary.at_threshold.false_rejects, 0.2, 1e-9);
  ck_assert_double_eq_tol(summary.equal_error, 0.2, 1e-9);
}
END_TEST

Suite *
test_suite(void)
{
  Suite *suite = suite_create("trials");
  TCase *tcase = test_case(suite, "trials");
  tcase_add_test(tcase, overlapping_ramps_cross_where_they_should);
  tcase_add_test(tcase, equal_scores_are_a_coin_toss);
  tcase_add_test(tcase, no_errors_is_not_certainty);
  tcase_add_test(tcase, one_hard_speaker_widens_the_interval);
  tcase_add_test(tcase, unjudged_clips_are_never_accepted);
  return suite;
}
