/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "mpkm/voice/common/segmenter.h"

#include <stdlib.h>

#include "mpkm/core/error.h"

static void
start_clip(MpkmSegmenter *segmenter)
{
  const MpkmVoiceSettings *settings = segmenter->extractor.settings;
  mfcc_framer_init(&segmenter->framer, mpkm_block_span(settings), mpkm_block_step(settings));
  mfcc_detector_init(&segmenter->levels, &settings->detector);
  segmenter->detector.ops->reset(&segmenter->detector);
  mpkm_extractor_reset(&segmenter->extractor);
  segmenter->settled = 0;
}

MpkmSegmenter *
mpkm_segmenter_new(const MpkmVoiceSettings *settings, MpkmDetectorInit *init_detector,
                   MpkmSegmenterFunc func, void *data, MpkmError *error)
{
  MpkmSegmenter *segmenter = calloc(1, sizeof *segmenter);
  if (!segmenter) {
    mpkm_fail_memory(error);
    return NULL;
  }
  if (!mpkm_extractor_init(&segmenter->extractor, settings, error) ||
      !init_detector(&segmenter->detector, settings, error)) {
    mpkm_segmenter_free(segmenter);
    return NULL;
  }
  segmenter->func = func;
  segmenter->data = data;
  start_clip(segmenter);
  return segmenter;
}

void
mpkm_segmenter_free(MpkmSegmenter *segmenter)
{
  if (!segmenter)
    return;
  mpkm_detector_clear(&segmenter->detector);
  mpkm_extractor_clear(&segmenter->extractor);
  free(segmenter);
}

static MpkmVerdict
judge(const MpkmSegmenter *segmenter, uint64_t index)
{
  if (!segmenter->pending[index % MPKM_SETTLE_BLOCKS].transformed)
    return MPKM_SILENT;
  return mpkm_detector_is_speech(&segmenter->detector, index) ? MPKM_SPEECH : MPKM_FAINT;
}

static size_t
power_size(const MpkmExtractor *extractor)
{
  return extractor->settings->spectra * sizeof extractor->power[0];
}

static void
settle_oldest(MpkmSegmenter *segmenter)
{
  MpkmExtractor *extractor = &segmenter->extractor;
  size_t slot = segmenter->settled % MPKM_SETTLE_BLOCKS;
  MpkmVerdict verdict = judge(segmenter, segmenter->settled);
  if (verdict != MPKM_SILENT) {
    memcpy(extractor->power, segmenter->pending[slot].power, power_size(extractor));
    extractor->band = segmenter->pending[slot].band;
  }
  segmenter->func(verdict, segmenter->data);
  segmenter->settled++;
}

const float *
mpkm_segmenter_next(MpkmSegmenter *segmenter, const float **samples, size_t *count)
{
  const float *block = mfcc_framer_next(&segmenter->framer, samples, count);
  if (!block)
    return NULL;
  if (segmenter->detector.blocks >= MPKM_SETTLE_BLOCKS)
    settle_oldest(segmenter);

  MpkmExtractor *extractor = &segmenter->extractor;
  size_t slot = segmenter->detector.blocks % MPKM_SETTLE_BLOCKS;
  segmenter->pending[slot].transformed =
      segmenter->detector.ops->push(&segmenter->detector, extractor, block);
  if (segmenter->pending[slot].transformed) {
    memcpy(segmenter->pending[slot].power, extractor->power, power_size(extractor));
    segmenter->pending[slot].band = extractor->band;
  }
  mfcc_detector_push(&segmenter->levels, segmenter->detector.level);
  return block;
}

void
mpkm_segmenter_finish(MpkmSegmenter *segmenter)
{
  if (segmenter->detector.ops->finishes_enrolled_clips)
    segmenter->detector.ops->finish(segmenter->detector.state);
  while (segmenter->settled < segmenter->detector.blocks)
    settle_oldest(segmenter);
  start_clip(segmenter);
}

unsigned
mpkm_segmenter_pending_speech(const MpkmSegmenter *segmenter)
{
  unsigned count = 0;
  for (uint64_t index = segmenter->settled; index < segmenter->detector.blocks; index++)
    count += judge(segmenter, index) == MPKM_SPEECH;
  return count;
}
