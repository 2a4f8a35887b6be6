/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Sounds and keywords: a machine for the wide band, and one for what an 8 kHz rate carries.
 * Format 1 has only the first. */
#include "mpkm/core/error.h"
#include "mpkm/core/format.h"
#include "mpkm/voice/common/block_learn.h"
#include "mpkm/voice/methods.h"
#include "mpkm/voice/sound/head.h"
#include "mpkm/voice/stream/collector.h"
#include "mpkm/voice/stream/tracker.h"

static bool
read_setup(MpkmVoiceSetup *setup, const MpkmModel *model, MpkmError *error)
{
  unsigned bands = setup->method->older ? MPKM_SOUND_BANDS : 1;
  if (model)
    return mpkm_voice_settings_parse(&setup->settings, bands, model->settings.bytes,
                                     model->settings.size, error);
  mpkm_sound_settings_init(&setup->settings, bands);
  return true;
}

static void
extract(MpkmTracker *tracker, uint64_t index, unsigned band, MpkmFeatures *features)
{
  (void)index;
  mpkm_extractor_get_sound(&tracker->extractor, band, features);
}

/* A sound may well have no treble of its own, so each band is trained on every block. */
static void
take_block(MpkmVerdict verdict, void *data)
{
  MpkmCollector *collector = data;
  for (unsigned band = 0; verdict != MPKM_SILENT && band < collector->setup.settings.bands;
       band++) {
    MpkmFeatures features;
    mpkm_extractor_get_sound(&collector->segmenter->extractor, band, &features);
    if (verdict == MPKM_SPEECH)
      mpkm_collector_keep(collector, band, &features);
  }
}

static bool
init_model(MpkmModel *model, const MpkmVoiceSetup *setup, MpkmCpuLevel level, MpkmError *error)
{
  (void)level;
  model->format = setup->method->older ? MPKM_FORMAT_VERSION : 1;
  mpkm_voice_settings_write(&setup->settings, &model->settings);
  model->machine_count = setup->settings.bands;
  bool ok = true;
  for (uint32_t band = 0; ok && band < model->machine_count; band++) {
    mpkm_sound_machine_init(&model->machines[band]);
    ok = mpkm_machine_alloc_shared(&model->machines[band], 0, error);
  }
  return ok;
}

static bool
check(MpkmModel *model, const MpkmVoiceSetup *setup, MpkmError *error)
{
  (void)setup;
  /* The sections that a reader must know are all about voices. */
  for (uint32_t i = 0; i < model->sections.count; i++) {
    if (model->sections.items[i].tag[0] >= 'A' && model->sections.items[i].tag[0] <= 'Z')
      return mpkm_fail(error, MPKM_ERROR_FORMAT,
                       "the model is damaged: its sounds have a section that is for voices");
  }
  return mpkm_check_machines(model->built_in == 0, error);
}

static bool
train(MpkmModel *model, uint32_t label, const MpkmTrainingSet *set, const MpkmHeadProblem *problem,
      MpkmError *error)
{
  const MpkmReservoir *wide = &set->examples[label + 1].kept[MPKM_WIDE];
  MpkmMachine *machine = &model->machines[problem->band];
  if (!mpkm_sound_train(machine, label, (MpkmRows){wide->rows, wide->count}, problem, error))
    return false;
  mpkm_machine_find_head(machine, label)->speech_ms = mpkm_milliseconds(problem->seconds);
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

const MpkmMethod mpkm_format1_sound_method = {
    .task = MPKM_TASK_SOUND,
    .read_setup = read_setup,
    .init_detector = mpkm_level_detector_init,
    .hearing = &hearing,
    .teaching = &teaching,
    .hysteresis = MPKM_VOICE_HYSTERESIS,
};

const MpkmMethod mpkm_sound_method = {
    .task = MPKM_TASK_SOUND,
    .check = check,
    .older = &mpkm_format1_sound_method,
    /* Room tone scores only just below the threshold, and must let go of a sound. */
    .hysteresis = 0.01,
    .read_setup = read_setup,
    .init_detector = mpkm_level_detector_init,
    .hearing = &hearing,
    .teaching = &teaching,
};
