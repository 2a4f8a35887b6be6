/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The streaming MFCC against its definition, computed afresh in double precision. */
#include "mfcc/mfcc.h"

#include <math.h>
#include <stdlib.h>

#include "mfcc/block.h"
#include "mpkm/core/random.h"
#include "tests/support/runner.h"

enum {
  RATE = 16000,
  LENGTH = 400,
  HOP = 160,
  BANDS = 40,
  FRAMES = 20
};
enum {
  SAMPLES = LENGTH + (FRAMES - 1) * HOP
};

static const MfccSettings settings = {RATE, LENGTH, HOP, 0.97F, {BANDS, 60, 7600, 700}, 1};

static void
make_signal(float *signal, double gain)
{
  MpkmRandom random = {1};
  for (int i = 0; i < SAMPLES; i++) {
    double chirp = sin(2 * M_PI * (200 + 0.4 * i) * i / RATE);
    double noise = mpkm_random_between(&random, -1000, 1000) / 1e5;
    signal[i] = (float)(gain * (0.05 + 0.3 * chirp + noise));
  }
}

static double
defined_power(const float *frame, int bin)
{
  double mean = 0;
  for (int i = 0; i < LENGTH; i++)
    mean += (double)frame[i] / LENGTH;

  double real = 0;
  double imaginary = 0;
  for (int i = 0; i < LENGTH; i++) {
    double emphasised = (frame[i] - mean) - 0.97 * (frame[i ? i - 1 : 0] - mean);
    double windowed = emphasised * (0.54 - 0.46 * cos(2 * M_PI * i / LENGTH));
    real += windowed * cos(2 * M_PI * bin * i / 512);
    imaginary -= windowed * sin(2 * M_PI * bin * i / 512);
  }
  return real * real + imaginary * imaginary;
}

static double
mel_edge(int index)
{
  double low = 2595 * log10(1 + 60.0 / 700);
  double high = 2595 * log10(1 + 7600.0 / 700);
  return 700 * (pow(10, (low + (high - low) * index / (BANDS + 1)) / 2595) - 1);
}

static double
defined_log_energy(const double *power, int band)
{
  double left = mel_edge(band);
  double centre = mel_edge(band + 1);
  double right = mel_edge(band + 2);
  double sum = 0;
  double area = 0;
  for (int bin = 0; bin <= 256; bin++) {
    double hz = bin * (RATE / 512.0);
    double weight = hz < centre ? (hz - left) / (centre - left) : (right - hz) / (right - centre);
    if (weight > 0) {
      sum += weight * power[bin];
      area += weight;
    }
  }
  return log(sum / area);
}

/* Feeds the signal in pieces of random size, up to `largest`. */
static void
run(const float *signal, uint32_t largest, float out[FRAMES][MFCC_COEFFICIENTS])
{
  MpkmRandom random = {largest};
  Mfcc *mfcc = mfcc_new(&settings);
  int frames = 0;
  for (size_t left = SAMPLES; left > 0;) {
    size_t count = 1 + mpkm_random_below(&random, largest);
    count = count < left ? count : left;
    left -= count;
    float coefficients[MFCC_COEFFICIENTS];
    while (mfcc_next(mfcc, &signal, &count, coefficients))
      memcpy(out[frames++], coefficients, sizeof coefficients);
  }
  ck_assert_int_eq(frames, FRAMES);
  mfcc_free(mfcc);
}

START_TEST(matches_the_definition)
{
  float signal[SAMPLES];
  float got[FRAMES][MFCC_COEFFICIENTS];
  make_signal(signal, _i ? 1e-3 : 1);
  run(signal, SAMPLES, got);

  for (int frame = 0; frame < FRAMES; frame++) {
    double power[257];
    for (int bin = 0; bin <= 256; bin++)
      power[bin] = defined_power(signal + frame * HOP, bin);
    double logs[BANDS];
    for (int band = 0; band < BANDS; band++)
      logs[band] = defined_log_energy(power, band);

    for (int k = 1; k <= MFCC_COEFFICIENTS; k++) {
      double expected = 0;
      for (int band = 0; band < BANDS; band++)
        expected += sqrt(2.0 / BANDS) * logs[band] * cos(M_PI * k * (band + 0.5) / BANDS);
      ck_assert_double_eq_tol(got[frame][k - 1], expected, 2e-3);
    }
  }
}
END_TEST

