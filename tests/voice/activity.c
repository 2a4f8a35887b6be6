/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The voice activity detector of format 2, on real speech and on made-up sounds. */
#include "mpkm/voice/speaker/activity.h"

#include <float.h>
#include <math.h>
#include <stdlib.h>

#include "mfcc/detector.h"
#include "mpkm/core/random.h"
#include "tests/voice/harness.h"

#define STEP 480
#define SPAN 720
#define MOST_BLOCKS 1000

enum {
  CANDIDATE,
  SPEECH,
  ACTIVE,
  OTHER_SOUND,
  VERDICTS
};

static MpkmActivity *activity;
static MfccBlockSpectrum *spectrum;
static Audio audio;

/* Of the last audio that was heard, as settled. */
static size_t blocks;
static bool verdicts[MOST_BLOCKS][VERDICTS];

static void
set_up(void)
{
  MpkmActivityTable table;
  ck_assert(mpkm_activity_table_parse(&table, mpkm_activity_bytes, mpkm_activity_size, NULL));
  activity = mpkm_activity_new(&table, NULL);
  spectrum = mfcc_block_spectrum_new(0.97F);
  ck_assert(activity && spectrum);
}

static void
tear_down(void)
{
  mpkm_activity_free(activity);
  free(spectrum);
  audio_clear(&audio);
}

static void
push_block(const float *block)
{
  if (!mpkm_activity_push(activity, mfcc_block_level(block)))
    return;
  float power[MFCC_PADDED_BINS];
  mfcc_block_spectrum_compute(spectrum, block, power);
  mpkm_activity_push_spectrum(activity, power);
}

static void
hear(void)
{
  blocks = (audio.count - SPAN) / STEP + 1;
  ck_assert_uint_le(blocks, MOST_BLOCKS);
  mpkm_activity_reset(activity);
  for (size_t next = 0; next < blocks + MPKM_ACTIVITY_SETTLE; next++) {
    if (next == blocks)
      mpkm_activity_finish(activity);
    if (next >= MPKM_ACTIVITY_SETTLE) {
      size_t block = next - MPKM_ACTIVITY_SETTLE;
      verdicts[block][CANDIDATE] = mpkm_activity_is_candidate(activity, block);
      verdicts[block][SPEECH] = mpkm_activity_is_speech(activity, block);
      verdicts[block][ACTIVE] = mpkm_activity_is_active(activity, block);
      verdicts[block][OTHER_SOUND] = mpkm_activity_is_other_sound(activity, block);
    }
    if (next < blocks)
      push_block(audio.samples + next * STEP);
  }
}

/* The blocks with that verdict which start between two samples. */
static int
count(int verdict, size_t start, size_t end)
{
  int sum = 0;
  for (size_t block = (start + STEP - 1) / STEP; block < blocks && block * STEP < end; block++)
    sum += verdicts[block][verdict];
  return sum;
}

static int
count_all(int verdict)
{
  return count(verdict, 0, audio.count);
}

static void
set_level(float *samples, size_t length, double decibels)
{
  double power = 0;
  for (size_t i = 0; i < length; i++)
    power += (double)samples[i] * samples[i] / (double)length;
  float gain = (float)(pow(10, decibels / 20) / sqrt(power));
  for (size_t i = 0; i < length; i++)
    samples[i] *= gain;
}

/* Appends that many samples of sentences. */
static void
add_talk(int speaker, size_t length, double decibels)
{
  size_t start = audio.count;
  for (unsigned index = 0; audio.count < start + length; index++)
    audio_add_prompt(&audio, speaker, index);
  audio.count = start + length;
  set_level(audio.samples + start, length, decibels);
}

enum {
  CHIME,
  CHORDS,
  KNOCKS,
  BREATHS,
  CLICKS,
  SOUNDS
};

static double
ring(double hz, double fading, double time)
{
  return sin(2 * M_PI * hz * time) * exp(-fading * time);
}

static double
sound_at(int sound, double time, double noise)
{
  double beat = fmod(time, 0.4);
  double note = pow(1.26, (int)(time / 0.4) % 3);
  double sum = 0;
  switch (sound) {
  case CHIME:
    return ring(660 * note, 6, beat) + ring(1320 * note, 9, beat) / 3;
  case CHORDS:
    for (int k = 1; k <= 8; k++)
      sum += (ring(147 * note * k, 3, beat) + ring(220 * note * k, 3, beat)) / k;
    return sum;
  case KNOCKS:
    return ring(170, 40, beat) + ring(410, 60, beat) + noise * exp(-200 * beat);
  case BREATHS:
    return noise * fmax(0, sin(2 * M_PI * time / 1.1));
  default:
    return noise * exp(-900 * fmod(time, 0.23));
  }
}

/* Adds the sound to the audio from that sample to its end. */
static void
mix_sound(int sound, size_t start, double decibels)
{
  Audio own = {0};
  MpkmRandom random = {1};
  audio_add_silence(&own, audio.count - start);
  double noise = 0;
  for (size_t i = 0; i < own.count; i++) {
    noise = 0.7 * noise + mpkm_random_normal(&random);
    own.samples[i] = (float)sound_at(sound, (double)i / MPKM_SAMPLE_RATE, noise);
  }
  set_level(own.samples, own.count, decibels);
  for (size_t i = 0; i < own.count; i++)
    audio.samples[start + i] += own.samples[i];
  audio_clear(&own);
}

