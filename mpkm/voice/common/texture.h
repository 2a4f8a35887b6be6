/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The features of sounds and keywords. Unlike a voice's, they keep loudness and follow time:
 *
 *   16  shape:     the cepstrum from c0, smoothed over a few blocks
 *    8  change:    the cepstrum less its recent mean
 *    6  flux:      how much each band flickers from frame to frame, as a cepstrum
 *    2  roughness: how jagged the lower and the upper half of the spectrum are */
#ifndef MPKM_VOICE_COMMON_TEXTURE_H
#define MPKM_VOICE_COMMON_TEXTURE_H

#include "mpkm/voice/common/settings.h"

#define MPKM_SHAPE_FEATURES 16
#define MPKM_CHANGE_FEATURES 8
#define MPKM_FLUX_FEATURES 6
#define MPKM_ROUGHNESS_FEATURES 2

/* A mean that fades the past. It starts zeroed. */
typedef struct MpkmFadingMean {
  float weight;
  float values[MFCC_MAX_BANDS];
} MpkmFadingMean;

/* It starts zeroed. */
typedef struct MpkmTexture {
  MpkmFadingMean shape;
  MpkmFadingMean recent;
  MpkmFadingMean flux;
  MpkmFadingMean roughness;
} MpkmTexture;

/* Takes the band energies of a block's frames, and overwrites them. */
void mpkm_texture_push(MpkmTexture *texture, const MpkmVoiceSettings *settings, unsigned band,
                       float energies[][MFCC_MAX_BANDS], float features[MPKM_FEATURES]);

/* Today's settings for sounds, in 1 or MPKM_SOUND_BANDS bands. */
void mpkm_sound_settings_init(MpkmVoiceSettings *settings, unsigned bands);

#endif
