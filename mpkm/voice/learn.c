/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Improves a trained model from one utterance: its label's stored vectors move towards it, and
 * descent tunes the weights. */
#include <math.h>

#include "mpkm/core/error.h"
#include "mpkm/voice/tracker.h"
#include "mpkm/voice/training.h"

/* A label's own blocks teach only this near the boundary: pulling in those further out would let
 * strangers in too. */
#define OWN_NORM_GAMMA 24
/* A stranger's teach even where the machine was sure of them. */
#define OTHER_NORM_GAMMA 256
#define STEPS 4
#define OWN_RATE_SHIFT 13
#define OTHER_RATE_SHIFT 12

/* A stored vector counts as this many of the utterance's blocks when it moves towards them. */
#define RELEVANCE 7.0

/* The utterance teaches its room and noise along with its voice, and strangers there gain too:
 * about this share of what the utterance itself gains. The label's offset takes it back. */
#define SHARED_GAIN 0.03

/* A label that gives someone else's utterance less than this has nothing to learn from it. */
#define CLEARLY_NOT (-0.15)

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
typedef struct Teacher {
  MpkmBackend *backend;
  const MpkmMachine *machine;
  MpkmRows heard;
} Teacher;

static const MpkmFeatures *
stored_vector(const MpkmMachine *machine, const MpkmHead *head, size_t index)
{
  return index < machine->shared_count
             ? (const MpkmFeatures *)machine->shared + index
             : (const MpkmFeatures *)head->own + (index - machine->shared_count);
}

static bool
is_on_side(const MpkmHead *head, size_t index, int side)
{
  return head->weights[side][index] > head->weights[!side][index];
}

static bool
mean_evidence(const Teacher *teacher, const MpkmHead *head, double *mean, MpkmError *error)
{
  MpkmDecision decisions[MPKM_UTTERANCE_BLOCKS];
  if (!mpkm_head_decide(teacher->backend, teacher->machine, head, teacher->heard, decisions, error))
    return false;
  *mean = 0;
  for (size_t i = 0; i < teacher->heard.count; i++)
    *mean += (double)mpkm_evidence(teacher->machine, head, &decisions[i]) / teacher->heard.count;
  return true;
}

/* The model keeps no examples, so the other side's stored vectors stand in for them. */
static bool
descend(const Teacher *teacher, MpkmHead *head, int side, MpkmError *error)
{
  const MpkmMachine *machine = teacher->machine;
  MpkmFeatures opposed[MPKM_MAX_VECTORS];
  size_t count = 0;
  for (size_t j = 0; j < machine->shared_count + head->own_count; j++) {
    if (is_on_side(head, j, !side))
      opposed[count++] = *stored_vector(machine, head, j);
  }
  /* A longer utterance gets a larger batch, and so moves the weights further. */
  uint32_t per_side = (uint32_t)teacher->heard.count;
  MpkmDraw draws[] = {{teacher->heard, side, per_side},
                      {{opposed, count}, !side, count ? per_side : 0}};
  MpkmDescent plan = {.steps = STEPS,
                      .rate_shift = side == MPKM_PLUS ? OWN_RATE_SHIFT : OTHER_RATE_SHIFT};
  MpkmMachine tuned = *machine;
  tuned.norm_gamma = side == MPKM_PLUS ? OWN_NORM_GAMMA : OTHER_NORM_GAMMA;
  return mpkm_descend_on_draws(teacher->backend, &tuned, head, draws, 2, plan, error);
}

static bool
move_own_vectors(const Teacher *teacher, MpkmHead *head, MpkmError *error)
{
  size_t count = mpkm_count_own_vectors(teacher->machine, head);
  MpkmFeatures *own = (MpkmFeatures *)head->own;
  return count == 0 || mpkm_move_vectors(teacher->backend->level, teacher->heard, own, RELEVANCE,
                                         own, count, error);
}

static bool
teach_head(const Teacher *teacher, MpkmHead *head, int side, MpkmError *error)
{
  double before;
  double after;
  if (!mean_evidence(teacher, head, &before, error))
    return false;
  if (side == MPKM_MINUS)
    return before < CLEARLY_NOT || descend(teacher, head, side, error);

  if (!move_own_vectors(teacher, head, error) || !descend(teacher, head, side, error) ||
      !mean_evidence(teacher, head, &after, error))
    return false;
  double offset = head->notes[MPKM_NOTE_OFFSET] + SHARED_GAIN * (after - before) * MPKM_NOTE_ONE;
  head->notes[MPKM_NOTE_OFFSET] = (int32_t)fmax(INT32_MIN, fmin(INT32_MAX, offset));
  return true;
}

MpkmModel *
mpkm_model_learn(const MpkmModel *model, const MpkmUtterance *utterance, const char *label,
                 MpkmBackend *backend, MpkmError *error)
{
  int index = mpkm_model_find_label(model, label);
  if (index < 0 && label && *label) {
    mpkm_error_set(error, MPKM_ERROR_NOT_FOUND, "the model has no label \"%s\"", label);
    return NULL;
  }
  if (utterance->settings_checksum != mpkm_crc32(model->settings.bytes, model->settings.size)) {
    mpkm_error_set(error, MPKM_ERROR_ARGUMENT,
                   "the utterance was heard with another kind of model");
    return NULL;
  }

  MpkmModel *learnt = mpkm_model_copy(model, error);
  bool ok = learnt != NULL;
  for (unsigned band = 0; ok && band < learnt->machine_count; band++) {
    MpkmFeatures rows[MPKM_UTTERANCE_BLOCKS];
    MpkmRows heard = {rows, rows_in_band(utterance, band, rows)};
    const MpkmMachine *machine = &learnt->machines[band];
    Teacher teacher = {backend, machine, heard};
    for (uint32_t h = 0; ok && heard.count > 0 && h < machine->head_count; h++) {
      MpkmHead *head = &machine->heads[h];
      int side = (int)head->label == index ? MPKM_PLUS : MPKM_MINUS;
      ok = teach_head(&teacher, head, side, error);
    }
  }
  if (ok)
    return learnt;
  mpkm_model_unref(learnt);
  return NULL;
}
