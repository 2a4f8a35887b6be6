/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "mpkm/core/mp.h"

int32_t
mpkm_mp_step(const int32_t *terms, size_t count, int32_t gamma, int32_t z)
{
  int64_t rest = -gamma;
  uint32_t active = 0;
  for (size_t i = 0; i < count; i++) {
    int32_t excess = terms[i] > z ? terms[i] - z : 0;
    rest += excess;
    active += excess > 0;
  }

  /* Raising z by one takes one from each active term. */
  if (rest < active)
    return z;

  /* Newton's step is rest / active. A shift by the next power of two up cannot overshoot. */
  int32_t step = (int32_t)(rest >> (mpkm_floor_log2(active) + 1));
  return z + (step > 1 ? step : 1);
}

int32_t
mpkm_mp(const int32_t *terms, size_t count, int32_t gamma)
{
  int32_t top = terms[0];
  for (size_t i = 1; i < count; i++)
    top = terms[i] > top ? terms[i] : top;

  /* Here the largest term alone supplies gamma. */
  int32_t z = top - gamma;
  for (;;) {
    int32_t next = mpkm_mp_step(terms, count, gamma, z);
    if (next == z)
      return z;
    z = next;
  }
}
