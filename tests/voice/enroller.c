/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Refusals, progress, advice and repeatability of enrolment. */
#include <stdio.h>
#include <string.h>

#include "mpkm/voice/common/settings.h"
#include "tests/voice/harness.h"

static MpkmEnroller *enroller;
static Audio audio;

static void
set_up(void)
{
  enroller = mpkm_enroller_new(MPKM_TASK_SPEAKER, NULL);
}

static void
tear_down(void)
{
  mpkm_enroller_free(enroller);
}

static void
enrol_talk(const char *label, double seconds)
{
  audio_add_talk(&audio, 1, 0, SECONDS(seconds));
  enrol_clip(enroller, label, &audio);
}

static MpkmModel *
train_on(MpkmBackend *backend, MpkmError *error)
{
  return mpkm_enroller_train(enroller, backend, NULL, NULL, error);
}

START_TEST(too_little_speech_is_refused_until_there_is_enough)
{
  MpkmError error;
  ck_assert_ptr_null(train_on(cpu(), &error));
  ck_assert_int_eq(error.code, MPKM_ERROR_TOO_LITTLE);

  audio_add_silence(&audio, SECONDS(20));
  audio_mix_noise(&audio, 0.01F);
  enrol_clip(enroller, "me", &audio);
  ck_assert_ptr_null(train_on(cpu(), &error));
  ck_assert_str_eq(error.message, "\"me\" has 0.0 s of speech: at least 4.0 s more is needed");

  enrol_talk("me", 3);
  ck_assert_ptr_null(train_on(cpu(), &error));
  ck_assert_ptr_nonnull(strstr(error.message, "at least 1."));

  enrol_talk("me", 2);
  const MpkmProgress *progress = mpkm_enroller_get_progress(enroller);
  ck_assert_str_eq(progress->label, "me");
  ck_assert(progress->speech >= progress->minimum && progress->speech <= SECONDS(5));
  MpkmModel *model = train_on(cpu(), &error);
  ck_assert_ptr_nonnull(model);
  mpkm_model_unref(model);
}
END_TEST

START_TEST(advice_names_what_is_wrong)
{
  static const struct {
    float gain;
    float noise;
    const char *advice;
  } cases[] = {{1, 0, ""},
               {0.02F, 0, "too quiet"},
               {30, 0, "clipping"},
               {1, 0.02F, "too noisy"},
               {0, 0.01F, "no speech"}};
  audio_add_talk(&audio, 1, 0, SECONDS(4));
  audio_scale(&audio, cases[_i].gain);
  audio_mix_noise(&audio, cases[_i].noise);

  ck_assert(mpkm_enroller_begin_clip(enroller, "me", NULL));
  ck_assert(mpkm_enroller_push(enroller, audio.samples, audio.count, NULL));
  ck_assert_str_eq(mpkm_advice_to_string(mpkm_enroller_get_progress(enroller)->advice),
                   cases[_i].advice);
  ck_assert(mpkm_enroller_end_clip(enroller, NULL));
  ck_assert_str_eq(mpkm_advice_to_string(mpkm_enroller_get_progress(enroller)->advice),
                   cases[_i].advice);
  audio_clear(&audio);
}
END_TEST

START_TEST(neither_cuts_nor_backend_change_the_model)
{
  ck_assert(mpkm_enroller_set_max_vectors(enroller, 64, NULL));
  enrol_talk("me", 6);
  MpkmModel *expected = train_on(cpu(), NULL);
  const MpkmMachine *machine = &expected->machines[MPKM_TELEPHONE];
  ck_assert_uint_eq(machine->shared_count + machine->heads->own_count, 64);

  tear_down();
  set_up();
  ck_assert(mpkm_enroller_set_max_vectors(enroller, 64, NULL));
  audio_add_talk(&audio, 1, 0, SECONDS(6));
  ck_assert(mpkm_enroller_begin_clip(enroller, "me", NULL));
  for (size_t at = 0; at < audio.count; at += 125)
    ck_assert(mpkm_enroller_push(enroller, audio.samples + at, 125, NULL));
  MpkmBackend *reference = mpkm_backend_open("reference", NULL, NULL);
  MpkmModel *model = train_on(reference, NULL);
  ck_assert(same_bytes(model, expected));

  mpkm_backend_close(reference);
  mpkm_model_unref(model);
  mpkm_model_unref(expected);
  audio_clear(&audio);
}
END_TEST

