/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* A rejection names its likely cause, and blames no audio that is sound. */
#include <math.h>

#include "tests/voice/harness.h"

static void
leave_alone(Audio *audio)
{
  (void)audio;
}

static void
overdrive(Audio *audio)
{
  for (size_t i = 0; i < audio->count; i++)
    audio->samples[i] = fmaxf(-1, fminf(30 * audio->samples[i], 1));
}

static void
add_noise(Audio *audio)
{
  double power = 0;
  for (size_t i = 0; i < audio->count; i++)
    power += audio->samples[i] * audio->samples[i] / (double)audio->count;
  audio_mix_noise(audio, (float)sqrt(power) / 3);
}

static void
cut_short(Audio *audio)
{
  audio->count = SECONDS(0.6);
}

static void
mute(Audio *audio)
{
  audio_scale(audio, 0);
}

static const struct {
  void (*change)(Audio *audio);
  const char *advice;
} faults[] = {{leave_alone, ""},
              {overdrive, "clipping"},
              {add_noise, "too noisy"},
              {cut_short, "too little speech"},
              {audio_narrow, "narrow band"},
              {mute, "no speech"}};
#define FAULTS (int)(sizeof faults / sizeof *faults)

/* The one result of the clip as a whole, or the first turn. */
static Heard
hear(MpkmModel *model, Audio *audio, double threshold, bool turns)
{
  static Log log;
  log.count = 0;
  MpkmListener *listener = mpkm_listener_new(model, cpu(), NULL);
  mpkm_listener_set_threshold(listener, threshold);
  mpkm_listener_set_interval(listener, 0);
  mpkm_listener_set_pause(listener, turns ? MPKM_DEFAULT_PAUSE : 0);
  (turns ? mpkm_listener_set_turn_callback : mpkm_listener_set_callback)(listener, log_result,
                                                                         &log);
  push_all(listener, audio);
  ck_assert(mpkm_listener_finish(listener, NULL));
  mpkm_listener_free(listener);
  ck_assert_uint_gt(log.count, 0);
  return log.results[0];
}

START_TEST(each_fault_is_named_when_it_is_rejected)
{
  MpkmEnroller *enroller = enroller_in_format(_i ? 3 : 1);
  Audio audio = {0};
  audio_add_talk(&audio, 1, 0, SECONDS(10));
  audio_mix_noise(&audio, 0.001F);
  enrol_clip(enroller, "me", &audio);
  MpkmModel *model = train(enroller);
  for (int fault = 0; fault < FAULTS; fault++) {
    bool silent = faults[fault].change == mute;
    for (int way = 0; way < (silent ? 1 : 3); way++) {
      audio_add_talk(&audio, 1, 1, SECONDS(3));
      audio_mix_noise(&audio, 0.001F);
      faults[fault].change(&audio);
      bool lenient = way == 2;
      Heard heard = hear(model, &audio, lenient ? -2 : 2, way == 1);
      ck_assert_int_eq(heard.accepted, lenient);
      ck_assert_str_eq(mpkm_advice_to_string(heard.advice), lenient ? "" : faults[fault].advice);
    }
  }
  mpkm_model_unref(model);
}
END_TEST

/* The voice was enrolled at 8 kHz too. */
START_TEST(a_clear_stranger_gets_no_advice)
{
  MpkmModel *model = enrol_speaker(ALLISON);
  for (unsigned index = 40; index < 52; index += 2) {
    Audio audio = {0};
    audio_add_prompt(&audio, CARLO, index);
    audio_add_prompt(&audio, CARLO, index + 1);
    Heard heard = judge_clip(model, &audio);
    ck_assert(!heard.accepted);
    ck_assert_int_eq(heard.advice, MPKM_ADVICE_NONE);
  }
  mpkm_model_unref(model);
}
END_TEST

Suite *
test_suite(void)
{
  Suite *suite = suite_create("advice");
  TCase *tcase = test_case(suite, "results");
  tcase_add_loop_test(tcase, each_fault_is_named_when_it_is_rejected, 0, 2);
  add_with_prompts(tcase, a_clear_stranger_gets_no_advice);
  return suite;
}
