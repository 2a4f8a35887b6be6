/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "mpkm/voice/speaker/voiceprint.h"

#include <math.h>
#include <stdlib.h>

#include "mpkm/core/error.h"
#include "mpkm/voice/common/block_head.h"
#include "mpkm/voice/common/probe.h"
#include "mpkm/voice/speaker/session_head.h"

#define RELEVANCE 2.0

/* In an update, the old speech counts for at most this many times the new, so that a new place is
 * learnt from little. And for at least the inverse, so that no old place is forgotten. */
#define OLD_SHARE 3.0
/* This much of it always counts in full, or a few short updates would wear a voice away. */
#define SAFE_SECONDS 30.0

/* Old vectors stand in for the rows that they were made from, each up to this many times. */
#define MOST_OLD_ROWS 32768
/* They get this much of the scatter of the new rows. More of it lets strangers in. */
#define SCATTER 0.25F

static MpkmBlockRecipe
recipe_for(const MpkmVoiceSetup *setup, unsigned band)
{
  return (MpkmBlockRecipe){&setup->tables->background.band[band], MPKM_BLOCK_VECTORS,
                           setup->max_vectors, RELEVANCE};
}

bool
mpkm_speaker_model_init(MpkmModel *model, const MpkmVoiceSetup *setup, MpkmCpuLevel level,
                        MpkmError *error)
{
  model->format = setup->format;
  mpkm_write_u32(&model->settings, setup->tables->checksum);
  mpkm_write_u32(&model->settings,
                 setup->max_vectors < MPKM_BLOCK_VECTORS ? setup->max_vectors : MPKM_BLOCK_VECTORS);
  model->machine_count = 2 * MPKM_BANDS;
  for (unsigned band = 0; band < MPKM_BANDS; band++) {
    MpkmBlockRecipe recipe = recipe_for(setup, band);
    if (!mpkm_block_machine_init(&model->machines[band], &recipe, level, error) ||
        !mpkm_session_machine_init(&model->machines[MPKM_SESSION_MACHINE(band)],
                                   &setup->tables->mixtures[band], setup->max_vectors, error))
      return false;
    model->built_in |= 1U << band | 1U << MPKM_SESSION_MACHINE(band);
  }
  return true;
}

MpkmVoiceprint
mpkm_find_voiceprint(const MpkmModel *model, const char *label, unsigned band)
{
  int index = model ? mpkm_model_find_label(model, label) : -1;
  if (index < 0)
    return (MpkmVoiceprint){0};
  return (MpkmVoiceprint){
      mpkm_machine_find_head(&model->machines[band], index),
      mpkm_machine_find_head(&model->machines[MPKM_SESSION_MACHINE(band)], index)};
}

static MpkmHead *
copy_head(MpkmMachine *machine, const MpkmHead *head, uint32_t label, MpkmError *error)
{
  MpkmHead *copy = mpkm_machine_copy_head(machine, head, error);
  if (copy)
    copy->label = label;
  return copy;
}

/* Appends about `wanted` rows to the new ones: the old head's own vectors of one side, each as
 * often as it was used. The caller frees the rows. */
static MpkmFeatures *
recall_rows(const MpkmMachine *machine, const MpkmHead *old, int side, double wanted,
            MpkmRows *rows)
{
  MpkmBlockNotes notes;
  mpkm_block_notes_read(&notes, old);
  double usage = 0;
  for (uint32_t j = 0; j < old->own_count; j++)
    usage += mpkm_is_on_side(old, machine->shared_count + j, side) ? notes.usage[j] : 0;

  wanted = fmin(wanted, MOST_OLD_ROWS);
  MpkmFeatures *all = calloc(rows->count + (size_t)wanted + old->own_count + 1, sizeof *all);
  if (!all)
    return NULL;
  size_t count = rows->count;
  if (count > 0)
    memcpy(all, rows->rows, count * sizeof *all);
  for (uint32_t j = 0; usage > 0 && j < old->own_count; j++) {
    if (!mpkm_is_on_side(old, machine->shared_count + j, side))
      continue;
    for (long copies = lround(wanted * notes.usage[j] / usage); copies > 0; copies--)
      all[count++] = ((const MpkmFeatures *)old->own)[j];
  }
  *rows = (MpkmRows){all, count};
  return all;
}

/* An old vector is a mean, and so much easier to get right than the rows behind it. Descent on such
 * rows would draw the boundary too tight. So each borrows some scatter from a new row. */
static bool
scatter_rows(MpkmCpuLevel level, MpkmRows fresh, MpkmRows vectors, MpkmFeatures *rows, size_t count,
             MpkmError *error)
{
  uint32_t *nearest = mpkm_find_nearest(level, fresh, vectors, error);
  if (!nearest)
    return false;
  MpkmRandom random = {0};
  for (size_t i = 0; i < count; i++) {
    size_t lender = mpkm_random_below(&random, (uint32_t)fresh.count);
    float gain = i % 2 ? SCATTER : -SCATTER;
    float values[MPKM_FEATURES];
    for (size_t f = 0; f < MPKM_FEATURES; f++) {
      int scatter = fresh.rows[lender].values[f] - vectors.rows[nearest[lender]].values[f];
      values[f] = (float)rows[i].values[f] + gain * (float)scatter;
    }
    mpkm_quantise(values, MPKM_FEATURES, 1, rows[i].values);
  }
  free(nearest);
  return true;
}

