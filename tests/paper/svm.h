/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The peer: libsvm's RBF, with the MP machine's scaling, folds, size of grid and rule for picking.
 */
#ifndef MPKM_PAPER_SVM_H
#define MPKM_PAPER_SVM_H

#include "tests/paper/datasets.h"

typedef struct SvmResult {
  double accuracy[HALVES]; /* in percent */
  int support_vectors;
} SvmResult;

SvmResult svm_run(const Fold *fold);

#endif
