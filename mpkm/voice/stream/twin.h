/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* A program may enrol a voice, and only then append it to a format-1 file. So a new model keeps
 * what format 1 is trained from, and trains its twin if that happens. */
#ifndef MPKM_VOICE_STREAM_TWIN_H
#define MPKM_VOICE_STREAM_TWIN_H

#include "mpkm/voice/stream/collector.h"

/* Copies what the older method's collector has heard. */
MpkmTwin *mpkm_twin_new(const MpkmCollector *collector, MpkmError *error);

#endif