START_TEST(silence_and_steady_noise_need_no_transform)
{
  audio_add_silence(&audio, SECONDS(6));
  hear();
  ck_assert_int_eq(count_all(CANDIDATE), 0);

  audio_mix_noise(&audio, 0.05F);
  hear();
  ck_assert_int_eq(count(CANDIDATE, SECONDS(0.5), audio.count), 0);
  ck_assert_int_eq(count_all(SPEECH) + count_all(OTHER_SOUND), 0);
}
END_TEST

START_TEST(other_sounds_are_no_speech)
{
  audio_add_silence(&audio, SECONDS(4));
  mix_sound(_i, SECONDS(0.5), -25);
  audio_mix_noise(&audio, 3e-4F);
  hear();
  ck_assert_int_eq(count_all(SPEECH) + count_all(ACTIVE), 0);
  ck_assert_int_ge(count_all(OTHER_SOUND), 15);
}
END_TEST

START_TEST(speech_is_kept_when_faint_in_noise_and_by_telephone)
{
  add_talk(_i, SECONDS(8), -26);
  hear();
  int clean = count_all(SPEECH);
  ck_assert_int_ge(clean, (int)blocks * 2 / 3);
  int active = count_all(ACTIVE);
  ck_assert_int_ge(active, clean / 2);
  ck_assert_int_le(count_all(OTHER_SOUND), (int)blocks / 10);

  /* The pauses inside words now lie below the level of silence, but the vowels must stay. */
  audio_scale(&audio, 0.03F);
  hear();
  ck_assert_int_ge(count_all(ACTIVE), active * 9 / 10);

  audio_scale(&audio, 1 / 0.03F);
  audio_cut_bass(&audio);
  hear();
  ck_assert_int_ge(count_all(SPEECH), clean * 8 / 10);

  audio_mix_noise(&audio, 0.009F);
  hear();
  ck_assert_int_ge(count_all(SPEECH), clean * 7 / 10);
}
END_TEST

START_TEST(a_trimmed_word_is_speech)
{
  const size_t length = SECONDS(0.3);
  int kept = 0;
  for (unsigned index = 0; index < 20; index++) {
    audio_clear(&audio);
    audio_add_prompt(&audio, _i, index);
    size_t onset = 0;
    while (onset + length < audio.count && fabsf(audio.samples[onset]) < 0.05F)
      onset++;
    memmove(audio.samples, audio.samples + onset, length * sizeof(float));
    audio.count = length;
    hear();
    kept += count_all(SPEECH) >= 5 && count_all(ACTIVE) > 0;
  }
  ck_assert_int_ge(kept, 18);
}
END_TEST

START_TEST(a_loud_chime_neither_counts_nor_masks_the_voice)
{
  add_talk(_i, SECONDS(3), -40);
  hear();
  int alone = count_all(SPEECH);

  audio_clear(&audio);
  audio_add_silence(&audio, SECONDS(0.78));
  mix_sound(CHIME, 0, -15);
  add_talk(_i, SECONDS(3), -40);
  hear();
  ck_assert_int_eq(count(SPEECH, 0, SECONDS(0.78)), 0);
  ck_assert_int_ge(count_all(SPEECH), alone * 9 / 10);
}
END_TEST

START_TEST(music_behind_a_voice_does_not_keep_it_going)
{
  add_talk(_i, SECONDS(3), -26);
  audio_add_silence(&audio, SECONDS(10));
  mix_sound(CHORDS, 0, -41);
  hear();
  ck_assert_int_ge(count(SPEECH, 0, SECONDS(3)), 50);
  ck_assert_int_eq(count(SPEECH, SECONDS(3.3), audio.count), 0);
}
END_TEST

START_TEST(faint_talk_counts_only_long_after_a_near_voice)
{
  int distant = (_i + 1) % SPEAKERS;
  add_talk(distant, SECONDS(1.2), -46);
  add_talk(_i, SECONDS(2), -26);
  add_talk(distant, SECONDS(15), -46);
  hear();
  ck_assert_int_eq(count(SPEECH, 0, SECONDS(0.8)), 0);
  ck_assert_int_ge(count(SPEECH, SECONDS(1.2), SECONDS(3.2)), 35);
  ck_assert_int_eq(count(SPEECH, SECONDS(3.6), SECONDS(7.2)), 0);
  ck_assert_int_ge(count(SPEECH, SECONDS(15.2), audio.count), 50);
}
END_TEST

