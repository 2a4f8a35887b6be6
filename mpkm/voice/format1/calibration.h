/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Sets a speaker's offset, so that a threshold of 0 means much the same for every voice. */
#ifndef MPKM_VOICE_FORMAT1_CALIBRATION_H
#define MPKM_VOICE_FORMAT1_CALIBRATION_H

#include "mpkm/voice/common/training.h"
#include "mpkm/voice/format1/background.h"

/* *trusted is false if the head has learnt the channel and not the voice, as happens when a
 * microphone leaves out much of the band. Its offset is then strict enough to keep strangers out,
 * but a narrower band will do better. */
bool mpkm_calibrate(const MpkmMachine *machine, MpkmHead *head,
                    const MpkmBackgroundBand *background, const MpkmHeadProblem *problem,
                    bool *trusted, MpkmError *error);

#endif
