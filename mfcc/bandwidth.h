/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Tells telephone-band sound from wide-band sound at 16 kHz, by the sound alone. */
#ifndef MFCC_BANDWIDTH_H
#define MFCC_BANDWIDTH_H

#include <stdbool.h>

#include "mfcc/spectrum.h"

/* Fading sums of power. It starts zeroed. */
typedef struct MfccBandwidth {
  float middle; /* the top of the telephone band */
  float high;   /* above what an 8 kHz rate can carry */
} MfccBandwidth;

/* Adds a frame, after scaling what came before by fade. */
void mfcc_bandwidth_push(MfccBandwidth *bandwidth, const float power[MFCC_PADDED_BINS], float fade);

/* How far the high band lies above the middle one, in dB; far below 0 for telephone sound. */
float mfcc_bandwidth_ratio(const MfccBandwidth *bandwidth);

#endif
