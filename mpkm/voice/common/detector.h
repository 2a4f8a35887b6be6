/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Finds the blocks that count, and transforms those that may. Each method has its detector. */
#ifndef MPKM_VOICE_COMMON_DETECTOR_H
#define MPKM_VOICE_COMMON_DETECTOR_H

#include "mpkm/voice/common/features.h"

/* What barely rises above the noise floor may be the noise itself, and has this little say. */
#define MPKM_LEAST_BLOCK_WEIGHT 0.1F

typedef struct MpkmDetector MpkmDetector;

typedef struct MpkmDetectorOps {
  void (*free)(void *state);
  void (*reset)(MpkmDetector *detector);
  /* Returns whether the block may be speech. If so, it is now the extractor's last. */
  bool (*push)(MpkmDetector *detector, MpkmExtractor *extractor, const float *block);
  /* Says that the clip is over. */
  void (*finish)(void *state);
  bool finishes_enrolled_clips;
  /* The signal-to-noise ratio of the last seconds, in dB. */
  float (*contrast)(const void *state);

  /* These take one of the last MPKM_SETTLE_BLOCKS blocks. */
  bool (*is_speech)(const void *state, uint64_t block);
  /* Speech clear enough to start an utterance, or keep one going. */
  bool (*is_active)(const void *state, uint64_t block);
  /* In dB above the noise floor. */
  float (*prominence)(const void *state, uint64_t block);
} MpkmDetectorOps;

struct MpkmDetector {
  const MpkmDetectorOps *ops;
  void *state;
  const MpkmVoiceSettings *settings; /* they outlive the detector */
  uint64_t blocks;                   /* pushed since the last reset */
  float level;                       /* of the last one, in dB */
};

/* Fills in a detector, which needs a reset before use. Clear it after a failure too. */
typedef bool MpkmDetectorInit(MpkmDetector *detector, const MpkmVoiceSettings *settings,
                              MpkmError *error);
/* It goes by level alone, and gives a spectrum for each frame. */
MpkmDetectorInit mpkm_level_detector_init;

static inline void
mpkm_detector_clear(MpkmDetector *detector)
{
  if (detector->state)
    detector->ops->free(detector->state);
}

static inline bool
mpkm_detector_is_speech(const MpkmDetector *detector, uint64_t block)
{
  return detector->ops->is_speech(detector->state, block);
}

static inline float
mpkm_detector_contrast(const MpkmDetector *detector)
{
  return detector->ops->contrast(detector->state);
}

/* From MPKM_LEAST_BLOCK_WEIGHT to 1. */
static inline float
mpkm_detector_weight(const MpkmDetector *detector, uint64_t block)
{
  float full = detector->settings->score.full_prominence;
  float prominence = detector->ops->prominence(detector->state, block);
  float weight = prominence < full ? prominence / full : 1;
  weight = weight < 1 ? weight : 1;
  return weight > MPKM_LEAST_BLOCK_WEIGHT ? weight : MPKM_LEAST_BLOCK_WEIGHT;
}

#endif
