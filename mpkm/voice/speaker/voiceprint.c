/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "mpkm/voice/speaker/voiceprint.h"

#include <math.h>
#include <stdlib.h>

#include "mpkm/core/error.h"
#include "mpkm/voice/common/block_head.h"
#include "mpkm/voice/common/codebook.h"
#include "mpkm/voice/common/probe.h"
#include "mpkm/voice/speaker/session_head.h"

#define RELEVANCE 2.0

/* A voice remembers this much speech. Beyond it the oldest fades, so that it can change with the
 * years. */
#define MEMORY_SECONDS 300.0
/* Earlier counter-examples count as this much beside new ones. */
#define COUNTER_SECONDS 30.0

/* Speech that a voice has missed shows that its owner varies more than the calibration assumes. So
 * the block machine's evidence gains this many times the mean shortfall of all the voice's speech,
 * up to a limit. Speech that it accepts takes the gain back. */
#define MISS_GAIN 2.5
#define MOST_GAIN 0.06

/* Descent gets this many made-up rows of each side. */
#define DRAWN_ROWS 2048
#define BLOCKS_PER_SECOND 33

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

/* The kinds of a block head's own vectors, in their order. */
enum {
  SPEAKER,
  GUESTS, /* counter-examples without a name */
  RIVALS, /* other labels, which must be able to leave without a trace */
  POOLS
};

static void
find_pools(const MpkmMachine *machine, const MpkmHead *head, MpkmRows vectors[POOLS])
{
  const MpkmFeatures *own = (const MpkmFeatures *)head->own;
  uint32_t speaker = mpkm_count_own_vectors(machine, head);
  uint32_t against = head->own_count - speaker;
  uint32_t rivals = (uint32_t)head->reserved[0] < against ? (uint32_t)head->reserved[0] : against;
  vectors[SPEAKER] = (MpkmRows){own, speaker};
  vectors[GUESTS] = (MpkmRows){own + speaker, against - rivals};
  vectors[RIVALS] = (MpkmRows){own + head->own_count - rivals, rivals};
}

static void
split_rows(const MpkmHeadProblem *problem, MpkmRows rows[POOLS])
{
  size_t guests = problem->others.count - problem->apart;
  rows[SPEAKER] = problem->own;
  rows[GUESTS] = (MpkmRows){problem->others.rows, guests};
  rows[RIVALS] = (MpkmRows){problem->others.rows + guests, problem->apart};
}

static bool
enrol_block_head(MpkmMachine *machine, uint32_t label, const MpkmBlockRecipe *recipe,
                 const MpkmHeadProblem *problem, MpkmError *error)
{
  MpkmHead *head = mpkm_block_head_train(machine, label, recipe, problem, error);
  if (!head)
    return false;
  head->speech_ms = mpkm_milliseconds(problem->seconds);

  MpkmRows rows[POOLS];
  MpkmRows vectors[POOLS];
  split_rows(problem, rows);
  find_pools(machine, head, vectors);
  MpkmBlockNotes notes = {0};
  for (int pool = 0; pool < POOLS; pool++) {
    if (!note_usage(problem->backend->level, rows[pool], vectors[pool],
                    notes.usage + (vectors[pool].rows - vectors->rows), error))
      return false;
  }
  return mpkm_probe_head(problem->backend, machine, head, recipe->background, problem->own,
                         &notes.cues, error) &&
         mpkm_block_notes_write(&notes, head, error);
}

/* The work of adding speech to a block head. */
typedef struct Update {
  MpkmMachine *machine;
  const MpkmBlockRecipe *recipe;
  const MpkmHeadProblem *problem;
  const MpkmHead *old;
  float radius;
  MpkmRandom random;
  MpkmBlockNotes notes; /* the old head's, and then the new one's */
  MpkmCodebook codebooks[POOLS];
  MpkmFeatures drawn[MPKM_SIDES][DRAWN_ROWS];
} Update;

static double
remembered(const MpkmHead *head)
{
  return fmax(fmin(head->speech_ms / 1000.0, MEMORY_SECONDS), 0.001);
}

/* New rows get centres of their own first, so that speech from a new place is not blurred with the
 * old. */
