/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "mpkm/voice/speaker/activity.h"

#include <stdlib.h>

#include "mfcc/wide.h"
#include "mpkm/core/error.h"
#include "mpkm/cpu/cpu.h"

#define MEMORY MPKM_LEVELS_MEMORY
#define SETTLE MPKM_ACTIVITY_SETTLE

/* Smoothing is the max-sum algorithm on a chain of two states, voice and no voice, in log odds. */
#define ODDS(log_odds) ((log_odds)*MPKM_ACTIVITY_ONE)
#define SWITCH_COST ODDS(6)
#define EDGE_ODDS ODDS(-3)  /* of what lies before the first block, and after the newest */
#define PAUSE_ODDS ODDS(-1) /* the evidence of a block without a transform */
/* Beside a voice, a block is speech unless its odds are below this: a consonant alone is a noise.
 */
#define CONSONANT_ODDS ODDS(-6)

/* After a verdict this sure, the next block of a sound that goes on shares it, to save time. */
#define SURE_ODDS ODDS(3)
#define SAME_SOUND_STEP MPKM_DB(6)

/* A consonant lies within this many blocks of its vowel, and a weak syllable within this many of a
 * stressed one. */
#define SYLLABLE_REACH 4
#define PHRASE_REACH 12

/* How far below the foreground voice's peak these may lie. */
#define STRESS_RANGE MPKM_DB(12)
#define VOWEL_RANGE MPKM_DB(20)
#define SPEECH_RANGE MPKM_DB(55)

/* What is heard between phrases, such as music or distant talk, goes on under them too. Speech
 * lies twice as far above the floor as that does on average, but need not clear it by more than
 * this. The average needs a few blocks, and forgets settled ones in about 2 s. */
#define INTERFERENCE_MARGIN MPKM_DB(8)
#define STEADY_NOISE_RISE MPKM_DB(3) /* on average; it is no interference */
#define LEAST_INTERFERENCE_BLOCKS 8
#define INTERFERENCE_FADE (1 - 1.0F / 64)

/* The foreground's peak is held for 5 s after it is settled, and then falls by 4 dB a second. */
#define HOLD_BLOCKS 166
#define RELEASE 2

/* Nobody is speaking unless a voice peaks this far above the floor. */
#define LEAST_CONTRAST MPKM_DB(5)
/* A floor further below the peak than this is padding, and not the room. */
#define LARGEST_CONTRAST MPKM_DB(60)
#define OTHER_SOUND_RISE MPKM_DB(10)
#define ONE_WORD_BLOCKS 16

/* Arrays are indexed by a block's age: the newest is at 0. */
struct MpkmActivity {
  MpkmActivityTable table;
  MpkmMachine machine;
  MpkmBackend *backend;
  MpkmSession *session;

  MpkmLevels levels;
  MpkmActivityFeatures features;
  uint64_t candidates; /* a bit for each age */
  bool sure;           /* the machine was, of the last block */

  int16_t evidence[SETTLE];
  int16_t forward[SETTLE];  /* the odds from the block and those before it */
  int16_t backward[SETTLE]; /* and from those after it */

  /* The level if the block is a voice. It starts with blocks that have yet to come. */
  int16_t padded_voice[PHRASE_REACH + MEMORY];
  int16_t syllable[SETTLE]; /* the highest voice level within reach */
  int16_t phrase[SETTLE];

  int16_t held; /* the foreground's peak, from settled blocks */
  unsigned hold;
  float interference_sum; /* of the levels of settled blocks between phrases */
  float interference_blocks;

  /* As of the newest block: */
  int contrast;
  int floor;
  bool speaking;
  int speech_level;
  int vowel_level;
  int stress_level;
  int active_level;
};

