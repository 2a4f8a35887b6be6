/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* A head's stored vectors are, in order:
 *
 *   the class     centres of its own blocks, on the plus side
 *   room tone     its own pauses and the background's, on both sides, with the minus a little ahead
 *   background    the speech and other sounds that lie nearest, on the minus side
 *   rivals        centres of the other classes and the counter-examples, on the minus side
 *
 * So room tone alone is rejected, yet the pauses between sounds hardly count against them. */
#include "mpkm/voice/sound/head.h"

#include <stdlib.h>

#include "mpkm/core/error.h"
#include "mpkm/voice/sound/class.h"

#define KERNEL_GAMMA 768
#define DECISION_GAMMA 8
#define NORM_GAMMA 256

/* Ten heads of this many fit the memory of the smallest FPGA board. */
#define MOST_VECTORS 352
/* Of those, each part has this many. Under a cap, all shrink alike. */
#define CLASS_VECTORS 64
#define PAUSE_VECTORS 8
#define COMMON_TONE_VECTORS 16
#define NEAR_TONE_VECTORS 16
#define SPEECH_VECTORS 24
#define LEAST_BACKGROUND_VECTORS 16 /* it also gets what the rivals leave */
#define VECTORS_PER_RIVAL 64

/* A few vectors stand for all room tone, so they start this much ahead. */
#define TONE_BOOST 20

/* Room tone scores this far below the threshold, in units of 1 / NORM_GAMMA. A word's own blocks
 * score little above it, and its pauses must not outweigh them. */
#define TONE_MARGIN 12
#define TONE_MARGIN_FOR_WORDS 4

/* The minus bias stands for all that has no stored vector: it wins wherever the kernel to each of
 * the class's vectors is above a radius. */
#define WIDEST_RADIUS 400
/* A speaker's other words lie far nearer than any background does, so a word's radius is set by
 * how much the word itself varies. */
#define RADIUS_PER_SPREAD 1.3
#define RADIUS_BEYOND_SPREAD 24

/* Each block is held against whichever other sound suits it best, which puts the right class's
 * score too low: by the first amount alone, and by up to the second more among many classes. */
#define LENIENCY_ALONE 0.02
#define LENIENCY_AMONG_MANY 0.156
#define SPEECH_BOOST_PER_LENIENCY 1.25

#define STEPS 8
#define PER_SIDE 256
#define RATE_SHIFT 12

/* A head's stored vectors and weights, as they are gathered. */
typedef struct Builder {
  const MpkmMachine *machine;
  const MpkmHeadProblem *problem;
  MpkmCpuLevel level;
  MpkmSoundBackground background;
  MpkmSoundClass enrolled;

  size_t count;
  MpkmFeatures vectors[MOST_VECTORS];
  int16_t weights[MPKM_SIDES][MOST_VECTORS];
  size_t class_count;
  size_t tone_count;
} Builder;

/* A background vector that might be stored. */
typedef struct Candidate {
  uint32_t index;
  uint32_t votes; /* the class's blocks that lie nearest to it */
  int32_t distance;
} Candidate;

void
mpkm_sound_machine_init(MpkmMachine *machine)
{
  *machine = (MpkmMachine){.width = MPKM_DEFAULT_WIDTH,
                           .features = MPKM_FEATURES,
                           .kernel_gamma = KERNEL_GAMMA,
                           .norm_gamma = NORM_GAMMA};
}

static size_t
smaller(size_t a, size_t b)
{
  return a < b ? a : b;
}

static size_t
capped(const Builder *builder, size_t count)
{
  return count * smaller(builder->problem->max_vectors, MOST_VECTORS) / MOST_VECTORS;
}

/* Gives weights to the vectors that were just written after the others. */
static void
add_weights(Builder *builder, size_t count, int plus, int minus)
{
  for (size_t end = builder->count + count; builder->count < end; builder->count++) {
    builder->weights[MPKM_PLUS][builder->count] = (int16_t)plus;
    builder->weights[MPKM_MINUS][builder->count] = (int16_t)minus;
  }
}

static bool
add_centres(Builder *builder, MpkmRows rows, size_t count, int plus, int minus, MpkmError *error)
{
  count = smaller(count, rows.count);
  if (!mpkm_find_centres(builder->level, rows, builder->vectors + builder->count, count, error))
    return false;
  add_weights(builder, count, plus, minus);
  return true;
}

static int
compare_candidates(const void *first, const void *second)
{
  const Candidate *a = first;
  const Candidate *b = second;
  if (a->votes != b->votes)
    return a->votes > b->votes ? -1 : 1;
  return a->distance != b->distance ? a->distance - b->distance : (int)a->index - (int)b->index;
}

