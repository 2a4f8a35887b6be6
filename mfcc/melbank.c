/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "mfcc/melbank.h"

#include <math.h>

/* The share of the range that a warp stretches evenly. */
#define EVEN_SHARE 0.8

static double
edge_hz(const MfccBands *bands, uint32_t index, double warp)
{
  double low = (double)bands->low_hz + bands->knee_hz;
  double high = (double)bands->high_hz + bands->knee_hz;
  double hz = low * pow(high / low, index / (bands->count + 1.0)) - bands->knee_hz;

  double top = bands->high_hz;
  double bend = EVEN_SHARE * top / fmax(warp, 1);
  return hz <= bend ? hz * warp : bend * warp + (hz - bend) * (top - bend * warp) / (top - bend);
}

static double
triangle(double bin, const double edges[3])
{
  double rising = (bin - edges[0]) / (edges[1] - edges[0]);
  double falling = (edges[2] - bin) / (edges[2] - edges[1]);
  return fmax(0, fmin(rising, falling));
}

bool
mfcc_melbank_init(MfccMelBank *bank, const MfccBands *bands, double sample_rate, double warp)
{
  if (bands->count == 0 || bands->count > MFCC_MAX_BANDS || bands->count % MFCC_LANES != 0 ||
      !(bands->low_hz >= 0 && bands->low_hz + 1 <= bands->high_hz) ||
      !(bands->high_hz <= sample_rate / 2 && bands->knee_hz >= 1 && bands->knee_hz <= 1e6F))
    return false;

  *bank = (MfccMelBank){.count = bands->count};
  float *weights = bank->weights;
  for (uint32_t band = 0; band < bands->count; band++) {
    double edges[3];
    for (uint32_t i = 0; i < 3; i++)
      edges[i] = edge_hz(bands, band + i, warp) * MFCC_FFT_SIZE / sample_rate;

    int first = (int)edges[0] + 1;
    int width = 0;
    double sum = 0;
    for (; first + width < edges[2]; width++)
      sum += triangle(first + width, edges);
    if (sum <= 0)
      return false;

    for (int i = 0; i < width; i++)
      weights[i] = (float)(triangle(first + i, edges) / sum);
    bank->centre_hz[band] = (float)edge_hz(bands, band + 1, 1);
    bank->first_bin[band] = (uint16_t)first;
    bank->width[band] = (uint16_t)((width + MFCC_LANES - 1) / MFCC_LANES * MFCC_LANES);
    weights += bank->width[band];
  }
  return true;
}

void
mfcc_melbank_apply(const MfccMelBank *bank, const float power[MFCC_PADDED_BINS], float *energies)
{
  const float *weights = bank->weights;
  for (uint32_t band = 0; band < bank->count; band++) {
    const float *bins = power + bank->first_bin[band];
    MfccLanes sum = {0};
    for (unsigned i = 0; i < bank->width[band]; i += MFCC_LANES, weights += MFCC_LANES)
      sum += mfcc_load(bins + i) * mfcc_load(weights);
    energies[band] = mfcc_total(sum);
  }
}
