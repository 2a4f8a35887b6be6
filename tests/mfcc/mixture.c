/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The choice of Gaussians against their densities in double precision. */
#include "mpkm/core/random.h"
#include "mpkm/voice/speaker/tables.h"
#include "tests/support/runner.h"

#define CHOICES 5

static double
log_density(const MpkmMixture *mixture, const float *values, size_t gaussian)
{
  double sum = mixture->density[0][gaussian];
  for (size_t i = 0; i < MPKM_CHOICE_CEPSTRA; i++) {
    double x = values[i < MPKM_CHOICE_STATICS ? i : i - MPKM_CHOICE_STATICS + MPKM_STATIC_CEPSTRA];
    sum += mixture->density[1 + i][gaussian] * x +
           mixture->density[1 + MPKM_CHOICE_CEPSTRA + i][gaussian] * x * x;
  }
  return sum;
}

START_TEST(the_likeliest_gaussians_come_in_order)
{
  const MpkmMixture *mixture = &mpkm_tables_built_in(NULL)->mixtures[_i];
  MpkmRandom random = {1};
  for (int round = 0; round < 200; round++) {
    MpkmCepstra cepstra = {0};
    for (size_t i = 0; i < MPKM_CEPSTRA; i++)
      cepstra.values[i] = (float)(mpkm_random_normal(&random) * round / 100);
    MpkmChoice choices[CHOICES];
    mpkm_mixture_choose(mixture, &cepstra, choices, CHOICES);

    bool taken[MPKM_MAX_GAUSSIANS] = {false};
    float sum = 0;
    for (size_t i = 0; i < CHOICES; i++) {
      ck_assert(choices[i].gaussian < mixture->count && !taken[choices[i].gaussian]);
      taken[choices[i].gaussian] = true;
      double chosen = log_density(mixture, cepstra.values, choices[i].gaussian);
      for (size_t g = 0; g < mixture->count; g++) {
        if (!taken[g] && log_density(mixture, cepstra.values, g) > chosen + 0.01)
          ck_abort_msg("round %d: choice %zu passes over Gaussian %zu", round, i, g);
      }
      sum += choices[i].posterior;
    }
    ck_assert_float_eq_tol(sum, 1, 1e-5);
  }
}
END_TEST

Suite *
test_suite(void)
{
  Suite *suite = suite_create("mixture");
  tcase_add_loop_test(test_case(suite, "mixture"), the_likeliest_gaussians_come_in_order, 0,
                      MPKM_BANDS);
  return suite;
}