static bool
add_rows(Update *update, int pool, MpkmRows rows, double seconds, size_t most, MpkmError *error)
{
  MpkmFeatures vectors[MPKM_MAX_VECTORS];
  uint8_t usage[MPKM_MAX_VECTORS];
  size_t count = rows.count == 0 ? 0 : (size_t)fmin((double)most, 1 + seconds * BLOCKS_PER_SECOND);
  MpkmCpuLevel level = update->problem->backend->level;
  if (!mpkm_block_adapt(update->machine, update->recipe, level, rows, vectors, count, error) ||
      !note_usage(level, rows, (MpkmRows){vectors, count}, usage, error))
    return false;
  mpkm_codebook_add(&update->codebooks[pool], (MpkmRows){vectors, count}, usage, seconds);
  mpkm_codebook_shrink(&update->codebooks[pool], most);
  return true;
}

static bool
accumulate(Update *update, bool keep_rivals, MpkmError *error)
{
  const MpkmHeadProblem *problem = update->problem;
  MpkmRows rows[POOLS];
  MpkmRows old[POOLS];
  split_rows(problem, rows);
  find_pools(update->machine, update->old, old);
  old[RIVALS].count *= keep_rivals;

  MpkmBlockShares shares =
      mpkm_block_shares(update->machine, update->recipe, old[GUESTS].count + rows[GUESTS].count > 0,
                        old[RIVALS].count + rows[RIVALS].count > 0);
  const size_t most[POOLS] = {shares.speaker, shares.pooled, shares.apart};
  const double seconds[POOLS] = {
      problem->seconds, problem->guest_seconds > 0 ? problem->guest_seconds : COUNTER_SECONDS,
      COUNTER_SECONDS};
  for (int pool = 0; pool < POOLS; pool++) {
    mpkm_codebook_add(&update->codebooks[pool], old[pool],
                      update->notes.usage + (old[pool].rows - old->rows),
                      pool == SPEAKER ? remembered(update->old) : COUNTER_SECONDS);
    if (!add_rows(update, pool, rows[pool], seconds[pool], most[pool], error))
      return false;
  }
  return update->codebooks[SPEAKER].count > 0 || mpkm_check_machines(false, error);
}

/* The weights start afresh each time, so that nothing piles up in them. */
static MpkmHead *
rebuild(Update *update, uint32_t label, MpkmError *error)
{
  const MpkmCodebook *codebooks = update->codebooks;
  MpkmBlockShares shares = {(uint32_t)codebooks[SPEAKER].count, (uint32_t)codebooks[GUESTS].count,
                            (uint32_t)codebooks[RIVALS].count};
  MpkmHead *head = mpkm_block_head_new(update->machine, label, update->recipe, shares, error);
  if (!head)
    return NULL;

  MpkmHeadProblem made_up = *update->problem;
  made_up.own = (MpkmRows){update->drawn[MPKM_PLUS], DRAWN_ROWS};
  made_up.others = (MpkmRows){update->drawn[MPKM_MINUS], 0};
  size_t first = 0;
  for (int pool = 0; pool < POOLS; first += codebooks[pool++].count) {
    if (codebooks[pool].count == 0)
      continue;
    mpkm_codebook_store(&codebooks[pool], &update->random, (MpkmFeatures *)head->own + first,
                        update->notes.usage + first);
    size_t count = pool == SPEAKER ? DRAWN_ROWS : DRAWN_ROWS / 2;
    mpkm_codebook_draw(&codebooks[pool], update->radius, &update->random,
                       pool == SPEAKER ? update->drawn[MPKM_PLUS]
                                       : update->drawn[MPKM_MINUS] + made_up.others.count,
                       count);
    made_up.others.count += pool == SPEAKER ? 0 : count;
  }
  bool ok =
      mpkm_block_head_descend(update->machine, head, update->recipe->background, &made_up, error);
  return ok ? head : NULL;
}

/* The distance is a mean over real rows, which made-up ones would miss. The channel shows only in
 * the mean of all the speech. */
static bool
update_cues(Update *update, const MpkmHead *head, MpkmError *error)
{
  const MpkmHeadProblem *problem = update->problem;
  MpkmBlockCues all;
  MpkmBlockCues added;
  if (problem->own.count == 0)
    return true;
  if (!mpkm_probe_head(problem->backend, update->machine, head, update->recipe->background,
                       (MpkmRows){update->drawn[MPKM_PLUS], DRAWN_ROWS}, &all, error) ||
      !mpkm_probe_head(problem->backend, update->machine, head, update->recipe->background,
                       problem->own, &added, error))
    return false;
  MpkmBlockCues *cues = &update->notes.cues;
  double share = problem->seconds / (problem->seconds + remembered(update->old));
  cues->distance += (float)share * (added.distance - cues->distance);
  cues->channel = all.channel;
  return true;
}

