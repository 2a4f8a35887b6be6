/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "mpkm/voice/speaker/teaching.h"

#include <stdlib.h>

#include "mpkm/core/error.h"
#include "mpkm/voice/speaker/rivals.h"
#include "mpkm/voice/stream/collector.h"

/* A session head also learns from this many copies, which count for this much beside the speech. */
#define SESSION_COPIES 2
#define COPY_WEIGHT 0.3F

/* A voice varies a little from day to day, as a slight warp does. */
static const MpkmCopy copies[] = {
    {0, 1},
    {MPKM_ADD_NOISE, 1},
    {MPKM_ADD_ROOM, 1},
    {MPKM_ADD_MICROPHONE, 0.97},
    {MPKM_ADD_MICROPHONE, 1.03},
    {MPKM_ADD_NOISE, 1.01},
    {MPKM_ADD_MICROPHONE | MPKM_ADD_BASS_CUT, 1},
    {MPKM_ADD_NOISE, 0.99},
    {MPKM_ADD_MICROPHONE, 1},
    {MPKM_ADD_MICROPHONE | MPKM_ADD_ROOM | MPKM_ADD_NOISE, 1},
};

typedef struct State {
  MpkmCepstra cepstra[1 + SESSION_COPIES][MPKM_BANDS];
} State;

static void
keep_copy(const MpkmCopied *copied, void *data)
{
  MpkmCollector *collector = data;
  mpkm_collector_keep_copy(copied, collector);
  MpkmStatistics *statistics = collector->current->statistics;
  if (!statistics || copied->copy == 0 || copied->copy > SESSION_COPIES)
    return;

  const MpkmSegmenter *segmenter = collector->segmenter;
  const MpkmMixture *mixture = &collector->setup.tables->mixtures[copied->band];
  MpkmCepstra *cepstra = &((State *)collector->state)->cepstra[copied->copy][copied->band];
  mpkm_cepstra_push(cepstra, mixture, segmenter->settled, copied->logs, true);
  mpkm_statistics_add_block(&statistics[copied->band], mixture, collector->level, cepstra,
                            COPY_WEIGHT *
                                mpkm_detector_weight(&segmenter->detector, segmenter->settled));
}

static void
add_statistics(MpkmCollector *collector, bool speech)
{
  /* Not before there is sound: a long list of labels must fit in little memory. */
  MpkmExamples *examples = collector->current;
  if (!examples->statistics)
    examples->statistics = calloc(MPKM_BANDS, sizeof(MpkmStatistics));
  if (!examples->statistics) {
    collector->out_of_memory = true;
    return;
  }

  State *state = collector->state;
  const MpkmSegmenter *segmenter = collector->segmenter;
  for (unsigned band = segmenter->extractor.band; band < MPKM_BANDS; band++) {
    const MpkmMixture *mixture = &collector->setup.tables->mixtures[band];
    MpkmCepstra *cepstra = &state->cepstra[0][band];
    float logs[MFCC_MAX_BANDS];
    mpkm_extractor_get_logs(&segmenter->extractor, band, logs);
    mpkm_cepstra_push(cepstra, mixture, segmenter->settled, logs, speech);
    if (speech)
      mpkm_statistics_add_block((MpkmStatistics *)examples->statistics + band, mixture,
                                collector->level, cepstra,
                                mpkm_detector_weight(&segmenter->detector, segmenter->settled));
  }
}

static void
take_block(MpkmVerdict verdict, void *data)
{
  MpkmCollector *collector = data;
  mpkm_augmenter_push(collector->augmenter, verdict, keep_copy, collector);
  if (verdict != MPKM_SILENT && (collector->current->label || collector->updating))
    add_statistics(collector, verdict == MPKM_SPEECH);
}

static bool
train(MpkmModel *model, uint32_t label, const MpkmTrainingSet *set, const MpkmHeadProblem *problem,
      MpkmError *error)
{
  const MpkmExamples *own = &set->examples[label + 1];
  const MpkmStatistics *statistics = (problem->own.count > 0 ? own : set->examples)->statistics;
  return mpkm_speaker_train(model, label, set->setup, problem, statistics + problem->band,
                            mpkm_find_voiceprint(set->updated, own->label, problem->band), error);
}

static bool
finish_label(MpkmModel *model, uint32_t label, const MpkmTrainingSet *set, MpkmError *error)
{
  const MpkmExamples *own = &set->examples[label + 1];
  MpkmMarks marks;
  mpkm_marks_read(&marks, set->updated,
                  set->updated ? mpkm_model_find_label(set->updated, own->label) : -1);
  if (own->marks)
    mpkm_marks_add(&marks, own->marks->all, own->marks->count);
  return model->format < 3 || (mpkm_marks_write(&marks, model, label, error) &&
                               mpkm_rivals_note(model, label, set, error));
}

/* A cap decides how many shared vectors there are, and the labels of a model share them. */
static bool
check_cap(const MpkmModel *base, bool update, unsigned cap, MpkmError *error)
{
  MpkmVoiceSetup setup;
  if (!mpkm_voice_setup_read(&setup, base, error))
    return false;
  if (cap >= MPKM_BLOCK_VECTORS ? update || setup.max_vectors == MPKM_BLOCK_VECTORS
                                : cap == setup.max_vectors)
    return true;
  if (setup.max_vectors == MPKM_BLOCK_VECTORS)
    return mpkm_fail(error, MPKM_ERROR_ARGUMENT,
                     "it was enrolled with no cap on stored vectors, and its labels must agree");
  return mpkm_fail(error, MPKM_ERROR_ARGUMENT,
                   "it was enrolled with a cap on stored vectors of %u, and its labels must agree",
                   setup.max_vectors);
}

const MpkmTeaching mpkm_speaker_teaching = {
    .least = UINT64_C(4) * MPKM_SAMPLE_RATE,
    .recommended = UINT64_C(20) * MPKM_SAMPLE_RATE,
    .copies = copies,
    .copy_count = sizeof copies / sizeof *copies,
    .state_size = sizeof(State),
    .statistics_size = MPKM_BANDS * sizeof(MpkmStatistics),
    .take_block = take_block,
    .init_model = mpkm_speaker_model_init,
    .train = train,
    .finish_label = finish_label,
    .check_base = check_cap,
};
