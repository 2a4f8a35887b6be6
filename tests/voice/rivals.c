/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Rivals, guests and probabilities: first on scores alone, and then on speech. */
#include <math.h>
#include <stdio.h>
#include <string.h>

#include "mpkm/core/merge.h"
#include "mpkm/core/random.h"
#include "mpkm/voice/speaker/answer_weights.h"
#include "tests/voice/harness.h"

#define MOST_VOICES 8

static MpkmRule
rule_for(size_t voices, double guests)
{
  static const bool opposed[MOST_VOICES] = {[1] = true, [4] = true};
  return (MpkmRule){.weights = &mpkm_speaker_answer_weights,
                    .rivals = true,
                    .voices = voices,
                    .opposed = opposed,
                    .count = voices,
                    .guests = guests};
}

static double
uniform(MpkmRandom *random)
{
  return mpkm_random_below(random, 1001) / 1000.0;
}

START_TEST(answers_keep_their_rules_on_any_scores)
{
  MpkmRandom random = {0};
  for (int round = 0; round < 5000; round++) {
    size_t voices = 1 + mpkm_random_below(&random, MOST_VOICES);
    double scores[MOST_VOICES];
    for (size_t i = 0; i < voices; i++)
      scores[i] = 2 * uniform(&random) - 1;
    double seconds = 0.03 + 5 * uniform(&random);

    MpkmRule rule = rule_for(voices, round % 2 ? uniform(&random) : MPKM_GUESTS_UNSET);
    MpkmAnswer answer = mpkm_find_answer(&rule, scores, seconds);
    ck_assert(fabs(answer.score) <= 1 && (voices > 1 || answer.score == scores[0]));
    double sum = mpkm_probability(&rule, scores, seconds, -1);
    for (size_t i = 0; i < voices; i++) {
      sum += mpkm_probability(&rule, scores, seconds, (int)i);
      /* A target changes who may be named, and not who seems to speak. */
      MpkmRule target = rule;
      target.first = i;
      target.count = 1;
      ck_assert(scores[i] <= scores[answer.closest]);
      ck_assert(mpkm_find_answer(&target, scores, seconds).passes ==
                (answer.passes && scores[i] == scores[answer.closest]));
      ck_assert_double_eq_tol(mpkm_probability(&target, scores, seconds, -1),
                              1 - mpkm_probability(&rule, scores, seconds, (int)i), 1e-9);
    }
    ck_assert_double_eq_tol(sum, 1, 1e-9);

    /* A name needs the same odds over a guest, however they come about. */
    double odds = mpkm_probability(&rule, scores, seconds, (int)answer.closest) /
                  mpkm_probability(&rule, scores, seconds, -1);
    ck_assert(rule.guests < 0 || answer.passes == (log(odds) >= rule.weights->naming_odds));
    rule.guests = 0;
    ck_assert(mpkm_find_answer(&rule, scores, seconds).passes);
    rule.guests = 1;
    ck_assert(!mpkm_find_answer(&rule, scores, seconds).passes);
  }
}
END_TEST

START_TEST(a_lead_counts_and_a_crowd_does_not)
{
  MpkmRule rule = rule_for(4, MPKM_GUESTS_UNSET);
  const double lead[] = {-0.03, -0.5, -0.5, -0.5};
  const double crowd[] = {0.03, -0.1, -0.1, -0.1};
  ck_assert(mpkm_find_answer(&rule, lead, 2).passes);
  ck_assert(!mpkm_find_answer(&rule, crowd, 2).passes);
  rule.rivals = false;
  ck_assert(!mpkm_find_answer(&rule, lead, 2).passes);
  ck_assert(mpkm_find_answer(&rule, crowd, 2).passes);
}
END_TEST

typedef struct Verdict {
  MpkmResult result; /* its pointers are stale */
  double own;        /* the best of the own scores */
  char label[32];
} Verdict;

