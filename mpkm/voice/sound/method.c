/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Sounds and keywords: one machine, in one band. */
#include "mpkm/voice/common/block_learn.h"
#include "mpkm/voice/methods.h"
#include "mpkm/voice/sound/head.h"
#include "mpkm/voice/stream/collector.h"
#include "mpkm/voice/stream/tracker.h"

static bool
read_setup(MpkmVoiceSetup *setup, const MpkmModel *model, MpkmError *error)
{
  if (model)
    return mpkm_voice_settings_parse(&setup->settings, 1, model->settings.bytes,
                                     model->settings.size, error);
  mpkm_sound_settings_init(&setup->settings);
  return true;
}

static void
extract(MpkmTracker *tracker, uint64_t index, unsigned band, MpkmFeatures *features)
{
  (void)index;
  mpkm_extractor_get_sound(&tracker->extractor, band, features);
}

static void
take_block(MpkmVerdict verdict, void *data)
{
  MpkmCollector *collector = data;
  MpkmFeatures features;
  if (verdict != MPKM_SILENT)
    mpkm_extractor_get_sound(&collector->segmenter->extractor, MPKM_WIDE, &features);
  if (verdict == MPKM_SPEECH)
    mpkm_collector_keep(collector, MPKM_WIDE, &features);
}

static bool
init_model(MpkmModel *model, const MpkmVoiceSetup *setup, MpkmCpuLevel level, MpkmError *error)
{
  (void)level;
  mpkm_voice_settings_write(&setup->settings, &model->settings);
  model->machine_count = 1;
  mpkm_sound_machine_init(model->machines);
  return mpkm_machine_alloc_shared(model->machines, 0, error);
}

static bool
train(MpkmModel *model, uint32_t label, const MpkmTrainingSet *set, const MpkmHeadProblem *problem,
      MpkmError *error)
{
  (void)set;
  if (!mpkm_sound_train(model->machines, label, problem, error))
    return false;
  mpkm_machine_find_head(model->machines, label)->speech_ms = mpkm_milliseconds(problem->seconds);
  return true;
}

static bool
learn(MpkmModel *model, const MpkmUtterance *utterance, int label, MpkmBackend *backend,
      MpkmError *error)
{
  static const MpkmLearningRule rule = {.relevance = 7, .clearly_not = -0.15};
  return mpkm_blocks_learn(model, utterance, label, &rule, backend, error);
}

static const MpkmHearing hearing = {
    .block_samples = 1,
    .tally = {1, 1, 0},
    .extract = extract,
    .add = mpkm_mean_add,
    .score = mpkm_mean_score,
    .longest_utterance = UINT64_C(5) * MPKM_SAMPLE_RATE, /* sound need never pause */
};

static const MpkmTeaching teaching = {
    .least = MPKM_SAMPLE_RATE / 2,
    .recommended = UINT64_C(10) * MPKM_SAMPLE_RATE,
    .take_block = take_block,
    .init_model = init_model,
    .train = train,
    .no_update = "only voices can be updated: enrol the sound again from all of its clips",
    .learn = learn,
};

const MpkmMethod mpkm_sound_method = {
    .task = MPKM_TASK_SOUND,
    .read_setup = read_setup,
    .init_detector = mpkm_level_detector_init,
    .hearing = &hearing,
    .teaching = &teaching,
};
