/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Accuracy beside the paper's and libsvm's, against the width, and with parts of training left out.
 */
#include <math.h>

#include "mpkm/core/machine.h"
#include "tests/paper/paper.h"
#include "tests/paper/trial.h"

/* The paper's table of accuracies: train and test of the float machine, then of the 12-bit one. */
static const double published[TASKS][4] = {
    [OCCUPANCY] = {98, 94, 97.9, 93.8},
    [JACKSON] = {97.5, 96, 97, 96},
    [BENDING] = {96, 94.1, 96, 93.2},
    [LYING] = {96, 94.7, 95.9, 94},
};

static Trial
run_at_width(const Task *task, unsigned width)
{
  MpkmParameters parameters = mpkm_default_parameters;
  mpkm_parameters_set_width(&parameters, width);
  return run_trial(task->folds, parameters);
}

/* The mean over the folds, and its standard error. */
static void
print_gap(FILE *file, const Task *task, const Trial *trial)
{
  double sum = 0, squares = 0;
  for (int f = 0; f < FOLDS; f++) {
    double gap = trial->by_fold[f] - task->svm[f].accuracy[TEST];
    sum += gap;
    squares += gap * gap;
  }
  fprintf(file, " %+.2f ± %.2f |", sum / FOLDS,
          sqrt((squares - sum * sum / FOLDS) / (FOLDS - 1) / FOLDS));
}

void
measure_accuracy(const Task *tasks)
{
  FILE *file = output_table("accuracy.md", "Train / test, % | 12-bit | Float | Paper, 12-bit | "
                                           "Paper, float | libsvm | 12-bit − libsvm, test | "
                                           "Majority, test");
  for (int t = 0; t < TASKS; t++) {
    Trial fixed = run_at_width(&tasks[t], MPKM_DEFAULT_WIDTH);
    Trial floating = run_at_width(&tasks[t], MPKM_WIDTH_FLOAT);
    double svm[HALVES] = {0};
    for (int f = 0; f < FOLDS; f++) {
      for (int half = 0; half < HALVES; half++)
        svm[half] += tasks[t].svm[f].accuracy[half] / FOLDS;
    }
    fprintf(file,
            "| %s | %.1f / **%.1f** | %.1f / %.1f | %.1f / %.1f | %.1f / %.1f | %.1f / %.1f |",
            tasks[t].dataset.name, fixed.accuracy[TRAIN], fixed.accuracy[TEST],
            floating.accuracy[TRAIN], floating.accuracy[TEST], published[t][2], published[t][3],
            published[t][0], published[t][1], svm[TRAIN], svm[TEST]);
    print_gap(file, &tasks[t], &fixed);
    fprintf(file, " %.1f |\n", majority_accuracy(tasks[t].folds));
  }
  output_close(file);
}

void
measure_widths(const Task *tasks)
{
  FILE *table = output_table("width.md", "Bits | " TASK_HEADINGS);
  FILE *data = output_open("width.dat");
  for (unsigned width = MPKM_MAX_WIDTH; width >= MPKM_MIN_WIDTH; width--) {
    fprintf(table, "| %u |", width);
    fprintf(data, "%u", width);
    for (int t = 0; t < TASKS; t++) {
      double accuracy = run_at_width(&tasks[t], width).accuracy[TEST];
      fprintf(table, " %.1f |", accuracy);
      fprintf(data, " %.3f", accuracy);
    }
    fputc('\n', table);
    fputc('\n', data);
  }
  output_close(table);
  output_close(data);
}

/* cost.dat has a block for each task, and in it a column for each way that descends. */
void
measure_descent(const Task *tasks)
{
  static const struct {
    int steps;
    bool annealing;
    bool zero_start;
  } ways[] = {{0, false, false},
              {TRIAL_STEPS, false, false},
              {TRIAL_STEPS, true, false},
              {TRIAL_STEPS, false, true}};
  FILE *table = output_table("descent.md", "Test accuracy, % (cost) | Starting weights | + descent "
                                           "| + annealing | Zero weights + descent | Majority");
  FILE *data = output_open("cost.dat");
  for (int t = 0; t < TASKS; t++) {
    Trial trials[G_N_ELEMENTS(ways)];
    for (size_t w = 0; w < G_N_ELEMENTS(ways); w++) {
      MpkmParameters parameters = mpkm_default_parameters;
      parameters.steps = ways[w].steps;
      parameters.annealing = ways[w].annealing;
      parameters.zero_start = ways[w].zero_start;
      trials[w] = run_trial(tasks[t].folds, parameters);
    }

    fprintf(table, "| %s |", tasks[t].dataset.name);
    for (size_t w = 0; w < G_N_ELEMENTS(ways); w++)
      fprintf(table, " %.2f (%.4f) |", trials[w].accuracy[TEST],
              ways[w].steps ? trials[w].cost[TRIAL_STEPS - 1] : trials[1].cost[0]);
    fprintf(table, " %.2f |\n", majority_accuracy(tasks[t].folds));
    for (int step = 0; step < TRIAL_STEPS; step++)
      fprintf(data, "%d %g %g %g\n", step + 1, trials[1].cost[step], trials[2].cost[step],
              trials[3].cost[step]);
    fputs("\n\n", data);
  }
  output_close(table);
  output_close(data);
}