static void
keep_verdict(const MpkmResult *result, void *data)
{
  Verdict *verdict = data;
  *verdict = (Verdict){.result = *result, .own = -1};
  for (size_t i = 0; i < result->score_count; i++)
    verdict->own = fmax(verdict->own, result->scores[i]);
  snprintf(verdict->label, sizeof verdict->label, "%s", result->label);
}

static MpkmListener *
new_listener(MpkmModel *model, const char *target, double guests)
{
  MpkmListener *listener = mpkm_listener_new(model, cpu(), NULL);
  ck_assert(mpkm_listener_set_target(listener, target, NULL));
  ck_assert(mpkm_listener_set_guests(listener, guests, NULL));
  return listener;
}

static Verdict
hear(MpkmModel *model, const char *target, double guests, int speaker)
{
  Verdict verdict;
  Audio audio = {0};
  for (unsigned i = 0; i < 4; i++)
    audio_add_prompt(&audio, speaker, ENROLLED_PROMPTS + i);
  MpkmListener *listener = new_listener(model, target, guests);
  mpkm_listener_set_pause(listener, 0);
  mpkm_listener_set_callback(listener, keep_verdict, &verdict);
  push_all(listener, &audio);
  ck_assert(mpkm_listener_finish(listener, NULL));
  mpkm_listener_free(listener);
  return verdict;
}

START_TEST(a_label_keeps_its_own_score_beside_others)
{
  MpkmModel *team = enrol_speaker_in_format(ALLISON, _i);
  MpkmModel *carlo = enrol_speaker_in_format(CARLO, _i);
  ck_assert(mpkm_model_merge(team, carlo, NULL));

  Verdict alone = hear(carlo, NULL, MPKM_GUESTS_UNSET, CARLO);
  Verdict beside = hear(team, NULL, MPKM_GUESTS_UNSET, CARLO);
  ck_assert_str_eq(beside.label, speaker_names[CARLO]);
  ck_assert_double_eq(alone.result.score, alone.own);
  ck_assert_double_eq(beside.own, alone.own);
  ck_assert((beside.result.score == beside.own) == (_i == 2));
  ck_assert_double_gt(beside.result.probability, 0.9);
  ck_assert_double_eq(hear(team, NULL, 0.1, CARLO).result.score, beside.result.score);

  ck_assert(!hear(team, NULL, MPKM_GUESTS_UNSET, JUNE).result.accepted);
  ck_assert(hear(team, NULL, 0, JUNE).result.accepted);
  ck_assert(!hear(team, speaker_names[ALLISON], 0, CARLO).result.accepted);
  mpkm_model_unref(team);
  mpkm_model_unref(carlo);
}
END_TEST

START_TEST(guests_are_refused_where_they_mean_nothing)
{
  MpkmModel *old = enrol_talker(1, 0, "old");
  MpkmModel *model = enrol_talker(3, 0, "new");
  MpkmListener *listener = new_listener(model, NULL, 0.1);
  const double bad[] = {-0.5, 1.5, NAN};
  for (size_t i = 0; i < sizeof bad / sizeof *bad; i++)
    ck_assert(!mpkm_listener_set_guests(listener, bad[i], NULL));
  ck_assert(!mpkm_listener_set_model(listener, old, NULL));
  ck_assert(mpkm_listener_set_guests(listener, MPKM_GUESTS_UNSET, NULL));
  ck_assert(mpkm_listener_set_model(listener, old, NULL));
  ck_assert(!mpkm_listener_set_guests(listener, 0.1, NULL));
  mpkm_listener_free(listener);
  mpkm_model_unref(model);
  mpkm_model_unref(old);
}
END_TEST

static void
enrol_prompts(MpkmEnroller *enroller, const char *label, int speaker, unsigned count)
{
  for (unsigned i = 0; i < count; i++) {
    Audio audio = {0};
    audio_add_prompt(&audio, speaker, i);
    enrol_clip(enroller, label, &audio);
  }
}

