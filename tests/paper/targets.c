/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Holds the 12-bit machine to its accuracy on the paper's tasks. */
#include "tests/paper/trial.h"
#include "tests/support/runner.h"

START_TEST(accuracy_passes_the_papers_and_descent_does_its_part)
{
  static const double targets[TASKS] = {
      [OCCUPANCY] = 98.0, [JACKSON] = 97.5, [BENDING] = 93.5, [LYING] = 94.0};
  for (int task = 0; task < TASKS; task++) {
    Dataset dataset = dataset_load(test_data_folder(), task);
    g_autofree Fold *folds = dataset_folds(&dataset);
    Trial trial = run_trial(folds, mpkm_default_parameters);
    ck_assert_double_ge(trial.accuracy[TEST], targets[task]);

    MpkmParameters alone = mpkm_default_parameters;
    mpkm_parameters_set_annealing(&alone, false);
    trial = run_trial(folds, alone);
    ck_assert_double_lt(trial.cost[TRIAL_STEPS - 1], trial.cost[0]);

    alone.zero_start = true;
    ck_assert_double_ge(run_trial(folds, alone).accuracy[TEST], majority_accuracy(folds) + 5);
    dataset_clear(&dataset);
  }
}
END_TEST

Suite *
test_suite(void)
{
  Suite *suite = suite_create("paper");
  test_add_with_data(test_case(suite, "targets"),
                     accuracy_passes_the_papers_and_descent_does_its_part);
  return suite;
}