/* A guest who needs a lesson shows that the gain was too much. */
static int32_t
find_offset(const MpkmHead *old, const MpkmHeadProblem *problem)
{
  if (problem->own.count == 0 && problem->guest_seconds > 0)
    return 0;
  double had = fmax(0, -(double)old->offset / MPKM_OFFSET_ONE) * remembered(old);
  double gain = (had + MISS_GAIN * problem->missed) / (remembered(old) + problem->seconds);
  return (int32_t)lround(-fmin(gain, MOST_GAIN) * MPKM_OFFSET_ONE);
}

static bool
update_block_head(MpkmMachine *machine, uint32_t label, const MpkmVoiceSetup *setup,
                  const MpkmHeadProblem *problem, const MpkmHead *old, bool keep_rivals,
                  MpkmError *error)
{
  Update *update = calloc(1, sizeof *update);
  if (!update)
    return mpkm_fail_memory(error);
  MpkmBlockRecipe recipe = recipe_for(setup, problem->band);
  update->machine = machine;
  update->recipe = &recipe;
  update->problem = problem;
  update->old = old;
  update->radius = setup->settings.radius;
  update->random.state = mpkm_crc32(old->own, (size_t)old->own_count * MPKM_FEATURES);
  mpkm_block_notes_read(&update->notes, old);

  MpkmHead *head = accumulate(update, keep_rivals, error) ? rebuild(update, label, error) : NULL;
  if (head) {
    head->speech_ms = mpkm_milliseconds(old->speech_ms / 1000.0 + problem->seconds);
    head->offset = find_offset(old, problem);
  }
  bool ok = head && update_cues(update, head, error) &&
            mpkm_block_notes_write(&update->notes, head, error);
  free(update);
  return ok;
}

bool
mpkm_speaker_draw_rows(const MpkmMachine *machine, const MpkmHead *head,
                       const MpkmVoiceSetup *setup, MpkmFeatures *rows, size_t count,
                       MpkmError *error)
{
  MpkmRows vectors[POOLS];
  MpkmBlockNotes notes;
  find_pools(machine, head, vectors);
  mpkm_block_notes_read(&notes, head);
  return mpkm_draw_rows(vectors[SPEAKER], notes.usage, setup->settings.radius, rows, count, error);
}

bool
mpkm_speaker_replace_rivals(MpkmModel *model, uint32_t label, const MpkmVoiceSetup *setup,
                            const MpkmHeadProblem *problem, MpkmError *error)
{
  MpkmMachine *machine = &model->machines[problem->band];
  const MpkmHead *old = mpkm_machine_find_head(machine, label);
  if (!old || old->reserved[0] == 0)
    return true;
  if (!mpkm_check_machines(model->built_in >> problem->band & 1, error))
    return false;
  /* The new head comes last, and may move the old one, but not what that points to. */
  MpkmHead moved = *old;
  uint32_t index = (uint32_t)(old - machine->heads);
  if (!update_block_head(machine, label, setup, problem, &moved, false, error))
    return false;
  mpkm_machine_remove_head(machine, index);
  return true;
}

static bool
train_session_head(MpkmMachine *machine, uint32_t label, const MpkmMixture *mixture,
                   const MpkmStatistics *statistics, bool guest, const MpkmHead *old,
                   MpkmError *error)
{
  MpkmHead *head =
      old ? copy_head(machine, old, label, error) : mpkm_session_head_new(machine, label, error);
  if (!head)
    return false;
  MpkmStatistics compensated = *statistics;
  float session[MPKM_SESSION_RANK];
  mpkm_statistics_compensate(&compensated, mixture, old != NULL, session);
  if (guest)
    mpkm_session_head_oppose(machine, head, &compensated);
  return guest || mpkm_session_head_add(machine, head, mixture, &compensated, error);
}

bool
mpkm_speaker_train(MpkmModel *model, uint32_t label, const MpkmVoiceSetup *setup,
                   const MpkmHeadProblem *problem, const MpkmStatistics *statistics,
                   MpkmVoiceprint old, MpkmError *error)
{
  unsigned band = problem->band;
  MpkmMachine *blocks = &model->machines[band];
  MpkmBlockRecipe recipe = recipe_for(setup, band);
  return (old.blocks ? update_block_head(blocks, label, setup, problem, old.blocks, true, error)
                     : enrol_block_head(blocks, label, &recipe, problem, error)) &&
         train_session_head(&model->machines[MPKM_SESSION_MACHINE(band)], label,
                            &setup->tables->mixtures[band], statistics, problem->own.count == 0,
                            old.sessions, error);
}
