/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Keeping a voice up to date, on real speech: by an update, and by learning from an utterance. */
#include <stdio.h>
#include <string.h>

#include "mpkm/core/merge.h"
#include "mpkm/store/edit.h"
#include "tests/voice/harness.h"

/* The prompts after the enrolled ones are for updates, and those after them for trials. */
#define NEW_PROMPTS 10
#define FIRST_TRIAL (ENROLLED_PROMPTS + NEW_PROMPTS)
#define TRIALS 20

typedef enum Place {
  HOME,
  AWAY
} Place;

static Audio
prompt(int speaker, unsigned index, Place place)
{
  Audio audio = {0};
  audio_add_prompt(&audio, speaker, index);
  if (place == AWAY)
    audio_move_away(&audio);
  return audio;
}

typedef struct Trials {
  unsigned accepted;
  double mean;
} Trials;

static Trials
try_speaker(MpkmModel *model, int speaker, Place place)
{
  Trials trials = {0};
  for (unsigned i = 0; i < TRIALS; i++) {
    Audio audio = prompt(speaker, FIRST_TRIAL + i, place);
    Heard heard = judge_clip(model, &audio);
    trials.accepted += heard.accepted;
    trials.mean += heard.score / TRIALS;
  }
  return trials;
}

/* The shortest prompts lie near the threshold, and may cross it. */
static void
assert_old_place_kept(MpkmModel *model, int owner, Trials before)
{
  ck_assert_uint_ge(try_speaker(model, owner, HOME).accepted + TRIALS / 5, before.accepted);
}

static void
assert_strangers_kept_out(MpkmModel *model, int owner)
{
  unsigned accepted = 0;
  for (int other = 1; other < SPEAKERS; other++)
    accepted += try_speaker(model, (owner + other) % SPEAKERS, HOME).accepted;
  ck_assert_uint_le(accepted, 1);
}

static MpkmEnroller *
begin_update(MpkmModel *base)
{
  MpkmEnroller *enroller = mpkm_enroller_new(MPKM_TASK_SPEAKER, NULL);
  ck_assert(mpkm_enroller_set_base(enroller, base, true, NULL));
  return enroller;
}

/* Replaces the model by one that has also heard some prompts. */
static void
update(MpkmModel **model, int speaker, unsigned first, unsigned count, Place place)
{
  MpkmEnroller *enroller = begin_update(*model);
  for (unsigned i = first; i < first + count; i++) {
    Audio audio = prompt(speaker, i, place);
    enrol_clip(enroller, speaker_names[speaker], &audio);
  }
  mpkm_model_unref(*model);
  *model = train(enroller);
}

static void
teach(MpkmModel **model, const char *label, Audio audio)
{
  MpkmModel *learnt = learn_clip(*model, label, &audio);
  mpkm_model_unref(*model);
  *model = learnt;
}

START_TEST(an_update_learns_a_new_place_and_keeps_the_old)
{
  MpkmModel *model = enrol_speaker(_i);
  Trials home = try_speaker(model, _i, HOME);
  Trials away = try_speaker(model, _i, AWAY);
  ck_assert_msg(away.accepted <= TRIALS - 4, "the new place is too easy to show a gain");

  update(&model, _i, ENROLLED_PROMPTS, NEW_PROMPTS, AWAY);
  ck_assert_uint_le(TRIALS - try_speaker(model, _i, AWAY).accepted, (TRIALS - away.accepted) / 2);
  assert_old_place_kept(model, _i, home);
  assert_strangers_kept_out(model, _i);
  mpkm_model_unref(model);
}
END_TEST

START_TEST(many_updates_elsewhere_keep_the_old_place)
{
  MpkmModel *model = enrol_speaker(_i);
  Trials home = try_speaker(model, _i, HOME);
  for (unsigned i = 0; i + 3 <= NEW_PROMPTS; i += 2)
    update(&model, _i, ENROLLED_PROMPTS + i, 3, AWAY);
  assert_old_place_kept(model, _i, home);
  assert_strangers_kept_out(model, _i);
  mpkm_model_unref(model);
}
END_TEST

START_TEST(an_update_leaves_other_labels_alone)
{
  MpkmModel *team = enrol_speaker(ALLISON);
  MpkmModel *carlo = enrol_speaker(CARLO);
  ck_assert(mpkm_model_merge(team, carlo, NULL));

  MpkmModel *updated = mpkm_model_ref(team);
  update(&updated, ALLISON, ENROLLED_PROMPTS, 2, AWAY);
  ck_assert(mpkm_model_merge(team, updated, NULL));
  ck_assert(mpkm_model_take_out(team, speaker_names[ALLISON], NULL));
  ck_assert(same_bytes(team, carlo));
  mpkm_model_unref(updated);
  mpkm_model_unref(team);
  mpkm_model_unref(carlo);
}
END_TEST

