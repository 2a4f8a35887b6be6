/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The main job, on real speech: the enrolled voice is accepted, and nothing else is. */
#include <math.h>
#include <string.h>

#include "background/synthetic.h"
#include "mpkm/core/merge.h"
#include "tests/voice/harness.h"

#define TRIALS 40

START_TEST(tells_a_speaker_from_strangers)
{
  unsigned accepted[2] = {0};
  for (int enrolled = 0; enrolled < SPEAKERS; enrolled++) {
    MpkmModel *model = enrol_speaker(enrolled);
    for (int speaker = 0; speaker < SPEAKERS; speaker++) {
      for (unsigned i = 0; i < TRIALS; i++)
        accepted[speaker == enrolled] +=
            judge_prompt(model, speaker, ENROLLED_PROMPTS + i).accepted;
    }
    mpkm_model_unref(model);
  }
  ck_assert_uint_ge(accepted[true], SPEAKERS * TRIALS * 9 / 10);
  ck_assert_uint_le(accepted[false], SPEAKERS * (SPEAKERS - 1) * TRIALS / 100);
}
END_TEST

/* Format 2 gives all who are unlike the speaker about the same score, so there the rival is a
 * look-alike: the speaker's own voice, 6% lower and slower. */
static Audio
rival_prompt(unsigned format, unsigned index)
{
  Audio audio = {0};
  audio_add_prompt(&audio, format == 1 ? JUNE : ALLISON, index);
  if (format > 1)
    audio_stretch(&audio, 1.06);
  return audio;
}

static double
margin(MpkmModel *model, unsigned index)
{
  Audio rival = rival_prompt(mpkm_model_get_format(model), index);
  return judge_prompt(model, ALLISON, index).score - judge_clip(model, &rival).score;
}

START_TEST(counter_examples_widen_the_margin)
{
  MpkmModel *alone = enrol_speaker_in_format(ALLISON, _i);
  MpkmEnroller *enroller = enroller_in_format(_i);
  for (unsigned i = 0; i < ENROLLED_PROMPTS; i++) {
    Audio audio = {0};
    audio_add_prompt(&audio, ALLISON, i);
    enrol_clip(enroller, speaker_names[ALLISON], &audio);
    audio = rival_prompt(_i, i);
    enrol_clip(enroller, NULL, &audio);
  }
  MpkmModel *warned = train(enroller);
  ck_assert_uint_eq(mpkm_model_get_label_count(warned), 1);

  double gain = 0;
  for (unsigned i = ENROLLED_PROMPTS; i < ENROLLED_PROMPTS + 10; i++)
    gain += margin(warned, i) - margin(alone, i);
  /* Chance alone moves it by about 0.1. */
  ck_assert_double_gt(gain, 0.2);
  mpkm_model_unref(alone);
  mpkm_model_unref(warned);
}
END_TEST

START_TEST(not_speech_is_nobody)
{
  MpkmModel *model = enrol_speaker(ALLISON);
  MpkmModel *carlo = enrol_speaker(CARLO);
  ck_assert(mpkm_model_merge(model, carlo, NULL));
  /* The background was trained on seeds below 1,000. */
  for (uint32_t seed = 1000; seed < 1120; seed++) {
    Audio audio = {0};
    synthetic_sound(seed, audio_add_silence(&audio, SYNTHETIC_SAMPLES));
    Heard heard = judge_clip(model, &audio);
    ck_assert_msg(!heard.accepted, "sound %u passed for %s", seed, heard.closest);
  }
  mpkm_model_unref(model);
  mpkm_model_unref(carlo);
}
END_TEST