MpkmActivity *
mpkm_activity_new(const MpkmActivityTable *table, MpkmError *error)
{
  MpkmActivity *activity = calloc(1, sizeof *activity);
  if (!activity) {
    mpkm_fail_memory(error);
    return NULL;
  }
  activity->table = *table;
  if (mpkm_activity_table_build_machine(table, &activity->machine, error))
    activity->backend = mpkm_cpu_open(mpkm_cpu_best_level(), error);
  if (activity->backend)
    activity->session = mpkm_session_new(activity->backend, &activity->machine, error);
  if (!activity->session) {
    mpkm_activity_free(activity);
    return NULL;
  }
  mpkm_activity_reset(activity);
  return activity;
}

void
mpkm_activity_free(MpkmActivity *activity)
{
  if (!activity)
    return;
  mpkm_session_free(activity->session);
  mpkm_backend_close(activity->backend);
  mpkm_machine_clear(&activity->machine);
  free(activity);
}

static void
fill(int16_t *values, size_t count, int16_t value)
{
  for (size_t i = 0; i < count; i++)
    values[i] = value;
}

void
mpkm_activity_reset(MpkmActivity *activity)
{
  mpkm_levels_reset(&activity->levels);
  memset(&activity->features, 0, sizeof activity->features);
  activity->candidates = 0;
  activity->sure = false;
  fill(activity->evidence, SETTLE, 0);
  fill(activity->forward, SETTLE, EDGE_ODDS);
  fill(activity->backward, SETTLE, EDGE_ODDS);
  fill(activity->padded_voice, PHRASE_REACH + MEMORY, MPKM_NO_LEVEL);
  fill(activity->syllable, SETTLE, MPKM_NO_LEVEL);
  activity->held = MPKM_NO_LEVEL;
  activity->hold = 0;
  activity->interference_sum = 0;
  activity->interference_blocks = 0;
  activity->contrast = 0;
  activity->speaking = false;
}

static int
larger(int a, int b)
{
  return a > b ? a : b;
}

static bool
was_transformed(const MpkmActivity *activity, size_t age)
{
  return activity->candidates >> age & 1;
}

static int
odds(const MpkmActivity *activity, size_t age)
{
  return activity->forward[age] + activity->backward[age];
}

/* What a block's odds say of its neighbour. */
static int16_t
passed_on(int block_odds)
{
  return mpkm_larger(-SWITCH_COST, mpkm_smaller((int16_t)block_odds, SWITCH_COST));
}

/* Adds the newest block's evidence, and revises earlier blocks for as far as it changes them. */
static void
smooth(MpkmActivity *activity, int16_t evidence)
{
  int16_t *voice = activity->padded_voice + PHRASE_REACH;
  int16_t forward = (int16_t)(evidence + passed_on(activity->forward[0]));
  mpkm_shift_in(activity->evidence, SETTLE, evidence);
  mpkm_shift_in(activity->forward, SETTLE, forward);
  mpkm_shift_in(activity->backward, SETTLE, INT16_MIN);
  mpkm_shift_in(voice, MEMORY, MPKM_NO_LEVEL);

  int16_t backward = EDGE_ODDS;
  for (size_t age = 0; age < SETTLE && activity->backward[age] != backward; age++) {
    activity->backward[age] = backward;
    bool is_voice = was_transformed(activity, age) && odds(activity, age) > 0;
    voice[age] = (int16_t)(is_voice ? activity->levels.levels[age] : MPKM_NO_LEVEL);
    backward = passed_on(backward + activity->evidence[age]);
  }
}

/* The highest level that a voice keeps up for three blocks. A click lies in two at most. */
static int16_t
voice_peak(const int16_t *voice, size_t count)
{
  int16_t peak = MPKM_NO_LEVEL;
  for (size_t age = 0; age < count; age++)
    peak = mpkm_larger(peak, mpkm_smaller(voice[age], voice[age + 2]));
  return peak;
}

