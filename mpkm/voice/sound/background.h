/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The built-in background for sounds: centres of the features of all that is not enrolled.
 * background/sounds/ trains it. A head copies the vectors that it needs, so models do not depend on
 * this file staying the same. */
#ifndef MPKM_VOICE_SOUND_BACKGROUND_H
#define MPKM_VOICE_SOUND_BACKGROUND_H

#include "mpkm/voice/common/training.h"

/* In the order of their rows. */
typedef enum MpkmSoundKind {
  MPKM_SOUND_SPEECH,
  MPKM_SOUND_OTHER,     /* ambience, tones, noises, clicks and music */
  MPKM_SOUND_ROOM_TONE, /* what a microphone picks up in a quiet room */
  MPKM_SOUND_EVENT,     /* animals, cries and machines, to tell words from; only wide */
  MPKM_SOUND_KINDS
} MpkmSoundKind;

typedef struct MpkmSoundBackground {
  uint32_t counts[MPKM_SOUND_KINDS];
  const MpkmFeatures *rows;
} MpkmSoundBackground;

/* The rows of those kinds, and of any between them. */
MpkmRows mpkm_sound_background_rows(const MpkmSoundBackground *background, MpkmSoundKind first,
                                    MpkmSoundKind last);

/* The file has a background for each band in turn. */
void mpkm_sound_background_write(const MpkmSoundBackground *background, MpkmWriter *writer);
/* The background points into the bytes. Only events may have no rows. */
bool mpkm_sound_background_parse(MpkmSoundBackground *background, unsigned band, const void *bytes,
                                 size_t size, MpkmError *error);

extern const uint8_t mpkm_sound_background_bytes[];
extern const size_t mpkm_sound_background_size;

#endif
