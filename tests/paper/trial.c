/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "tests/paper/trial.h"

static bool
add_cost(const MpkmFitStep *step, void *data)
{
  if (step->step > TRIAL_STEPS)
    give_up("descent took more than %d steps", TRIAL_STEPS);
  ((Trial *)data)->cost[step->step - 1] += step->cost / FOLDS;
  return true;
}

Trial
run_trial(const Fold *folds, MpkmParameters parameters)
{
  Trial trial = {0};
  mpkm_parameters_set_observer(&parameters, add_cost, &trial);
  for (int f = 0; f < FOLDS; f++) {
    MpkmModel *model = fold_fit(&folds[f], &parameters);
    trial.by_fold[f] = fold_accuracy(&folds[f], TEST, model);
    trial.accuracy[TEST] += trial.by_fold[f] / FOLDS;
    trial.accuracy[TRAIN] += fold_accuracy(&folds[f], TRAIN, model) / FOLDS;
    mpkm_model_unref(model);
  }
  return trial;
}

double
majority_accuracy(const Fold *folds)
{
  int right = 0;
  for (const Fold *fold = folds; fold < folds + FOLDS; fold++) {
    int positives = 0;
    for (int row = 0; row < FOLD_ROWS; row++)
      positives += fold->positive[TRAIN][row];
    for (int row = 0; row < FOLD_ROWS; row++)
      right += fold->positive[TEST][row] == (2 * positives > FOLD_ROWS);
  }
  return 100.0 * right / (FOLDS * FOLD_ROWS);
}
