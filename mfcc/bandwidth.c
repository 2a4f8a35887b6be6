/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "mfcc/bandwidth.h"

#include "mfcc/lanes.h"

#define HZ_PER_BIN 31.25

/* The mean power from one frequency to another, which lie a multiple of four bins apart. */
static inline float
mean_power(const float *power, double from_hz, double to_hz)
{
  size_t first = (size_t)(from_hz / HZ_PER_BIN);
  size_t end = (size_t)(to_hz / HZ_PER_BIN);
  MfccLanes sum = {0};
  for (size_t bin = first; bin < end; bin += MFCC_LANES)
    sum += mfcc_load(power + bin);
  return mfcc_total(sum) / (end - first);
}

void
mfcc_bandwidth_push(MfccBandwidth *bandwidth, const float power[MFCC_PADDED_BINS], float fade)
{
  bandwidth->bass = bandwidth->bass * fade + mean_power(power, 125, 250);
  bandwidth->low = bandwidth->low * fade + mean_power(power, 375, 1000);
  bandwidth->high = bandwidth->high * fade + mean_power(power, 2000, 3500);
  bandwidth->treble = bandwidth->treble * fade + mean_power(power, 6875, 7125);
}

float
mfcc_bandwidth_treble(const MfccBandwidth *bandwidth)
{
  return mfcc_decibels(bandwidth->treble) - mfcc_decibels(bandwidth->high);
}

float
mfcc_bandwidth_bass(const MfccBandwidth *bandwidth)
{
  return mfcc_decibels(bandwidth->bass) - mfcc_decibels(bandwidth->low);
}
