/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Four floats at a time, in whatever vector unit the target has.
 *
 * The order of each sum is spelled out and nothing comes from libm, so that features are the same
 * bits on every CPU. */
#ifndef MFCC_LANES_H
#define MFCC_LANES_H

#include <stdint.h>
#include <string.h>

#define MFCC_LANES 4

typedef float MfccLanes __attribute__((vector_size(MFCC_LANES * sizeof(float))));
typedef int32_t MfccIntLanes __attribute__((vector_size(MFCC_LANES * sizeof(int32_t))));

static inline MfccLanes
mfcc_load(const float *values)
{
  MfccLanes lanes;
  memcpy(&lanes, values, sizeof lanes);
  return lanes;
}

static inline void
mfcc_store(float *values, MfccLanes lanes)
{
  memcpy(values, &lanes, sizeof lanes);
}

static inline float
mfcc_total(MfccLanes lanes)
{
  return (lanes[0] + lanes[2]) + (lanes[1] + lanes[3]);
}

/* The natural logarithm of normal positive numbers, to float precision. */
static inline MfccLanes
mfcc_log(MfccLanes x)
{
  /* x = m * 2^e with m between sqrt(1/2) and sqrt(2), and log(m) = 2 atanh((m - 1) / (m + 1)). */
  const int32_t sqrt_half = 0x3f3504f3;
  const int32_t fraction = 0x007fffff;
  MfccIntLanes bits = (MfccIntLanes)x - sqrt_half;
  MfccLanes e = __builtin_convertvector(bits >> 23, MfccLanes);
  MfccLanes m = (MfccLanes)((bits & fraction) + sqrt_half);

  MfccLanes t = (m - 1.0F) / (m + 1.0F);
  MfccLanes t2 = t * t;
  return e * 0.69314718F + t * (2.0F + t2 * (2.0F / 3 + t2 * (2.0F / 5 + t2 * (2.0F / 7))));
}

/* Of a power, which may be 0: that gives -200 dB. */
static inline float
mfcc_decibels(float power)
{
  return 4.3429448F * mfcc_log((MfccLanes){power, 0, 0, 0} + 1e-20F)[0];
}

#endif
