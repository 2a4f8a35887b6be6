/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "mfcc/detector.h"

#include <math.h>

#include "mfcc/lanes.h"

/* A high-pass at 100 Hz, on pairs of samples. It keeps hum and rumble out of the level. */
#define HIGH_PASS_POLE 0.92F

/* Until this many frames have bid for the floor, it may well be too high. */
#define FRAMES_TO_TRUST_FLOOR (MFCC_DETECTOR_MEMORY / 3)

float
mfcc_level(const float *samples, size_t count)
{
  float previous = samples[0] + samples[1];
  float filtered = 0;
  float sum = 0;
  for (size_t i = 2; i + 1 < count; i += 2) {
    float pair = samples[i] + samples[i + 1];
    filtered = (pair - previous) + HIGH_PASS_POLE * filtered;
    previous = pair;
    sum += filtered * filtered;
  }
  return mfcc_decibels(sum / (2 * count));
}

void
mfcc_detector_init(MfccDetector *detector, const MfccDetectorSettings *settings)
{
  *detector = (MfccDetector){.settings = *settings,
                             .floor = INFINITY,
                             .peak = -INFINITY,
                             .speech_level = INFINITY,
                             .active_level = INFINITY,
                             .candidate_level = INFINITY};
  for (size_t i = 0; i < MFCC_DETECTOR_MEMORY; i++) {
    detector->levels[i] = -INFINITY;
    detector->floors[i] = INFINITY;
  }
}

static float
larger(float a, float b)
{
  return a > b ? a : b;
}

/* A frame that borders on silence is partly silent itself, and says nothing of the noise. */
static void
bid_for_floor(MfccDetector *detector, size_t slot, float level)
{
  size_t before = (slot + MFCC_DETECTOR_MEMORY - 1) % MFCC_DETECTOR_MEMORY;
  float silence = detector->settings.silence;
  bool after_silence = detector->frames > 0 && detector->levels[before] <= silence;
  detector->floors[slot] = level <= silence || after_silence ? INFINITY : level;
  if (level <= silence)
    detector->floors[before] = INFINITY;
}

void
mfcc_detector_push(MfccDetector *detector, float level)
{
  size_t slot = detector->frames % MFCC_DETECTOR_MEMORY;
  bid_for_floor(detector, slot, level);
  detector->levels[slot] = level;
  detector->frames++;

  float floor = INFINITY;
  float peak = -INFINITY;
  unsigned bids = 0;
  for (size_t i = 0; i < MFCC_DETECTOR_MEMORY; i++) {
    floor = detector->floors[i] < floor ? detector->floors[i] : floor;
    peak = larger(detector->levels[i], peak);
    bids += detector->floors[i] < INFINITY;
  }

  const MfccDetectorSettings *settings = &detector->settings;
  float audible = larger(settings->silence, peak - settings->range);
  float above_floor = larger(audible, floor + settings->margin);
  detector->floor = floor;
  detector->peak = peak;
  detector->active_level = larger(audible, floor + settings->activity);
  detector->speech_level = peak > detector->active_level ? above_floor : INFINITY;
  detector->candidate_level = bids < FRAMES_TO_TRUST_FLOOR ? audible : above_floor;
}