/* Before adjacent bins are averaged, and with the energy of a Hamming window of 480 samples. */
static double
defined_block_power(const float *block, int bin)
{
  double mean = 0;
  for (int i = 0; i < 720; i++)
    mean += (double)block[i] / 720;

  double real = 0;
  double imaginary = 0;
  double energy = 0;
  for (int i = 0; i < 720; i++) {
    double window =
        i >= 240 && i <= 480 ? 1 : 0.52 - 0.48 * cos(M_PI * (i < 240 ? i : 720 - i) / 240);
    double windowed = ((block[i] - mean) - 0.97 * (block[i ? i - 1 : 0] - mean)) * window;
    real += windowed * cos(2 * M_PI * bin * i / 512);
    imaginary -= windowed * sin(2 * M_PI * bin * i / 512);
    energy += window * window;
  }
  return (real * real + imaginary * imaginary) * 480 * (0.54 * 0.54 + 0.46 * 0.46 / 2) / energy;
}

START_TEST(a_block_has_its_defined_spectrum)
{
  float signal[SAMPLES];
  make_signal(signal, 1);
  MfccBlockSpectrum *spectrum = mfcc_block_spectrum_new(0.97F);
  float power[MFCC_PADDED_BINS];
  mfcc_block_spectrum_compute(spectrum, signal, power);
  free(spectrum);
  for (int bin = 0; bin < MFCC_BINS; bin++) {
    double expected =
        0.74 * defined_block_power(signal, bin) +
        0.13 * (defined_block_power(signal, bin - 1) + defined_block_power(signal, bin + 1));
    ck_assert_double_eq_tol(power[bin], expected, 1e-3 * expected);
  }
  for (int bin = MFCC_BINS; bin < MFCC_PADDED_BINS; bin++)
    ck_assert_float_eq(power[bin], 0);
}
END_TEST

START_TEST(the_whole_dct_matches_the_definition)
{
  int bands = _i ? 44 : MFCC_MAX_BANDS;
  float signal[SAMPLES];
  make_signal(signal, 10);
  MfccDct dct;
  mfcc_dct_init(&dct, bands);
  float got[MFCC_MAX_BANDS];
  mfcc_dct_apply(&dct, signal, got);
  for (int k = 0; k < MFCC_MAX_BANDS; k++) {
    double expected = 0;
    for (int i = 0; i < bands && k < bands; i++)
      expected += sqrt((k ? 2.0 : 1.0) / bands) * signal[i] * cos(M_PI * k * (i + 0.5) / bands);
    ck_assert_double_eq_tol(got[k], expected, 1e-5);
  }
}
END_TEST

START_TEST(does_not_depend_on_the_cuts)
{
  float signal[SAMPLES];
  float whole[FRAMES][MFCC_COEFFICIENTS];
  float cut[FRAMES][MFCC_COEFFICIENTS];
  make_signal(signal, 1);
  run(signal, SAMPLES, whole);
  for (uint32_t largest = 1; largest < 1000; largest *= 7) {
    run(signal, largest, cut);
    ck_assert_mem_eq(cut, whole, sizeof whole);
  }
}
END_TEST

START_TEST(bad_samples_count_as_silence)
{
  float signal[SAMPLES];
  float expected[FRAMES][MFCC_COEFFICIENTS];
  float got[FRAMES][MFCC_COEFFICIENTS];
  make_signal(signal, 1);
  signal[500] = signal[900] = signal[1300] = signal[1700] = 0;
  run(signal, SAMPLES, expected);
  signal[500] = NAN;
  signal[900] = INFINITY;
  signal[1300] = -3e38F;
  signal[1700] = 1e-40F;
  run(signal, SAMPLES, got);
  ck_assert_mem_eq(got, expected, sizeof got);
}
END_TEST

START_TEST(logarithm_has_float_precision)
{
  for (int step = -3000; step < 3000; step++) {
    float x = (float)pow(10, step / 100.0);
    double expected = log((double)x);
    ck_assert_double_eq_tol(mfcc_log(x), expected, 2e-7 * (1 + fabs(expected)));
  }
}
END_TEST

START_TEST(refuses_bands_that_hold_no_bin)
{
  MfccSettings crowded = settings;
  crowded.bands.high_hz = 300;
  ck_assert_ptr_null(mfcc_new(&crowded));
}
END_TEST

Suite *
test_suite(void)
{
  Suite *suite = suite_create("mfcc");
  TCase *tcase = test_case(suite, "mfcc");
  tcase_add_loop_test(tcase, matches_the_definition, 0, 2);
  tcase_add_test(tcase, a_block_has_its_defined_spectrum);
  tcase_add_loop_test(tcase, the_whole_dct_matches_the_definition, 0, 2);
  tcase_add_test(tcase, does_not_depend_on_the_cuts);
  tcase_add_test(tcase, bad_samples_count_as_silence);
  tcase_add_test(tcase, logarithm_has_float_precision);
  tcase_add_test(tcase, refuses_bands_that_hold_no_bin);
  return suite;
}
