/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Voices with an encoder: when it is asked, what its verdict does, and how a model keeps it. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "mpkm/core/merge.h"
#include "mpkm/core/random.h"
#include "mpkm/store/edit.h"
#include "mpkm/voice/embedding/matcher.h"
#include "tests/voice/harness.h"
#include "tests/voice/oracle.h"

enum {
  OWNER,
  DOUBLE,
  THIRD
};

#define PROMPTS 12
#define FIRST_TEST 20

static Oracle oracle = {.size = 192};
static MpkmEncoder *encoder;
static MpkmModel *owner; /* Allison with the owner's tone */

static Audio
prompt(int speaker, unsigned index, unsigned person)
{
  Audio audio = {0};
  audio_add_prompt(&audio, speaker, index);
  oracle_mark(&audio, 0, person);
  return audio;
}

/* The built-in machines are in doubt about it. */
static Audio
distant(unsigned index, unsigned person)
{
  Audio audio = {0};
  audio_add_prompt(&audio, ALLISON, index);
  audio_mix_noise(&audio, 0.02F);
  oracle_mark(&audio, 0, person);
  return audio;
}

static MpkmModel *
enrol(MpkmEnroller *enroller, int speaker, unsigned first, unsigned count, unsigned person)
{
  for (unsigned i = first; i < first + count; i++) {
    Audio audio = prompt(speaker, i, person);
    enrol_clip(enroller, speaker_names[speaker], &audio);
  }
  return train(enroller);
}

static MpkmEnroller *
enroller_on(MpkmEncoder *given, MpkmModel *base, bool update)
{
  MpkmEnroller *enroller = mpkm_enroller_new(MPKM_TASK_SPEAKER, NULL);
  MpkmError error = {0};
  ck_assert_msg((!given || mpkm_enroller_set_encoder(enroller, given, &error)) &&
                    mpkm_enroller_set_base(enroller, base, update, &error),
                "%s", error.message);
  return enroller;
}

static void
set_up(void)
{
  encoder = oracle_open(&oracle);
  if (audio_has_prompts())
    owner = enrol(enroller_on(encoder, NULL, false), ALLISON, 0, PROMPTS, OWNER);
}

static void
tear_down(void)
{
  mpkm_model_unref(owner);
  mpkm_encoder_unref(encoder);
}

static MpkmModel *
reload(const MpkmModel *model)
{
  size_t size;
  void *bytes = mpkm_model_to_bytes(model, &size, NULL);
  MpkmModel *loaded = mpkm_model_from_bytes(bytes, size, NULL);
  ck_assert_ptr_nonnull(loaded);
  free(bytes);
  return loaded;
}

static Heard
judge(MpkmModel *model, Audio audio)
{
  return judge_clip(model, &audio);
}

