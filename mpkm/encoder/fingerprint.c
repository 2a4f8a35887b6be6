/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "mpkm/encoder/fingerprint.h"

#include <math.h>

#include "mpkm/core/random.h"

#define RATE 16000
#define SYLLABLES 6
#define FORMANTS 4
#define BANDWIDTH_HZ 110

/* The sketches of unrelated networks have a cosine of 0, give or take 0.13. */
#define MIN_COSINE 0.95

/* The first and last vowels, and those that the syllables glide through. */
static const double vowels_hz[SYLLABLES + 1][FORMANTS] = {
    {700, 1200, 2600, 3500}, {300, 2200, 2950, 3700}, {500, 900, 2450, 3400},
    {550, 1800, 2550, 3600}, {330, 850, 2300, 3300},  {680, 1650, 2450, 3550},
    {420, 1400, 2400, 3450},
};

/* A two-pole filter with a gain of 1 at 0 Hz. */
static double
resonate(double past[2], double input, double hz)
{
  double radius = exp(-M_PI * BANDWIDTH_HZ / RATE);
  double first = 2 * radius * cos(2 * M_PI * hz / RATE);
  double second = -radius * radius;
  double output = (1 - first - second) * input + first * past[0] + second * past[1];
  past[1] = past[0];
  past[0] = output;
  return output;
}

/* A network is steadiest on input like its training, hence speech. The noise keeps every band far
 * above rounding errors. */
void
mpkm_fingerprint_signal(float samples[MPKM_FINGERPRINT_SAMPLES])
{
  const int length = MPKM_FINGERPRINT_SAMPLES / SYLLABLES + 1;
  MpkmRandom random = {1};
  double past[FORMANTS][2] = {{0}};
  double cycles = 0;
  for (int i = 0; i < MPKM_FINGERPRINT_SAMPLES; i++) {
    int syllable = i / length;
    const double *from = vowels_hz[syllable];
    const double *to = vowels_hz[syllable + 1];
    double along = (double)(i % length) / length;
    double loudness = sin(M_PI * along);

    cycles += (150 - 40.0 * i / MPKM_FINGERPRINT_SAMPLES + 15 * loudness) / RATE;
    double voice = loudness * pow(sin(M_PI * cycles), 800) * sin(2 * M_PI * cycles);
    for (int formant = 0; formant < FORMANTS; formant++)
      voice = resonate(past[formant], voice, from[formant] + along * (to[formant] - from[formant]));

    double hiss = 0.001 + (syllable % 2 ? 0.02 * pow(1 - along, 12) : 0);
    samples[i] = (float)(4 * voice + hiss * mpkm_random_normal(&random));
  }
}

MpkmFingerprint
mpkm_fingerprint_make(const float *embedding, size_t size)
{
  MpkmRandom random = {2};
  double sums[MPKM_FINGERPRINT_VALUES] = {0};
  for (size_t i = 0; i < size; i++)
    sums[i % MPKM_FINGERPRINT_VALUES] +=
        mpkm_random_below(&random, 2) ? embedding[i] : -embedding[i];

  double peak = 0;
  for (int i = 0; i < MPKM_FINGERPRINT_VALUES; i++)
    peak = fmax(peak, fabs(sums[i]));

  MpkmFingerprint fingerprint = {.size = (uint32_t)size};
  for (int i = 0; peak > 0 && i < MPKM_FINGERPRINT_VALUES; i++)
    fingerprint.sketch[i] = (int8_t)lround(INT8_MAX * sums[i] / peak);
  return fingerprint;
}

static double
dot(const MpkmFingerprint *a, const MpkmFingerprint *b)
{
  int sum = 0;
  for (int i = 0; i < MPKM_FINGERPRINT_VALUES; i++)
    sum += a->sketch[i] * b->sketch[i];
  return sum;
}

bool
mpkm_fingerprint_matches(const MpkmFingerprint *a, const MpkmFingerprint *b)
{
  return a->size == b->size && dot(a, b) > MIN_COSINE * sqrt(dot(a, a) * dot(b, b));
}
