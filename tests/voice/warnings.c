/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The warnings of enrolment: each mistake gets its own, and honest enrolments get none. */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "mpkm/core/random.h"
#include "tests/voice/harness.h"
#include "tests/voice/oracle.h"

#define PROMPTS 8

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
set_base(MpkmModel *base)
{
  ck_assert(mpkm_enroller_set_base(enroller, base, false, NULL));
  mpkm_model_unref(base);
}

/* The prompts from here on are mostly whole sentences. */
static void
add_sentence(int speaker, unsigned index)
{
  audio_add_prompt(&audio, speaker, 40 + index);
}

static void
add_sentences(int speaker, unsigned first, unsigned count)
{
  for (unsigned i = first; i < first + count; i++)
    add_sentence(speaker, i);
}

/* Each clip has two sentences. */
static void
enrol_clips(const char *label, int speaker, unsigned first, unsigned count)
{
  for (unsigned i = 0; i < count; i++) {
    add_sentences(speaker, first + 2 * i, 2);
    enrol_clip(enroller, label, &audio);
  }
}

static void
expect_none(void)
{
  const MpkmWarning *warning = mpkm_enroller_get_warning(enroller, 0);
  ck_assert_msg(!warning, "%s", warning ? warning->message : "");
}

/* The advice is asked for first, so that it has to find the warning by itself. */
static const MpkmWarning *
expect_only(MpkmWarningKind kind, const char *label, const char *other)
{
  ck_assert_str_eq(mpkm_advice_to_string(mpkm_enroller_get_progress(enroller)->advice),
                   mpkm_warning_kind_to_string(kind));
  const MpkmWarning *warning = mpkm_enroller_get_warning(enroller, 0);
  ck_assert_ptr_nonnull(warning);
  ck_assert_int_eq(warning->kind, kind);
  ck_assert_str_eq(warning->label, label);
  ck_assert_str_eq(warning->other, other);
  ck_assert(strstr(warning->message, label) && strstr(warning->message, other));
  ck_assert_ptr_null(mpkm_enroller_get_warning(enroller, 1));
  return warning;
}

static void
expect_clips(const MpkmWarning *warning, size_t first, size_t count)
{
  ck_assert_uint_eq(warning->clip_count, count);
  for (size_t i = 0; i < count; i++)
    ck_assert_uint_eq(warning->clips[i], first + i);
}

START_TEST(different_people_get_no_warning)
{
  set_base(NULL);
  for (int speaker = 0; speaker < SPEAKERS; speaker++)
    enrol_clips(speaker_names[speaker], speaker, 0, PROMPTS);
  expect_none();
}
END_TEST

START_TEST(another_microphone_is_not_another_voice)
{
  set_base(NULL);
  add_sentences(_i, 0, PROMPTS);
  enrol_clip(enroller, "me", &audio);
  add_sentences(_i, PROMPTS, PROMPTS);
  audio_cut_bass(&audio);
  audio_mix_noise(&audio, 0.003F);
  enrol_clip(enroller, "me", &audio);
  expect_none();
}
END_TEST

START_TEST(the_clips_of_a_second_person_are_named)
{
  set_base(NULL);
  enrol_clips(NULL, (_i + 2) % SPEAKERS, 0, 1);
  enrol_clips("me", _i, 0, 4);
  enrol_clips("me", (_i + 1) % SPEAKERS, 0, 2);
  enrol_clips("me", _i, 8, 4);
  expect_clips(expect_only(MPKM_WARNING_SEVERAL_VOICES, "me", ""), 5, 2);
}
END_TEST

START_TEST(a_third_person_is_named_too)
{
  set_base(NULL);
  enrol_clips("me", ALLISON, 0, 10);
  enrol_clips("me", JUNE, 0, 3);
  enrol_clips("me", CARLO, 0, 3);
  expect_clips(expect_only(MPKM_WARNING_SEVERAL_VOICES, "me", ""), 10, 6);
}
END_TEST