START_TEST(the_machine_follows_the_cosine_alike_on_each_backend)
{
  static const size_t sizes[] = {32, 100, 192, 512};
  Oracle sized = {.size = sizes[_i]};
  MpkmEncoder *network = oracle_open(&sized);
  MpkmModel *model = enrol_talker(3, 0, "a");
  ck_assert(mpkm_model_bind_encoder(model, network, NULL));
  MpkmRandom random = {0};
  MpkmEmbeddingSums sums = {.seconds = {10, 10}};
  for (size_t i = 0; i < sized.size; i++)
    sums.sums[0][i] = (float)(mpkm_random_normal(&random) / 2);
  ck_assert(mpkm_embedding_sums_write(&sums, model, 0, NULL));

  MpkmBackend *reference = mpkm_backend_open("reference", NULL, NULL);
  MpkmMatcher matchers[2];
  ck_assert(mpkm_matcher_init(&matchers[0], model, 0, cpu(), NULL) &&
            mpkm_matcher_init(&matchers[1], model, 0, reference, NULL));
  double errors = 0;
  for (int trial = 0; trial < 50; trial++) {
    float other[MPKM_MAX_EMBEDDING];
    double product = 0;
    double squares[2] = {0};
    for (size_t i = 0; i < sized.size; i++) {
      other[i] = (float)(trial / 25.0 * sums.sums[0][i] + mpkm_random_normal(&random));
      product += other[i] * sums.sums[0][i];
      squares[0] += other[i] * other[i];
      squares[1] += sums.sums[0][i] * sums.sums[0][i];
    }
    for (size_t i = 0; i < sized.size; i++)
      other[i] /= (float)sqrt(squares[0]);
    ck_assert(mpkm_matcher_hear(&matchers[0], other, NULL) &&
              mpkm_matcher_hear(&matchers[1], other, NULL));
    double likeness = mpkm_matcher_get_likeness(&matchers[0], 0);
    ck_assert_double_eq(likeness, mpkm_matcher_get_likeness(&matchers[1], 0));
    errors += pow(likeness - product / sqrt(squares[0] * squares[1]), 2);
  }
  /* Two strangers' cosine varies by 1 / sqrt(size). */
  ck_assert_double_lt(sqrt(errors / 50), 0.35 / sqrt((double)sized.size));
  mpkm_matcher_clear(&matchers[0]);
  mpkm_matcher_clear(&matchers[1]);
  mpkm_backend_close(reference);
  mpkm_model_unref(model);
  mpkm_encoder_unref(network);
}
END_TEST

START_TEST(it_settles_the_doubtful_clips_and_is_spared_the_clear_ones)
{
  MpkmModel *alone = reload(owner);
  ck_assert(mpkm_model_set_encoder(alone, NULL, NULL));
  unsigned counts[2] = {0};
  for (unsigned i = FIRST_TEST; i < FIRST_TEST + 8; i++) {
    Heard own = judge(owner, distant(i, OWNER));
    Heard other = judge(owner, distant(i, DOUBLE));
    ck_assert(!own.asked || own.accepted);
    ck_assert(!other.asked || !other.accepted);
    counts[0] += own.asked && other.asked;

    unsigned calls = oracle.calls;
    Heard stranger = judge(owner, prompt(CARLO, i, THIRD));
    Heard without = judge(alone, prompt(CARLO, i, THIRD));
    ck_assert(!without.asked && !stranger.accepted);
    ck_assert_uint_eq(oracle.calls - calls, stranger.asked);
    ck_assert(stranger.asked || stranger.score == without.score);
    counts[1] += !stranger.asked;
  }
  ck_assert_uint_ge(counts[0], 6);
  ck_assert_uint_ge(counts[1], 4);
  mpkm_model_unref(alone);
}
END_TEST

START_TEST(it_hears_a_few_seconds_and_no_silence)
{
  oracle.calls = 0;
  Audio audio = {0};
  audio_add_silence(&audio, SECONDS(5));
  ck_assert(!judge(owner, audio).asked);
  ck_assert_uint_eq(oracle.calls, 0);

  audio = distant(FIRST_TEST, OWNER);
  size_t spoken = audio.count;
  audio_add_silence(&audio, SECONDS(30));
  oracle.longest = 0;
  Heard heard = judge(owner, audio);
  ck_assert(heard.asked && heard.accepted);
  ck_assert_uint_le(oracle.longest, spoken + SECONDS(0.25));

  audio = (Audio){0};
  for (unsigned i = 0; i < 12; i++)
    audio_add_prompt(&audio, ALLISON, FIRST_TEST + i);
  audio_mix_noise(&audio, 0.02F);
  ck_assert(judge(owner, audio).asked);
  ck_assert_uint_eq(oracle.calls, 2);
  ck_assert_uint_le(oracle.longest, SECONDS(5.1));
}
END_TEST

