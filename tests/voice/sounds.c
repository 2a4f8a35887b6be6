/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* A sound model can answer "none of these". */
#include <math.h>
#include <stdlib.h>

#include "background/synthetic.h"
#include "mpkm/core/model.h"
#include "mpkm/core/random.h"
#include "tests/voice/harness.h"

#define ROOM_TONE 0.001F

/* Beeps of 0.15 s, twice a second, in a quiet room. */
static void
add_beeps(Audio *audio, double hz, double seconds)
{
  float *samples = audio_add_silence(audio, SECONDS(seconds));
  for (size_t i = 0; i < SECONDS(seconds); i++) {
    if (i % SECONDS(0.5) < SECONDS(0.15))
      samples[i] = (float)(0.05 * sin(2 * M_PI * hz * (double)i / MPKM_SAMPLE_RATE));
  }
  audio_mix_noise(audio, ROOM_TONE);
}

static MpkmModel *
enrol_beeps(unsigned classes, unsigned max_vectors)
{
  MpkmEnroller *enroller = mpkm_enroller_new(MPKM_TASK_SOUND, NULL);
  ck_assert(mpkm_enroller_set_max_vectors(enroller, max_vectors, NULL));
  Audio audio = {0};
  for (unsigned i = 0; i < classes; i++) {
    add_beeps(&audio, i ? 2000 : 600, 5);
    enrol_clip(enroller, i ? "high" : "low", &audio);
  }
  return train(enroller);
}

/* Most of what was enrolled is room tone, alone (0) or in both of two classes (1). */
START_TEST(room_tone_is_no_sound_and_hides_none)
{
  MpkmModel *model = enrol_beeps(1 + _i, MPKM_MAX_VECTORS);
  Audio audio = {0};
  add_beeps(&audio, 605, 2);
  Heard heard = judge_clip(model, &audio);
  ck_assert(heard.accepted);
  ck_assert_str_eq(heard.closest, "low");

  static const float levels[] = {ROOM_TONE / 4, ROOM_TONE, ROOM_TONE * 2};
  for (size_t i = 0; i < sizeof levels / sizeof *levels; i++) {
    audio_add_silence(&audio, SECONDS(2));
    audio_mix_noise(&audio, levels[i]);
    heard = judge_clip(model, &audio);
    ck_assert_uint_gt(heard.score_count, 0);
    ck_assert(!heard.accepted);
  }
  mpkm_model_unref(model);
}
END_TEST

START_TEST(a_class_alone_rejects_other_sounds)
{
  MpkmModel *model = enrol_beeps(1, MPKM_MAX_VECTORS);
  Audio audio = {0};
  unsigned accepted = 0;
  /* The background has not heard these seeds. */
  for (uint32_t seed = 1000; seed < 1020; seed++) {
    synthetic_sound(seed, audio_add_silence(&audio, SYNTHETIC_SAMPLES));
    accepted += judge_clip(model, &audio).accepted;
  }
  ck_assert_uint_le(accepted, 2);
  ck_assert(!judge_talker(model, 0, 1).accepted);
  mpkm_model_unref(model);
}
END_TEST

START_TEST(a_faint_noise_can_be_a_class)
{
  MpkmEnroller *enroller = mpkm_enroller_new(MPKM_TASK_SOUND, NULL);
  Audio audio = {0};
  audio_add_silence(&audio, SECONDS(3));
  audio_mix_noise(&audio, ROOM_TONE / 2);
  enrol_clip(enroller, "quiet", &audio);
  add_beeps(&audio, 600, 3);
  enrol_clip(enroller, "beeps", &audio);
  MpkmModel *model = train(enroller);

  audio_add_silence(&audio, SECONDS(1));
  audio_mix_noise(&audio, ROOM_TONE / 2);
  Heard heard = judge_clip(model, &audio);
  ck_assert(heard.accepted);
  ck_assert_str_eq(heard.closest, "quiet");
  mpkm_model_unref(model);
}
END_TEST

START_TEST(a_phrase_is_not_its_speaker)
{
  MpkmEnroller *enroller = mpkm_enroller_new(MPKM_TASK_SOUND, NULL);
  Audio audio = {0};
  for (int take = 1; take <= 4; take++) {
    audio_add_prompt(&audio, ALLISON, 0);
    audio_scale(&audio, 0.25F * (float)take);
    enrol_clip(enroller, "phrase", &audio);
  }
  MpkmModel *model = train(enroller);
  ck_assert(judge_prompt(model, ALLISON, 0).accepted);
  unsigned accepted = 0;
  for (unsigned index = 1; index <= 10; index++)
    accepted += judge_prompt(model, ALLISON, index).accepted;
  ck_assert_uint_le(accepted, 2);
  mpkm_model_unref(model);
}
END_TEST