START_TEST(level_offset_and_silence_hardly_matter)
{
  MpkmModel *model = enrol_speaker(JUNE);
  double plain = judge_prompt(model, JUNE, ENROLLED_PROMPTS + 2).score;
  for (int change = 0; change < 3; change++) {
    Audio audio = {0};
    audio_add_silence(&audio, change == 2 ? SECONDS(5) : 0);
    audio_add_prompt(&audio, JUNE, ENROLLED_PROMPTS + 2);
    audio_add_silence(&audio, change == 2 ? SECONDS(5) : 0);
    audio_scale(&audio, change == 0 ? 0.1F : 1);
    for (size_t i = 0; change == 1 && i < audio.count; i++)
      audio.samples[i] += 0.2F;
    ck_assert_double_eq_tol(judge_clip(model, &audio).score, plain, 0.1);
  }
  mpkm_model_unref(model);
}
END_TEST

START_TEST(a_fragment_is_never_accepted)
{
  MpkmModel *model = enrol_talker(_i, 1, "one");
  MpkmListener *listener = mpkm_listener_new(model, cpu(), NULL);
  Log log = {0};
  mpkm_listener_set_callback(listener, log_result, &log);
  mpkm_listener_set_threshold(listener, -100);
  mpkm_listener_set_pause(listener, 0);

  for (size_t length = SECONDS(0.07); length < SECONDS(0.3); length += SECONDS(0.03)) {
    for (unsigned seed = 1; seed < 9; seed++) {
      Audio audio = {0};
      add_talker(&audio, _i, 1, seed, SECONDS(0.5));
      audio.count = length;
      push_all(listener, &audio);
      ck_assert(mpkm_listener_finish(listener, NULL));
    }
  }
  unsigned fragments = 0;
  for (const Heard *heard = log.results; heard < log.results + log.count; heard++) {
    ck_assert_int_eq(heard->accepted, heard->speech >= SECONDS(0.15));
    fragments += heard->speech > 0 && !heard->accepted;
  }
  ck_assert_uint_gt(fragments, 0);
  mpkm_listener_free(listener);
  mpkm_model_unref(model);
}
END_TEST

START_TEST(a_wide_enrolment_hears_narrow_audio)
{
  MpkmModel *model = enrol_talker(_i, 1, "one");
  for (unsigned talker = 1; talker < 4; talker += 2) {
    Audio audio = {0};
    add_talker(&audio, _i, talker, 1, SECONDS(2));
    audio_narrow(&audio);
    ck_assert_int_eq(judge_clip(model, &audio).accepted, talker == 1);
    ck_assert_int_eq(judge_talker(model, talker, 1).accepted, talker == 1);
  }
  mpkm_model_unref(model);
}
END_TEST

START_TEST(a_shared_channel_is_not_a_shared_voice)
{
  /* By telephone, and through a wide microphone without bass. */
  for (int telephone = 0; telephone < 2; telephone++) {
    MpkmEnroller *enroller = mpkm_enroller_new(MPKM_TASK_SPEAKER, NULL);
    Audio audio = {0};
    for (unsigned i = 0; i < ENROLLED_PROMPTS; i++)
      audio_add_prompt(&audio, CARLO, i);
    audio_mix_noise(&audio, telephone ? 0 : 0.002F);
    audio_cut_bass(&audio);
    enrol_clip(enroller, "carlo", &audio);
    MpkmModel *model = train(enroller);

    for (int speaker = 0; speaker < SPEAKERS; speaker++) {
      for (unsigned i = 0; i < 4; i++)
        audio_add_prompt(&audio, speaker, ENROLLED_PROMPTS + i);
      audio_mix_noise(&audio, telephone ? 0 : 0.002F);
      audio_cut_bass(&audio);
      ck_assert_int_eq(judge_clip(model, &audio).accepted, speaker == CARLO);
    }
    mpkm_model_unref(model);
  }
}
END_TEST

