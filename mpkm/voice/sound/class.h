/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Finds out what a class of sound is like before it is trained: which of its blocks are pauses,
 * and whether it is a spoken word. */
#ifndef MPKM_VOICE_SOUND_CLASS_H
#define MPKM_VOICE_SOUND_CLASS_H

#include "mpkm/voice/sound/background.h"

typedef struct MpkmSoundClass {
  MpkmRows sound;  /* never empty, and in the order heard */
  MpkmRows pauses; /* the room tone between the sounds */
  bool faint;      /* all of it is as quiet as room tone */
  bool spoken;
  /* For a spoken class: the kernel from a typical loud block to the rest of the enrolment. */
  int32_t spread;
  MpkmFeatures *rows; /* holds sound and pauses */
} MpkmSoundClass;

/* Whether the rows, of which there are some, are of a spoken word. */
bool mpkm_sound_is_spoken(MpkmCpuLevel level, const MpkmSoundBackground *background, MpkmRows own,
                          bool *spoken, MpkmError *error);

/* `own` is not empty. Clear the class after a failure too. */
bool mpkm_sound_class_init(MpkmSoundClass *self, const MpkmMachine *machine, MpkmCpuLevel level,
                           const MpkmSoundBackground *background, MpkmRows own, bool spoken,
                           MpkmError *error);
void mpkm_sound_class_clear(MpkmSoundClass *self);

/* For each row, the machine's kernel to the nearest of the vectors. The caller frees the result. */
int16_t *mpkm_sound_distances(const MpkmMachine *machine, MpkmCpuLevel level, MpkmRows rows,
                              MpkmRows vectors, MpkmError *error);

/* Copies the rows that are not room tone like one of `tones` to `kept`, and counts them. */
bool mpkm_sound_drop_room_tone(const MpkmMachine *machine, MpkmCpuLevel level, MpkmRows rows,
                               MpkmRows tones, MpkmFeatures *kept, size_t *count, MpkmError *error);

#endif
