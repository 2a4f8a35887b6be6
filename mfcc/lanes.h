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

/* mfcc_total() of each. */
static inline MfccLanes
mfcc_totals(const MfccLanes x[MFCC_LANES])
{
  MfccLanes low = (MfccLanes){x[0][0], x[0][1], x[1][0], x[1][1]} +
                  (MfccLanes){x[0][2], x[0][3], x[1][2], x[1][3]};
  MfccLanes high = (MfccLanes){x[2][0], x[2][1], x[3][0], x[3][1]} +
                   (MfccLanes){x[2][2], x[2][3], x[3][2], x[3][3]};
  return (MfccLanes){low[0], low[2], high[0], high[2]} +
         (MfccLanes){low[1], low[3], high[1], high[3]};
}

/* The natural logarithm of a normal positive number, to float precision. The compiler can vectorise
 * it. */
static inline float
mfcc_log(float x)
{
  /* x = m * 2^e with m between sqrt(1/2) and sqrt(2), and log(m) = 2 atanh((m - 1) / (m + 1)). */
  const int32_t sqrt_half = 0x3f3504f3;
  const int32_t fraction = 0x007fffff;
  union {
    float value;
    int32_t bits;
  } m = {x};
  int32_t bits = m.bits - sqrt_half;
  float e = (float)(bits >> 23);
  m.bits = (bits & fraction) + sqrt_half;

  float t = (m.value - 1.0F) / (m.value + 1.0F);
  float t2 = t * t;
  return e * 0.69314718F + t * (2.0F + t2 * (2.0F / 3 + t2 * (2.0F / 5 + t2 * (2.0F / 7))));
}

/* Of a power, which may be 0: that gives -200 dB. */
static inline float
mfcc_decibels(float power)
{
  return 4.3429448F * mfcc_log(power + 1e-20F);
}

#endif
