/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The session machine while listening. */
#ifndef MPKM_VOICE_SPEAKER_HEARING_H
#define MPKM_VOICE_SPEAKER_HEARING_H

#include "mpkm/voice/speaker/calibration.h"
#include "mpkm/voice/stream/tracker.h"

extern const MpkmHearing mpkm_speaker_hearing;

const MpkmCalibrator *mpkm_speaker_get_calibrator(const MpkmTracker *tracker);

#endif
