/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "mpkm/voice/stream/collector.h"

#include <stdlib.h>

#include "mpkm/core/error.h"
#include "mpkm/cpu/cpu.h"

/* For a label in a band: 512 KiB. */
#define KEPT_ROWS 16384

void
mpkm_collector_keep(MpkmCollector *collector, unsigned band, const MpkmFeatures *features)
{
  if (!mpkm_reservoir_add(&collector->current->kept[band], features, KEPT_ROWS))
    collector->out_of_memory = true;
}

void
mpkm_collector_keep_copy(const MpkmCopied *copied, void *data)
{
  MpkmCollector *collector = data;
  MpkmFeatures features;
  mpkm_voice_features(&collector->setup.settings, copied->band, copied->logs, &features);
  mpkm_collector_keep(collector, copied->band, &features);
}

static void
take_block(MpkmVerdict verdict, void *data)
{
  MpkmCollector *collector = data;
  MpkmExtractor *extractor = &collector->segmenter->extractor;
  collector->setup.method->teaching->take_block(verdict, collector);

  for (unsigned band = extractor->band; band < extractor->settings->bands; band++)
    collector->current->blocks[band] += verdict == MPKM_SPEECH;
  if (collector->pieces && verdict == MPKM_SPEECH && !collector->failure.code &&
      (collector->current->label || collector->updating))
    mpkm_pieces_take_speech(collector->pieces, collector->segmenter->settled,
                            &collector->current->embeddings, &collector->failure);
}

static bool
init(MpkmCollector *collector, const MpkmMethod *method, MpkmError *error)
{
  const MpkmTeaching *teaching = method->teaching;
  collector->examples = calloc(1 + MPKM_MAX_LABELS, sizeof *collector->examples);
  collector->state = calloc(1, teaching->state_size + 1);
  if (!collector->examples || !collector->state)
    return mpkm_fail_memory(error);
  collector->count = 1;
  collector->current = collector->examples;
  collector->level = mpkm_cpu_best_level();
  if (!mpkm_voice_setup_init(&collector->setup, method, error))
    return false;
  collector->least_blocks = teaching->least / mpkm_block_step(&collector->setup.settings);

  collector->segmenter = mpkm_segmenter_new(&collector->setup.settings, method->init_detector,
                                            take_block, collector, error);
  if (!collector->segmenter || !teaching->copies)
    return collector->segmenter != NULL;
  collector->augmenter =
      mpkm_augmenter_new(collector->segmenter, teaching->copies, teaching->copy_count, error);
  return collector->augmenter != NULL;
}

MpkmCollector *
mpkm_collector_new(const MpkmMethod *method, MpkmError *error)
{
  MpkmCollector *collector = calloc(1, sizeof *collector);
  if (!(collector ? init(collector, method, error) : mpkm_fail_memory(error))) {
    mpkm_collector_free(collector);
    return NULL;
  }

  return collector;
}

bool
mpkm_collector_set_encoder(MpkmCollector *collector, MpkmEncoder *encoder, MpkmError *error)
{
  MpkmPieces *pieces = mpkm_pieces_new(encoder, error);
  if (!pieces)
    return false;
  mpkm_pieces_free(collector->pieces);
  collector->pieces = pieces;
  collector->encoder = encoder;
  return true;
}

bool
mpkm_examples_add(MpkmExamples *sum, const MpkmExamples *examples, const MpkmVoiceSetup *setup)
{
  sum->missed += examples->missed;
  for (unsigned band = 0; band < MPKM_BANDS; band++) {
    sum->blocks[band] += examples->blocks[band];
    for (size_t i = 0; i < examples->kept[band].count; i++) {
      if (!mpkm_reservoir_add(&sum->kept[band], &examples->kept[band].rows[i], KEPT_ROWS))
        return false;
    }
  }

  size_t size = examples->statistics ? setup->method->teaching->statistics_size : 0;
  if (size > 0 && !sum->statistics && !(sum->statistics = calloc(1, size)))
    return false;
  for (size_t i = 0; i < size / sizeof(float); i++)
    ((float *)sum->statistics)[i] += ((const float *)examples->statistics)[i];

  if (examples->embeddings && !sum->embeddings &&
      !(sum->embeddings = calloc(1, sizeof *sum->embeddings)))
    return false;
  if (examples->embeddings)
    mpkm_embedding_sums_add(sum->embeddings, examples->embeddings);

  if (examples->marks && !sum->marks && !(sum->marks = calloc(1, sizeof *sum->marks)))
    return false;
  if (examples->marks)
    mpkm_marks_add(sum->marks, examples->marks->all, examples->marks->count);
  return true;
}

void
mpkm_examples_free(MpkmExamples *examples, size_t count)
{
  for (size_t i = 0; i < count; i++) {
    free(examples[i].label);
    free(examples[i].statistics);
    free(examples[i].marks);
    free(examples[i].embeddings);
    for (unsigned band = 0; band < MPKM_BANDS; band++)
      mpkm_reservoir_clear(&examples[i].kept[band]);
  }
  free(examples);
}

void
mpkm_collector_free(MpkmCollector *collector)
{
  if (!collector)
    return;
  mpkm_examples_free(collector->examples, collector->count);
  mpkm_augmenter_free(collector->augmenter);
  mpkm_segmenter_free(collector->segmenter);
  mpkm_pieces_free(collector->pieces);
  free(collector->state);
  free(collector);
}

static MpkmExamples *
find_examples(MpkmCollector *collector, const char *label, MpkmError *error)
{
  if (!label)
    return collector->examples;
  if (!mpkm_label_check(label, error))
    return NULL;
  for (size_t i = 1; i < collector->count; i++) {
    if (strcmp(collector->examples[i].label, label) == 0)
      return &collector->examples[i];
  }

  if (collector->count > MPKM_MAX_LABELS) {
    mpkm_error_set(error, MPKM_ERROR_LIMIT, "a model holds at most %d labels", MPKM_MAX_LABELS);
    return NULL;
  }
  MpkmExamples examples = {.label = strdup(label), .least_blocks = collector->least_blocks};
  if (!examples.label) {
    mpkm_fail_memory(error);
    return NULL;
  }
  collector->examples[collector->count] = examples;
  return &collector->examples[collector->count++];
}

bool
mpkm_collector_begin_clip(MpkmCollector *collector, const char *label, MpkmError *error)
{
  MpkmExamples *examples = find_examples(collector, label, error);
  if (examples)
    collector->current = examples;
  return examples != NULL;
}

void
mpkm_collector_end_clip(MpkmCollector *collector)
{
  mpkm_segmenter_finish(collector->segmenter);
  if (collector->pieces)
    mpkm_pieces_finish(collector->pieces, &collector->current->embeddings, &collector->failure);
  if (collector->augmenter)
    mpkm_augmenter_push(collector->augmenter, MPKM_SILENT, NULL, NULL);
  memset(collector->state, 0, collector->setup.method->teaching->state_size);
}

uint64_t
mpkm_collector_speech(const MpkmCollector *collector)
{
  const MpkmVoiceSettings *settings = &collector->setup.settings;
  uint64_t settled = collector->current->blocks[settings->bands - 1];
  return (settled + mpkm_segmenter_pending_speech(collector->segmenter)) *
         mpkm_block_step(settings);
}

MpkmTrainingSet
mpkm_collector_get_set(const MpkmCollector *collector)
{
  return (MpkmTrainingSet){.setup = &collector->setup,
                           .encoder = collector->encoder,

                           .examples = collector->examples,
                           .count = collector->count,
                           .least_blocks = collector->least_blocks};
}
