/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "mpkm/voice/common/block_head.h"

#include <stdlib.h>

#include "mpkm/core/error.h"

#define KERNEL_GAMMA 1024
#define DECISION_GAMMA 28
#define NORM_GAMMA 64

/* After descent the minus side gets this head start. It puts the range in which p does not saturate
 * where a speaker's blocks and a look-alike's differ. */
#define HEAD_START 10

#define ADAPT_ROUNDS 3

/* The share of a head's own vectors that goes to counter-examples, if there are any. */
#define COUNTER_SHARE 0.25

/* Other sounds start this much ahead, since so few vectors stand for so many. */
#define SOUND_BOOST 24

/* Descent attends only to samples this near the boundary. */
#define DESCENT_NORM_GAMMA 16
#define STEPS 8
#define RATE_SHIFT 11
#define PER_SIDE 500
#define SOUNDS_PER_BATCH 50
/* Counter-examples are the strangers that matter, and lie nearer than the background does. */
#define OTHERS_PER_BATCH 400

static uint32_t
capped(const MpkmBlockRecipe *recipe, uint32_t count)
{
  return mpkm_capped_count(count, recipe->max_vectors, recipe->full_vectors);
}

bool
mpkm_block_machine_init(MpkmMachine *machine, const MpkmBlockRecipe *recipe, MpkmCpuLevel level,
                        MpkmError *error)
{
  const MpkmBackgroundBand *background = recipe->background;
  *machine = (MpkmMachine){.width = MPKM_DEFAULT_WIDTH,
                           .features = MPKM_FEATURES,
                           .kernel_gamma = KERNEL_GAMMA,
                           .norm_gamma = NORM_GAMMA};
  uint32_t voices = capped(recipe, background->voice_vectors);
  uint32_t sounds = capped(recipe, background->sound_vectors);
  return mpkm_machine_alloc_shared(machine, voices + sounds, error) &&
         mpkm_background_choose_shared(background, voices, sounds, level,
                                       (MpkmFeatures *)machine->shared, error);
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

bool
mpkm_block_adapt(const MpkmMachine *machine, const MpkmBlockRecipe *recipe, MpkmCpuLevel level,
                 MpkmRows rows, MpkmFeatures *vectors, size_t count, MpkmError *error)
{
  if (count == 0)
    return true;
  MpkmRows voices = {(const MpkmFeatures *)machine->shared,
                     capped(recipe, recipe->background->voice_vectors)};
  MpkmFeatures priors[MPKM_MAX_VECTORS];
  if (!pick_popular(level, rows, voices, priors, count, error))
    return false;

  memcpy(vectors, priors, count * sizeof *vectors);
  for (int round = 0; round < ADAPT_ROUNDS; round++) {
    if (!mpkm_move_vectors(level, rows, priors, recipe->relevance, vectors, count, error))
      return false;
  }
  return true;
}

bool
mpkm_block_head_descend(const MpkmMachine *machine, MpkmHead *head,
                        const MpkmBackgroundBand *background, const MpkmHeadProblem *problem,
                        MpkmError *error)
{
  uint32_t others = problem->others.count > 0 ? OTHERS_PER_BATCH : 0;
  MpkmRows voices = {background->samples, background->voice_samples};
  MpkmRows sounds = {voices.rows + voices.count, background->sound_samples};
  MpkmDraw draws[] = {{problem->own, MPKM_PLUS, PER_SIDE},
                      {problem->others, MPKM_MINUS, others},
                      {sounds, MPKM_MINUS, SOUNDS_PER_BATCH},
                      {voices, MPKM_MINUS, PER_SIDE - others - SOUNDS_PER_BATCH}};
  MpkmDescent plan = {
      .steps = STEPS, .rate_shift = RATE_SHIFT, .observe = problem->observe, .data = problem->data};
  MpkmMachine strict = *machine;
  strict.norm_gamma = DESCENT_NORM_GAMMA;
  bool ok = mpkm_descend_on_draws(problem->backend, &strict, head, draws,
                                  sizeof draws / sizeof *draws, plan, error);
  for (size_t j = 0; j < machine->shared_count + head->own_count; j++)
    head->weights[MPKM_MINUS][j] += HEAD_START;
  return ok;
}

MpkmBlockShares
mpkm_block_shares(const MpkmMachine *machine, const MpkmBlockRecipe *recipe, bool pooled,
                  bool apart)
{
  uint32_t all = capped(recipe, recipe->full_vectors) - machine->shared_count;
  uint32_t against = pooled || apart ? (uint32_t)(all * COUNTER_SHARE) : 0;
  uint32_t last = !apart ? 0 : against - (pooled ? against / 2 : 0);
  return (MpkmBlockShares){all - against, against - last, last};
}

MpkmHead *
mpkm_block_head_new(MpkmMachine *machine, uint32_t label, const MpkmBlockRecipe *recipe,
                    MpkmBlockShares shares, MpkmError *error)
{
  const MpkmBackgroundBand *background = recipe->background;
  uint32_t own_count = shares.speaker + shares.pooled + shares.apart;
  MpkmHead *head = mpkm_machine_add_head(machine, label, own_count, error);
  if (!head)
    return NULL;
  head->reserved[0] = (int32_t)shares.apart;
  head->decision_gamma = DECISION_GAMMA;
  mpkm_set_start_weights(head, 0, machine->shared_count + own_count, MPKM_MINUS);
  mpkm_set_start_weights(head, machine->shared_count, shares.speaker, MPKM_PLUS);
  for (size_t j = capped(recipe, background->voice_vectors); j < machine->shared_count; j++)
    head->weights[MPKM_MINUS][j] += SOUND_BOOST;
  return head;
}

MpkmHead *
mpkm_block_head_train(MpkmMachine *machine, uint32_t label, const MpkmBlockRecipe *recipe,
                      const MpkmHeadProblem *problem, MpkmError *error)
{
  MpkmRows pooled = {problem->others.rows, problem->others.count - problem->apart};
  MpkmRows apart = {pooled.rows + pooled.count, problem->apart};
  MpkmBlockShares shares = mpkm_block_shares(machine, recipe, pooled.count > 0, apart.count > 0);
  MpkmHead *head = mpkm_block_head_new(machine, label, recipe, shares, error);
  if (!head)
    return NULL;

  MpkmCpuLevel level = problem->backend->level;
  MpkmFeatures *own = (MpkmFeatures *)head->own;
  MpkmFeatures *against = own + shares.speaker;
  bool ok = mpkm_block_adapt(machine, recipe, level, problem->own, own, shares.speaker, error) &&
            mpkm_block_adapt(machine, recipe, level, pooled, against, shares.pooled, error) &&
            mpkm_block_adapt(machine, recipe, level, apart, against + shares.pooled, shares.apart,
                             error) &&
            mpkm_block_head_descend(machine, head, recipe->background, problem, error);
  return ok ? head : NULL;
}