START_TEST(a_second_updates_a_voice_but_enrols_none)
{
  MpkmModel *model = enrol_speaker(CARLO);
  for (int known = 0; known < 2; known++) {
    MpkmEnroller *enroller = begin_update(model);
    Audio audio = {0};
    for (unsigned i = ENROLLED_PROMPTS; audio.count < SECONDS(2); i++)
      audio_add_prompt(&audio, CARLO, i);
    audio.count = SECONDS(2);
    enrol_clip(enroller, known ? speaker_names[CARLO] : "new", &audio);
    ck_assert_uint_eq(mpkm_enroller_get_progress(enroller)->minimum, SECONDS(known ? 1 : 4));

    MpkmError error = {0};
    MpkmModel *updated = mpkm_enroller_train(enroller, cpu(), NULL, NULL, &error);
    ck_assert_int_eq(error.code, known ? MPKM_ERROR_NONE : MPKM_ERROR_TOO_LITTLE);
    if (known)
      ck_assert_uint_ge(try_speaker(updated, CARLO, HOME).accepted + 1,
                        try_speaker(model, CARLO, HOME).accepted);
    mpkm_model_unref(updated);
    mpkm_enroller_free(enroller);
  }
  mpkm_model_unref(model);
}
END_TEST

START_TEST(format_1_takes_new_voices_but_no_update)
{
  MpkmModel *team = enrol_speaker_in_format(ALLISON, 1);
  MpkmError error;
  MpkmEnroller *enroller = mpkm_enroller_new(MPKM_TASK_SPEAKER, NULL);
  ck_assert(!mpkm_enroller_set_base(enroller, team, true, &error));
  ck_assert_ptr_nonnull(strstr(error.message, "format 1"));

  /* This enroller now has no base, as in a program that knows of only one format. */
  for (unsigned i = 0; i < ENROLLED_PROMPTS; i++) {
    Audio audio = prompt(CARLO, i, HOME);
    enrol_clip(enroller, speaker_names[CARLO], &audio);
  }
  MpkmModel *carlo = train(enroller);
  ck_assert_uint_eq(mpkm_model_get_format(carlo), 3);
  double before = judge_prompt(team, ALLISON, FIRST_TRIAL).score;
  ck_assert(mpkm_model_merge(team, carlo, NULL));
  ck_assert_uint_eq(mpkm_model_get_format(team), 1);
  ck_assert_double_eq(judge_prompt(team, ALLISON, FIRST_TRIAL).score, before);
  ck_assert_uint_ge(try_speaker(team, CARLO, HOME).accepted, TRIALS * 9 / 10);
  mpkm_model_unref(team);
  mpkm_model_unref(carlo);
}
END_TEST

START_TEST(learning_gains_a_new_place_and_keeps_the_old)
{
  MpkmModel *model = enrol_speaker(_i);
  Trials home = try_speaker(model, _i, HOME);
  Trials away = try_speaker(model, _i, AWAY);
  for (unsigned i = 0; i < NEW_PROMPTS; i++)
    teach(&model, speaker_names[_i], prompt(_i, ENROLLED_PROMPTS + i, AWAY));
  ck_assert_uint_le(TRIALS - try_speaker(model, _i, AWAY).accepted, (TRIALS - away.accepted) / 2);
  assert_old_place_kept(model, _i, home);
  assert_strangers_kept_out(model, _i);
  mpkm_model_unref(model);
}
END_TEST

START_TEST(learning_from_scraps_keeps_the_voice)
{
  MpkmModel *model = enrol_speaker(JUNE);
  Trials before = try_speaker(model, JUNE, HOME);
  MpkmListener *listener = mpkm_listener_new(model, cpu(), NULL);
  mpkm_listener_set_pause(listener, 0);
  Audio audio = prompt(JUNE, ENROLLED_PROMPTS, HOME);

  /* The shortest start of it that has any speech. */
  MpkmUtterance *utterance = NULL;
  for (size_t count = 0; !utterance; count += SECONDS(0.03)) {
    ck_assert(count <= audio.count && mpkm_listener_push(listener, audio.samples, count, NULL) &&
              mpkm_listener_finish(listener, NULL));
    utterance = mpkm_listener_copy_utterance(listener, NULL);
  }
  MpkmModel *learnt = mpkm_model_learn(model, utterance, speaker_names[JUNE], cpu(), NULL);
  ck_assert_double_eq_tol(try_speaker(learnt, JUNE, HOME).mean, before.mean, 0.05);

  mpkm_model_unref(learnt);
  mpkm_utterance_free(utterance);
  audio_clear(&audio);
  mpkm_listener_free(listener);
  mpkm_model_unref(model);
}
END_TEST