static void
hold_foreground(MpkmActivity *activity, int16_t settled_peak)
{
  if (activity->hold > 0)
    activity->hold--;
  else
    activity->held = mpkm_larger((int16_t)(activity->held - RELEASE), MPKM_NO_LEVEL);
  if (settled_peak >= activity->held) {
    activity->held = settled_peak;
    activity->hold = HOLD_BLOCKS;
  }
}

static void
spread_voice(MpkmActivity *activity)
{
  const int16_t *padded = activity->padded_voice;
  int16_t nearby[SETTLE + 2 * (PHRASE_REACH - SYLLABLE_REACH)];
  for (size_t i = 0; i < sizeof nearby / sizeof *nearby; i++)
    nearby[i] = mpkm_largest(padded + i, 2 * SYLLABLE_REACH + 1);

  const size_t step = PHRASE_REACH - SYLLABLE_REACH;
  for (size_t age = 0; age < SETTLE; age++) {
    activity->syllable[age] = nearby[age + step];
    activity->phrase[age] =
        mpkm_larger(nearby[age + step], mpkm_larger(nearby[age], nearby[age + 2 * step]));
  }
}

/* The level that speech must exceed, for what is heard between phrases. */
static int
clear_of_interference(MpkmActivity *activity, int16_t ceiling)
{
  const int16_t *levels = activity->levels.levels;
  int16_t floor = (int16_t)activity->floor;
  int16_t stress_level = (int16_t)activity->stress_level;

  int16_t between[SETTLE];
  int16_t heard[SETTLE];
  int sum = 0;
  int count = 0;
  for (size_t age = 0; age < SETTLE; age++) {
    between[age] = (int16_t)((activity->phrase[age] < stress_level) & (levels[age] >= floor) &
                             (levels[age] < stress_level));
    heard[age] = (int16_t)(between[age] * mpkm_smaller(levels[age], ceiling));
    sum += heard[age];
    count += between[age];
  }

  float total = activity->interference_sum + (float)sum;
  float blocks = activity->interference_blocks + (float)count;
  activity->interference_sum =
      activity->interference_sum * INTERFERENCE_FADE + (float)heard[SETTLE - 1];
  activity->interference_blocks =
      activity->interference_blocks * INTERFERENCE_FADE + (float)between[SETTLE - 1];
  if (activity->interference_blocks < 0.5F)
    activity->interference_sum = activity->interference_blocks = 0;
  if (blocks < LEAST_INTERFERENCE_BLOCKS)
    return MPKM_NO_LEVEL;

  int16_t mean = (int16_t)(total / blocks);
  if (mean - floor < STEADY_NOISE_RISE)
    return MPKM_NO_LEVEL;
  int16_t margin = mpkm_smaller((int16_t)(mean - floor), INTERFERENCE_MARGIN);
  return mpkm_smaller((int16_t)(mean + margin), ceiling);
}

MFCC_WIDE static void
follow_foreground(MpkmActivity *activity, int16_t evidence)
{
  smooth(activity, evidence);
  const int16_t *voice = activity->padded_voice + PHRASE_REACH;
  hold_foreground(activity, voice_peak(voice + SETTLE, 1));
  spread_voice(activity);

  int peak = voice_peak(voice, MEMORY - 8);
  int foreground = larger(peak, activity->held);
  activity->floor = larger(activity->levels.floor, peak - LARGEST_CONTRAST);
  activity->contrast = larger(peak - activity->floor, 0);
  activity->speaking = activity->contrast >= LEAST_CONTRAST;
  activity->vowel_level =
      larger(activity->floor + activity->contrast * 2 / 5, foreground - VOWEL_RANGE);
  activity->stress_level = foreground - STRESS_RANGE;
  activity->active_level = larger(activity->vowel_level, activity->floor + LEAST_CONTRAST);
  activity->speech_level =
      larger(foreground - SPEECH_RANGE,
             clear_of_interference(activity, (int16_t)(foreground - VOWEL_RANGE)));
}

