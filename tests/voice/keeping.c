/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* A model file over the years: many lessons, mistakes, and other writers. */
#include <mpkm/store.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "mpkm/core/voices.h"
#include "mpkm/store/pack.h"
#include "mpkm/store/undo.h"
#include "mpkm/voice/common/training.h"
#include "mpkm/voice/speaker/rivals.h"
#include "tests/voice/harness.h"

#define FIRST_TRIAL 60
#define TRIALS 12
#define PROMPTS 10
/* A prompt of which each speaker has a few seconds. */
#define LESSON 30

#define must(call) ck_assert_msg(call, "%s", error.message)

static MpkmError error;
static char path[4096];
static MpkmStore *store;
static MpkmWarningKind warned; /* the last */

static void
note_warning(const MpkmWarning *warning, void *data)
{
  (void)data;
  warned = warning->kind;
}

static MpkmStore *
open_store(void)
{
  MpkmStore *opened = mpkm_store_open(path, &error);
  must(opened);
  mpkm_store_set_warning_func(opened, note_warning, NULL);
  return opened;
}

static void
set_up(void)
{
  snprintf(path, sizeof path, "%s/model.bin", test_scratch_folder());
  store = open_store();
}

static void
tear_down(void)
{
  mpkm_store_free(store);
}

static void
add_prompts(MpkmEnroller *enroller, const char *label, int speaker, unsigned first, unsigned count)
{
  for (unsigned i = first; i < first + count; i++) {
    Audio audio = {0};
    audio_add_prompt(&audio, speaker, i);
    enrol_clip(enroller, label, &audio);
  }
}

/* Enrols those speakers together into the file. */
static void
enrol(int first, int end)
{
  MpkmEnroller *enroller = enroller_in_format(3);
  for (int speaker = first; speaker < end; speaker++)
    add_prompts(enroller, speaker_names[speaker], speaker, 0, PROMPTS);
  MpkmModel *model = train(enroller);
  must(mpkm_model_append(model, path, &error) && mpkm_store_refresh(store, &error));
  mpkm_model_unref(model);
}

/* Returns the lesson's last warning, or 0. */
static MpkmWarningKind
teach_audio(MpkmStore *taught, const char *label, Audio audio)
{
  warned = 0;
  must(mpkm_store_learn_audio(taught, audio.samples, audio.count, label, cpu(), &error));
  audio_clear(&audio);
  return warned;
}

static Audio
speech(int speaker, unsigned index)
{
  Audio audio = {0};
  while (audio.count < SECONDS(2.5))
    audio_add_prompt(&audio, speaker, index++);
  return audio;
}

static MpkmWarningKind
teach(MpkmStore *taught, int speaker, unsigned index)
{
  return teach_audio(taught, speaker_names[speaker], speech(speaker, index));
}

static MpkmModel *
load(void)
{
  MpkmModel *model = mpkm_model_load(path, &error);
  must(model);
  return model;
}

/* Takes the model. */
static double
mean_score(MpkmModel *model, int speaker)
{
  double mean = 0;
  for (unsigned i = 0; i < TRIALS; i++)
    mean += judge_prompt(model, speaker, FIRST_TRIAL + i).score / TRIALS;
  mpkm_model_unref(model);
  return mean;
}

static int32_t
speech_ms(const MpkmModel *model, int speaker)
{
  int label = mpkm_model_find_label(model, speaker_names[speaker]);
  return mpkm_machine_find_head(&model->machines[MPKM_TELEPHONE], label)->speech_ms;
}

static void
assert_file_is(const MpkmModel *expected)
{
  MpkmModel *model = load();
  ck_assert(same_bytes(model, expected));
  mpkm_model_unref(model);
}

