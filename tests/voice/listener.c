/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Utterances, their times, the monitor, and changes of model, in both formats. */
#include <pthread.h>
#include <stdlib.h>
#include <string.h>

#include "mpkm/core/random.h"
#include "tests/voice/harness.h"

static unsigned format;
static MpkmModel *model;
static MpkmListener *listener;
static Log results;
static Log periods;

static void
open_listener(MpkmBackend *backend)
{
  mpkm_listener_free(listener);
  memset(&results, 0, sizeof results);
  memset(&periods, 0, sizeof periods);
  listener = mpkm_listener_new(model, backend, NULL);
  mpkm_listener_set_callback(listener, log_result, &results);
  mpkm_listener_set_monitor(listener, log_result, &periods);
}

static void
set_up(unsigned wanted)
{
  format = wanted;
  model = enrol_talker(format, 1, "one");
  open_listener(cpu());
}

static void
set_up_format_1(void)
{
  set_up(1);
}

static void
set_up_format_3(void)
{
  set_up(3);
}

static void
tear_down(void)
{
  mpkm_listener_free(listener);
  mpkm_model_unref(model);
}

/* "one" from 1 to 3 s, and a stranger from 5 to 7 s, in a quiet room. */
static Audio
conversation(void)
{
  Audio audio = {0};
  audio_add_silence(&audio, SECONDS(1));
  add_talker(&audio, format, 1, 1, SECONDS(2));
  audio_add_silence(&audio, SECONDS(2));
  add_talker(&audio, format, 3, 1, SECONDS(2));
  audio_add_silence(&audio, SECONDS(1.234));
  audio_mix_noise(&audio, 3e-4F);
  return audio;
}

static void
hear(Audio audio)
{
  push_all(listener, &audio);
  ck_assert(mpkm_listener_finish(listener, NULL));
}

static void
push_talker(unsigned talker, double seconds)
{
  Audio audio = {0};
  add_talker(&audio, format, talker, 1, SECONDS(seconds));
  push_all(listener, &audio);
}

START_TEST(pauses_end_utterances)
{
  mpkm_listener_set_interval(listener, 0);
  hear(conversation());
  ck_assert_uint_eq(results.count, 2);
  for (size_t i = 0; i < 2; i++) {
    const Heard *heard = &results.results[i];
    ck_assert(heard->final);
    ck_assert_int_eq(heard->accepted, i == 0);
    ck_assert_int_le(llabs((long long)(heard->start - SECONDS(1 + 4 * i))), SECONDS(0.1));
    ck_assert_int_le(llabs((long long)(heard->length - SECONDS(2))), SECONDS(0.15));
    ck_assert(heard->speech > SECONDS(1.5) && heard->speech <= heard->length);
  }
}
END_TEST

START_TEST(interim_results_leave_the_final_one_alone)
{
  mpkm_listener_set_interval(listener, 0);
  mpkm_listener_set_monitor(listener, NULL, NULL);
  hear(conversation());
  Heard expected = results.results[1];

  open_listener(cpu());
  hear(conversation());
  ck_assert(results.count >= 8 && results.count <= 12);
  ck_assert(!results.results[0].final);
  ck_assert_double_eq(results.results[results.count - 1].score, expected.score);
}
END_TEST

START_TEST(neither_cuts_nor_backend_change_a_result)
{
  static Log expected[2];
  hear(conversation());
  memcpy(&expected[0], &results, sizeof results);
  memcpy(&expected[1], &periods, sizeof periods);

  MpkmBackend *reference = mpkm_backend_open("reference", NULL, NULL);
  Audio audio = conversation();
  for (uint32_t largest = 3; largest < 100000; largest *= 30) {
    MpkmRandom random = {largest};
    open_listener(largest == 3 ? reference : cpu());
    for (size_t at = 0, count = 0; at < audio.count; at += count) {
      count = mpkm_random_below(&random, largest);
      count = count < audio.count - at ? count : audio.count - at;
      if (!mpkm_listener_push(listener, audio.samples + at, count, NULL))
        ck_abort();
    }
    ck_assert(mpkm_listener_finish(listener, NULL));
    ck_assert_mem_eq(&results, &expected[0], sizeof results);
    ck_assert_mem_eq(&periods, &expected[1], sizeof periods);
  }
  audio_clear(&audio);
  mpkm_backend_close(reference);
}
END_TEST

