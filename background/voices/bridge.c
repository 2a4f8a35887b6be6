/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Lets the trainer, which is in Python, hear speech as the library does, and enrol and listen with
 * tables that are not yet built in. library.py is the other side. */
#include <stdlib.h>

#include "mpkm/core/merge.h"
#include "mpkm/voice/common/segmenter.h"
#include "mpkm/voice/speaker/detector.h"
#include "mpkm/voice/speaker/hearing.h"

/* A row for each block that was transformed. */
typedef struct Row {
  float block;  /* its number */
  float weight; /* 0 unless it is speech */
  float band;
  float power[MFCC_BINS];
} Row;

MPKM_API bool bridge_use_background(const void *bytes, size_t size);
MPKM_API size_t bridge_analyse(const float *samples, size_t count, Row *rows);
MPKM_API uint32_t bridge_get_bank(unsigned band, double warp, float weights[][MFCC_MAX_BANDS]);
MPKM_API bool bridge_use_tables(const void *bytes, size_t size);
MPKM_API bool bridge_merge(MpkmModel *model, const MpkmModel *addition);
MPKM_API MpkmTracker *bridge_open(MpkmModel *model, MpkmBackend *backend);
MPKM_API void bridge_close(MpkmTracker *tracker);
MPKM_API bool bridge_get_cues(MpkmTracker *tracker, const float *samples, size_t count,
                              float cues[][MPKM_CUES + 1]);

static MpkmTables tables;

const MpkmTables *
mpkm_tables_built_in(MpkmError *error)
{
  (void)error;
  return &tables;
}

/* The bytes are train-blocks', and are enough for analysing. They must last. */
bool
bridge_use_background(const void *bytes, size_t size)
{
  bool ok =
      mpkm_activity_table_parse(&tables.activity, mpkm_activity_bytes, mpkm_activity_size, NULL) &&
      mpkm_background_parse(&tables.background, bytes, size, NULL);
  tables.background.settings.spectra = 1;
  return ok;
}

typedef struct Analysis {
  MpkmSegmenter *segmenter;
  Row *next;
} Analysis;

static void
add_row(MpkmVerdict verdict, void *data)
{
  Analysis *analysis = data;
  const MpkmSegmenter *segmenter = analysis->segmenter;
  if (verdict == MPKM_SILENT)
    return;
  Row *row = analysis->next++;
  row->block = (float)segmenter->settled;
  row->weight =
      verdict == MPKM_SPEECH ? mpkm_detector_weight(&segmenter->detector, segmenter->settled) : 0;
  row->band = (float)segmenter->extractor.band;
  memcpy(row->power, segmenter->extractor.power[0], sizeof row->power);
}

/* Returns how many rows it wrote: at most one for each block. */
size_t
bridge_analyse(const float *samples, size_t count, Row *rows)
{
  Analysis analysis = {.next = rows};
  analysis.segmenter = mpkm_segmenter_new(&tables.background.settings, mpkm_voice_detector_init,
                                          add_row, &analysis, NULL);
  if (!analysis.segmenter)
    abort();
  while (count > 0)
    mpkm_segmenter_next(analysis.segmenter, &samples, &count);
  mpkm_segmenter_finish(analysis.segmenter);
  mpkm_segmenter_free(analysis.segmenter);
  return (size_t)(analysis.next - rows);
}

/* Writes what each bin adds to each mel band, and returns the number of those. */
uint32_t
bridge_get_bank(unsigned band, double warp, float weights[][MFCC_MAX_BANDS])
{
  MfccMelBank bank;
  if (!mfcc_melbank_init(&bank, &tables.background.settings.band[band].bands, MPKM_SAMPLE_RATE,
                         warp))
    return 0;
  for (size_t bin = 0; bin < MFCC_BINS; bin++) {
    float power[MFCC_PADDED_BINS] = {0};
    power[bin] = 1;
    mfcc_melbank_apply(&bank, power, weights[bin]);
  }
  return bank.count;
}

/* The bytes must last. */
bool
bridge_use_tables(const void *bytes, size_t size)
{
  return mpkm_tables_parse(&tables, bytes, size, NULL);
}

bool
bridge_merge(MpkmModel *model, const MpkmModel *addition)
{
  return mpkm_model_merge(model, addition, NULL);
}

MpkmTracker *
bridge_open(MpkmModel *model, MpkmBackend *backend)
{
  return mpkm_tracker_new(model, backend, NULL);
}

void
bridge_close(MpkmTracker *tracker)
{
  mpkm_tracker_free(tracker);
}

/* Judges a clip as a whole, and writes each label's cues and then its band. Returns false for a
 * clip with too little speech to be accepted. */
bool
bridge_get_cues(MpkmTracker *tracker, const float *samples, size_t count,
                float cues[][MPKM_CUES + 1])
{
  const MpkmVoiceSettings *settings = &tracker->setup.settings;
  MfccFramer framer;
  mfcc_framer_init(&framer, mpkm_block_span(settings), mpkm_block_step(settings));
  mpkm_tracker_reset(tracker);
  mpkm_tracker_open(tracker, 0);
  for (const float *block; (block = mfcc_framer_next(&framer, &samples, &count));)
    mpkm_tracker_push(tracker, block, NULL);
  tracker->detector.ops->finish(tracker->detector.state);

  const MpkmTally *tally = mpkm_tracker_tally_utterance(tracker, tracker->blocks, NULL);
  if (!tally || tally->blocks * mpkm_block_step(settings) < settings->score.least_speech)
    return false;
  for (uint32_t label = 0; label < tally->labels; label++)
    cues[label][MPKM_CUES] = (float)mpkm_calibrator_get_cues(
        mpkm_speaker_get_calibrator(tracker), tracker->scorer.model, tally, label, cues[label]);
  return true;
}