/* One voice to the built-in machines, and two people with no gap to the encoder. */
static Audio
two_people(size_t *change)
{
  Audio audio = {0};
  for (unsigned i = 0; audio.count < SECONDS(9); i++)
    audio_add_prompt(&audio, ALLISON, FIRST_TEST + i);
  audio_mix_noise(&audio, 0.02F);
  *change = audio.count / 2;
  oracle_mark(&(Audio){audio.samples, *change}, 0, OWNER);
  oracle_mark(&audio, *change, DOUBLE);
  return audio;
}

typedef struct Floor {
  bool owners[200]; /* for each period */
} Floor;

static void
follow_floor(const MpkmResult *result, void *data)
{
  Floor *floor = data;
  for (size_t i = result->previous_start / MPKM_MONITOR_PERIOD; i < sizeof floor->owners; i++)
    floor->owners[i] = *(i < result->speaker_start / MPKM_MONITOR_PERIOD ? result->previous_speaker
                                                                         : result->speaker) != '\0';
}

static void
listen_to_two(size_t push, Log *turns, Floor *floor)
{
  size_t change;
  Audio audio = two_people(&change);
  MpkmListener *listener = mpkm_listener_new(owner, cpu(), NULL);
  mpkm_listener_set_pause(listener, SECONDS(2));
  mpkm_listener_set_turn_callback(listener, log_result, turns);
  mpkm_listener_set_monitor(listener, follow_floor, floor);
  for (size_t at = 0; at < audio.count; at += push)
    ck_assert(mpkm_listener_push(listener, audio.samples + at,
                                 push < audio.count - at ? push : audio.count - at, NULL));
  ck_assert(mpkm_listener_finish(listener, NULL));
  mpkm_listener_free(listener);

  ck_assert_uint_eq(turns->count, 2);
  ck_assert(turns->results[0].accepted && !turns->results[1].accepted);
  ck_assert_double_eq_tol((double)turns->results[1].start, (double)change, SECONDS(0.8));
  for (size_t at = SECONDS(1); at < audio.count; at += MPKM_MONITOR_PERIOD)
    ck_assert(labs((long)at - (long)change) < (long)SECONDS(0.8) ||
              floor->owners[at / MPKM_MONITOR_PERIOD] == (at < change));
  audio_clear(&audio);
}

START_TEST(the_floor_and_the_turns_follow_it_however_the_audio_is_cut)
{
  static Log turns[2];
  static Floor floors[2];
  listen_to_two(SECONDS(60), &turns[0], &floors[0]);
  listen_to_two(337, &turns[1], &floors[1]);
  ck_assert_mem_eq(&turns[0], &turns[1], sizeof *turns);
  ck_assert_mem_eq(&floors[0], &floors[1], sizeof *floors);
}
END_TEST

START_TEST(with_no_guests_it_still_tells_the_labels_turns_apart)
{
  MpkmModel *both = mpkm_model_copy(owner, NULL);
  MpkmEnroller *enroller = enroller_on(encoder, NULL, false);
  for (unsigned i = 0; i < PROMPTS; i++) {
    Audio audio = prompt(ALLISON, i, DOUBLE);
    enrol_clip(enroller, "double", &audio);
  }
  MpkmModel *other = train(enroller);
  ck_assert(mpkm_model_merge(both, other, NULL));

  static Log turns;
  size_t change;
  Audio audio = two_people(&change);
  MpkmListener *listener = mpkm_listener_new(both, cpu(), NULL);
  mpkm_listener_set_pause(listener, SECONDS(2));
  mpkm_listener_set_turn_callback(listener, log_result, &turns);
  ck_assert(mpkm_listener_set_guests(listener, 0, NULL) &&
            mpkm_listener_push(listener, audio.samples, audio.count, NULL) &&
            mpkm_listener_finish(listener, NULL));
  ck_assert_uint_eq(turns.count, 2);
  ck_assert_str_eq(turns.results[0].closest, speaker_names[ALLISON]);
  ck_assert_str_eq(turns.results[1].closest, "double");
  ck_assert_double_eq_tol((double)turns.results[1].start, (double)change, SECONDS(0.8));
  mpkm_listener_free(listener);
  audio_clear(&audio);
  mpkm_model_unref(other);
  mpkm_model_unref(both);
}
END_TEST