bool
mpkm_activity_push(MpkmActivity *activity, float level)
{
  bool candidate = mpkm_levels_push(&activity->levels, level);
  activity->candidates = activity->candidates << 1 | candidate;
  if (!candidate) {
    activity->sure = false;
    follow_foreground(activity, PAUSE_ODDS);
  }
  return candidate;
}

static int16_t
classify(MpkmActivity *activity)
{
  int8_t inputs[MPKM_ACTIVITY_INPUTS];
  mpkm_activity_table_project(&activity->table, activity->features.values, inputs);
  /* Only a device can fail. */
  MpkmDecision decision = {0};
  mpkm_session_answer(activity->session, inputs, 1, &decision, NULL);
  return (int16_t)(decision.p[MPKM_PLUS] - decision.p[MPKM_MINUS]);
}

void
mpkm_activity_push_spectrum(MpkmActivity *activity, const float power[MFCC_PADDED_BINS])
{
  mpkm_activity_features_push(&activity->features, &activity->levels, power);

  const int16_t *levels = activity->levels.levels;
  bool shared = activity->sure && levels[0] - levels[1] < SAME_SOUND_STEP;
  int16_t evidence = (int16_t)(shared ? activity->evidence[0] : classify(activity));
  activity->sure = !shared && abs(evidence) >= SURE_ODDS;
  follow_foreground(activity, evidence);
}

void
mpkm_activity_finish(MpkmActivity *activity)
{
  /* A clip of one trimmed word may have nothing quiet in it to stand out from. */
  if (!activity->speaking && activity->levels.blocks <= ONE_WORD_BLOCKS &&
      activity->contrast >= LEAST_CONTRAST / 4) {
    activity->speaking = true;
    activity->active_level = activity->vowel_level;
  }
}

uint64_t
mpkm_activity_blocks(const MpkmActivity *activity)
{
  return activity->levels.blocks;
}

float
mpkm_activity_contrast(const MpkmActivity *activity)
{
  return (float)activity->contrast / MPKM_DB(1);
}

/* SETTLE for a block that is not pending. */
static size_t
age_of(const MpkmActivity *activity, uint64_t block)
{
  uint64_t blocks = activity->levels.blocks;
  return block < blocks && blocks - block <= SETTLE ? (size_t)(blocks - 1 - block) : SETTLE;
}

bool
mpkm_activity_is_candidate(const MpkmActivity *activity, uint64_t block)
{
  size_t age = age_of(activity, block);
  return age < SETTLE && was_transformed(activity, age);
}

bool
mpkm_activity_is_speech(const MpkmActivity *activity, uint64_t block)
{
  if (!activity->speaking || !mpkm_activity_is_candidate(activity, block))
    return false;
  size_t age = age_of(activity, block);
  int level = activity->levels.levels[age];
  /* No consonant is louder than its vowel. */
  return activity->syllable[age] >= larger(activity->vowel_level, level) &&
         activity->phrase[age] >= activity->stress_level && level > activity->speech_level &&
         odds(activity, age) > CONSONANT_ODDS;
}

bool
mpkm_activity_is_active(const MpkmActivity *activity, uint64_t block)
{
  return mpkm_activity_is_speech(activity, block) &&
         activity->padded_voice[PHRASE_REACH + age_of(activity, block)] >= activity->active_level;
}

bool
mpkm_activity_is_other_sound(const MpkmActivity *activity, uint64_t block)
{
  size_t age = age_of(activity, block);
  return mpkm_activity_is_candidate(activity, block) && odds(activity, age) <= 0 &&
         activity->levels.levels[age] >= activity->floor + OTHER_SOUND_RISE &&
         !mpkm_activity_is_speech(activity, block);
}

float
mpkm_activity_prominence(const MpkmActivity *activity, uint64_t block)
{
  size_t age = age_of(activity, block);
  if (age == SETTLE)
    return 0;
  int level = larger(activity->syllable[age], activity->levels.levels[age]);
  return (float)larger(level - activity->floor, 0) / MPKM_DB(1);
}