/* The two take turns in one clip. */
START_TEST(two_people_are_found_in_a_long_call)
{
  set_base(_i ? enrol_speaker_in_format(CARLO, 1) : NULL);
  for (unsigned i = 30; i < 44; i++) {
    audio_add_prompt(&audio, JUNE, i);
    audio_add_prompt(&audio, CARLO, i);
  }
  enrol_clip(enroller, "me", &audio);
  expect_clips(expect_only(MPKM_WARNING_SEVERAL_VOICES, "me", ""), 0, 1);
}
END_TEST

/* Each copy starts at another place in a block, and has its own volume and noise. */
static void
add_copy(unsigned number)
{
  Audio copy = {0};
  audio_add_silence(&copy, 1000 + 77 * number);
  audio_add_prompt(&copy, JUNE, 44);
  copy.count = copy.count < SECONDS(2.5) ? copy.count : SECONDS(2.5) + number;
  audio_scale(&copy, number % 2 ? -0.5F : 1);
  audio_mix_noise(&copy, 0.001F);
  memcpy(audio_add_silence(&audio, copy.count), copy.samples, copy.count * sizeof *copy.samples);
  audio_clear(&copy);
}

START_TEST(copies_do_not_pass_the_minimum_without_a_word)
{
  bool joined = _i;
  set_base(NULL);
  for (unsigned i = 0; i < 6; i++) {
    add_copy(i);
    if (!joined || i == 5)
      enrol_clip(enroller, "me", &audio);
  }
  const MpkmWarning *warning = expect_only(MPKM_WARNING_REPEATED_AUDIO, "me", "");
  expect_clips(warning, !joined, joined ? 1 : 5);
  ck_assert_ptr_nonnull(strstr(warning->message, "and it needs 4.0 s"));
}
END_TEST

START_TEST(one_stray_copy_is_harmless)
{
  set_base(NULL);
  enrol_clips("me", ALLISON, 0, PROMPTS);
  enrol_clips("me", ALLISON, 0, 1);
  expect_none();
}
END_TEST

/* A take of the start of a prompt, a little longer or shorter than the last. */
static void
enrol_take(int speaker, unsigned prompt, unsigned take)
{
  audio_add_prompt(&audio, speaker, prompt);
  audio.count = audio.count < SECONDS(0.8) ? audio.count : SECONDS(0.8);
  audio_stretch(&audio, 0.93 + 0.011 * take);
  audio_mix_noise(&audio, 0.001F);
  enrol_clip(enroller, "me", &audio);
}

START_TEST(one_word_is_too_few_until_sentences_follow)
{
  set_base(NULL);
  for (unsigned take = 0; take < 14; take++)
    enrol_take(_i, 44, take);
  expect_clips(expect_only(MPKM_WARNING_FEW_WORDS, "me", ""), 0, 0);
  enrol_clips("me", _i, 0, PROMPTS);
  expect_none();
}
END_TEST

START_TEST(repeated_words_are_not_several_voices)
{
  set_base(NULL);
  for (unsigned take = 0; take < 12; take += 2) {
    for (unsigned word = 0; word < 8; word++)
      enrol_take(_i, 40 + word, take);
  }
  expect_none();
}
END_TEST

/* All of the clips (0 and 1), or one among good ones (2). */
START_TEST(a_rate_that_is_three_times_off_is_named)
{
  bool fast = _i == 1;
  size_t good = _i == 2 ? PROMPTS : 0;
  set_base(NULL);
  enrol_clips("me", JUNE, PROMPTS, good);
  add_sentences(JUNE, 0, fast ? 12 : 4);
  audio_stretch(&audio, fast ? 1.0 / 3 : 3);
  enrol_clip(enroller, "me", &audio);

  const MpkmWarning *warning;
  for (size_t i = 0; (warning = mpkm_enroller_get_warning(enroller, i)); i++) {
    if (warning->kind == MPKM_WARNING_WRONG_RATE)
      break;
  }
  ck_assert(warning && strstr(warning->message, fast ? "too high" : "too low"));
  expect_clips(warning, good, 1);
}
END_TEST

