/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* What is collected of a voice, and what is trained from it. */
#ifndef MPKM_VOICE_SPEAKER_TEACHING_H
#define MPKM_VOICE_SPEAKER_TEACHING_H

#include "mpkm/voice/speaker/voiceprint.h"

extern const MpkmTeaching mpkm_speaker_teaching;

#endif
