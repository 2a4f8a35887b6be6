/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The methods that there are. */
#ifndef MPKM_VOICE_METHODS_H
#define MPKM_VOICE_METHODS_H

#include "mpkm/voice/stream/method.h"

extern const MpkmMethod mpkm_speaker_method;
extern const MpkmMethod mpkm_format1_method;
extern const MpkmMethod mpkm_sound_method;
extern const MpkmMethod mpkm_format1_sound_method;

extern const MpkmTaskOps mpkm_voice_task_ops;

#endif
