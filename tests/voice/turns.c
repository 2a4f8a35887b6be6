/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* People who take turns with no pause between them: the utterances, and the monitor's speaker. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "tests/voice/harness.h"

#define FIRST_PROMPT ENROLLED_PROMPTS
#define TURNS 4
#define MOST_PERIODS 1024

typedef struct Talk {
  Audio audio;
  size_t starts[TURNS + 1];
} Talk;

/* Adds sentences, without the silence at their ends, until they last that long. */
static void
add_turn(Audio *audio, int speaker, unsigned *prompt, size_t length)
{
  for (size_t end = audio->count + length; audio->count < end;) {
    Audio sentence = {0};
    audio_add_prompt(&sentence, speaker, (*prompt)++);
    const float *first = sentence.samples;
    const float *last = first + sentence.count - 1;
    while (first < last && fabsf(*first) < 0.01F)
      first++;
    while (first < last && fabsf(*last) < 0.01F)
      last--;
    size_t count = (size_t)(last - first);
    memcpy(audio_add_silence(audio, count), first, count * sizeof *first);
    audio_clear(&sentence);
  }
}

/* The owner has the even turns. */
static Talk
make_talk(int owner)
{
  Talk talk = {0};
  unsigned prompt = FIRST_PROMPT;
  for (int turn = 0; turn < TURNS; turn++) {
    add_turn(&talk.audio, turn % 2 ? (owner + 1 + turn / 2) % SPEAKERS : owner, &prompt,
             SECONDS(5));
    talk.starts[turn + 1] = talk.audio.count;
  }
  return talk;
}

/* Only a change of voice can end its utterances. */
static MpkmListener *
listen_for(int owner, Log *finals)
{
  MpkmModel *model = enrol_speaker(owner);
  MpkmListener *listener = mpkm_listener_new(model, cpu(), NULL);
  mpkm_model_unref(model);
  mpkm_listener_set_interval(listener, 0);
  mpkm_listener_set_pause(listener, SECONDS(5));
  mpkm_listener_set_callback(listener, log_result, finals);
  return listener;
}

static void
hear(MpkmListener *listener, Audio *audio)
{
  push_all(listener, audio);
  ck_assert(mpkm_listener_finish(listener, NULL));
  mpkm_listener_free(listener);
}

/* The owner replies inside a stranger's turn (0), or the stranger inside the owner's (1). */
START_TEST(a_short_reply_is_an_utterance_of_its_own)
{
  static Log finals;
  finals.count = 0;
  int talker = _i ? ALLISON : CARLO;
  unsigned prompt = FIRST_PROMPT;
  Audio audio = {0};
  add_turn(&audio, talker, &prompt, SECONDS(4));
  audio_add_silence(&audio, SECONDS(0.3));
  size_t start = audio.count;
  add_turn(&audio, _i ? CARLO : ALLISON, &prompt, SECONDS(0.6));
  audio.count = start + SECONDS(0.6);
  audio_add_silence(&audio, SECONDS(0.3));
  add_turn(&audio, talker, &prompt, SECONDS(4));
  audio_mix_noise(&audio, 0.0003F);
  hear(listen_for(ALLISON, &finals), &audio);

  ck_assert_uint_eq(finals.count, 3);
  for (size_t i = 0; i < finals.count; i++)
    ck_assert_int_eq(finals.results[i].accepted, (i == 1) != _i);
  ck_assert_double_eq_tol((double)finals.results[1].start, (double)start, SECONDS(0.15));
  ck_assert_uint_le(finals.results[1].length, SECONDS(0.75));
}
END_TEST

START_TEST(another_voice_ends_the_utterance)
{
  static Log finals;
  finals.count = 0;
  Talk talk = make_talk(_i);
  hear(listen_for(_i, &finals), &talk.audio);
  ck_assert_uint_eq(finals.count, TURNS);
  for (size_t turn = 0; turn < TURNS; turn++) {
    const Heard *heard = &finals.results[turn];
    ck_assert_int_eq(heard->accepted, turn % 2 == 0);
    ck_assert_int_le(llabs((long long)(heard->start - talk.starts[turn])), SECONDS(0.5));
  }
}
END_TEST

START_TEST(a_minute_of_one_voice_is_split_once_at_most)
{
  static Log finals;
  finals.count = 0;
  Audio audio = {0};
  unsigned prompt = FIRST_PROMPT;
  add_turn(&audio, _i, &prompt, SECONDS(60));
  hear(listen_for(_i, &finals), &audio);
  ck_assert(finals.count == 1 || finals.count == 2);
  ck_assert(finals.results[0].accepted);
}
END_TEST

static void
note_floor(const MpkmResult *result, void *data)
{
  bool *owned = data;
  uint64_t end = (result->start + result->length) / MPKM_MONITOR_PERIOD;
  ck_assert_uint_lt(end, MOST_PERIODS);
  for (uint64_t period = result->speaker_start / MPKM_MONITOR_PERIOD; period <= end; period++)
    owned[period] = *result->speaker != '\0';
}

START_TEST(the_monitor_names_the_speaker_from_the_start_of_the_turn)
{
  static Log finals;
  finals.count = 0;
  bool owned[MOST_PERIODS] = {0};
  Talk talk = make_talk(_i);
  MpkmListener *listener = listen_for(_i, &finals);
  mpkm_listener_set_pause(listener, 0);
  mpkm_listener_set_monitor(listener, note_floor, owned);
  hear(listener, &talk.audio);

  for (size_t turn = 0; turn < TURNS; turn++) {
    size_t wrong = 0;
    for (size_t at = talk.starts[turn]; at < talk.starts[turn + 1]; at += MPKM_MONITOR_PERIOD)
      wrong += owned[at / MPKM_MONITOR_PERIOD] != (turn % 2 == 0) ? MPKM_MONITOR_PERIOD : 0;
    ck_assert_uint_le(wrong, SECONDS(0.5));
  }
}
END_TEST

START_TEST(the_threshold_rules_the_speaker_too)
{
  static Log finals;
  finals.count = 0;
  bool owned[MOST_PERIODS] = {0};
  bool lenient = _i;
  Talk talk = make_talk(ALLISON);
  MpkmListener *listener = listen_for(ALLISON, &finals);
  mpkm_listener_set_threshold(listener, lenient ? -INFINITY : 2);
  mpkm_listener_set_monitor(listener, note_floor, owned);
  hear(listener, &talk.audio);
  for (size_t at = SECONDS(0.5); at < talk.starts[TURNS]; at += MPKM_MONITOR_PERIOD)
    ck_assert_int_eq(owned[at / MPKM_MONITOR_PERIOD], lenient);
}
END_TEST

Suite *
test_suite(void)
{
  Suite *suite = suite_create("turns");
  TCase *tcase = test_case(suite, "turns");
  add_loop_with_prompts(tcase, a_short_reply_is_an_utterance_of_its_own, 0, 2);
  add_loop_with_prompts(tcase, another_voice_ends_the_utterance, 0, SPEAKERS);
  add_loop_with_prompts(tcase, a_minute_of_one_voice_is_split_once_at_most, 0, SPEAKERS);
  add_loop_with_prompts(tcase, the_monitor_names_the_speaker_from_the_start_of_the_turn, 0,
                        SPEAKERS);
  add_loop_with_prompts(tcase, the_threshold_rules_the_speaker_too, 0, 2);
  return suite;
}