/* Counts the periods in which a label has the floor. */
static void
count_named(const MpkmResult *result, void *data)
{
  ck_assert(!*result->speaker || strcmp(result->speaker, "june") == 0);
  *(unsigned *)data += result->speech > 0 && *result->speaker;
}

static unsigned
periods_named(MpkmModel *model, int speaker)
{
  unsigned named = 0;
  Audio audio = {0};
  for (unsigned i = 0; i < 4; i++)
    audio_add_prompt(&audio, speaker, ENROLLED_PROMPTS + i);
  MpkmListener *listener = new_listener(model, NULL, 0);
  mpkm_listener_set_monitor(listener, count_named, &named);
  push_all(listener, &audio);
  mpkm_listener_free(listener);
  return named;
}

START_TEST(those_left_out_are_rivals_and_never_named)
{
  MpkmEnroller *enroller = enroller_in_format(_i);
  ck_assert(mpkm_enroller_set_target(enroller, "june", NULL));
  enrol_prompts(enroller, "brief", ALLISON, 1);
  enrol_prompts(enroller, "carlo", CARLO, ENROLLED_PROMPTS);
  ck_assert_str_eq(mpkm_enroller_get_progress(enroller)->label, "");
  MpkmError error;
  ck_assert_ptr_null(mpkm_enroller_train(enroller, cpu(), NULL, NULL, &error));
  ck_assert_int_eq(error.code, MPKM_ERROR_TOO_LITTLE);
  ck_assert(!mpkm_enroller_set_target(enroller, "carlo", NULL));
  enrol_prompts(enroller, "june", JUNE, ENROLLED_PROMPTS);
  MpkmModel *model = train(enroller);
  ck_assert_uint_eq(mpkm_model_get_label_count(model), 1);
  ck_assert_uint_eq(model->hidden_count, _i == 3);

  ck_assert_str_eq(hear(model, NULL, MPKM_GUESTS_UNSET, JUNE).label, "june");
  Verdict carlo = hear(model, NULL, 0, CARLO);
  ck_assert_uint_eq(carlo.result.score_count, 1);
  ck_assert_str_eq(carlo.label, _i == 3 ? "" : "june");
  ck_assert_double_gt(carlo.result.probability, 0.9);
  if (_i == 3)
    ck_assert_uint_lt(5 * periods_named(model, CARLO), periods_named(model, JUNE));
  mpkm_model_unref(model);
}
END_TEST

START_TEST(a_long_list_gives_few_rivals)
{
  MpkmEnroller *enroller = enroller_in_format(3);
  ck_assert(mpkm_enroller_set_max_vectors(enroller, 64, NULL));
  ck_assert(mpkm_enroller_set_target(enroller, "11", NULL));
  for (unsigned i = 0; i < 12; i++) {
    char label[8];
    snprintf(label, sizeof label, "%u", i);
    Audio audio = {0};
    audio_add_talk(&audio, i % 4, i, SECONDS(7));
    enrol_clip(enroller, label, &audio);
  }
  MpkmModel *model = train(enroller);
  ck_assert_str_eq(mpkm_model_get_label(model, 0), "11");
  ck_assert_uint_eq(model->hidden_count, 9);
  mpkm_model_unref(model);
}
END_TEST

Suite *
test_suite(void)
{
  Suite *suite = suite_create("rivals");
  TCase *tcase = test_case(suite, "rivals");
  tcase_add_test(tcase, answers_keep_their_rules_on_any_scores);
  tcase_add_test(tcase, a_lead_counts_and_a_crowd_does_not);
  tcase_add_test(tcase, guests_are_refused_where_they_mean_nothing);
  tcase_add_test(tcase, a_long_list_gives_few_rivals);
  add_loop_with_prompts(tcase, a_label_keeps_its_own_score_beside_others, 2, 4);
  add_loop_with_prompts(tcase, those_left_out_are_rivals_and_never_named, 2, 4);
  return suite;
}
