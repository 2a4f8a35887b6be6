/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Voices in formats 2 and later: a block machine and a session machine in each band. */
#include "mpkm/core/error.h"
#include "mpkm/cpu/cpu.h"
#include "mpkm/voice/embedding/embedding.h"
#include "mpkm/voice/methods.h"
#include "mpkm/voice/speaker/answer_weights.h"
#include "mpkm/voice/speaker/detector.h"
#include "mpkm/voice/speaker/hearing.h"
#include "mpkm/voice/speaker/session_head.h"
#include "mpkm/voice/speaker/teaching.h"

static bool
read_setup(MpkmVoiceSetup *setup, const MpkmModel *model, MpkmError *error)
{
  setup->tables = mpkm_tables_built_in(error);
  if (!setup->tables)
    return false;
  setup->settings = setup->tables->background.settings;
  setup->answer_weights = &mpkm_speaker_answer_weights;
  setup->rivals = setup->format >= 3;
  if (!model)
    return true;

  MpkmReader reader = {model->settings.bytes, model->settings.size, false};
  uint32_t checksum = mpkm_read_u32(&reader);
  setup->max_vectors = mpkm_read_u32(&reader);
  if (reader.failed || reader.left > 0 || setup->max_vectors < MPKM_LEAST_VECTORS ||
      setup->max_vectors > MPKM_BLOCK_VECTORS)
    return mpkm_fail(error, MPKM_ERROR_FORMAT,
                     "the model is damaged: its audio settings are invalid");
  return checksum == setup->tables->checksum ||
         mpkm_fail(
             error, MPKM_ERROR_FORMAT,
             "the model needs the built-in background %08x, which this mpkm lacks: update mpkm",
             checksum);
}

static bool
heads_are_paired(const MpkmMachine *blocks, const MpkmMachine *sessions)
{
  bool ok = blocks->head_count == sessions->head_count;
  for (uint32_t h = 0; ok && h < blocks->head_count; h++) {
    MpkmBlockNotes block_notes;
    MpkmSessionNotes session_notes;
    const MpkmHead *head = mpkm_machine_find_head(sessions, blocks->heads[h].label);
    ok = head && head->own_count == sessions->shared_count && blocks->heads[h].speech_ms >= 0 &&
         mpkm_block_notes_read(&block_notes, &blocks->heads[h]) &&
         mpkm_session_notes_read(&session_notes, head);
  }
  return ok;
}

/* Learning writes weights on the scale of the default width. */
static bool
band_fits(const MpkmModel *model, const MpkmTables *tables, unsigned band)
{
  const MpkmMachine *blocks = &model->machines[band];
  const MpkmMachine *sessions = &model->machines[MPKM_SESSION_MACHINE(band)];
  return blocks->width == MPKM_DEFAULT_WIDTH && sessions->width == MPKM_DEFAULT_WIDTH &&
         sessions->features == MPKM_SESSION_FEATURES &&
         sessions->shared_count <= tables->mixtures[band].count &&
         model->built_in >> MPKM_SESSION_MACHINE(band) & 1 && heads_are_paired(blocks, sessions);
}

static bool
complete_band(MpkmModel *model, const MpkmVoiceSetup *setup, unsigned band, MpkmError *error)
{
  if (!mpkm_check_machines(band_fits(model, setup->tables, band), error))
    return false;
  mpkm_session_machine_fill(&model->machines[MPKM_SESSION_MACHINE(band)]);
  if (!(model->built_in >> band & 1))
    return true;

  const MpkmBackgroundBand *background = &setup->tables->background.band[band];
  MpkmMachine *blocks = &model->machines[band];
  unsigned cap = setup->max_vectors;
  uint32_t voices = mpkm_capped_count(background->voice_vectors, cap, MPKM_BLOCK_VECTORS);
  uint32_t sounds = mpkm_capped_count(background->sound_vectors, cap, MPKM_BLOCK_VECTORS);
  return mpkm_check_machines(blocks->shared_count == voices + sounds, error) &&
         mpkm_background_choose_shared(background, voices, sounds, mpkm_cpu_best_level(),
                                       (MpkmFeatures *)blocks->shared, error);
}

static bool
check_encoder(const MpkmModel *model, MpkmError *error)
{
  MpkmBinding binding;
  bool bound = mpkm_model_get_binding(model, &binding);
  bool ok = true;
  for (uint32_t i = 0; ok && i < model->sections.count; i++) {
    const MpkmSection *section = &model->sections.items[i];
    if (strcmp(section->tag, MPKM_TAG_ENCODER) == 0)
      ok = bound && section->owner == MPKM_WHOLE_MODEL;
    else if (strcmp(section->tag, MPKM_TAG_EMBEDDING) == 0)
      ok = section->owner != MPKM_WHOLE_MODEL &&
           mpkm_embedding_sums_read(&(MpkmEmbeddingSums){0}, model, section->owner);
  }
  return ok || mpkm_fail(error, MPKM_ERROR_FORMAT,
                         "the model is damaged: its encoder or an embedding is invalid");
}

static bool
check(MpkmModel *model, const MpkmVoiceSetup *setup, MpkmError *error)
{
  bool ok = check_encoder(model, error);
  for (unsigned band = 0; ok && band < MPKM_BANDS; band++)
    ok = complete_band(model, setup, band, error);
  return ok;
}

const MpkmMethod mpkm_speaker_method = {
    .task = MPKM_TASK_SPEAKER,
    .speech = true,
    .hysteresis = MPKM_VOICE_HYSTERESIS,
    .read_setup = read_setup,
    .check = check,
    .init_detector = mpkm_voice_detector_init,
    .hearing = &mpkm_speaker_hearing,
    .teaching = &mpkm_speaker_teaching,
    .older = &mpkm_format1_method,
};
