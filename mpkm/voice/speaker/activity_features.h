/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* What tells a voice from other sounds, whatever its level.
 *
 * A voice has harmonics 80 to 450 Hz apart, which glide, under formants that move with each
 * syllable. The partials of music and chimes stand still, breaths and knocks have none, and what
 * was struck only fades. So a block's cues describe the spectral envelope, the ripple that partials
 * leave on it, the level, and how each of these changed. The features are the cues, followed by
 * their running means over about a syllable and about a word. */
#ifndef MPKM_VOICE_SPEAKER_ACTIVITY_FEATURES_H
#define MPKM_VOICE_SPEAKER_ACTIVITY_FEATURES_H

#include "mfcc/spectrum.h"
#include "mpkm/voice/speaker/activity_levels.h"

#define MPKM_ACTIVITY_CUES 64
#define MPKM_ACTIVITY_MEANS 2
#define MPKM_ACTIVITY_FEATURES ((size_t)(1 + MPKM_ACTIVITY_MEANS) * MPKM_ACTIVITY_CUES)
#define MPKM_ACTIVITY_FEATURE_LIMIT 1024 /* no feature is further from 0 */

#define MPKM_ACTIVITY_BANDS 16
#define MPKM_RIPPLE_REGIONS 3
#define MPKM_REGION_BINS 32
#define MPKM_RIPPLE_BINS ((size_t)MPKM_RIPPLE_REGIONS * MPKM_REGION_BINS)
#define MPKM_ACTIVITY_HISTORY 8 /* blocks */

/* Logarithms are in sixteenths of an octave of power, which is about 0.19 dB. */
typedef struct MpkmBlockShape {
  uint64_t end; /* the block's number plus 1, or 0 for none */
  int16_t envelope[MPKM_ACTIVITY_BANDS];
  int16_t ripple[MPKM_RIPPLE_BINS];
  float scale[MPKM_RIPPLE_REGIONS]; /* brings a region's ripple to unit length */
} MpkmBlockShape;

/* It starts zeroed. */
typedef struct MpkmActivityFeatures {
  int16_t values[MPKM_ACTIVITY_FEATURES];
  float mass[MPKM_ACTIVITY_MEANS]; /* the weight of all that is in each mean */
  uint64_t end;                    /* as in a shape, of the last block taken */
  unsigned run;                    /* blocks taken in a row, up to a limit */
  MpkmBlockShape history[MPKM_ACTIVITY_HISTORY];
} MpkmActivityFeatures;

/* Takes the spectrum of the newest block of the levels, and fills in the values. */
void mpkm_activity_features_push(MpkmActivityFeatures *features, const MpkmLevels *levels,
                                 const float power[MFCC_PADDED_BINS]);

#endif
