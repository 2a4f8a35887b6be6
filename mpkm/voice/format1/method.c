/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Voices as release 0.1 trained and scored them, for the models that it wrote. The results of this
 * folder never change. */
#include "mpkm/core/error.h"
#include "mpkm/voice/common/block_head.h"
#include "mpkm/voice/common/block_learn.h"
#include "mpkm/voice/common/codebook.h"
#include "mpkm/voice/common/probe.h"
#include "mpkm/voice/format1/calibration.h"
#include "mpkm/voice/methods.h"
#include "mpkm/voice/stream/collector.h"
#include "mpkm/voice/stream/tracker.h"

#define RELEVANCE 3.0

/* Each lesson raises a voice's offset by about 0.01, and the first few gain more than that. Beyond
 * this they only lower its scores, and the file has no place for what would mend it. */
#define MOST_WEAR 0.2

/* A voice varies a little from day to day, as a slight warp does. */
static const MpkmCopy copies[] = {
    {0, 1},
    {MPKM_ADD_NOISE, 1},
    {MPKM_ADD_ROOM, 1},
    {MPKM_ADD_MICROPHONE, 0.97},
    {MPKM_ADD_MICROPHONE, 1.03},
    {MPKM_ADD_NOISE, 1.01},
    {MPKM_ADD_MICROPHONE | MPKM_ADD_BASS_CUT, 1},
};

static bool
read_background(MpkmBackground *background, MpkmError *error)
{
  return mpkm_background_parse(background, mpkm_format1_background_bytes,
                               mpkm_format1_background_size, error);
}

static bool
read_setup(MpkmVoiceSetup *setup, const MpkmModel *model, MpkmError *error)
{
  if (model)
    return mpkm_voice_settings_parse(&setup->settings, MPKM_BANDS, model->settings.bytes,
                                     model->settings.size, error);
  MpkmBackground background;
  if (!read_background(&background, error))
    return false;
  setup->settings = background.settings;
  return true;
}

static void
extract(MpkmTracker *tracker, uint64_t index, unsigned band, MpkmFeatures *features)
{
  (void)index;
  mpkm_extractor_get_voice(&tracker->extractor, band, features);
}

static void
take_block(MpkmVerdict verdict, void *data)
{
  mpkm_augmenter_push(((MpkmCollector *)data)->augmenter, verdict, mpkm_collector_keep_copy, data);
}

static bool
init_model(MpkmModel *model, const MpkmVoiceSetup *setup, MpkmCpuLevel level, MpkmError *error)
{
  mpkm_voice_settings_write(&setup->settings, &model->settings);
  model->machine_count = MPKM_BANDS;
  MpkmBackground background;
  bool ok = read_background(&background, error);
  for (unsigned band = 0; ok && band < MPKM_BANDS; band++) {
    MpkmBlockRecipe recipe = {&background.band[band], MPKM_MAX_VECTORS, setup->max_vectors,
                              RELEVANCE};
    ok = mpkm_block_machine_init(&model->machines[band], &recipe, level, error);
  }
  return ok;
}

/* Adds no head where a narrower band will serve the label better. */
static bool
train(MpkmModel *model, uint32_t label, const MpkmTrainingSet *set, const MpkmHeadProblem *problem,
      MpkmError *error)
{
  MpkmBackground background;
  if (!read_background(&background, error))
    return false;
  MpkmMachine *machine = &model->machines[problem->band];
  MpkmBlockRecipe recipe = {&background.band[problem->band], MPKM_MAX_VECTORS,
                            set->setup->max_vectors, RELEVANCE};
  MpkmHead *head = mpkm_block_head_train(machine, label, &recipe, problem, error);
  bool trusted = false;
  if (!head || !mpkm_calibrate(machine, head, recipe.background, problem, &trusted, error))
    return false;
  head->speech_ms = mpkm_milliseconds(problem->seconds);
  if (!trusted && problem->band + 1 < MPKM_BANDS)
    mpkm_machine_remove_head(machine, machine->head_count - 1);
  return true;
}

/* Compares the head's offset with the one that enrolment would give its vectors. */
static bool
check_wear(const MpkmModel *model, const MpkmHead *head, const MpkmBackground *background,
           MpkmHeadProblem problem, MpkmError *error)
{
  const MpkmMachine *machine = &model->machines[problem.band];
  MpkmRows vectors = {(const MpkmFeatures *)head->own, mpkm_count_own_vectors(machine, head)};
  if (vectors.count == 0)
    return true;
  MpkmFeatures rows[MPKM_PROBE_ROWS];
  const uint8_t usage[MPKM_MAX_VECTORS] = {0};
  problem.own = (MpkmRows){rows, MPKM_PROBE_ROWS};
  problem.seconds = fmax(1, head->speech_ms / 1000.0);
  problem.max_vectors = machine->shared_count + head->own_count;
  MpkmHead fresh = *head;
  bool trusted;
  if (!mpkm_draw_rows(vectors, usage, background->settings.radius, rows, MPKM_PROBE_ROWS, error) ||
      !mpkm_calibrate(machine, &fresh, &background->band[problem.band], &problem, &trusted, error))
    return false;
  return (double)head->offset - fresh.offset <= MOST_WEAR * MPKM_OFFSET_ONE ||
         mpkm_fail(error, MPKM_ERROR_LIMIT,
                   "\"%s\" is in format 1, and more lessons would wear the voice away: enrol it "
                   "again into a new model, which can be taught without limit",
                   model->labels[head->label]);
}

static bool
learn(MpkmModel *model, const MpkmUtterance *utterance, int label, MpkmBackend *backend,
      MpkmError *error)
{
  static const MpkmLearningRule rule = {.relevance = 7, .clearly_not = -0.15};
  /* The voice is mostly judged in its widest band. */
  const MpkmHead *head = NULL;
  unsigned band = 0;
  while (label >= 0 && !(head = mpkm_machine_find_head(&model->machines[band], label)))
    band++;
  MpkmBackground background;
  if (head && !(read_background(&background, error) &&
                check_wear(model, head, &background,
                           (MpkmHeadProblem){.backend = backend, .band = band}, error)))
    return false;
  return mpkm_blocks_learn(model, utterance, label, &rule, backend, error);
}

static const MpkmHearing hearing = {
    .block_samples = 1,
    .tally = {1, 1, 0},
    .extract = extract,
    .add = mpkm_mean_add,
    .score = mpkm_mean_score,
};

static const MpkmTeaching teaching = {
    .least = UINT64_C(4) * MPKM_SAMPLE_RATE,
    .recommended = UINT64_C(20) * MPKM_SAMPLE_RATE,
    .copies = copies,
    .copy_count = sizeof copies / sizeof *copies,
    .take_block = take_block,
    .init_model = init_model,
    .train = train,
    .no_update = "it has format 1, which keeps too little of a voice to update it: enrol its "
                 "voices again into a new model",
    .learn = learn,
};

const MpkmMethod mpkm_format1_method = {
    .task = MPKM_TASK_SPEAKER,
    .speech = true,
    .hysteresis = MPKM_VOICE_HYSTERESIS,
    .read_setup = read_setup,
    .init_detector = mpkm_level_detector_init,
    .hearing = &hearing,
    .teaching = &teaching,
};