START_TEST(the_band_is_judged_from_the_sound)
{
  /* The prompts are narrow. Faint white noise fills the treble. */
  static const char *const labels[MPKM_BANDS] = {"wide", "narrow", "telephone"};
  static const int speakers[MPKM_BANDS] = {ALLISON, CARLO, JUNE};
  for (unsigned band = 0; band < MPKM_BANDS; band++) {
    for (unsigned i = 0; i < ENROLLED_PROMPTS; i++)
      audio_add_prompt(&audio, speakers[band], i);
    audio_mix_noise(&audio, band == MPKM_WIDE ? 0.002F : 0);
    if (band == MPKM_TELEPHONE)
      audio_cut_bass(&audio);
    enrol_clip(enroller, labels[band], &audio);
  }

  MpkmModel *model = train_on(cpu(), NULL);
  for (unsigned band = 0; band < MPKM_BANDS; band++) {
    ck_assert_uint_eq(model->machines[band].head_count, band + 1);
    for (unsigned i = 0; i < 4; i++)
      audio_add_prompt(&audio, speakers[band], ENROLLED_PROMPTS + i);
    Heard heard = judge_clip(model, &audio);
    ck_assert_str_eq(heard.closest, labels[band]);
  }
  mpkm_model_unref(model);
}
END_TEST

START_TEST(one_speaker_makes_a_small_file)
{
  tear_down();
  enroller = enroller_in_format(_i);
  for (unsigned i = 0; i < 3 * ENROLLED_PROMPTS; i++)
    audio_add_prompt(&audio, ALLISON, i);
  audio_mix_noise(&audio, 0.002F);
  enrol_clip(enroller, "me", &audio);
  MpkmModel *model = train_on(cpu(), NULL);
  ck_assert_uint_eq(model->machines[MPKM_WIDE].head_count, 1);
  ck_assert_uint_le(file_size(model), _i == 1 ? 128 << 10 : 48 << 10);
  mpkm_model_unref(model);
}
END_TEST

static bool
stop_at_third_call(double done, void *calls)
{
  ck_assert(done >= 0 && done <= 1);
  return ++*(int *)calls < 3;
}

START_TEST(training_can_be_cancelled)
{
  MpkmError error;
  int calls = 0;
  enrol_talk("me", 6);
  ck_assert_ptr_null(mpkm_enroller_train(enroller, cpu(), stop_at_third_call, &calls, &error));
  ck_assert_int_eq(error.code, MPKM_ERROR_CANCELLED);
  ck_assert_int_eq(calls, 3);
}
END_TEST

START_TEST(labels_have_limits)
{
  MpkmError error;
  char label[MPKM_MAX_LABEL_BYTES + 2] = {0};
  ck_assert(!mpkm_enroller_begin_clip(enroller, "", NULL));
  ck_assert(!mpkm_enroller_begin_clip(enroller, "caf\xe9", NULL));
  ck_assert(!mpkm_enroller_begin_clip(enroller, "\xed\xa0\x80", NULL));
  ck_assert(!mpkm_enroller_begin_clip(enroller, "\xc0\xaf", NULL));
  memset(label, 'a', MPKM_MAX_LABEL_BYTES + 1);
  ck_assert(!mpkm_enroller_begin_clip(enroller, label, &error));
  ck_assert_ptr_nonnull(strstr(error.message, "255"));

  for (int i = 0; i <= MPKM_MAX_LABELS; i++) {
    snprintf(label, sizeof label, "声 %d", i);
    ck_assert_int_eq(mpkm_enroller_begin_clip(enroller, label, &error), i < MPKM_MAX_LABELS);
  }
  ck_assert_int_eq(error.code, MPKM_ERROR_LIMIT);
}
END_TEST

Suite *
test_suite(void)
{
  Suite *suite = suite_create("enroller");
  TCase *tcase = test_case(suite, "enroller");
  tcase_add_checked_fixture(tcase, set_up, tear_down);
  tcase_add_test(tcase, too_little_speech_is_refused_until_there_is_enough);
  tcase_add_loop_test(tcase, advice_names_what_is_wrong, 0, 5);
  tcase_add_test(tcase, neither_cuts_nor_backend_change_the_model);
  add_with_prompts(tcase, the_band_is_judged_from_the_sound);
  add_loop_with_prompts(tcase, one_speaker_makes_a_small_file, 1, 3);
  tcase_add_test(tcase, training_can_be_cancelled);
  tcase_add_test(tcase, labels_have_limits);
  return suite;
}