START_TEST(learning_of_a_stranger_lowers_their_scores)
{
  MpkmModel *model = enrol_speaker(ALLISON);
  Trials owner = try_speaker(model, ALLISON, HOME);
  Trials stranger = try_speaker(model, JUNE, HOME);
  for (unsigned i = 0; i < NEW_PROMPTS; i++)
    teach(&model, NULL, prompt(JUNE, i, HOME));
  ck_assert_double_lt(try_speaker(model, JUNE, HOME).mean, stranger.mean - 0.01);
  assert_old_place_kept(model, ALLISON, owner);
  mpkm_model_unref(model);
}
END_TEST

/* The most that a voice can hold: every band, the longest label, a counter-example, and as many
 * places as a head keeps. */
START_TEST(one_voice_stays_within_96_kib)
{
  static const unsigned caps[] = {1024, 800};
  char label[MPKM_MAX_LABEL_BYTES + 1] = {0};
  memset(label, 'x', MPKM_MAX_LABEL_BYTES);
  MpkmModel *model = NULL;
  for (unsigned round = 0; round < 6; round++) {
    MpkmEnroller *enroller = mpkm_enroller_new(MPKM_TASK_SPEAKER, NULL);
    ck_assert(mpkm_enroller_set_max_vectors(enroller, caps[_i], NULL));
    ck_assert(mpkm_enroller_set_base(enroller, model, model != NULL, NULL));
    for (unsigned clip = 0; clip < 2; clip++) {
      Audio audio = {0};
      for (unsigned i = 0; audio.count < SECONDS(7); i++)
        audio_add_prompt(&audio, (round + clip) % SPEAKERS, i);
      if (round >= SPEAKERS)
        audio_move_away(&audio);
      audio_mix_noise(&audio, 0.003F);
      enrol_clip(enroller, clip ? NULL : label, &audio);
    }
    MpkmModel *addition = train(enroller);
    ck_assert(mpkm_edit_append(&model, addition, NULL));
    mpkm_model_unref(addition);

    /* With all the marks that it can have, now and before the step, and an encoder's part. */
    MpkmMarks marks;
    mpkm_marks_read(&marks, model, 0);
    size_t room = 2 * ((MPKM_MAX_MARKS - marks.count) * 18 + 4096);
    ck_assert_uint_le(file_size(model) + room, 96 << 10);
  }
  model->format = 2;
  ck_assert_uint_le(file_size(model), 48 << 10);
  ck_assert_uint_eq(model->machines[0].head_count, 1);
  mpkm_model_unref(model);
}
END_TEST

/* Of an enrolment, an update and an utterance that was learnt. */
static MpkmModel *
make_history(bool stored_between)
{
  MpkmModel *model = enrol_speaker(CARLO);
  for (int step = 0; step < 2; step++) {
    if (stored_between) {
      char path[4096];
      snprintf(path, sizeof path, "%s/model.bin", test_scratch_folder());
      ck_assert(mpkm_model_save(model, path, NULL));
      mpkm_model_unref(model);
      model = mpkm_model_load(path, NULL);
    }
    if (step == 0)
      update(&model, CARLO, ENROLLED_PROMPTS, 2, AWAY);
    else
      teach(&model, speaker_names[CARLO], prompt(CARLO, FIRST_TRIAL, HOME));
  }
  return model;
}

START_TEST(the_same_clips_give_the_same_file)
{
  MpkmModel *models[] = {make_history(false), make_history(true)};
  ck_assert(same_bytes(models[0], models[1]));
  mpkm_model_unref(models[0]);
  mpkm_model_unref(models[1]);
}
END_TEST

Suite *
test_suite(void)
{
  Suite *suite = suite_create("update");
  TCase *tcase = test_case(suite, "update");
  add_loop_with_prompts(tcase, an_update_learns_a_new_place_and_keeps_the_old, 0, SPEAKERS);
  add_loop_with_prompts(tcase, many_updates_elsewhere_keep_the_old_place, 0, SPEAKERS);
  add_with_prompts(tcase, an_update_leaves_other_labels_alone);
  add_with_prompts(tcase, a_second_updates_a_voice_but_enrols_none);
  add_with_prompts(tcase, format_1_takes_new_voices_but_no_update);
  add_loop_with_prompts(tcase, one_voice_stays_within_96_kib, 0, 2);
  add_with_prompts(tcase, the_same_clips_give_the_same_file);
  tcase = test_case(suite, "learning");
  add_loop_with_prompts(tcase, learning_gains_a_new_place_and_keeps_the_old, 0, SPEAKERS);
  add_with_prompts(tcase, learning_from_scraps_keeps_the_voice);
  add_with_prompts(tcase, learning_of_a_stranger_lowers_their_scores);
  return suite;
}
