/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The MP function, the kernel and the decision against their definitions. */
#include "mpkm/core/mp.h"

#include <stdlib.h>

#include "mpkm/core/inference.h"
#include "tests/support/machines.h"
#include "tests/support/runner.h"

static int64_t
excess(const int32_t *terms, size_t count, int64_t z)
{
  int64_t sum = 0;
  for (size_t i = 0; i < count; i++)
    sum += terms[i] > z ? terms[i] - z : 0;
  return sum;
}

START_TEST(mp_is_the_largest_z_that_reaches_gamma)
{
  MpkmRandom random = {1};
  for (int trial = 0; trial < 5000; trial++) {
    int32_t terms[MPKM_MAX_VECTORS + 1];
    size_t count = 1 + mpkm_random_below(&random, trial % 10 ? 64 : MPKM_MAX_VECTORS + 1);
    int32_t range = 1 << mpkm_random_below(&random, 30);
    int32_t gamma = mpkm_random_between(&random, 1, 1 << mpkm_random_below(&random, 30));
    for (size_t i = 0; i < count; i++) {
      terms[i] = mpkm_random_between(&random, -range, range);
      if (trial % 3 == 0)
        terms[i] = terms[i] < 0 ? -range : range;
    }

    int32_t z = mpkm_mp(terms, count, gamma);
    ck_assert_int_ge(excess(terms, count, z), gamma);
    ck_assert_int_lt(excess(terms, count, z + 1), gamma);
  }
}
END_TEST

/* The paper's six groups, on a scale where 1 is `one`, reduce to 3 + MP([+d, -d]). */
START_TEST(kernel_is_the_papers_six_group_form)
{
  enum {
    FEATURES = 32,
    GROUPS = 6
  };
  const int32_t one = 2048;
  MpkmRandom random = {2};
  for (int trial = 0; trial < 2000; trial++) {
    MpkmMachine machine = {.width = 12, .features = FEATURES};
    machine.kernel_gamma = mpkm_random_between(&random, 1, 64 * FEATURES);
    int8_t sample[FEATURES];
    int8_t stored[FEATURES];
    int32_t terms[FEATURES][GROUPS];
    for (int i = 0; i < FEATURES; i++) {
      sample[i] = (int8_t)mpkm_random_between(&random, -128, 127);
      stored[i] = (int8_t)(trial % 4 ? mpkm_random_between(&random, -128, 127) : sample[i]);
      int32_t x_plus = one / 2 + 8 * sample[i];
      int32_t s_plus = one / 2 + 8 * stored[i];
      terms[i][0] = 2 * s_plus;
      terms[i][1] = 2 * (one - s_plus);
      terms[i][2] = 2 * x_plus;
      terms[i][3] = 2 * (one - x_plus);
      terms[i][4] = s_plus + (one - x_plus) + 2 * one;
      terms[i][5] = (one - s_plus) + x_plus + 2 * one;
    }

    int16_t kernel;
    mpkm_kernel(&machine, sample, stored, 1, &kernel);
    ck_assert_int_eq(3 * one + kernel,
                     mpkm_mp((int32_t *)terms, FEATURES * GROUPS, machine.kernel_gamma));
  }
}
END_TEST

/* With K+ = offset - k and K- = -K+, the paper's K- terms are never active. */
START_TEST(decision_is_the_papers_differential_form)
{
  enum {
    VECTORS = 40
  };
  MpkmRandom random = {3};
  for (int trial = 0; trial < 500; trial++) {
    MpkmMachine machine;
    uint32_t width = (uint32_t)mpkm_random_between(&random, MPKM_MIN_WIDTH, MPKM_MAX_WIDTH);
    test_random_machine(&random, (TestShape){width, 8, VECTORS, 0, 1}, &machine);
    const MpkmHead *head = machine.heads;
    int8_t *sample = test_random_samples(&random, &machine, 1);
    int16_t kernel[VECTORS];
    MpkmDecision decision;
    mpkm_kernel(&machine, sample, machine.shared, VECTORS, kernel);
    mpkm_decide(&machine, head, kernel, &decision);

    int32_t offset = 2 << width;
    for (int side = 0; side < MPKM_SIDES; side++) {
      int32_t terms[2 * VECTORS + 1];
      for (int j = 0; j < VECTORS; j++) {
        terms[j] = head->weights[side][j] + (offset - kernel[j]);
        terms[VECTORS + j] = head->weights[!side][j] - (offset - kernel[j]);
      }
      terms[2 * VECTORS] = head->bias[side] + offset;
      ck_assert_int_eq(decision.z[side] + offset,
                       mpkm_mp(terms, 2 * VECTORS + 1, head->decision_gamma));
    }
    int32_t surplus = decision.p[MPKM_PLUS] + decision.p[MPKM_MINUS] - machine.norm_gamma;
    ck_assert(surplus == 0 || surplus == 1);
    free(sample);
    mpkm_machine_clear(&machine);
  }
}
END_TEST

START_TEST(kernel_fits_the_datapath_at_both_ends)
{
  for (uint32_t width = MPKM_MIN_WIDTH; width <= MPKM_MAX_WIDTH; width++) {
    int8_t top = (int8_t)mpkm_max_value(mpkm_feature_bits(width));
    int8_t bottom = (int8_t)(-1 - top);
    MpkmMachine machine = {.width = width, .features = 1, .kernel_gamma = 1};
    int16_t kernel;
    mpkm_kernel(&machine, &top, &bottom, 1, &kernel);
    ck_assert_int_eq(kernel, ((top - bottom) << mpkm_fraction_bits(width)) - 1);

    machine.kernel_gamma = mpkm_max_kernel_gamma(width, 1);
    mpkm_kernel(&machine, &top, &top, 1, &kernel);
    ck_assert_int_eq(kernel, -1 - mpkm_max_value(width));
  }
}
END_TEST

Suite *
test_suite(void)
{
  Suite *suite = suite_create("mp");
  TCase *tcase = test_case(suite, "definitions");
  tcase_add_test(tcase, mp_is_the_largest_z_that_reaches_gamma);
  tcase_add_test(tcase, kernel_is_the_papers_six_group_form);
  tcase_add_test(tcase, decision_is_the_papers_differential_form);
  tcase_add_test(tcase, kernel_fits_the_datapath_at_both_ends);
  return suite;
}
