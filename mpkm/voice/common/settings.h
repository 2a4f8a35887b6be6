/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Everything between samples and scores that is not the machine. A format-1 model carries its own
 * copy, and a later one names the built-in tables that hold it, so that a change of defaults
 * leaves a model's scores alone. */
#ifndef MPKM_VOICE_COMMON_SETTINGS_H
#define MPKM_VOICE_COMMON_SETTINGS_H

#include <mpkm/voice.h>

#include "mfcc/cepstrum.h"
#include "mfcc/detector.h"
#include "mpkm/core/model.h"

#define MPKM_FEATURES MFCC_COEFFICIENTS

/* A block is a few frames in a row, which give one vector of features and one decision. */
#define MPKM_MAX_BLOCK_FRAMES 4

/* Whether a block is speech is settled this much later, from what lies on both sides of it. */
#define MPKM_SETTLE_BLOCKS (MFCC_DETECTOR_MEMORY / 2)

/* The tightest cap on the stored vectors of a decision. */
#define MPKM_LEAST_VECTORS 64

/* Each band lies within the one before. A speaker model has a machine for each. A sound model has
 * the first two, or in format 1 only the first. */
enum {
  MPKM_WIDE,
  MPKM_NARROW,    /* what an 8 kHz rate carries */
  MPKM_TELEPHONE, /* the same without its bass */
  MPKM_BANDS
};
#define MPKM_SOUND_BANDS 2

typedef struct MpkmBandSettings {
  MfccBands bands;
  MfccProjection projection; /* from a block's mean log energies */
} MpkmBandSettings;

/* How sounds become features; texture.h has the meaning. */
typedef struct MpkmTextureSettings {
  float energy_floor;
  float shape_fade;
  float change_fade;
  float flux_fade;
  float offset[MPKM_FEATURES];
  float scale[MPKM_FEATURES];
} MpkmTextureSettings;

/* A score is the mean of the blocks' evidence, with these corrections. */
typedef struct MpkmScoreSettings {
  float full_prominence; /* in dB above the noise floor: below it, a block weighs less */
  float clear_contrast;  /* in dB between peak and noise floor */
  float noise_penalty;   /* a block loses this for each dB that the contrast falls short */
  float prior;           /* the mean also takes in prior_blocks blocks with this evidence */
  uint32_t prior_blocks;
  uint32_t least_speech; /* in samples: less is never accepted */
} MpkmScoreSettings;

typedef struct MpkmVoiceSettings {
  /* These two are not stored. */
  unsigned bands;   /* MPKM_BANDS for voices, and fewer for sounds */
  uint32_t spectra; /* of a block: one for each frame, or one for all */

  uint32_t frame_length; /* in samples */
  uint32_t hop;
  uint32_t block_frames;
  float preemphasis;
  float taper;
  MfccDetectorSettings detector;
  MpkmScoreSettings score;
  MpkmBandSettings band[MPKM_BANDS];
  /* With more than one band: */
  float least_treble; /* in dB, for the wide band: see mfcc/bandwidth.h */
  float bandwidth_fade;
  /* For speakers: */
  float least_bass; /* for any but the telephone band */
  float radius;     /* the root mean square that each vector of features is scaled to */
  /* For sounds: */
  MpkmTextureSettings texture;
} MpkmVoiceSettings;

/* The samples from one block to the next. */
static inline uint32_t
mpkm_block_step(const MpkmVoiceSettings *settings)
{
  return settings->block_frames * settings->hop;
}

/* The samples that a block covers. */
static inline uint32_t
mpkm_block_span(const MpkmVoiceSettings *settings)
{
  return mpkm_block_step(settings) - settings->hop + settings->frame_length;
}

void mpkm_voice_settings_write(const MpkmVoiceSettings *settings, MpkmWriter *writer);
/* Reads all of the bytes, and checks that the settings can be used. */
bool mpkm_voice_settings_parse(MpkmVoiceSettings *settings, unsigned bands, const void *bytes,
                               size_t size, MpkmError *error);

#endif