START_TEST(steady_noise_starts_no_utterance)
{
  Audio audio = {0};
  audio_add_silence(&audio, SECONDS(10));
  audio_mix_noise(&audio, 0.05F);
  hear(audio);
  ck_assert_uint_eq(results.count, 0);
}
END_TEST

START_TEST(without_a_pause_each_clip_gets_one_result)
{
  mpkm_listener_set_pause(listener, 0);
  mpkm_listener_set_interval(listener, 0);
  hear((Audio){0});
  hear(conversation());
  ck_assert_uint_eq(results.count, 2);
  ck_assert(results.results[0].final && !results.results[0].accepted);
  ck_assert_uint_eq(results.results[0].score_count, 0);
  ck_assert_uint_eq(results.results[1].length, SECONDS(7) + SECONDS(1.234));
  ck_assert_uint_gt(results.results[1].speech, SECONDS(3));
}
END_TEST

START_TEST(the_monitor_covers_all_and_follows_a_change_of_speaker)
{
  push_talker(1, 4);
  push_talker(3, 4.05);
  ck_assert(mpkm_listener_finish(listener, NULL));

  uint64_t end = 0;
  for (const Heard *heard = periods.results; heard < periods.results + periods.count; heard++) {
    ck_assert_uint_eq(heard->start, end);
    ck_assert_uint_le(heard->speech, heard->length);
    end += heard->length;
    if (end > SECONDS(1) && (end < SECONDS(3.8) || end > SECONDS(5.5)))
      ck_assert_int_eq(heard->accepted, end < SECONDS(4));
  }
  ck_assert_uint_eq(end, SECONDS(4) + SECONDS(4.05));
}
END_TEST

START_TEST(a_reset_forgets_everything)
{
  static Log expected;
  hear(conversation());
  memcpy(&expected, &results, sizeof results);
  push_talker(3, 1.37);
  mpkm_listener_reset(listener);
  memset(&results, 0, sizeof results);
  hear(conversation());
  ck_assert_mem_eq(&results, &expected, sizeof results);
}
END_TEST

START_TEST(another_model_ends_the_utterance)
{
  MpkmModel *other = enrol_talker(format, 3, "three");
  MpkmError error;
  mpkm_listener_set_interval(listener, 0);
  push_talker(1, 1);
  ck_assert(mpkm_listener_set_model(listener, model, NULL));

  ck_assert(!mpkm_listener_set_target(listener, "three", &error));
  ck_assert(mpkm_listener_set_target(listener, "one", NULL));
  ck_assert(!mpkm_listener_set_model(listener, other, &error));
  ck_assert_int_eq(error.code, MPKM_ERROR_NOT_FOUND);
  ck_assert_uint_eq(results.count, 0);

  ck_assert(mpkm_listener_set_target(listener, NULL, NULL));
  ck_assert(mpkm_listener_set_model(listener, other, NULL));
  mpkm_model_unref(other);
  push_talker(3, 1);
  ck_assert(mpkm_listener_finish(listener, NULL));
  ck_assert_uint_eq(results.count, 2);
  ck_assert(results.results[0].accepted && results.results[1].accepted);
  ck_assert_str_eq(results.results[1].closest, "three");
  ck_assert_uint_ge(results.results[1].start, SECONDS(1));
}
END_TEST

