/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "mpkm/voice/audit/record.h"

#include <stdlib.h>

#include "mpkm/core/error.h"
#include "mpkm/voice/audit/voicing.h"
#include "mpkm/voice/common/segmenter.h"
#include "mpkm/voice/speaker/detector.h"

/* People take turns at pauses, so one of 0.1 s ends a segment that has half its length, and one of
 * 0.4 s ends any. */
#define SHORT_PAUSE_BLOCKS 3
#define LONG_PAUSE_BLOCKS 12
#define LEAST_SEGMENT_BLOCKS 6

_Static_assert(MPKM_REPEAT_MEMORY > MPKM_SETTLE_BLOCKS, "a block is remembered until it settles");

struct MpkmRecorder {
  const MpkmTables *tables;
  MpkmSegmenter *segmenter;

  struct {
    MpkmRecord *record;
    MpkmAmounts amounts;
    MpkmPaceSums pace;
    MpkmRepeatFinder repeats;
    bool voiced[MPKM_SETTLE_BLOCKS];
    MpkmCepstra cepstra[MPKM_BANDS];
    MpkmSegment segment;
    uint64_t last_speech; /* a block's number */
    bool out_of_memory;
  } clip;
};

void
mpkm_record_clear(MpkmRecord *record)
{
  mpkm_segments_clear(&record->segments);
  mpkm_landmarks_clear(&record->landmarks);
}

static void
end_segment(MpkmRecorder *recorder)
{
  MpkmSegment *segment = &recorder->clip.segment;
  if (segment->count >= LEAST_SEGMENT_BLOCKS &&
      !mpkm_segments_add(&recorder->clip.record->segments, segment))
    recorder->clip.out_of_memory = true;
  segment->count = 0;
}

static void
keep_block(MpkmRecorder *recorder)
{
  const MpkmSegmenter *segmenter = recorder->segmenter;
  MpkmSegment *segment = &recorder->clip.segment;
  uint64_t block = segmenter->settled;
  uint64_t longest_pause =
      2 * segment->count >= MPKM_SEGMENT_BLOCKS ? SHORT_PAUSE_BLOCKS : LONG_PAUSE_BLOCKS;
  if (segment->count == MPKM_SEGMENT_BLOCKS || block - recorder->clip.last_speech > longest_pause)
    end_segment(recorder);
  mpkm_segment_add(segment, recorder->clip.cepstra, segmenter->extractor.band,
                   mpkm_detector_weight(&segmenter->detector, block));
  recorder->clip.last_speech = block;
}

static void
take_block(MpkmVerdict verdict, void *data)
{
  MpkmRecorder *recorder = data;
  const MpkmSegmenter *segmenter = recorder->segmenter;
  uint64_t block = segmenter->settled;
  if (verdict == MPKM_SILENT)
    return;
  for (unsigned band = 0; band < MPKM_BANDS; band++) {
    float logs[MFCC_MAX_BANDS];
    mpkm_extractor_get_logs(&segmenter->extractor, band, logs);
    mpkm_cepstra_push(&recorder->clip.cepstra[band], &recorder->tables->mixtures[band], block, logs,
                      false);
  }

  MpkmAmounts *amounts = &recorder->clip.amounts;
  bool speech = verdict == MPKM_SPEECH;
  bool voiced = recorder->clip.voiced[block % MPKM_SETTLE_BLOCKS];
  bool other =
      mpkm_activity_is_other_sound(mpkm_voice_detector_get_activity(&segmenter->detector), block);
  if (speech || other)
    mpkm_pace_add_block(&recorder->clip.pace, &recorder->clip.cepstra[MPKM_TELEPHONE], speech,
                        voiced);
  amounts->other += other;
  if (!speech)
    return;
  bool copied = mpkm_repeat_finder_is_copy(&recorder->clip.repeats, block);
  amounts->speech++;
  amounts->voiced += voiced;
  amounts->copied += copied;
  if (!copied && recorder->clip.cepstra->whole)
    keep_block(recorder);
}

MpkmRecorder *
mpkm_recorder_new(const MpkmTables *tables, MpkmError *error)
{
  MpkmRecorder *recorder = calloc(1, sizeof *recorder);
  if (!recorder) {
    mpkm_fail_memory(error);
    return NULL;
  }
  recorder->tables = tables;
  recorder->segmenter = mpkm_segmenter_new(&tables->background.settings, mpkm_voice_detector_init,
                                           take_block, recorder, error);
  if (recorder->segmenter)
    return recorder;
  free(recorder);
  return NULL;
}

void
mpkm_recorder_free(MpkmRecorder *recorder)
{
  if (recorder)
    mpkm_segmenter_free(recorder->segmenter);
  free(recorder);
}

void
mpkm_recorder_begin_clip(MpkmRecorder *recorder, MpkmRecord *record, size_t clip)
{
  memset(&recorder->clip, 0, sizeof recorder->clip);
  recorder->clip.record = record;
  recorder->clip.segment.clip = clip;
}

void
mpkm_recorder_push(MpkmRecorder *recorder, const float *samples, size_t count)
{
  MpkmSegmenter *segmenter = recorder->segmenter;
  for (const float *block; (block = mpkm_segmenter_next(segmenter, &samples, &count));) {
    uint64_t index = segmenter->detector.blocks - 1;
    size_t slot = index % MPKM_SETTLE_BLOCKS;
    recorder->clip.voiced[slot] = segmenter->pending[slot].transformed && mpkm_is_voiced(block);
    bool speech = index > 0 && mpkm_detector_is_speech(&segmenter->detector, index - 1);
    if (!mpkm_repeat_finder_push(&recorder->clip.repeats, &recorder->clip.record->landmarks, block,
                                 speech))
      recorder->clip.out_of_memory = true;
  }
}

bool
mpkm_recorder_end_clip(MpkmRecorder *recorder, MpkmAmounts *amounts, MpkmPaceSums *pace)
{
  mpkm_segmenter_finish(recorder->segmenter);
  end_segment(recorder);
  *amounts = recorder->clip.amounts;
  *pace = recorder->clip.pace;
  return !recorder->clip.out_of_memory;
}
