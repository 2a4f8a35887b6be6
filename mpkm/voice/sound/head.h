/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Trains a class of sound against the other classes and the built-in background. Nothing is shared
 * between heads, so classes that were enrolled apart can be appended to one model. */
#ifndef MPKM_VOICE_SOUND_HEAD_H
#define MPKM_VOICE_SOUND_HEAD_H

#include "mpkm/voice/common/training.h"

void mpkm_sound_machine_init(MpkmMachine *machine);

/* `wide` has the class's rows in the wide band, which best tells a word from another sound. */
bool mpkm_sound_train(MpkmMachine *machine, uint32_t label, MpkmRows wide,
                      const MpkmHeadProblem *problem, MpkmError *error);

#endif
