/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "mfcc/bandwidth.h"

#include "mfcc/lanes.h"

/* Bins are 31.25 Hz apart: 2 to 3.5 kHz, and 5.5 to 7 kHz, clear of a resampler's images. */
#define MIDDLE_BIN 64
#define HIGH_BIN 176
#define BAND_BINS 48

static float
band_power(const float *bins)
{
  MfccLanes sum = {0};
  for (size_t i = 0; i < BAND_BINS; i += MFCC_LANES)
    sum += mfcc_load(bins + i);
  return mfcc_total(sum);
}

void
mfcc_bandwidth_push(MfccBandwidth *bandwidth, const float power[MFCC_PADDED_BINS], float fade)
{
  bandwidth->middle = bandwidth->middle * fade + band_power(power + MIDDLE_BIN);
  bandwidth->high = bandwidth->high * fade + band_power(power + HIGH_BIN);
}

float
mfcc_bandwidth_ratio(const MfccBandwidth *bandwidth)
{
  return mfcc_decibels(bandwidth->high) - mfcc_decibels(bandwidth->middle);
}
