/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The gradient against finite differences of the cost, then the update and the annealing. */
#include <math.h>
#include <stdlib.h>

#include "mpkm/core/inference.h"
#include "mpkm/core/mp.h"
#include "mpkm/table/floating.h"
#include "tests/support/machines.h"
#include "tests/support/runner.h"

enum {
  VECTORS = 24,
  TERMS = VECTORS + 1,
  TRIALS = 600,
  SLOPE_ONE = 1 << MPKM_GRADIENT_BITS
};

/* One sample on a 12-bit machine, and on the same machine in floating point. */
typedef struct Case {
  MpkmMachine fixed;
  MpkmFloatMachine floating;
  int16_t kernel[VECTORS];
  double float_kernel[VECTORS];
  int own_side;
} Case;

static void
draw_case(MpkmRandom *random, Case *drawn)
{
  test_random_machine(random, (TestShape){MPKM_DEFAULT_WIDTH, 4, VECTORS, 0, 1}, &drawn->fixed);
  ck_assert(mpkm_float_machine_init(&drawn->floating, &drawn->fixed, NULL));
  int8_t *sample = test_random_samples(random, &drawn->fixed, 1);
  mpkm_kernel(&drawn->fixed, sample, drawn->fixed.shared, VECTORS, drawn->kernel);
  free(sample);
  for (int j = 0; j < VECTORS; j++)
    drawn->float_kernel[j] = drawn->kernel[j];
  drawn->own_side = (int)mpkm_random_below(random, MPKM_SIDES);
}

static void
clear_case(Case *drawn)
{
  mpkm_machine_clear(&drawn->fixed);
  mpkm_float_machine_clear(&drawn->floating);
}

/* The paper's cost, from the decision alone, with one weight or bias moved. */
static double
cost_with(const Case *drawn, int index, double change)
{
  MpkmFloatHead head = mpkm_float_head(&drawn->floating, 0);
  double before = head.weights[index];
  head.weights[index] += change;
  MpkmFloatDecision decision = mpkm_float_decide(&drawn->floating, head, drawn->float_kernel);
  head.weights[index] = before;
  double cost = 0;
  for (int side = 0; side < MPKM_SIDES; side++)
    cost += fabs((side == drawn->own_side ? drawn->floating.norm_gamma : 0) - decision.p[side]);
  return cost;
}

/* False at a kink, where the cost has no slope to compare with. */
static bool
finite_difference(const Case *drawn, int index, double *slope)
{
  const double step = 1e-4;
  double here = cost_with(drawn, index, 0);
  *slope = (cost_with(drawn, index, step) - here) / step;
  return fabs(*slope - (here - cost_with(drawn, index, -step)) / step) < 1e-6;
}

START_TEST(float_gradient_is_the_slope_of_the_cost)
{
  MpkmRandom random = {1};
  int sloped_weights = 0, sloped_biases = 0;
  for (int trial = 0; trial < TRIALS; trial++) {
    Case drawn;
    draw_case(&random, &drawn);
    for (int j = 0; j < VECTORS; j++)
      drawn.float_kernel[j] += ldexp(mpkm_random_next(&random), -32);
    double gradient[MPKM_SIDES * TERMS] = {0}, slope;
    double cost =
        mpkm_float_gradient_add(gradient, &drawn.floating, mpkm_float_head(&drawn.floating, 0),
                                drawn.float_kernel, drawn.own_side);
    ck_assert_double_eq_tol(cost, cost_with(&drawn, 0, 0), 1e-9);
    for (int i = 0; i < MPKM_SIDES * TERMS; i++) {
      if (!finite_difference(&drawn, i, &slope))
        continue;
      ck_assert_double_eq_tol(gradient[i], slope, 1e-6);
      *(i % TERMS == VECTORS ? &sloped_biases : &sloped_weights) += fabs(slope) > 1e-3;
    }
    clear_case(&drawn);
  }
  ck_assert_int_gt(sloped_weights, 1000);
  ck_assert_int_gt(sloped_biases, 50);
}
END_TEST

/* A true slope of 1 / n, with n rounded down to a power of two. */
static int32_t
rounded_slope(double slope)
{
  if (fabs(slope) < 1e-3)
    return 0;
  int32_t share = SLOPE_ONE >> mpkm_floor_log2((uint32_t)lround(1 / fabs(slope)));
  return slope < 0 ? -share : share;
}

