/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "mpkm/voice/speaker.h"

#include <math.h>
#include <stdlib.h>

#include "mpkm/core/error.h"

#define KERNEL_GAMMA 1024
#define DECISION_GAMMA 32
#define NORM_GAMMA 40

#define ADAPT_ROUNDS 2
#define RELEVANCE 3.0

const MpkmCopy mpkm_speaker_copies[] = {{0, 1}, {MPKM_ADD_NOISE, 1}, {MPKM_ADD_ROOM, 1}};
const size_t mpkm_speaker_copy_count = sizeof mpkm_speaker_copies / sizeof *mpkm_speaker_copies;

bool
mpkm_speaker_machine_init(MpkmMachine *machine, const MpkmBackgroundBand *background,
                          MpkmCpuLevel level, unsigned max_vectors, MpkmError *error)
{
  *machine = (MpkmMachine){.width = MPKM_DEFAULT_WIDTH,
                           .features = MPKM_FEATURES,
                           .kernel_gamma = KERNEL_GAMMA,
                           .norm_gamma = NORM_GAMMA};
  MpkmRows all = {background->vectors, background->voice_vectors + background->sound_vectors};
  return mpkm_machine_alloc_shared(machine, all.count * max_vectors / MPKM_MAX_VECTORS, error) &&
         mpkm_find_centres(level, all, (MpkmFeatures *)machine->shared, machine->shared_count,
                           error);
}

/* Picks the background's vectors that most of the rows are nearest to. */
static bool
pick_popular(MpkmCpuLevel level, MpkmRows rows, MpkmRows background, MpkmFeatures *picked,
             size_t count, MpkmError *error)
{
  uint32_t *nearest = mpkm_find_nearest(level, rows, background, error);
  if (!nearest)
    return false;
  int32_t votes[MPKM_MAX_VECTORS] = {0};
  for (size_t i = 0; i < rows.count; i++)
    votes[nearest[i]]++;
  free(nearest);

  for (size_t i = 0; i < count; i++) {
    size_t best = 0;
    for (size_t j = 1; j < background.count; j++)
      best = votes[j] > votes[best] ? j : best;
    picked[i] = background.rows[best];
    votes[best] = -1;
  }
  return true;
}

/* k-means that starts from the background and is held back by it. A sound that the speaker hardly
 * made then has much the same vector on both sides, and counts for neither. */
static bool
adapt(MpkmCpuLevel level, MpkmRows rows, const MpkmBackgroundBand *background,
      MpkmFeatures *vectors, size_t count, MpkmError *error)
{
  if (count == 0)
    return true;
  MpkmFeatures priors[MPKM_MAX_VECTORS];
  MpkmRows voices = {background->vectors, background->voice_vectors};
  if (!pick_popular(level, rows, voices, priors, count, error))
    return false;

  memcpy(vectors, priors, count * sizeof *vectors);
  for (int round = 0; round < ADAPT_ROUNDS; round++) {
    if (!mpkm_move_vectors(level, rows, priors, RELEVANCE, vectors, count, error))
      return false;
  }
  return true;
}

static bool
calibrate(const MpkmMachine *machine, MpkmHead *head, const MpkmBackgroundBand *background,
          MpkmBackend *backend, MpkmError *error)
{
  MpkmRows pool = {background->pool, (size_t)background->strangers * background->per_stranger};
  float *answers = calloc(pool.count, sizeof *answers);
  if (!answers)
    return mpkm_fail_memory(error);
  bool ok = mpkm_head_answers(backend, machine, head, pool, answers, error);

  double sum = 0;
  double squares = 0;
  for (size_t s = 0; s < background->strangers; s++) {
    double mean = 0;
    for (size_t i = 0; i < background->per_stranger; i++)
      mean += answers[s * background->per_stranger + i] / background->per_stranger;
    sum += mean / background->strangers;
    squares += mean * mean / background->strangers;
  }
  double offset = sum + 2 * sqrt(fmax(0, squares - sum * sum)) + 0.6;
  head->notes[MPKM_NOTE_OFFSET] = (int32_t)lround(offset * MPKM_NOTE_ONE);
  free(answers);
  return ok;
}

MpkmHead *
mpkm_speaker_train(MpkmMachine *machine, uint32_t label, const MpkmBackgroundBand *background,
                   const MpkmLesson *lesson, MpkmError *error)
{
  uint32_t own_count = lesson->max_vectors - machine->shared_count;
  uint32_t against = lesson->others.count > 0 ? own_count / 4 : 0;
  uint32_t speakers = own_count - against;
  MpkmHead *head = mpkm_machine_add_head(machine, label, own_count, error);
  if (!head)
    return NULL;
  head->decision_gamma = DECISION_GAMMA;
  mpkm_set_start_weights(head, 0, machine->shared_count + own_count, MPKM_MINUS);
  mpkm_set_start_weights(head, machine->shared_count, speakers, MPKM_PLUS);

  MpkmCpuLevel level = lesson->backend->level;
  MpkmFeatures *own = (MpkmFeatures *)head->own;
  MpkmRows pool = {background->pool, (size_t)background->strangers * background->per_stranger};
  MpkmDraw draws[] = {{lesson->own, MPKM_PLUS, 256},
                      {pool, MPKM_MINUS, against ? 128 : 256},
                      {lesson->others, MPKM_MINUS, against ? 128 : 0}};
  MpkmDescent plan = {
      .steps = 8, .rate_shift = 11, .observe = lesson->observe, .data = lesson->data};
  bool ok = adapt(level, lesson->own, background, own, speakers, error) &&
            adapt(level, lesson->others, background, own + speakers, against, error) &&
            mpkm_descend_on_draws(lesson->backend, machine, head, draws, 3, plan, error) &&
            calibrate(machine, head, background, lesson->backend, error);
  return ok ? head : NULL;
}
