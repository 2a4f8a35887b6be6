/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "mfcc/melbank.h"

#include <math.h>

#include "mfcc/wide.h"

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

/* Fills in the bands from `first` on that share a width, and returns false if one holds no bin. */
static bool
init_group(MfccMelBank *bank, uint32_t first, const double *edges, float *weights)
{
  int width = 0;
  for (int band = 0; band < MFCC_LANES; band++) {
    int bins = (int)ceil(edges[band + 2]) - ((int)edges[band] + 1);
    while (width < bins)
      width += MFCC_LANES;
  }
  bank->width[first / MFCC_LANES] = (uint16_t)width;

  for (uint32_t band = first; band < first + MFCC_LANES; band++, edges++, weights += width) {
    int bin = (int)edges[0] + 1;
    while (bin + width > MFCC_PADDED_BINS)
      bin -= MFCC_LANES;
    bank->first_bin[band] = (uint16_t)bin;

    double sum = 0;
    for (int i = 0; i < width; i++)
      sum += triangle(bin + i, edges);
    if (sum <= 0)
      return false;
    for (int i = 0; i < width; i++)
      weights[i] = (float)(triangle(bin + i, edges) / sum);
  }
  return true;
}

bool
mfcc_melbank_init(MfccMelBank *bank, const MfccBands *bands, double sample_rate, double warp)
{
  if (bands->count == 0 || bands->count > MFCC_MAX_BANDS || bands->count % MFCC_LANES != 0 ||
      !(bands->low_hz >= 0 && bands->low_hz + 1 <= bands->high_hz) ||
      !(bands->high_hz <= sample_rate / 2 && bands->knee_hz >= 1 && bands->knee_hz <= 1e6F))
    return false;

  *bank = (MfccMelBank){.count = bands->count};
  double edges[MFCC_MAX_BANDS + 2];
  for (uint32_t i = 0; i < bands->count + 2; i++)
    edges[i] = edge_hz(bands, i, warp) * MFCC_FFT_SIZE / sample_rate;
  for (uint32_t band = 0; band < bands->count; band++)
    bank->centre_hz[band] = (float)edge_hz(bands, band + 1, 1);

  float *weights = bank->weights;
  for (uint32_t first = 0; first < bands->count; first += MFCC_LANES) {
    if (!init_group(bank, first, edges + first, weights))
      return false;
    weights += (size_t)MFCC_LANES * bank->width[first / MFCC_LANES];
  }
  return true;
}

MFCC_WIDE static void
apply(const MfccMelBank *bank, const float *power, float *restrict energies)
{
  const float *weights = bank->weights;
  for (uint32_t first = 0; first < bank->count; first += MFCC_LANES) {
    size_t width = bank->width[first / MFCC_LANES];
    MfccLanes sums[MFCC_LANES] = {{0}};
    for (size_t i = 0; i < width; i += MFCC_LANES) {
      for (size_t band = 0; band < MFCC_LANES; band++)
        sums[band] += mfcc_load(power + bank->first_bin[first + band] + i) *
                      mfcc_load(weights + band * width + i);
    }
    weights += MFCC_LANES * width;
    mfcc_store(energies + first, mfcc_totals(sums));
  }
}

void
mfcc_melbank_apply(const MfccMelBank *bank, const float power[MFCC_PADDED_BINS], float *energies)
{
  apply(bank, power, energies);
}