START_TEST(bad_samples_poison_nothing)
{
  MpkmModel *model = enrol_talker(_i, 1, "one");
  Audio audio = {0};
  float *bad = audio_add_silence(&audio, SECONDS(0.3));
  for (size_t i = 0; i < SECONDS(0.3); i++)
    bad[i] = (float[]){NAN, INFINITY, -INFINITY, 3e38F}[i % 4];
  add_talker(&audio, _i, 1, 1, SECONDS(2));
  ck_assert(judge_clip(model, &audio).accepted);
  mpkm_model_unref(model);
}
END_TEST

START_TEST(sounds_are_told_apart)
{
  /* Seeds 2 and 4 of every 6 are noise and clicks. */
  static const char *const names[] = {"noise", "clicks"};
  MpkmEnroller *enroller = mpkm_enroller_new(MPKM_TASK_SOUND, NULL);
  Audio audio = {0};
  for (uint32_t i = 0; i < 24; i++) {
    synthetic_sound(6 * i + 2 + 2 * (i % 2), audio_add_silence(&audio, SYNTHETIC_SAMPLES));
    enrol_clip(enroller, names[i % 2], &audio);
  }
  audio_add_babble(&audio, 0, 0, SECONDS(5));
  enrol_clip(enroller, "babble", &audio);
  MpkmModel *model = train(enroller);
  ck_assert_int_eq(mpkm_model_get_task(model), MPKM_TASK_SOUND);

  unsigned right = 0;
  for (uint32_t i = 100; i < 120; i++) {
    synthetic_sound(6 * i + 2 + 2 * (i % 2), audio_add_silence(&audio, SYNTHETIC_SAMPLES));
    right += strcmp(judge_clip(model, &audio).closest, names[i % 2]) == 0;
  }
  ck_assert_uint_ge(right, 15);
  audio_add_babble(&audio, 0, 1, SECONDS(2));
  Heard heard = judge_clip(model, &audio);
  ck_assert(heard.accepted);
  ck_assert_str_eq(heard.closest, "babble");
  audio_add_silence(&audio, SECONDS(1));
  ck_assert_uint_eq(judge_clip(model, &audio).score_count, 0);
  mpkm_model_unref(model);
}
END_TEST

START_TEST(loudness_can_tell_sounds_apart)
{
  MpkmEnroller *enroller = mpkm_enroller_new(MPKM_TASK_SOUND, NULL);
  Audio audio = {0};
  for (int loud = 0; loud < 2; loud++) {
    audio_add_silence(&audio, SECONDS(2));
    audio_mix_noise(&audio, loud ? 0.2F : 0.005F);
    enrol_clip(enroller, loud ? "loud" : "soft", &audio);
  }
  MpkmModel *model = train(enroller);
  for (int loud = 0; loud < 2; loud++) {
    audio_add_silence(&audio, SECONDS(1));
    audio_mix_noise(&audio, loud ? 0.15F : 0.007F);
    Heard heard = judge_clip(model, &audio);
    ck_assert_str_eq(heard.closest, loud ? "loud" : "soft");
  }
  mpkm_model_unref(model);
}
END_TEST

Suite *
test_suite(void)
{
  Suite *suite = suite_create("verify");
  TCase *tcase = test_case(suite, "speakers");
  add_with_prompts(tcase, tells_a_speaker_from_strangers);
  add_loop_with_prompts(tcase, counter_examples_widen_the_margin, 1, 3);
  add_with_prompts(tcase, not_speech_is_nobody);
  add_with_prompts(tcase, level_offset_and_silence_hardly_matter);
  add_with_prompts(tcase, a_shared_channel_is_not_a_shared_voice);
  /* For each format. */
  tcase_add_loop_test(tcase, a_fragment_is_never_accepted, 1, 3);
  tcase_add_loop_test(tcase, a_wide_enrolment_hears_narrow_audio, 1, 3);
  tcase_add_loop_test(tcase, bad_samples_poison_nothing, 1, 3);
  tcase = test_case(suite, "sounds");
  tcase_add_test(tcase, sounds_are_told_apart);
  tcase_add_test(tcase, loudness_can_tell_sounds_apart);
  return suite;
}
