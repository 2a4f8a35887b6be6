/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The MP inner product against the exact one, and the convergence of the shift-Newton step. */
#include <math.h>

#include "mpkm/core/mp.h"
#include "mpkm/core/random.h"
#include "tests/paper/paper.h"

enum {
  PAIRS = 1000,
  DIMENSIONS = 64,
  SUM_BITS = 6, /* what a sum over the dimensions adds */
  NEWTON_TERMS = 100,
  NEWTON_TRIALS = 10000,
  NEWTON_STEPS = 16,
};

/* For numbers from -1 to 1, |w + x| is 2/3 on average. This gamma puts z near 0, where half of the
 * terms are active and the product is closest. */
#define PRODUCT_GAMMA (DIMENSIONS * 2.0 / 3)

typedef struct Pairs {
  double w[PAIRS][DIMENSIONS];
  double x[PAIRS][DIMENSIONS];
  double exact[PAIRS];
} Pairs;

/* Scales the estimates to fit best, and returns the RMS of what is left, in percent of the exact
 * products' own. */
static double
fit_scale(const Pairs *pairs, double *estimates)
{
  double both = 0, estimated = 0, exact = 0;
  for (int p = 0; p < PAIRS; p++) {
    both += estimates[p] * pairs->exact[p];
    estimated += estimates[p] * estimates[p];
    exact += pairs->exact[p] * pairs->exact[p];
  }
  double scale = estimated > 0 ? both / estimated : 0;
  for (int p = 0; p < PAIRS; p++)
    estimates[p] *= scale;
  return 100 * sqrt(1 - scale * both / exact);
}

static long
quantise(double value, int bits)
{
  return lround(value * ((1 << (bits - 1)) - 1));
}

static double
try_multiplier(const Pairs *pairs, int bits, double *estimates)
{
  for (int p = 0; p < PAIRS; p++) {
    estimates[p] = 0;
    for (int i = 0; i < DIMENSIONS; i++)
      estimates[p] += (double)(quantise(pairs->w[p][i], bits) * quantise(pairs->x[p][i], bits));
  }
  return fit_scale(pairs, estimates);
}

static double
try_fixed_mp(const Pairs *pairs, int bits, int fraction_bits, double *estimates)
{
  int32_t gamma = (int32_t)quantise(PRODUCT_GAMMA, bits) << fraction_bits;
  for (int p = 0; p < PAIRS; p++) {
    int16_t w[DIMENSIONS], x[DIMENSIONS];
    for (int i = 0; i < DIMENSIONS; i++) {
      w[i] = (int16_t)(quantise(pairs->w[p][i], bits) * (1 << fraction_bits));
      x[i] = (int16_t)(quantise(pairs->x[p][i], bits) * (1 << fraction_bits));
    }
    int32_t product;
    MpkmError error;
    if (!mpkm_inner_product_fixed(w, x, DIMENSIONS, gamma, &product, &error))
      give_up("%s", error.message);
    estimates[p] = product;
  }
  return fit_scale(pairs, estimates);
}

static double
try_float_mp(const Pairs *pairs, double *estimates)
{
  MpkmError error;
  for (int p = 0; p < PAIRS; p++) {
    if (!mpkm_inner_product(pairs->w[p], pairs->x[p], DIMENSIONS, PRODUCT_GAMMA, &estimates[p],
                            &error))
      give_up("%s", error.message);
  }
  return fit_scale(pairs, estimates);
}

static Pairs *
draw_pairs(void)
{
  Pairs *pairs = g_new0(Pairs, 1);
  MpkmRandom random = {1};
  for (int p = 0; p < PAIRS; p++) {
    for (int i = 0; i < DIMENSIONS; i++) {
      pairs->w[p][i] = ldexp(mpkm_random_next(&random), -31) - 1;
      pairs->x[p][i] = ldexp(mpkm_random_next(&random), -31) - 1;
      pairs->exact[p] += pairs->w[p][i] * pairs->x[p][i];
    }
  }
  return pairs;
}

/* product.dat has a block for each width: the exact product, MP's and the multiplier's. */
void
measure_inner_product(void)
{
  g_autofree Pairs *pairs = draw_pairs();
  double mp[PAIRS], multiplied[PAIRS];
  FILE *table = output_table("product.md", "Width | MP input bits | MP error | MP error, whole z | "
                                           "Multiplier input bits | Multiplier error");
  FILE *data = output_open("product.dat");
  fprintf(table, "| Float | | %.1f%% | | | |\n", try_float_mp(pairs, mp));
  for (int width = 16; width >= 10; width -= 2) {
    int mp_bits = width - SUM_BITS - 1, multiplier_bits = (width - SUM_BITS) / 2;
    double whole = try_fixed_mp(pairs, mp_bits, 0, mp);
    double fractional = try_fixed_mp(pairs, mp_bits, SUM_BITS, mp);
    fprintf(table, "| %d | %d | %.1f%% | %.1f%% | %d | %.1f%% |\n", width, mp_bits, fractional,
            whole, multiplier_bits, try_multiplier(pairs, multiplier_bits, multiplied));
    for (int p = 0; p < PAIRS; p++)
      fprintf(data, "%.2f %.2f %.2f\n", pairs->exact[p], mp[p], multiplied[p]);
    fputs("\n\n", data);
  }
  output_close(table);
  output_close(data);
}

typedef struct Convergence {
  double mean_error[NEWTON_STEPS + 1];
  int32_t worst_error[NEWTON_STEPS + 1];
  int exact[NEWTON_STEPS + 1];
} Convergence;

static void
add_newton_trial(Convergence *convergence, MpkmRandom *random)
{
  int32_t terms[NEWTON_TERMS], top = -UNIT;
  for (int i = 0; i < NEWTON_TERMS; i++) {
    terms[i] = mpkm_random_between(random, -UNIT, UNIT);
    top = MAX(top, terms[i]);
  }
  int32_t answer = mpkm_mp(terms, NEWTON_TERMS, UNIT), z = top - UNIT;
  for (int step = 0; step <= NEWTON_STEPS; step++) {
    convergence->mean_error[step] += (double)(answer - z) / NEWTON_TRIALS;
    convergence->worst_error[step] = MAX(convergence->worst_error[step], answer - z);
    convergence->exact[step] += z == answer;
    z = mpkm_mp_step(terms, NEWTON_TERMS, UNIT, z);
  }
}

void
measure_newton(void)
{
  Convergence convergence = {0};
  MpkmRandom random = {2};
  for (int trial = 0; trial < NEWTON_TRIALS; trial++)
    add_newton_trial(&convergence, &random);

  FILE *table = output_table("newton.md", "Steps | Mean error, LSB | Worst error, LSB | Exact");
  FILE *data = output_open("newton.dat");
  for (int step = 0; step <= NEWTON_STEPS; step++) {
    if (step % 2 == 0)
      fprintf(table, "| %d | %.2f | %d | %.1f%% |\n", step, convergence.mean_error[step],
              convergence.worst_error[step], 100.0 * convergence.exact[step] / NEWTON_TRIALS);
    fprintf(data, "%d %g %d\n", step, convergence.mean_error[step], convergence.worst_error[step]);
  }
  output_close(table);
  output_close(data);
}
