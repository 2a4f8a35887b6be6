/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The paper's four two-class tasks, cut into folds. A failure here ends the program. */
#ifndef MPKM_PAPER_DATASETS_H
#define MPKM_PAPER_DATASETS_H

#include <glib.h>

#include "mpkm/table/parameters.h"

enum {
  OCCUPANCY,
  JACKSON,
  BENDING,
  LYING,
  TASKS
};

/* The halves of a fold. */
enum {
  TRAIN,
  TEST,
  HALVES
};

#define TASK_HEADINGS "Occupancy | FSDD Jackson | AReM bending | AReM lying"
#define UNIT 1024 /* the paper's 1, in the steps of a 12-bit datapath */
#define FOLDS 40
#define FOLD_ROWS 256
#define MAX_TASK_FEATURES 32

typedef struct Dataset {
  const char *name;
  size_t features;
  GArray *values;   /* double: features for each row */
  GArray *positive; /* bool */
} Dataset;

typedef struct Fold {
  size_t features;
  double values[HALVES][FOLD_ROWS * MAX_TASK_FEATURES];
  bool positive[HALVES][FOLD_ROWS];
} Fold;

G_NORETURN void give_up(const char *format, ...) G_GNUC_PRINTF(1, 2);

Dataset dataset_load(const char *folder, int task);
void dataset_clear(Dataset *dataset);

/* FOLDS folds: consecutive blocks of a shuffle, which is drawn again when the rows run out. */
Fold *dataset_folds(const Dataset *dataset);

/* On the training half. */
MpkmModel *fold_fit(const Fold *fold, const MpkmParameters *parameters);
/* A copy with both halves scaled as the float machine has them. */
Fold *fold_scaled(const Fold *fold);
/* In percent. */
double fold_accuracy(const Fold *fold, int half, const MpkmModel *model);

#endif