/* Adds the rows that most voters are nearest to, and then those nearest to the class. */
static bool
add_nearest(Builder *builder, MpkmRows rows, MpkmRows voters, size_t count, int plus, int minus,
            MpkmError *error)
{
  MpkmRows own = {builder->vectors, builder->class_count};
  Candidate *candidates = calloc(rows.count, sizeof *candidates);
  if (!candidates)
    return mpkm_fail_memory(error);
  int16_t *distances = mpkm_sound_distances(builder->machine, builder->level, rows, own, error);
  uint32_t *choices = distances ? mpkm_find_nearest(builder->level, voters, rows, error) : NULL;
  bool ok = choices != NULL;

  if (ok) {
    for (uint32_t i = 0; i < rows.count; i++)
      candidates[i] = (Candidate){.index = i, .distance = distances[i]};
    for (size_t i = 0; i < voters.count; i++)
      candidates[choices[i]].votes++;
    qsort(candidates, rows.count, sizeof *candidates, compare_candidates);

    count = smaller(count, rows.count);
    for (size_t i = 0; i < count; i++)
      builder->vectors[builder->count + i] = rows.rows[candidates[i].index];
    add_weights(builder, count, plus, minus);
  }
  free(choices);
  free(distances);
  free(candidates);
  return ok;
}

static double
find_leniency(const Builder *builder)
{
  unsigned rivals = builder->problem->rivals;
  if (builder->enrolled.spoken)
    return 0;
  return LENIENCY_ALONE + (rivals > 0 ? LENIENCY_AMONG_MANY * (1 - 1.0 / rivals) : 0);
}

static int32_t
find_radius(const MpkmSoundClass *enrolled)
{
  double radius = RADIUS_PER_SPREAD * enrolled->spread + RADIUS_BEYOND_SPREAD;
  return enrolled->spoken && radius < WIDEST_RADIUS ? (int32_t)radius : WIDEST_RADIUS;
}

static bool
add_room_tone(Builder *builder, MpkmError *error)
{
  const MpkmSoundClass *enrolled = &builder->enrolled;
  MpkmRows tones =
      mpkm_sound_background_rows(&builder->background, MPKM_SOUND_ROOM_TONE, MPKM_SOUND_ROOM_TONE);
  int lead = (int)(find_leniency(builder) * NORM_GAMMA) +
             (enrolled->spoken ? TONE_MARGIN_FOR_WORDS : TONE_MARGIN);
  /* For a class that is itself faint, room tone is one more sound that it is not. */
  int plus = enrolled->faint ? -MPKM_START_WEIGHT : MPKM_START_WEIGHT + TONE_BOOST;
  int minus = enrolled->faint ? MPKM_START_WEIGHT : plus + lead;

  bool ok = add_centres(builder, enrolled->pauses, capped(builder, PAUSE_VECTORS),
                        MPKM_START_WEIGHT, MPKM_START_WEIGHT + lead, error) &&
            add_centres(builder, tones, capped(builder, COMMON_TONE_VECTORS), plus, minus, error) &&
            add_nearest(builder, tones, (MpkmRows){tones.rows, 0},
                        capped(builder, NEAR_TONE_VECTORS), plus, minus, error);
  builder->tone_count = builder->count - builder->class_count;
  return ok;
}

static bool
add_opponents(Builder *builder, MpkmRows rivals, MpkmError *error)
{
  const MpkmSoundBackground *background = &builder->background;
  bool spoken = builder->enrolled.spoken;
  MpkmRows speech = mpkm_sound_background_rows(background, MPKM_SOUND_SPEECH, MPKM_SOUND_SPEECH);
  /* Speech is the commonest other sound, and gains nothing from the leniency. */
  int boost = (int)(SPEECH_BOOST_PER_LENIENCY * find_leniency(builder) * NORM_GAMMA);
  if (!spoken && !add_centres(builder, speech, capped(builder, SPEECH_VECTORS), -MPKM_START_WEIGHT,
                              MPKM_START_WEIGHT + boost, error))
    return false;

  size_t left = capped(builder, MOST_VECTORS) - builder->count;
  size_t for_rivals =
      smaller(smaller(rivals.count, capped(builder, VECTORS_PER_RIVAL) * builder->problem->rivals),
              left - capped(builder, LEAST_BACKGROUND_VECTORS));
  MpkmRows others = mpkm_sound_background_rows(
      background, spoken ? MPKM_SOUND_OTHER : MPKM_SOUND_SPEECH, MPKM_SOUND_OTHER);
  return add_nearest(builder, others, builder->enrolled.sound, left - for_rivals,
                     -MPKM_START_WEIGHT, MPKM_START_WEIGHT, error) &&
         add_centres(builder, rivals, for_rivals, -MPKM_START_WEIGHT, MPKM_START_WEIGHT, error);
}

