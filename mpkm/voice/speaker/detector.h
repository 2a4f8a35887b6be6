/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The voice activity detector behind the common interface. It gives one spectrum for a block. */
#ifndef MPKM_VOICE_SPEAKER_DETECTOR_H
#define MPKM_VOICE_SPEAKER_DETECTOR_H

#include "mpkm/voice/common/detector.h"
#include "mpkm/voice/speaker/activity.h"

/* It uses the table of mpkm_tables_built_in(). */
MpkmDetectorInit mpkm_voice_detector_init;
const MpkmActivity *mpkm_voice_detector_get_activity(const MpkmDetector *detector);

#endif