static bool
note_usage(MpkmCpuLevel level, MpkmRows rows, MpkmRows vectors, uint8_t *usage, MpkmError *error)
{
  if (vectors.count == 0)
    return true;
  uint32_t *nearest = mpkm_find_nearest(level, rows, vectors, error);
  if (!nearest)
    return false;
  uint32_t votes[MPKM_MAX_VECTORS] = {0};
  uint32_t most = 1;
  for (size_t i = 0; i < rows.count; i++)
    most = ++votes[nearest[i]] > most ? votes[nearest[i]] : most;
  free(nearest);
  for (size_t j = 0; j < vectors.count; j++)
    usage[j] = (uint8_t)((votes[j] * UINT8_MAX + most - 1) / most);
  return true;
}

/* Old vectors are means, and would give cues unlike those of speech. So the new speech is probed,
 * and the old cues are blended in. */
static void
blend_cues(MpkmBlockCues *cues, const MpkmHead *old, float old_share)
{
  MpkmBlockNotes notes;
  mpkm_block_notes_read(&notes, old);
  float part = old_share / (1 + old_share);
  cues->distance += part * (notes.cues.distance - cues->distance);
  cues->channel += part * (notes.cues.channel - cues->channel);
}

static bool
train_block_head(MpkmMachine *machine, uint32_t label, const MpkmBlockRecipe *recipe,
                 const MpkmHeadProblem *problem, const MpkmHead *old, MpkmError *error)
{
  MpkmHeadProblem all = *problem;
  MpkmFeatures *recalled[MPKM_SIDES] = {0};
  double old_seconds = old ? old->speech_ms / 1000.0 : 0;
  double counted = fmin(old_seconds, fmax(SAFE_SECONDS, OLD_SHARE * problem->seconds));
  double old_share = fmax(1 / OLD_SHARE, counted / problem->seconds);
  bool ok = true;
  if (old) {
    double wanted = old_share * (double)problem->own.count;
    recalled[MPKM_PLUS] = recall_rows(machine, old, MPKM_PLUS, wanted, &all.own);
    recalled[MPKM_MINUS] = recall_rows(machine, old, MPKM_MINUS, wanted, &all.others);
    ok = (recalled[MPKM_PLUS] && recalled[MPKM_MINUS]) || mpkm_fail_memory(error);
    MpkmRows vectors = {(const MpkmFeatures *)old->own, mpkm_count_own_vectors(machine, old)};
    ok = ok && scatter_rows(problem->backend->level, problem->own, vectors,
                            recalled[MPKM_PLUS] + problem->own.count,
                            all.own.count - problem->own.count, error);
  }

  MpkmHead *head = ok ? mpkm_block_head_train(machine, label, recipe, &all, error) : NULL;
  ok = head != NULL;
  if (ok) {
    MpkmBlockNotes notes = {0};
    MpkmCpuLevel level = problem->backend->level;
    MpkmRows speakers = {(const MpkmFeatures *)head->own, mpkm_count_own_vectors(machine, head)};
    MpkmRows against = {speakers.rows + speakers.count, head->own_count - speakers.count};
    head->speech_ms = mpkm_milliseconds(old_seconds + problem->seconds);
    ok = note_usage(level, all.own, speakers, notes.usage, error) &&
         note_usage(level, all.others, against, notes.usage + speakers.count, error) &&
         mpkm_probe_head(problem->backend, machine, head, recipe->background, problem->own,
                         &notes.cues, error);
    if (old)
      blend_cues(&notes.cues, old, (float)old_share);
    ok = ok && mpkm_block_notes_write(&notes, head, error);
  }
  free(recalled[MPKM_PLUS]);
  free(recalled[MPKM_MINUS]);
  return ok;
}

static bool
train_session_head(MpkmMachine *machine, uint32_t label, const MpkmMixture *mixture,
                   const MpkmStatistics *statistics, const MpkmHead *old, MpkmError *error)
{
  MpkmHead *head =
      old ? copy_head(machine, old, label, error) : mpkm_session_head_new(machine, label, error);
  MpkmStatistics compensated = *statistics;
  float session[MPKM_SESSION_RANK];
  mpkm_statistics_compensate(&compensated, mixture, old != NULL, session);
  return head && mpkm_session_head_add(machine, head, mixture, &compensated, OLD_SHARE, error);
}

bool
mpkm_speaker_train(MpkmModel *model, uint32_t label, const MpkmVoiceSetup *setup,
                   const MpkmHeadProblem *problem, const MpkmStatistics *statistics,
                   MpkmVoiceprint old, MpkmError *error)
{
  unsigned band = problem->band;
  MpkmBlockRecipe recipe = recipe_for(setup, band);
  return train_block_head(&model->machines[band], label, &recipe, problem, old.blocks, error) &&
         train_session_head(&model->machines[MPKM_SESSION_MACHINE(band)], label,
                            &setup->tables->mixtures[band], statistics, old.sessions, error);
}