/* A whistle with a hiss of its own, which reaches the top of the band. */
static void
add_whistle(Audio *audio, double hz, double seconds)
{
  MpkmRandom random = {audio->count};
  float *samples = audio_add_silence(audio, SECONDS(seconds));
  for (size_t i = 0; i < SECONDS(seconds); i++)
    samples[i] = (float)(0.05 * sin(2 * M_PI * hz * (double)i / MPKM_SAMPLE_RATE) +
                         mpkm_random_uniform(&random, -0.02, 0.02));
}

static MpkmModel *
enrol_whistle(bool narrow)
{
  MpkmEnroller *enroller = mpkm_enroller_new(MPKM_TASK_SOUND, NULL);
  Audio audio = {0};
  add_whistle(&audio, 1500, 4);
  if (narrow)
    audio_narrow(&audio);
  enrol_clip(enroller, "whistle", &audio);
  return train(enroller);
}

/* It was enrolled in the wide band (0) or the narrow one (1). */
START_TEST(a_sound_is_heard_in_either_band)
{
  MpkmModel *model = enrol_whistle(_i);
  for (int narrow = 0; narrow < 2; narrow++) {
    for (int own = 0; own < 2; own++) {
      Audio audio = {0};
      add_whistle(&audio, own ? 1505 : 500, 2);
      if (narrow)
        audio_narrow(&audio);
      ck_assert_int_eq(judge_clip(model, &audio).accepted, own);
    }
  }
  mpkm_model_unref(model);
}
END_TEST

START_TEST(each_sound_in_steady_hiss_is_a_turn)
{
  MpkmModel *model = enrol_whistle(false);
  Audio audio = {0};
  for (int i = 0; i < 3; i++) {
    audio_add_silence(&audio, SECONDS(6));
    add_whistle(&audio, 1500, 3);
  }
  audio_add_silence(&audio, SECONDS(6));
  audio_mix_noise(&audio, ROOM_TONE);

  static Log log;
  MpkmListener *listener = mpkm_listener_new(model, cpu(), NULL);
  mpkm_listener_set_turn_callback(listener, log_result, &log);
  push_all(listener, &audio);
  ck_assert(mpkm_listener_finish(listener, NULL));
  ck_assert_uint_eq(log.count, 7);
  for (size_t i = 0; i < log.count; i++) {
    ck_assert_int_eq(log.results[i].accepted, i % 2);
    if (i % 2)
      ck_assert_double_eq_tol((double)log.results[i].start / MPKM_SAMPLE_RATE,
                              1.5 + 4.5 * (double)i, 1);
  }
  mpkm_listener_free(listener);
  mpkm_model_unref(model);
}
END_TEST

START_TEST(a_section_for_voices_is_refused)
{
  MpkmModel *model = enrol_whistle(false);
  ck_assert(mpkm_sections_add(&model->sections, MPKM_TAG_ENCODER, MPKM_WHOLE_MODEL, "x", 1, NULL));
  size_t size;
  MpkmError error;
  void *bytes = mpkm_model_to_bytes(model, &size, NULL);
  ck_assert(bytes && !mpkm_model_from_bytes(bytes, size, &error));
  ck_assert_ptr_nonnull(strstr(error.message, "for voices"));
  free(bytes);
  mpkm_model_unref(model);
}
END_TEST

/* Ten classes must fit the iCEBreaker's 128 KiB, at 36 bytes a vector. */
START_TEST(heads_stay_small)
{
  unsigned cap = _i ? 64 : MPKM_MAX_VECTORS;
  MpkmModel *model = enrol_beeps(2, cap);
  ck_assert_uint_eq(model->machines->shared_count, 0);
  for (uint32_t h = 0; h < model->machines->head_count; h++) {
    ck_assert_uint_le(model->machines->heads[h].own_count, cap);
    ck_assert_uint_le(model->machines->heads[h].own_count, 131072 / 36 / 10);
  }
  mpkm_model_unref(model);
}
END_TEST

Suite *
test_suite(void)
{
  Suite *suite = suite_create("sounds");
  TCase *tcase = test_case(suite, "none of these");
  tcase_add_loop_test(tcase, room_tone_is_no_sound_and_hides_none, 0, 2);
  tcase_add_test(tcase, a_class_alone_rejects_other_sounds);
  tcase_add_test(tcase, a_faint_noise_can_be_a_class);
  add_with_prompts(tcase, a_phrase_is_not_its_speaker);
  tcase_add_loop_test(tcase, a_sound_is_heard_in_either_band, 0, 2);
  tcase_add_test(tcase, each_sound_in_steady_hiss_is_a_turn);
  tcase_add_test(tcase, a_section_for_voices_is_refused);
  tcase_add_loop_test(tcase, heads_stay_small, 0, 2);
  return suite;
}
