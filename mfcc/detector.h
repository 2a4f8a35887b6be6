/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* A causal speech detector that knows the noise floor. It needs no transform.
 *
 * It remembers the levels of the last frames, and turns their floor and peak into thresholds. A
 * frame can be held against them at once, and again later, when they also reflect what followed it.
 * That is how a clip that begins in mid-word loses nothing. */
#ifndef MFCC_DETECTOR_H
#define MFCC_DETECTOR_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define MFCC_DETECTOR_MEMORY 96 /* frames */

/* In decibels. */
typedef struct MfccDetectorSettings {
  float silence;  /* below this level there is no signal, and so no floor to learn */
  float range;    /* speech is within this of the peak */
  float margin;   /* and this far above the floor */
  float activity; /* without a frame this far above the floor, nobody is speaking */
} MfccDetectorSettings;

typedef struct MfccDetector {
  MfccDetectorSettings settings;
  uint64_t frames;
  float levels[MFCC_DETECTOR_MEMORY];
  float floors[MFCC_DETECTOR_MEMORY]; /* each frame's bid for the floor */

  /* As of the last frame: */
  float floor;
  float peak;
  float speech_level;    /* a frame above this is speech; infinite while nobody is speaking */
  float active_level;    /* a frame above this starts an utterance, or keeps one going */
  float candidate_level; /* a frame that is not above this now cannot turn out to be speech */
} MfccDetector;

/* The level of 16 kHz samples between about 100 Hz and 4 kHz, in dB below full scale. */
float mfcc_level(const float *samples, size_t count);

/* It also starts a detector over. */
void mfcc_detector_init(MfccDetector *detector, const MfccDetectorSettings *settings);
void mfcc_detector_push(MfccDetector *detector, float level);

static inline float
mfcc_detector_last_level(const MfccDetector *detector)
{
  return detector->levels[(detector->frames - 1) % MFCC_DETECTOR_MEMORY];
}

#endif