/* Descent settles the borders with the rivals. It knows nothing of what was never enrolled, so it
 * is not allowed to move the bias or the weights of room tone. */
static bool
fill_head(const Builder *builder, MpkmHead *head, MpkmRows rivals, MpkmError *error)
{
  const MpkmHeadProblem *problem = builder->problem;
  int16_t bias = (int16_t)(MPKM_START_WEIGHT - find_radius(&builder->enrolled));
  head->decision_gamma = DECISION_GAMMA;
  head->bias[MPKM_MINUS] = bias;
  head->offset = (int32_t)(-find_leniency(builder) * MPKM_OFFSET_ONE);
  memcpy(head->own, builder->vectors, builder->count * sizeof *builder->vectors);
  for (int side = 0; side < MPKM_SIDES; side++)
    memcpy(head->weights[side], builder->weights[side], builder->count * sizeof(int16_t));
  if (rivals.count == 0)
    return true;

  MpkmDraw draws[] = {{builder->enrolled.sound, MPKM_PLUS, PER_SIDE},
                      {rivals, MPKM_MINUS, PER_SIDE}};
  MpkmDescent plan = {
      .steps = STEPS, .rate_shift = RATE_SHIFT, .observe = problem->observe, .data = problem->data};
  bool ok = mpkm_descend_on_draws(problem->backend, builder->machine, head, draws, 2, plan, error);
  head->bias[MPKM_MINUS] = bias;
  for (int side = 0; side < MPKM_SIDES; side++)
    memcpy(head->weights[side] + builder->class_count,
           builder->weights[side] + builder->class_count, builder->tone_count * sizeof(int16_t));
  return ok;
}

static bool
read_background(Builder *builder, unsigned band, MpkmError *error)
{
  return mpkm_sound_background_parse(&builder->background, band, mpkm_sound_background_bytes,
                                     mpkm_sound_background_size, error);
}

/* The rivals' pauses are left out: on the minus side they would outweigh the room tone. */
static bool
build(Builder *builder, MpkmRows wide, MpkmFeatures *rival_rows, MpkmRows *rivals, MpkmError *error)
{
  const MpkmHeadProblem *problem = builder->problem;
  bool spoken;
  if (!read_background(builder, MPKM_WIDE, error) ||
      !mpkm_sound_is_spoken(builder->level, &builder->background, wide, &spoken, error) ||
      !read_background(builder, problem->band, error) ||
      !mpkm_sound_class_init(&builder->enrolled, builder->machine, builder->level,
                             &builder->background, problem->own, spoken, error) ||
      !add_centres(builder, builder->enrolled.sound, capped(builder, CLASS_VECTORS),
                   MPKM_START_WEIGHT, -MPKM_START_WEIGHT, error))
    return false;
  builder->class_count = builder->count;
  if (!add_room_tone(builder, error))
    return false;

  *rivals = problem->others;
  if (!builder->enrolled.faint) {
    MpkmRows tones = {builder->vectors + builder->class_count, builder->tone_count};
    rivals->rows = rival_rows;
    if (!mpkm_sound_drop_room_tone(builder->machine, builder->level, problem->others, tones,
                                   rival_rows, &rivals->count, error))
      return false;
  }
  return add_opponents(builder, *rivals, error);
}

bool
mpkm_sound_train(MpkmMachine *machine, uint32_t label, MpkmRows wide,
                 const MpkmHeadProblem *problem, MpkmError *error)
{
  MpkmFeatures *rival_rows = calloc(problem->others.count + 1, sizeof *rival_rows);
  if (!rival_rows)
    return mpkm_fail_memory(error);

  Builder builder = {.machine = machine, .problem = problem, .level = problem->backend->level};
  MpkmRows rivals = {0};
  MpkmHead *head = build(&builder, wide, rival_rows, &rivals, error)
                       ? mpkm_machine_add_head(machine, label, (uint32_t)builder.count, error)
                       : NULL;
  bool ok = head && fill_head(&builder, head, rivals, error);
  mpkm_sound_class_clear(&builder.enrolled);
  free(rival_rows);
  return ok;
}