START_TEST(an_update_adds_up_to_one_enrolment)
{
  MpkmModel *half = enrol(enroller_on(encoder, NULL, false), ALLISON, 0, PROMPTS / 2, OWNER);
  MpkmModel *whole = enrol(enroller_on(NULL, half, true), ALLISON, PROMPTS / 2, PROMPTS / 2, OWNER);
  MpkmEmbeddingSums sums[2];
  ck_assert(mpkm_embedding_sums_read(&sums[0], owner, 0) &&
            mpkm_embedding_sums_read(&sums[1], whole, 0));
  float seconds = sums[0].seconds[MPKM_EMBEDDING_NARROW];
  ck_assert_float_eq_tol(sums[1].seconds[MPKM_EMBEDDING_NARROW], seconds, 1e-3);
  for (size_t i = 0; i < oracle.size; i++)
    ck_assert_float_eq_tol(sums[0].sums[MPKM_EMBEDDING_NARROW][i],
                           sums[1].sums[MPKM_EMBEDDING_NARROW][i], 1e-4 * seconds);
  mpkm_model_unref(half);
  mpkm_model_unref(whole);
}
END_TEST

START_TEST(undoing_the_update_that_brought_it_takes_it_away)
{
  MpkmModel *plain = enrol(enroller_on(NULL, NULL, false), ALLISON, 0, PROMPTS / 2, OWNER);
  MpkmModel *model = mpkm_model_copy(_i ? plain : owner, NULL);
  MpkmModel *update = enrol(enroller_on(encoder, model, true), ALLISON, PROMPTS, 2, OWNER);
  ck_assert(mpkm_edit_append(&model, update, NULL) && mpkm_model_uses_encoder(model));
  ck_assert(mpkm_edit_undo(&model, NULL, NULL));
  ck_assert_pstr_eq(mpkm_model_get_encoder_name(model), _i ? NULL : "oracle.onnx");
  ck_assert(judge(model, distant(FIRST_TEST, OWNER)).asked == !_i);
  mpkm_model_unref(update);
  mpkm_model_unref(model);
  mpkm_model_unref(plain);
}
END_TEST

static double
length_along(const MpkmModel *model, const MpkmModel *other)
{
  MpkmEmbeddingSums sums[2];
  ck_assert(mpkm_embedding_sums_read(&sums[0], model, 0) &&
            mpkm_embedding_sums_read(&sums[1], other, 0));
  double product = 0;
  for (size_t i = 0; i < oracle.size; i++)
    product += sums[0].sums[MPKM_EMBEDDING_NARROW][i] * sums[1].sums[MPKM_EMBEDDING_NARROW][i];
  return product;
}

START_TEST(a_lesson_turns_the_embedding_to_its_speech_or_from_a_guest)
{
  Audio audio = distant(FIRST_TEST, OWNER);
  MpkmModel *taught = learn_clip(owner, _i ? speaker_names[ALLISON] : NULL, &audio);
  double change = length_along(taught, owner) / length_along(owner, owner);
  ck_assert_msg(_i ? change > 1.02 : change < 0.8, "%g", change);
  ck_assert(judge(taught, distant(FIRST_TEST + 1, OWNER)).asked || !_i);
  mpkm_model_unref(taught);
}
END_TEST

static void
note_embedding(const char *name, double value, void *data)
{
  if (strcmp(name, "embedding") == 0)
    *(double *)data = value;
}