START_TEST(many_lessons_give_what_one_enrolment_gives)
{
  enum {
    LESSONS = 40
  };
  MpkmEnroller *enroller = enroller_in_format(3);
  add_prompts(enroller, "me", JUNE, 0, PROMPTS + LESSONS);
  MpkmModel *at_once = train(enroller);

  enrol(JUNE, JUNE + 1);
  for (unsigned i = 0; i < LESSONS; i++) {
    Audio audio = {0};
    audio_add_prompt(&audio, JUNE, PROMPTS + i);
    teach_audio(store, speaker_names[JUNE], audio);
  }
  for (int speaker = 0; speaker < SPEAKERS; speaker++)
    ck_assert_double_eq_tol(mean_score(mpkm_store_ref_model(store), speaker),
                            mean_score(mpkm_model_ref(at_once), speaker), 0.08);
  mpkm_model_unref(at_once);
}
END_TEST

START_TEST(format_1_stops_learning_before_it_wears)
{
  MpkmModel *model = enrol_speaker_in_format(ALLISON, 1);
  must(mpkm_model_save(model, path, &error) && mpkm_store_refresh(store, &error));
  MpkmListener *listener = mpkm_listener_new(model, cpu(), NULL);
  mpkm_listener_set_pause(listener, 0);
  double before = mean_score(model, ALLISON);

  unsigned lessons = 0;
  for (bool learnt = true; learnt; lessons += learnt) {
    ck_assert_uint_lt(lessons, 100);
    Audio audio = speech(ALLISON, ENROLLED_PROMPTS + lessons % 30);
    push_all(listener, &audio);
    must(mpkm_listener_finish(listener, &error));
    MpkmUtterance *utterance = mpkm_listener_copy_utterance(listener, NULL);
    learnt = mpkm_store_learn(store, utterance, speaker_names[ALLISON], cpu(), &error);
    mpkm_utterance_free(utterance);
  }
  mpkm_listener_free(listener);
  ck_assert_ptr_nonnull(strstr(error.message, "into a new model"));
  ck_assert_uint_ge(lessons, 5);
  must(mpkm_store_save(store, &error));
  ck_assert_double_gt(mean_score(load(), ALLISON), before - 0.1);
}
END_TEST

START_TEST(mistakes_are_warned_of)
{
  enrol(ALLISON, ALLISON + 1);
  ck_assert_int_eq(teach(store, ALLISON, LESSON), 0);
  ck_assert_int_eq(teach_audio(store, speaker_names[ALLISON], speech(JUNE, LESSON)),
                   MPKM_WARNING_OTHER_VOICE);
  must(mpkm_store_undo(store, NULL, &error));
  ck_assert_int_eq(teach(store, ALLISON, LESSON), MPKM_WARNING_KNOWN_AUDIO);

  /* What was enrolled, at another volume and with another start. */
  Audio audio = {0};
  audio_add_silence(&audio, 1234);
  for (unsigned i = 0; i < 3; i++)
    audio_add_prompt(&audio, ALLISON, i);
  audio_scale(&audio, 0.3F);
  ck_assert_int_eq(teach_audio(store, speaker_names[ALLISON], audio), MPKM_WARNING_KNOWN_AUDIO);
}
END_TEST

START_TEST(undoing_restores_the_file)
{
  enrol(ALLISON, CARLO);
  MpkmModel *before = load();
  must(mpkm_sections_add(&before->sections, "xtra", 0, "kept", 4, &error) &&
       mpkm_model_save(before, path, &error) && mpkm_store_refresh(store, &error));
  teach(store, ALLISON, LESSON);
  teach(store, JUNE, LESSON);
  teach(store, CARLO, LESSON);
  must(mpkm_store_save(store, &error));

  /* The last step started a voice. */
  must(mpkm_store_undo(store, NULL, &error));
  must(mpkm_store_undo(store, speaker_names[ALLISON], &error));
  MpkmModel *model = load();
  ck_assert_uint_eq(model->label_count, 2);
  ck_assert(mpkm_model_same_voice(model, before, speaker_names[ALLISON]));
  ck_assert(!mpkm_model_same_voice(model, before, speaker_names[JUNE]));
  must(mpkm_store_undo(store, NULL, &error));
  assert_file_is(before);

  teach_audio(store, NULL, speech(CARLO, LESSON));
  must(mpkm_store_undo(store, NULL, &error));
  ck_assert(!mpkm_store_undo(store, NULL, &error) && error.code == MPKM_ERROR_NOT_FOUND);
  assert_file_is(before);
  mpkm_model_unref(model);
  mpkm_model_unref(before);
}
END_TEST

