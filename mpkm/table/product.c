/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The MP inner product. */
#include <math.h>
#include <mpkm/machine.h>

#include "mpkm/core/error.h"
#include "mpkm/core/mp.h"
#include "mpkm/table/floating.h"

#define MAX_FIXED_GAMMA (1 << 29)

static bool
check_count(size_t count, MpkmError *error)
{
  return (count >= 1 && count <= MPKM_MAX_PRODUCT_TERMS) ||
         mpkm_fail(error, MPKM_ERROR_LIMIT, "an inner product takes 1 to %d terms",
                   MPKM_MAX_PRODUCT_TERMS);
}

bool
mpkm_inner_product(const double *w, const double *x, size_t count, double gamma, double *product,
                   MpkmError *error)
{
  if (!check_count(count, error))
    return false;
  if (!isfinite(gamma) || gamma <= 0)
    return mpkm_fail(error, MPKM_ERROR_ARGUMENT, "gamma must be finite and above 0");

  double sums[2 * MPKM_MAX_PRODUCT_TERMS], differences[2 * MPKM_MAX_PRODUCT_TERMS];
  for (size_t i = 0; i < count; i++) {
    if (!isfinite(fabs(w[i]) + fabs(x[i])))
      return mpkm_fail(error, MPKM_ERROR_ARGUMENT, "term %zu is not finite", i);
    sums[i] = w[i] + x[i];
    sums[count + i] = -sums[i];
    differences[i] = w[i] - x[i];
    differences[count + i] = -differences[i];
  }
  *product = mpkm_float_mp(sums, 2 * count, gamma) - mpkm_float_mp(differences, 2 * count, gamma);
  return true;
}

bool
mpkm_inner_product_fixed(const int16_t *w, const int16_t *x, size_t count, int32_t gamma,
                         int32_t *product, MpkmError *error)
{
  if (!check_count(count, error))
    return false;
  if (gamma < 1 || gamma > MAX_FIXED_GAMMA)
    return mpkm_fail(error, MPKM_ERROR_ARGUMENT, "gamma must be from 1 to 2^29");

  int32_t sums[2 * MPKM_MAX_PRODUCT_TERMS], differences[2 * MPKM_MAX_PRODUCT_TERMS];
  for (size_t i = 0; i < count; i++) {
    sums[i] = w[i] + x[i];
    sums[count + i] = -sums[i];
    differences[i] = w[i] - x[i];
    differences[count + i] = -differences[i];
  }
  *product = mpkm_mp(sums, count << 1, gamma) - mpkm_mp(differences, count << 1, gamma);
  return true;
}