START_TEST(fixed_gradient_is_that_slope_rounded_to_a_power_of_two)
{
  MpkmRandom random = {2};
  int sloped_weights = 0, sloped_biases = 0;
  for (int trial = 0; trial < TRIALS; trial++) {
    Case drawn;
    draw_case(&random, &drawn);
    MpkmDecision decision;
    MpkmGradient gradient = {0};
    mpkm_decide(&drawn.fixed, drawn.fixed.heads, drawn.kernel, &decision);
    mpkm_gradient_add(&gradient, &drawn.fixed, drawn.fixed.heads, drawn.kernel, &decision,
                      drawn.own_side);
    ck_assert_double_eq_tol(gradient.cost, cost_with(&drawn, 0, 0), 3);

    /* Where the slope ends, rounding decides which side of the end the sample is on. */
    int32_t margin = abs(decision.z[MPKM_PLUS] - decision.z[MPKM_MINUS]);
    bool at_the_end = abs(margin - drawn.fixed.norm_gamma) <= 2;
    for (int i = 0; !at_the_end && i < MPKM_SIDES * TERMS; i++) {
      double slope;
      if (!finite_difference(&drawn, i, &slope))
        continue;
      int side = i / TERMS, j = i % TERMS;
      int32_t found = j == VECTORS ? gradient.bias[side] : gradient.weights[side][j];
      ck_assert_int_eq(found, rounded_slope(slope));
      *(j == VECTORS ? &sloped_biases : &sloped_weights) += found != 0;
    }
    clear_case(&drawn);
  }
  ck_assert_int_gt(sloped_weights, 1000);
  ck_assert_int_gt(sloped_biases, 50);
}
END_TEST

START_TEST(update_rounds_halves_outwards_and_saturates)
{
  static const struct {
    int32_t weight;
    int32_t gradient;
    unsigned shift;
    int32_t moved;
  } cases[] = {
      {100, 7, 0, 93},        {100, 7, 4, 100},         {100, -7, 4, 100},
      {100, 8, 4, 99},        {100, -8, 4, 101},        {100, 24, 4, 98},
      {100, -24, 4, 102},     {2040, -1024, 4, 2047},   {-2040, 1024, 4, -2048},
      {0, 1 << 20, 0, -2048}, {0, -(1 << 20), 0, 2047}, {0, 1 << 19, MPKM_MAX_RATE_SHIFT, -1},
  };
  MpkmRandom random = {3};
  MpkmMachine machine;
  test_random_machine(&random, (TestShape){MPKM_DEFAULT_WIDTH, 2, 1, 1, 1}, &machine);
  MpkmHead *head = machine.heads;
  for (size_t i = 0; i < sizeof cases / sizeof *cases; i++) {
    MpkmGradient gradient = {0};
    int side = (int)(i % MPKM_SIDES);
    int16_t untouched = head->weights[!side][1];
    head->weights[side][0] = head->weights[side][1] = head->bias[side] = (int16_t)cases[i].weight;
    gradient.weights[side][0] = gradient.weights[side][1] = gradient.bias[side] = cases[i].gradient;
    mpkm_gradient_apply(&gradient, &machine, head, cases[i].shift);
    ck_assert_int_eq(head->weights[side][0], cases[i].moved);
    ck_assert_int_eq(head->weights[side][1], cases[i].moved);
    ck_assert_int_eq(head->bias[side], cases[i].moved);
    ck_assert_int_eq(head->weights[!side][1], untouched);
  }
  mpkm_machine_clear(&machine);
}
END_TEST

START_TEST(gamma_falls_only_when_the_cost_falls_enough)
{
  MpkmDescent descent = {.anneal_drop = 10, .anneal_step = 4, .anneal_floor = 30};
  ck_assert_int_eq(mpkm_anneal(&descent, 40, 100, 89), 36);
  ck_assert_int_eq(mpkm_anneal(&descent, 40, 100, 90), 40);
  ck_assert_int_eq(mpkm_anneal(&descent, 40, 100, 100), 40);
  ck_assert_int_eq(mpkm_anneal(&descent, 40, 100, 200), 40);
  ck_assert_int_eq(mpkm_anneal(&descent, 40, 0, 50), 40);
  ck_assert_int_eq(mpkm_anneal(&descent, 32, 100, 0), 30);
  descent.anneal_step = 0;
  ck_assert_int_eq(mpkm_anneal(&descent, 20, 100, 0), 20);
}
END_TEST

Suite *
test_suite(void)
{
  Suite *suite = suite_create("gradient");
  TCase *tcase = test_case(suite, "descent");
  tcase_add_test(tcase, float_gradient_is_the_slope_of_the_cost);
  tcase_add_test(tcase, fixed_gradient_is_that_slope_rounded_to_a_power_of_two);
  tcase_add_test(tcase, update_rounds_halves_outwards_and_saturates);
  tcase_add_test(tcase, gamma_falls_only_when_the_cost_falls_enough);
  return suite;
}
