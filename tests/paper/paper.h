/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The measurements of docs/paper.md. Each writes Markdown tables (.md) and data for gnuplot (.dat)
 * into the current folder. */
#ifndef MPKM_PAPER_PAPER_H
#define MPKM_PAPER_PAPER_H

#include <stdio.h>

#include "tests/paper/datasets.h"
#include "tests/paper/svm.h"

typedef struct Task {
  Dataset dataset;
  Fold *folds; /* FOLDS of them */
  SvmResult svm[FOLDS];
} Task;

FILE *output_open(const char *name);
void output_close(FILE *file);
/* Opens a Markdown table, given the cells of its first row with " | " between them. */
FILE *output_table(const char *name, const char *header);

void measure_accuracy(const Task *tasks);
void measure_widths(const Task *tasks);
void measure_descent(const Task *tasks);
void measure_departures(const Task *tasks);
void measure_energy(const Task *tasks);
void measure_inner_product(void);
void measure_newton(void);

#endif