/* Swells of soft noise, with a click after each. */
static void
add_breaths(unsigned count)
{
  MpkmRandom random = {1};
  for (unsigned breath = 0; breath < count; breath++) {
    float *samples = audio_add_silence(&audio, SECONDS(1.2));
    double low = 0;
    for (size_t i = 0; i < SECONDS(0.7); i++) {
      low = 0.7 * low + mpkm_random_uniform(&random, -0.05, 0.05);
      samples[i] = (float)(low * sin(M_PI * (double)i / SECONDS(0.7)));
    }
    samples[SECONDS(0.9)] = 0.5F;
  }
  audio_mix_noise(&audio, 0.0003F);
}

START_TEST(breaths_and_clicks_are_no_words)
{
  /* Format 1 takes them for speech, and format 2 has too little without them. */
  bool format1 = _i;
  set_base(format1 ? enrol_speaker_in_format(CARLO, 1) : NULL);
  add_breaths(12);
  enrol_clip(enroller, "me", &audio);
  MpkmModel *model = mpkm_enroller_train(enroller, cpu(), NULL, NULL, NULL);
  ck_assert_int_eq(model != NULL, format1);
  mpkm_model_unref(model);

  ck_assert_int_ne(mpkm_enroller_get_progress(enroller)->advice, MPKM_ADVICE_NONE);
  const MpkmWarning *warning = mpkm_enroller_get_warning(enroller, 0);
  ck_assert(warning && warning->kind == MPKM_WARNING_NO_WORDS);
  expect_clips(warning, 0, 1);
  ck_assert_ptr_null(mpkm_enroller_get_warning(enroller, 1));
}
END_TEST

START_TEST(a_voice_of_the_base_is_known)
{
  set_base(enrol_speaker_in_format(JUNE, 1 + _i));
  enrol_clips("stranger", ALLISON, 0, PROMPTS);
  expect_none();
  enrol_clips("twin", JUNE, 0, PROMPTS);
  expect_only(MPKM_WARNING_KNOWN_VOICE, "twin", speaker_names[JUNE]);

  /* The old voice is gone once its label is somebody else's. */
  enrol_clips(speaker_names[JUNE], CARLO, 0, PROMPTS);
  expect_none();
}
END_TEST

START_TEST(a_voice_may_be_enrolled_again_under_its_name)
{
  MpkmModel *base = enrol_speaker(JUNE);
  ck_assert(mpkm_enroller_set_base(enroller, base, _i, NULL));
  mpkm_model_unref(base);
  enrol_clips(speaker_names[JUNE], JUNE, 0, PROMPTS);
  expect_none();
}
END_TEST

START_TEST(one_voice_under_two_new_labels_is_known)
{
  set_base(NULL);
  enrol_clips("first", CARLO, 0, PROMPTS);
  enrol_clips("other", JUNE, 0, PROMPTS);
  enrol_clips("second", CARLO, 2 * PROMPTS, PROMPTS);
  expect_only(MPKM_WARNING_KNOWN_VOICE, "second", "first");
}
END_TEST

static void
set_oracle(MpkmModel *base)
{
  static Oracle oracle = {.size = 192};
  MpkmEncoder *encoder = oracle_open(&oracle);
  ck_assert(mpkm_enroller_set_encoder(enroller, encoder, NULL));
  mpkm_encoder_unref(encoder);
  set_base(base);
}

/* The encoder hears that person, whoever speaks. */
static void
enrol_marked(const char *label, int speaker, unsigned first, unsigned count, unsigned person)
{
  for (unsigned i = 0; i < count; i++) {
    add_sentences(speaker, first + 2 * i, 2);
    oracle_mark(&audio, 0, person);
    enrol_clip(enroller, label, &audio);
  }
}