/* Teaches the model whose a talker's speech is, and returns the gain on other speech of theirs. */
static double
gain_from_learning(unsigned talker, const char *label)
{
  push_talker(talker, 3);
  ck_assert(mpkm_listener_finish(listener, NULL));
  MpkmUtterance *utterance = mpkm_listener_copy_utterance(listener, NULL);
  ck_assert_ptr_nonnull(utterance);
  MpkmModel *grown = mpkm_model_learn(model, utterance, "new", cpu(), NULL);
  ck_assert(mpkm_model_get_format(model) == 1 ? !grown : mpkm_model_find_label(grown, "new") > 0);
  mpkm_model_unref(grown);

  MpkmModel *learnt = mpkm_model_learn(model, utterance, label, cpu(), NULL);
  ck_assert_ptr_nonnull(learnt);
  ck_assert(mpkm_listener_set_model(listener, learnt, NULL));
  double gain = judge_talker(learnt, talker, 2).score - judge_talker(model, talker, 2).score;
  mpkm_model_unref(model);
  model = learnt;
  mpkm_utterance_free(utterance);
  return gain;
}

START_TEST(learning_moves_scores_the_way_it_is_told)
{
  ck_assert_ptr_null(mpkm_listener_copy_utterance(listener, NULL));
  double gain = 0;
  for (int lesson = 0; lesson < 3; lesson++)
    gain += gain_from_learning(2, "one");
  ck_assert_double_gt(gain, 0.1);
  ck_assert_double_lt(gain_from_learning(2, NULL), 0);
  ck_assert(judge_talker(model, 1, 2).accepted);
}
END_TEST

START_TEST(an_utterance_outlasts_later_ones_and_its_listener)
{
  MpkmUtterance *first = NULL;
  MpkmModel *at_once = NULL;
  for (unsigned turn = 0; turn < 3; turn++) {
    push_talker(1 + turn, 2);
    ck_assert(mpkm_listener_finish(listener, NULL));
    if (!first) {
      first = mpkm_listener_copy_utterance(listener, NULL);
      at_once = mpkm_model_learn(model, first, "one", cpu(), NULL);
    }
  }
  mpkm_listener_free(listener);
  listener = NULL;

  MpkmModel *later = mpkm_model_learn(model, first, "one", cpu(), NULL);
  ck_assert(same_bytes(at_once, later));
  mpkm_model_unref(at_once);
  mpkm_model_unref(later);
  mpkm_utterance_free(first);
}
END_TEST

static void *
listen_alone(void *log)
{
  Audio audio = conversation();
  MpkmListener *own = mpkm_listener_new(model, cpu(), NULL);
  mpkm_listener_set_callback(own, log_result, log);
  push_all(own, &audio);
  mpkm_listener_free(own);
  return NULL;
}

START_TEST(threads_share_a_model_and_a_backend)
{
  static Log logs[2];
  pthread_t thread;
  ck_assert_int_eq(pthread_create(&thread, NULL, listen_alone, &logs[0]), 0);
  listen_alone(&logs[1]);
  pthread_join(thread, NULL);
  ck_assert_uint_gt(logs[0].count, 0);
  ck_assert_mem_eq(&logs[0], &logs[1], sizeof logs[0]);
}
END_TEST

static void
add_tests(TCase *tcase, SFun fixture)
{
  tcase_add_checked_fixture(tcase, fixture, tear_down);
  tcase_add_test(tcase, pauses_end_utterances);
  tcase_add_test(tcase, interim_results_leave_the_final_one_alone);
  tcase_add_test(tcase, neither_cuts_nor_backend_change_a_result);
  tcase_add_test(tcase, steady_noise_starts_no_utterance);
  tcase_add_test(tcase, without_a_pause_each_clip_gets_one_result);
  tcase_add_test(tcase, the_monitor_covers_all_and_follows_a_change_of_speaker);
  tcase_add_test(tcase, a_reset_forgets_everything);
  tcase_add_test(tcase, another_model_ends_the_utterance);
  tcase_add_test(tcase, learning_moves_scores_the_way_it_is_told);
  tcase_add_test(tcase, an_utterance_outlasts_later_ones_and_its_listener);
  tcase_add_test(tcase, threads_share_a_model_and_a_backend);
}

Suite *
test_suite(void)
{
  Suite *suite = suite_create("listener");
  add_tests(test_case(suite, "format 1"), set_up_format_1);
  add_tests(test_case(suite, "format 3"), set_up_format_3);
  return suite;
}
