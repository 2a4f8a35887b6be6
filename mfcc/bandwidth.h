/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Tells from the sound alone whether 16 kHz audio has been through a narrower channel. */
#ifndef MFCC_BANDWIDTH_H
#define MFCC_BANDWIDTH_H

#include <stdbool.h>

#include "mfcc/spectrum.h"

/* Fading sums of power. It starts zeroed. */
typedef struct MfccBandwidth {
  float bass;   /* below the telephone band */
  float low;    /* at its bottom */
  float high;   /* at its top */
  float treble; /* at the very top of the wide band */
} MfccBandwidth;

/* Adds a frame, after scaling what came before by fade. */
void mfcc_bandwidth_push(MfccBandwidth *bandwidth, const float power[MFCC_PADDED_BINS], float fade);

/* How far treble lies above high, and bass above low, in dB. Far below 0, they have been cut. */
float mfcc_bandwidth_treble(const MfccBandwidth *bandwidth);
float mfcc_bandwidth_bass(const MfccBandwidth *bandwidth);

#endif
