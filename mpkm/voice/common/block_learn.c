/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "mpkm/voice/common/block_learn.h"

#include <math.h>

#include "mpkm/voice/common/training.h"

/* A label's own blocks teach only this near the boundary: pulling in those further out would let
 * strangers in too. */
#define OWN_NORM_GAMMA 24
/* A stranger's teach even where the machine was sure of them. */
#define OTHER_NORM_GAMMA 256
#define STEPS 4
#define OWN_RATE_SHIFT 13
#define OTHER_RATE_SHIFT 12

/* The utterance teaches its room and noise along with its voice, and strangers there gain too:
 * about this share of what the utterance itself gains. The label's offset takes it back. */
#define SHARED_GAIN 0.03

static size_t
rows_in_band(const MpkmUtterance *utterance, unsigned band, MpkmFeatures *rows)
{
  size_t count = 0;
  for (size_t i = 0; i < utterance->count && i < MPKM_UTTERANCE_BLOCKS; i++) {
    if (utterance->blocks[i].bands & (1U << band))
      rows[count++] = utterance->blocks[i].features[band];
  }
  return count;
}

/* One utterance, in the band of one machine. */
typedef struct Adaptation {
  MpkmBackend *backend;
  const MpkmMachine *machine;
  MpkmRows heard;
  const MpkmLearningRule *rule;
} Adaptation;

static const MpkmFeatures *
stored_vector(const MpkmMachine *machine, const MpkmHead *head, size_t index)
{
  return index < machine->shared_count
             ? (const MpkmFeatures *)machine->shared + index
             : (const MpkmFeatures *)head->own + (index - machine->shared_count);
}

static bool
mean_evidence(const Adaptation *adaptation, const MpkmHead *head, double *mean, MpkmError *error)
{
  MpkmDecision decisions[MPKM_UTTERANCE_BLOCKS];
  if (!mpkm_head_decide(adaptation->backend, adaptation->machine, head, adaptation->heard,
                        decisions, error))
    return false;
  *mean = 0;
  for (size_t i = 0; i < adaptation->heard.count; i++)
    *mean +=
        (double)mpkm_evidence(adaptation->machine, head, &decisions[i]) / adaptation->heard.count;
  return true;
}

/* The model keeps no examples, so the other side's stored vectors stand in for them. */
static bool
descend(const Adaptation *adaptation, MpkmHead *head, int side, MpkmError *error)
{
  const MpkmMachine *machine = adaptation->machine;
  MpkmFeatures opposed[MPKM_MAX_VECTORS];
  size_t count = 0;
  for (size_t j = 0; j < machine->shared_count + head->own_count; j++) {
    if (mpkm_is_on_side(head, j, !side))
      opposed[count++] = *stored_vector(machine, head, j);
  }
  /* A longer utterance gets a larger batch, and so moves the weights further. */
  uint32_t per_side = (uint32_t)adaptation->heard.count;
  MpkmDraw draws[] = {{adaptation->heard, side, per_side},
                      {{opposed, count}, !side, count ? per_side : 0}};
  MpkmDescent plan = {.steps = STEPS,
                      .rate_shift = side == MPKM_PLUS ? OWN_RATE_SHIFT : OTHER_RATE_SHIFT};
  MpkmMachine tuned = *machine;
  tuned.norm_gamma = side == MPKM_PLUS ? OWN_NORM_GAMMA : OTHER_NORM_GAMMA;
  return mpkm_descend_on_draws(adaptation->backend, &tuned, head, draws, 2, plan, error);
}

static bool
move_own_vectors(const Adaptation *adaptation, MpkmHead *head, MpkmError *error)
{
  size_t count = mpkm_count_own_vectors(adaptation->machine, head);
  MpkmFeatures *own = (MpkmFeatures *)head->own;
  return count == 0 || mpkm_move_vectors(adaptation->backend->level, adaptation->heard, own,
                                         adaptation->rule->relevance, own, count, error);
}

static bool
adapt_head(const Adaptation *adaptation, MpkmHead *head, int side, MpkmError *error)
{
  double before;
  double after;
  if (!mean_evidence(adaptation, head, &before, error))
    return false;
  if (side == MPKM_MINUS)
    return before < adaptation->rule->clearly_not || descend(adaptation, head, side, error);

  if (!move_own_vectors(adaptation, head, error) || !descend(adaptation, head, side, error) ||
      !mean_evidence(adaptation, head, &after, error))
    return false;
  double offset = head->offset + SHARED_GAIN * (after - before) * MPKM_OFFSET_ONE;
  head->offset = (int32_t)fmax(INT32_MIN, fmin(INT32_MAX, offset));
  return true;
}

bool
mpkm_blocks_learn(MpkmModel *model, const MpkmUtterance *utterance, int label,
                  const MpkmLearningRule *rule, MpkmBackend *backend, MpkmError *error)
{
  bool ok = true;
  for (unsigned band = 0; ok && band < model->machine_count && band < MPKM_BANDS; band++) {
    MpkmFeatures rows[MPKM_UTTERANCE_BLOCKS];
    MpkmRows heard = {rows, rows_in_band(utterance, band, rows)};
    const MpkmMachine *machine = &model->machines[band];
    Adaptation adaptation = {backend, machine, heard, rule};
    for (uint32_t h = 0; ok && heard.count > 0 && h < machine->head_count; h++) {
      MpkmHead *head = &machine->heads[h];
      int side = (int)head->label == label ? MPKM_PLUS : MPKM_MINUS;
      ok = adapt_head(&adaptation, head, side, error);
    }
  }
  return ok;
}
