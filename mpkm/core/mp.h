/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The margin-propagation function, by adds, shifts and compares. */
#ifndef MPKM_CORE_MP_H
#define MPKM_CORE_MP_H

#include <stddef.h>
#include <stdint.h>

/* The largest integer z with sum(max(terms[i] - z, 0)) >= gamma.
 * count and gamma are at least 1; gamma and the terms lie within +-2^29. */
int32_t mpkm_mp(const int32_t *terms, size_t count, int32_t gamma);

/* One shift-Newton step, from a z that is at most the answer, to another. Only the answer stays. */
int32_t mpkm_mp_step(const int32_t *terms, size_t count, int32_t gamma, int32_t z);

/* value is at least 1. In hardware this is a priority encoder. */
static inline unsigned
mpkm_floor_log2(uint32_t value)
{
  unsigned log = 0;
  while (value >>= 1)
    log++;
  return log;
}

#endif