START_TEST(an_encoder_overrules_on_several_voices)
{
  bool two = _i;
  set_oracle(NULL);
  enrol_marked("me", ALLISON, 0, 7, 0);
  enrol_marked("me", two ? ALLISON : CARLO, 14, 3, two);
  if (two)
    expect_clips(expect_only(MPKM_WARNING_SEVERAL_VOICES, "me", ""), 7, 3);
  else
    expect_none();
}
END_TEST

/* The first label is in the same enrolment (0) or in the base (1). */
START_TEST(an_encoder_overrules_on_a_known_voice)
{
  set_oracle(NULL);
  enrol_marked("first", CARLO, 0, PROMPTS, 0);
  if (_i) {
    MpkmModel *base = train(enroller);
    set_up();
    set_oracle(base);
  }
  enrol_marked("twin", CARLO, 2 * PROMPTS, PROMPTS, 1);
  expect_none();
  enrol_marked("again", JUNE, 0, PROMPTS, 0);
  expect_only(MPKM_WARNING_KNOWN_VOICE, "again", "first");
}
END_TEST

static const struct {
  const char *first;
  const char *second;
  bool similar;
} spellings[] = {{"Alice", "alice", true},
                 {"Mary Ann", " mary_ann\t", true},
                 {"Mary\u00a0Ann", "\ufeffMaryAnn", true},
                 {"\u00c9mile", "e\u0301mile", true},
                 {"ОЛЬГА", "ольга", true},
                 {"ΝΊΚΟΣ", "Νίκος", true},
                 {"Strauß", "STRAUSS", true},
                 {"Ｂｏｂ", "bob", true},
                 {"\ubbfc\uc218", "\u1106\u1175\u11ab\u1109\u116e", true},
                 {"Rene", "René", false},
                 {"1-12", "11-2", false},
                 {"ab", "ba", false},
                 {"声", "音", false}};

START_TEST(labels_of_one_spelling_are_similar)
{
  tear_down();
  enroller = mpkm_enroller_new(_i % 2 ? MPKM_TASK_SOUND : MPKM_TASK_SPEAKER, NULL);
  for (unsigned i = 0; i < 2; i++) {
    add_talker(&audio, 2, 3 * i, 0, SECONDS(1));
    enrol_clip(enroller, i ? spellings[_i].second : spellings[_i].first, &audio);
  }
  if (spellings[_i].similar)
    expect_only(MPKM_WARNING_SIMILAR_LABEL, spellings[_i].second, spellings[_i].first);
  else
    expect_none();
}
END_TEST

START_TEST(a_label_of_the_base_is_similar)
{
  set_base(enrol_talker(2, 0, "Alice"));
  add_talker(&audio, 2, 3, 0, SECONDS(1));
  enrol_clip(enroller, "alice", &audio);
  expect_only(MPKM_WARNING_SIMILAR_LABEL, "alice", "Alice");

  ck_assert(mpkm_enroller_begin_clip(enroller, "alice", NULL));
  expect_none();
}
END_TEST

/* With more speech than the audit keeps. */
START_TEST(asking_changes_neither_model_nor_warning)
{
  MpkmModel *models[2];
  char messages[2][300];
  for (int asking = 0; asking < 2; asking++) {
    set_base(NULL);
    for (unsigned i = 0; i < 220; i++) {
      add_talker(&audio, 2, i % 4 ? 0 : 2, i, SECONDS(0.5));
      enrol_clip(enroller, "me", &audio);
      if (asking)
        mpkm_enroller_get_progress(enroller);
    }
    const MpkmWarning *warning = mpkm_enroller_get_warning(enroller, 0);
    ck_assert(warning && warning->kind == MPKM_WARNING_SEVERAL_VOICES);
    ck_assert_uint_gt(warning->clip_count, 30);
    for (size_t i = 0; i < warning->clip_count; i++)
      ck_assert_uint_eq(warning->clips[i] % 4, 0);
    snprintf(messages[asking], sizeof *messages, "%s", warning->message);
    models[asking] = train(enroller);
    set_up();
  }
  ck_assert_str_eq(messages[0], messages[1]);
  ck_assert(same_bytes(models[0], models[1]));
  mpkm_model_unref(models[0]);
  mpkm_model_unref(models[1]);
}
END_TEST

