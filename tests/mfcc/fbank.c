/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The encoders' filterbank against kaldi-native-fbank's, which kaldi/make.py recorded. */
#include "mfcc/fbank.h"

#include <stdio.h>
#include <stdlib.h>

#include "tests/support/runner.h"

#define SAMPLES 1360
#define FRAMES 7
#define VALUES (FRAMES * MFCC_FBANK_BANDS)

static const struct {
  const char *name;
  MfccFbankOptions options;
} references[] = {
    {"povey", {MFCC_WINDOW_POVEY, 1}},
    {"hamming", {MFCC_WINDOW_HAMMING, 32768}},
};

static void
read_numbers(const char *name, float *numbers, size_t count)
{
  char text[4096];
  snprintf(text, sizeof text, "%s/tests/mfcc/kaldi/%s.txt", getenv("MPKM_SOURCE_ROOT"), name);
  FILE *file = fopen(text, "r");
  ck_assert_ptr_nonnull(file);
  for (size_t i = 0; i < count; i++) {
    ck_assert_int_eq(fscanf(file, "%31s", text), 1);
    numbers[i] = strtof(text, NULL);
  }
  ck_assert_int_eq(fscanf(file, "%31s", text), EOF);
  fclose(file);
}

START_TEST(it_is_kaldis)
{
  float samples[SAMPLES], expected[VALUES], features[VALUES];
  read_numbers("samples", samples, SAMPLES);
  read_numbers(references[_i].name, expected, VALUES);
  for (size_t i = 0; i < SAMPLES; i++)
    samples[i] /= 32768;

  ck_assert_uint_eq(mfcc_fbank_count_frames(SAMPLES), FRAMES);
  ck_assert(mfcc_fbank_compute(references[_i].options, samples, SAMPLES, features));
  for (size_t i = 0; i < VALUES; i++)
    ck_assert_float_eq_tol(features[i], expected[i], 0.002F);
}
END_TEST

START_TEST(only_whole_frames_count)
{
  ck_assert_uint_eq(mfcc_fbank_count_frames(399), 0);
  ck_assert_uint_eq(mfcc_fbank_count_frames(400), 1);
  ck_assert_uint_eq(mfcc_fbank_count_frames(559), 1);
  ck_assert_uint_eq(mfcc_fbank_count_frames(560), 2);
}
END_TEST

Suite *
test_suite(void)
{
  Suite *suite = suite_create("fbank");
  TCase *tcase = test_case(suite, "fbank");
  tcase_add_loop_test(tcase, it_is_kaldis, 0, sizeof references / sizeof *references);
  tcase_add_test(tcase, only_whole_frames_count);
  return suite;
}