START_TEST(a_damaged_undo_record_changes_nothing)
{
  enrol(ALLISON, ALLISON + 1);
  teach(store, ALLISON, LESSON);
  MpkmModel *model = mpkm_store_ref_model(store);
  const MpkmSection *record = mpkm_sections_find(&model->sections, MPKM_TAG_UNDO, 0);
  record->bytes[_i ? record->size / 2 : 7] ^= 0x55;
  must(mpkm_store_save(store, &error));
  ck_assert(!mpkm_store_undo(store, NULL, &error) && error.code == MPKM_ERROR_FORMAT);
  assert_file_is(model);
  mpkm_model_unref(model);
}
END_TEST

START_TEST(packing_loses_nothing)
{
  MpkmRandom random = {_i};
  uint8_t bytes[3000];
  uint8_t unpacked[sizeof bytes];
  size_t size = _i ? mpkm_random_below(&random, sizeof bytes) : 0;
  for (size_t i = 0; i < size; i++)
    bytes[i] = (uint8_t)(UINT8_MAX * (_i % 2) - mpkm_random_below(&random, 1 << _i % 9));
  MpkmWriter packed = {0};
  mpkm_pack(&packed, bytes, size);
  MpkmReader reader = {packed.bytes, packed.size, false};
  mpkm_unpack(&reader, unpacked, size);
  ck_assert(!reader.failed && reader.left == 0 && memcmp(bytes, unpacked, size) == 0);
  free(packed.bytes);
}
END_TEST

START_TEST(unsaved_lessons_join_what_others_wrote)
{
  for (int speaker = 0; speaker < SPEAKERS; speaker++)
    enrol(speaker, speaker + 1);
  MpkmModel *first = load();
  for (int speaker = 0; speaker < SPEAKERS; speaker++) {
    teach(store, speaker, LESSON);
    teach(store, speaker, LESSON + 5);
  }
  MpkmModel *ours = mpkm_store_ref_model(store);

  MpkmStore *other = open_store();
  teach(other, JUNE, LESSON + 10);
  must(mpkm_store_remove(other, speaker_names[CARLO], &error));
  mpkm_store_free(other);
  MpkmModel *theirs = load();

  warned = 0;
  must(mpkm_store_save(store, &error));
  ck_assert_int_eq(warned, MPKM_WARNING_LEFT_OUT);
  MpkmModel *both = load();
  ck_assert_uint_eq(both->label_count, 2);
  ck_assert_int_eq(speech_ms(both, JUNE) + speech_ms(first, JUNE),
                   speech_ms(ours, JUNE) + speech_ms(theirs, JUNE));
  ck_assert(mpkm_model_same_voice(both, ours, speaker_names[ALLISON]));
  mpkm_model_unref(first);
  mpkm_model_unref(ours);
  mpkm_model_unref(theirs);
  mpkm_model_unref(both);
}
END_TEST

START_TEST(a_store_follows_its_file)
{
  ck_assert_ptr_null(mpkm_store_ref_model(store));
  teach(store, ALLISON, LESSON);
  must(mpkm_store_save(store, &error));
  MpkmModel *saved = mpkm_store_ref_model(store);
  must(mpkm_store_refresh(store, &error));

  ck_assert_int_eq(truncate(path, 100), 0);
  ck_assert(!mpkm_store_refresh(store, &error) && strstr(error.message, path));
  must(mpkm_store_refresh(store, &error));
  MpkmModel *kept = mpkm_store_ref_model(store);
  ck_assert_ptr_eq(kept, saved);

  teach(store, ALLISON, LESSON + 5);
  ck_assert(!mpkm_store_save(store, &error));
  ck_assert_int_eq(unlink(path), 0);
  must(mpkm_store_save(store, &error));
  ck_assert(!mpkm_store_ref_model(store) && access(path, F_OK) != 0);
  mpkm_model_unref(saved);
  mpkm_model_unref(kept);
}
END_TEST