START_TEST(a_voice_without_an_embedding_is_marked_and_keeps_its_score)
{
  MpkmModel *plain = enrol(enroller_on(NULL, NULL, false), JUNE, 0, PROMPTS, THIRD);
  MpkmModel *both = mpkm_model_copy(plain, NULL);
  ck_assert(mpkm_model_merge(both, owner, NULL));
  ck_assert_str_eq(mpkm_model_get_encoder_name(both), "oracle.onnx");
  for (int speaker = ALLISON; speaker <= JUNE; speaker++) {
    double embedding = -1;
    mpkm_model_describe(both, speaker_names[speaker], note_embedding, &embedding);
    ck_assert_double_eq(embedding, speaker == ALLISON);
  }
  Heard heard = judge(both, prompt(JUNE, FIRST_TEST, THIRD));
  ck_assert(heard.accepted && strcmp(heard.closest, speaker_names[JUNE]) == 0);
  mpkm_model_unref(both);
  mpkm_model_unref(plain);
}
END_TEST

static void
assert_says(const MpkmError *error, const char *text)
{
  ck_assert_msg(strstr(error->message, text), "%s", error->message);
}

START_TEST(a_missing_other_or_failing_encoder_is_an_error)
{
  MpkmError error = {0};
  MpkmModel *loaded = reload(owner);
  ck_assert(!mpkm_listener_new(loaded, cpu(), &error));
  ck_assert_int_eq(error.code, MPKM_ERROR_NOT_FOUND);
  assert_says(&error, "oracle.onnx");

  Oracle second = {.network = 1, .size = 192};
  MpkmEncoder *other = oracle_open(&second);
  ck_assert(!mpkm_model_set_encoder(loaded, other, NULL));
  MpkmModel *june = enrol(enroller_on(other, NULL, false), JUNE, 0, PROMPTS / 2, THIRD);
  ck_assert(!mpkm_model_merge(loaded, june, &error));
  assert_says(&error, "another network");

  MpkmEnroller *enroller = enroller_in_format(2);
  ck_assert(!mpkm_enroller_set_encoder(enroller, other, &error));
  assert_says(&error, "mpkm merge");
  mpkm_enroller_free(enroller);

  second.broken = true;
  enroller = enroller_on(other, NULL, false);
  Audio audio = prompt(JUNE, 0, THIRD);
  ck_assert(mpkm_enroller_begin_clip(enroller, "june", NULL));
  mpkm_enroller_push(enroller, audio.samples, audio.count, NULL);
  ck_assert(!mpkm_enroller_train(enroller, cpu(), NULL, NULL, &error));
  assert_says(&error, "oracle.onnx: the oracle is broken");
  audio_clear(&audio);
  mpkm_enroller_free(enroller);
  mpkm_model_unref(june);
  mpkm_model_unref(loaded);
  mpkm_encoder_unref(other);
}
END_TEST

Suite *
test_suite(void)
{
  Suite *suite = suite_create("encoder");
  TCase *tcase = test_case(suite, "encoder");
  tcase_add_unchecked_fixture(tcase, set_up, tear_down);
  tcase_add_loop_test(tcase, the_machine_follows_the_cosine_alike_on_each_backend, 0, 4);
  add_with_prompts(tcase, it_settles_the_doubtful_clips_and_is_spared_the_clear_ones);
  add_with_prompts(tcase, it_hears_a_few_seconds_and_no_silence);
  add_with_prompts(tcase, the_floor_and_the_turns_follow_it_however_the_audio_is_cut);
  add_with_prompts(tcase, with_no_guests_it_still_tells_the_labels_turns_apart);
  add_with_prompts(tcase, an_update_adds_up_to_one_enrolment);
  add_loop_with_prompts(tcase, undoing_the_update_that_brought_it_takes_it_away, 0, 2);
  add_loop_with_prompts(tcase, a_lesson_turns_the_embedding_to_its_speech_or_from_a_guest, 0, 2);
  add_with_prompts(tcase, a_voice_without_an_embedding_is_marked_and_keeps_its_score);
  add_with_prompts(tcase, a_missing_other_or_failing_encoder_is_an_error);
  return suite;
}