START_TEST(a_voice_is_active_at_once_and_its_levels_are_true)
{
  audio_add_silence(&audio, SECONDS(1));
  add_talk(_i, SECONDS(1.5), -26);
  audio_mix_noise(&audio, 0.002F);

  float noise = mfcc_level(audio.samples, SECONDS(1));
  float peak = noise;
  int loud = 0;
  int active = 0;
  for (size_t block = 0; block * STEP + SPAN <= audio.count; block++) {
    push_block(audio.samples + block * STEP);
    float level = mfcc_level(audio.samples + block * STEP, SPAN);
    peak = fmaxf(peak, level);
    loud += level > -28;
    active += level > -28 && mpkm_activity_is_active(activity, block);
    ck_assert_float_ge(mpkm_activity_prominence(activity, block), level - noise - 2);
    ck_assert_float_le(mpkm_activity_prominence(activity, block), peak - noise + 2);
  }
  ck_assert_int_gt(active, loud * 2 / 3);
  ck_assert_float_eq_tol(mpkm_activity_contrast(activity), peak - noise, 4);
}
END_TEST

START_TEST(only_pending_blocks_have_verdicts)
{
  add_talk(ALLISON, SECONDS(4), -26);
  hear();
  ck_assert_uint_eq(mpkm_activity_blocks(activity), blocks);
  ck_assert_int_gt(count(SPEECH, 0, SECONDS(2)), 0);
  for (size_t block = 0; block < blocks - MPKM_ACTIVITY_SETTLE; block++)
    ck_assert(!mpkm_activity_is_candidate(activity, block) &&
              !mpkm_activity_is_speech(activity, block));
  ck_assert(!mpkm_activity_is_speech(activity, blocks));
  ck_assert_float_eq(mpkm_activity_prominence(activity, blocks), 0);
}
END_TEST

START_TEST(a_reset_forgets_even_absurd_input)
{
  static bool first[MOST_BLOCKS][VERDICTS];
  add_talk(JUNE, SECONDS(4), -50);
  hear();
  memcpy(first, verdicts, sizeof first);

  const float values[] = {0, FLT_MIN, 1, FLT_MAX, INFINITY, NAN, -1, -INFINITY};
  MpkmRandom random = {2};
  for (int block = 0; block < 500; block++) {
    float power[MFCC_PADDED_BINS];
    uint32_t kinds = 1 + mpkm_random_below(&random, 8);
    for (size_t i = 0; i < MFCC_PADDED_BINS; i++)
      power[i] = values[mpkm_random_below(&random, kinds)];
    if (mpkm_activity_push(activity, values[mpkm_random_below(&random, 8)]))
      mpkm_activity_push_spectrum(activity, power);
    ck_assert(mpkm_activity_contrast(activity) >= 0 && mpkm_activity_contrast(activity) <= 60);
  }
  hear();
  ck_assert_mem_eq(first, verdicts, sizeof first);
}
END_TEST

START_TEST(the_table_is_written_as_read_and_damage_is_refused)
{
  MpkmActivityTable table;
  MpkmWriter file = {0};
  ck_assert(mpkm_activity_table_parse(&table, mpkm_activity_bytes, mpkm_activity_size, NULL));
  mpkm_activity_table_write(&table, &file);
  ck_assert_uint_eq(file.size, mpkm_activity_size);
  ck_assert_mem_eq(file.bytes, mpkm_activity_bytes, file.size);

  MpkmError error = {0};
  table.decision_gamma = 0;
  ck_assert_ptr_null(mpkm_activity_new(&table, &error));
  ck_assert(!mpkm_activity_table_parse(&table, file.bytes, 0, NULL));
  ck_assert(!mpkm_activity_table_parse(&table, file.bytes, file.size - 1, NULL));
  file.bytes[100] ^= 1;
  ck_assert(!mpkm_activity_table_parse(&table, file.bytes, file.size, &error));
  ck_assert_int_eq(error.code, MPKM_ERROR_FORMAT);
  free(file.bytes);
}
END_TEST

Suite *
test_suite(void)
{
  Suite *suite = suite_create("activity");
  TCase *tcase = test_case(suite, "activity");
  tcase_add_checked_fixture(tcase, set_up, tear_down);
  tcase_add_test(tcase, silence_and_steady_noise_need_no_transform);
  tcase_add_loop_test(tcase, other_sounds_are_no_speech, 0, SOUNDS);
  tcase_add_test(tcase, the_table_is_written_as_read_and_damage_is_refused);
  add_with_prompts(tcase, only_pending_blocks_have_verdicts);
  add_with_prompts(tcase, a_reset_forgets_even_absurd_input);
  if (!audio_has_prompts())
    return suite;
  tcase_add_loop_test(tcase, speech_is_kept_when_faint_in_noise_and_by_telephone, 0, SPEAKERS);
  tcase_add_loop_test(tcase, a_trimmed_word_is_speech, 0, SPEAKERS);
  tcase_add_loop_test(tcase, a_loud_chime_neither_counts_nor_masks_the_voice, 0, SPEAKERS);
  tcase_add_loop_test(tcase, music_behind_a_voice_does_not_keep_it_going, 0, SPEAKERS);
  tcase_add_loop_test(tcase, faint_talk_counts_only_long_after_a_near_voice, 0, SPEAKERS);
  tcase_add_loop_test(tcase, a_voice_is_active_at_once_and_its_levels_are_true, 0, SPEAKERS);
  return suite;
}
