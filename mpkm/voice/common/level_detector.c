/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include <stdlib.h>

#include "mpkm/core/error.h"
#include "mpkm/voice/common/detector.h"

static void
reset(MpkmDetector *detector)
{
  detector->blocks = 0;
  mfcc_detector_init(detector->state, &detector->settings->detector);
}

static bool
push(MpkmDetector *detector, MpkmExtractor *extractor, const float *block)
{
  const MpkmVoiceSettings *settings = detector->settings;
  detector->level = mfcc_level(block, mpkm_block_span(settings));
  mfcc_detector_push(detector->state, detector->level);
  bool candidate = mfcc_detector_is_candidate(detector->state, detector->blocks++);
  for (size_t frame = 0; candidate && frame < settings->block_frames; frame++) {
    mfcc_spectrum_compute(extractor->spectrum, block + frame * settings->hop,
                          extractor->power[frame]);
    /* Format 1's voices hold no band, and nothing is held before the first block. */
    bool holds = settings->bands == MPKM_SOUND_BANDS && extractor->bandwidth.high > 0;
    mpkm_extractor_choose_band(extractor, extractor->power[frame],
                               holds ? extractor->band : MPKM_BANDS);
  }
  return candidate;
}

static void
finish(void *levels)
{
  mfcc_detector_finish(levels);
}

static float
contrast(const void *levels)
{
  return ((const MfccDetector *)levels)->contrast;
}

static bool
is_speech(const void *levels, uint64_t block)
{
  return mfcc_detector_is_speech(levels, block);
}

static bool
is_active(const void *levels, uint64_t block)
{
  return mfcc_detector_is_active(levels, block);
}

static float
prominence(const void *levels, uint64_t block)
{
  return mfcc_detector_prominence(levels, block);
}

bool
mpkm_level_detector_init(MpkmDetector *detector, const MpkmVoiceSettings *settings,
                         MpkmError *error)
{
  /* Format 1 never finished an enrolled clip, and must go on making the same models. */
  static const MpkmDetectorOps ops = {free,     reset,     push,      finish,    false,
                                      contrast, is_speech, is_active, prominence};
  *detector =
      (MpkmDetector){.ops = &ops, .state = malloc(sizeof(MfccDetector)), .settings = settings};
  return detector->state || mpkm_fail_memory(error);
}
