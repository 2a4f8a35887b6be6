/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* What the paper's own choices score, where ours differ. */
#include <string.h>

#include "mpkm/table/settings.h"
#include "tests/paper/paper.h"
#include "tests/paper/trial.h"

enum {
  LITERAL_STEPS = 64,
  LITERAL_RATES = 5,
  WEIGHTS = MPKM_SIDES * (FOLD_ROWS + 1)
};

typedef struct Literal {
  const Fold *fold;
  MpkmFloatMachine machine;
  double kernel[HALVES][FOLD_ROWS][FOLD_ROWS];
} Literal;

/* With K- = 3 + k and small weights, only the paper's K- terms are active. What is left is our
 * machine with k negated, and with w+ and w- in each other's places. */
static void
start_literal(Literal *literal)
{
  MpkmParameters parameters = mpkm_default_parameters;
  parameters.width = MPKM_WIDTH_FLOAT;
  parameters.steps = 0;
  parameters.zero_start = true;
  MpkmModel *model = fold_fit(literal->fold, &parameters);
  MpkmTableSettings settings;
  MpkmError error;
  if (!mpkm_table_settings_read(model, &settings, &error) ||
      !mpkm_table_settings_load_float(model, &settings, &literal->machine, &error))
    give_up("%s", error.message);
  mpkm_model_unref(model);

  g_autofree Fold *scaled = fold_scaled(literal->fold);
  for (int half = 0; half < HALVES; half++) {
    for (size_t row = 0; row < FOLD_ROWS; row++) {
      double *kernel = literal->kernel[half][row];
      mpkm_float_kernel(&literal->machine, scaled->values[half] + row * scaled->features, kernel);
      for (size_t j = 0; j < FOLD_ROWS; j++)
        kernel[j] = -kernel[j];
    }
  }
}

static void
descend_literal(const Literal *literal, MpkmFloatHead head, double rate)
{
  for (int step = 0; step < LITERAL_STEPS; step++) {
    double gradient[WEIGHTS] = {0};
    for (size_t row = 0; row < FOLD_ROWS; row++)
      mpkm_float_gradient_add(gradient, &literal->machine, head, literal->kernel[TRAIN][row],
                              literal->fold->positive[TRAIN][row] ? MPKM_PLUS : MPKM_MINUS);
    for (size_t j = 0; j < WEIGHTS; j++)
      head.weights[j] -= rate * gradient[j];
  }
}

static double
literal_accuracy(const Literal *literal, MpkmFloatHead head, int half)
{
  int right = 0;
  for (size_t row = 0; row < FOLD_ROWS; row++) {
    MpkmFloatDecision decision =
        mpkm_float_decide(&literal->machine, head, literal->kernel[half][row]);
    right += (decision.z[MPKM_PLUS] > decision.z[MPKM_MINUS]) == literal->fold->positive[half][row];
  }
  return 100.0 * right / FOLD_ROWS;
}

/* The paper gives no rate, so it gets the one that does best on the training half. */
static double
run_literal(const Fold *fold)
{
  g_autofree Literal *literal = g_new0(Literal, 1);
  literal->fold = fold;
  start_literal(literal);
  literal->machine.norm_gamma = UNIT;
  MpkmFloatHead start = mpkm_float_head(&literal->machine, 0);

  double best_train = -1, test = 0;
  for (int r = 0; r < LITERAL_RATES; r++) {
    double weights[WEIGHTS];
    memcpy(weights, start.weights, sizeof weights);
    MpkmFloatHead head = {start.decision_gamma, weights};
    descend_literal(literal, head, 0.25 * (1 << (2 * r)));
    double train = literal_accuracy(literal, head, TRAIN);
    if (train > best_train) {
      best_train = train;
      test = literal_accuracy(literal, head, TEST);
    }
  }
  mpkm_float_machine_clear(&literal->machine);
  return test;
}

void
measure_departures(const Task *tasks)
{
  FILE *file = output_table("departures.md",
                            "Test accuracy, % | As built | With γₙ = 1 | The paper taken literally "
                            "| Majority");
  for (int t = 0; t < TASKS; t++) {
    MpkmParameters wide = mpkm_default_parameters;
    mpkm_parameters_set_norm_gamma(&wide, UNIT);
    mpkm_parameters_set_steps(&wide, TRIAL_STEPS);
    double literal = 0;
    for (int f = 0; f < FOLDS; f++)
      literal += run_literal(&tasks[t].folds[f]) / FOLDS;
    fprintf(file, "| %s | %.1f | %.1f | %.1f | %.1f |\n", tasks[t].dataset.name,
            run_trial(tasks[t].folds, mpkm_default_parameters).accuracy[TEST],
            run_trial(tasks[t].folds, wide).accuracy[TEST], literal,
            majority_accuracy(tasks[t].folds));
  }
  output_close(file);
}