/* How many of the vectors that oppose Allison in the model are in the file. */
static size_t
count_traces(const MpkmModel *model)
{
  MpkmModel *file = load();
  size_t size;
  void *bytes = mpkm_model_to_bytes(file, &size, NULL);
  size_t traces = 0;
  for (unsigned band = MPKM_NARROW; band < MPKM_BANDS; band++) {
    const MpkmMachine *machine = &model->machines[band];
    const MpkmHead *head = mpkm_machine_find_head(machine, 0);
    for (size_t j = mpkm_count_own_vectors(machine, head); j < head->own_count; j++)
      traces += memmem(bytes, size, head->own + j * MPKM_FEATURES, MPKM_FEATURES) != NULL;
  }
  free(bytes);
  mpkm_model_unref(file);
  return traces;
}

START_TEST(a_removed_person_leaves_nothing_behind)
{
  enrol(ALLISON, _i ? SPEAKERS : CARLO);
  teach(store, ALLISON, LESSON);
  must(mpkm_store_rename(store, speaker_names[JUNE], "renamed", &error));
  MpkmModel *before = load();
  ck_assert_uint_gt(count_traces(before), 0);

  must(mpkm_store_remove(store, "renamed", &error));
  ck_assert_uint_eq(count_traces(before), 0);
  ck_assert(!mpkm_store_undo(store, NULL, &error));
  MpkmModel *after = load();
  ck_assert(!mpkm_rivals_include(after, 0, "renamed"));
  ck_assert(mpkm_rivals_include(after, 0, speaker_names[CARLO]) == _i);
  ck_assert_double_gt(mean_score(after, ALLISON), mean_score(before, ALLISON) - 0.08);
  ck_assert_double_lt(mean_score(load(), JUNE), -0.2);
}
END_TEST

START_TEST(removing_keeps_guests_and_unrelated_voices)
{
  MpkmEnroller *enroller = enroller_in_format(3);
  for (int speaker = 0; speaker < SPEAKERS; speaker++)
    add_prompts(enroller, speaker == CARLO ? NULL : speaker_names[speaker], speaker, 0, PROMPTS);
  MpkmModel *before = train(enroller);
  must(mpkm_model_save(before, path, &error));
  enrol(CARLO, SPEAKERS);
  MpkmModel *with_carlo = load();
  size_t all = count_traces(before);

  must(mpkm_store_remove(store, speaker_names[JUNE], &error));
  ck_assert_uint_eq(count_traces(before), all / 2);
  MpkmModel *after = load();
  ck_assert(mpkm_model_same_voice(after, with_carlo, speaker_names[CARLO]));
  mpkm_model_unref(before);
  mpkm_model_unref(with_carlo);
  mpkm_model_unref(after);
}
END_TEST

Suite *
test_suite(void)
{
  Suite *suite = suite_create("keeping");
  TCase *tcase = test_case(suite, "store");
  tcase_add_checked_fixture(tcase, set_up, tear_down);
  add_with_prompts(tcase, many_lessons_give_what_one_enrolment_gives);
  add_with_prompts(tcase, format_1_stops_learning_before_it_wears);
  add_with_prompts(tcase, mistakes_are_warned_of);
  add_with_prompts(tcase, undoing_restores_the_file);
  add_loop_with_prompts(tcase, a_damaged_undo_record_changes_nothing, 0, 2);
  tcase_add_loop_test(tcase, packing_loses_nothing, 0, 19);
  add_with_prompts(tcase, unsaved_lessons_join_what_others_wrote);
  add_with_prompts(tcase, a_store_follows_its_file);
  add_loop_with_prompts(tcase, a_removed_person_leaves_nothing_behind, 0, 2);
  add_with_prompts(tcase, removing_keeps_guests_and_unrelated_voices);
  return suite;
}