START_TEST(another_cap_is_refused_before_anybody_speaks)
{
  bool update = _i;
  MpkmError error;
  MpkmModel *base = enrol_talker(2, 0, "Alice");
  ck_assert(mpkm_enroller_set_max_vectors(enroller, 100, NULL));
  ck_assert(!mpkm_enroller_set_base(enroller, base, update, &error));
  ck_assert_ptr_nonnull(strstr(error.message, "cap on stored vectors"));

  ck_assert(mpkm_enroller_set_max_vectors(enroller, 1024, NULL));
  set_base(base);
  ck_assert(!mpkm_enroller_set_max_vectors(enroller, 100, NULL));
}
END_TEST

START_TEST(kinds_have_names)
{
  static const char *const names[] = {"",          "several voices", "repeated audio",
                                      "no words",  "known voice",    "similar label",
                                      "few words", "wrong rate",     ""};
  for (size_t kind = 0; kind < sizeof names / sizeof *names; kind++)
    ck_assert_str_eq(mpkm_warning_kind_to_string((MpkmWarningKind)kind), names[kind]);
}
END_TEST

Suite *
test_suite(void)
{
  Suite *suite = suite_create("warnings");
  TCase *tcase = test_case(suite, "warnings");
  tcase_add_checked_fixture(tcase, set_up, tear_down);
  tcase_add_loop_test(tcase, labels_of_one_spelling_are_similar, 0,
                      sizeof spellings / sizeof *spellings);
  tcase_add_test(tcase, a_label_of_the_base_is_similar);
  tcase_add_test(tcase, asking_changes_neither_model_nor_warning);
  tcase_add_loop_test(tcase, another_cap_is_refused_before_anybody_speaks, 0, 2);
  tcase_add_test(tcase, kinds_have_names);
  if (!audio_has_prompts()) {
    test_skip("warnings on real speech", "needs asterisk-core-sounds-{en,fr,it}-wav");
    return suite;
  }
  tcase_add_test(tcase, different_people_get_no_warning);
  tcase_add_loop_test(tcase, another_microphone_is_not_another_voice, 0, SPEAKERS);
  tcase_add_loop_test(tcase, the_clips_of_a_second_person_are_named, 0, SPEAKERS);
  tcase_add_test(tcase, a_third_person_is_named_too);
  tcase_add_loop_test(tcase, two_people_are_found_in_a_long_call, 0, 2);
  tcase_add_loop_test(tcase, copies_do_not_pass_the_minimum_without_a_word, 0, 2);
  tcase_add_loop_test(tcase, one_word_is_too_few_until_sentences_follow, 0, SPEAKERS);
  tcase_add_loop_test(tcase, repeated_words_are_not_several_voices, 0, SPEAKERS);
  tcase_add_loop_test(tcase, a_rate_that_is_three_times_off_is_named, 0, 3);
  tcase_add_test(tcase, one_stray_copy_is_harmless);
  tcase_add_loop_test(tcase, breaths_and_clicks_are_no_words, 0, 2);
  tcase_add_loop_test(tcase, a_voice_of_the_base_is_known, 0, 2);
  tcase_add_loop_test(tcase, a_voice_may_be_enrolled_again_under_its_name, 0, 2);
  tcase_add_loop_test(tcase, an_encoder_overrules_on_several_voices, 0, 2);
  tcase_add_loop_test(tcase, an_encoder_overrules_on_a_known_voice, 0, 2);
  tcase_add_test(tcase, one_voice_under_two_new_labels_is_known);
  return suite;
}
