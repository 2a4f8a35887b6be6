/* SPDX-License-Identifier: LGPL-2.1-or-later */
#ifndef MPKM_VOICE_STREAM_ENROLLER_H
#define MPKM_VOICE_STREAM_ENROLLER_H

#include <mpkm/voice.h>

/* An enroller of voices that must be given its base. Any speech is enough for a voice of that base,
 * and a second for a new one. */
MpkmEnroller *mpkm_enroller_new_for_lesson(MpkmError *error);

#endif
