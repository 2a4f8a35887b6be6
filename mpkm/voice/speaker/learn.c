/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Improves a trained model from one utterance. */
#include <math.h>

#include "mpkm/voice/common/block_learn.h"
#include "mpkm/voice/speaker/session_head.h"
#include "mpkm/voice/speaker/teaching.h"

/* What a session head knew counts for at most this many utterances of full length. */
#define OLD_SHARE 6.0F

static void
add_speech(MpkmHead *head, const MpkmVoiceSetup *setup, size_t blocks)
{
  double added = 1000.0 * (double)blocks * mpkm_block_step(&setup->settings) / MPKM_SAMPLE_RATE;
  head->speech_ms = (int32_t)fmin(head->speech_ms + added, INT32_MAX);
}

/* Returns how many of the utterance's blocks went into the statistics. */
static size_t
gather_statistics(const MpkmUtterance *utterance, unsigned band, const MpkmMixture *mixture,
                  MpkmStatistics *statistics)
{
  size_t blocks = 0;
  for (size_t i = 0; i < mpkm_utterance_kept(utterance); i++) {
    if (utterance->blocks[i].bands >> band & 1) {
      mpkm_statistics_add_residuals(statistics, &utterance->residuals[band][i]);
      blocks++;
    }
  }
  /* The listener's estimate of the session lags behind the speech, and leaves some of it in. */
  float rest[MPKM_SESSION_RANK];
  mpkm_statistics_compensate(statistics, mixture, true, rest);
  return blocks;
}

/* label is -1 for a stranger. */
static bool
learn_sessions(MpkmModel *model, const MpkmUtterance *utterance, int label, MpkmError *error)
{
  MpkmVoiceSetup setup;
  bool ok = mpkm_voice_setup_read(&setup, model, error);
  for (unsigned band = 0; ok && band < MPKM_BANDS; band++) {
    const MpkmMixture *mixture = &setup.tables->mixtures[band];
    MpkmStatistics statistics = {0};
    size_t blocks = gather_statistics(utterance, band, mixture, &statistics);
    /* A few stray blocks in a band say nothing. */
    if (4 * blocks < mpkm_utterance_kept(utterance))
      continue;

    const MpkmMachine *machine = &model->machines[MPKM_SESSION_MACHINE(band)];
    for (uint32_t h = 0; label < 0 && h < machine->head_count; h++)
      mpkm_session_head_oppose(machine, &machine->heads[h], &statistics);
    MpkmHead *head = label < 0 ? NULL : mpkm_machine_find_head(machine, label);
    if (!head)
      continue;
    float old_share = OLD_SHARE * MPKM_UTTERANCE_BLOCKS / (float)blocks;
    ok = mpkm_session_head_add(machine, head, mixture, &statistics, old_share, error);
    add_speech(mpkm_machine_find_head(&model->machines[band], label), &setup, blocks);
  }
  return ok;
}

bool
mpkm_speaker_learn(MpkmModel *model, const MpkmUtterance *utterance, int label,
                   MpkmBackend *backend, MpkmError *error)
{
  /* There are fewer own vectors than in format 1, and no offset puts the threshold near 0. */
  static const MpkmLearningRule rule = {.relevance = 20, .clearly_not = -0.45};
  return mpkm_blocks_learn(model, utterance, label, &rule, backend, error) &&
         learn_sessions(model, utterance, label, error);
}
