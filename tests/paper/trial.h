/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* One set of parameters, fitted on every fold of a task. */
#ifndef MPKM_PAPER_TRIAL_H
#define MPKM_PAPER_TRIAL_H

#include "tests/paper/datasets.h"

#define TRIAL_STEPS 32 /* what mpkm_fit() takes for 256 rows */

/* Accuracies are in percent, and all but by_fold are means over the folds. */
typedef struct Trial {
  double accuracy[HALVES];
  double by_fold[FOLDS]; /* on the test half */
  double cost[TRIAL_STEPS];
} Trial;

Trial run_trial(const Fold *folds, MpkmParameters parameters);

/* Of always answering with the training half's commoner class. */
double majority_accuracy(const Fold *folds);

#endif
