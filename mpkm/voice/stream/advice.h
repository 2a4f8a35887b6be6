/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Says what is wrong with the audio that is being enrolled, or that was rejected. */
#ifndef MPKM_VOICE_STREAM_ADVICE_H
#define MPKM_VOICE_STREAM_ADVICE_H

#include <mpkm/voice.h>

#include "mpkm/voice/common/segmenter.h"
#include "mpkm/voice/stream/tracker.h"

/* What was heard over some stretch of time. Counts are of blocks, and levels in dB. */
typedef struct MpkmConditions {
  float blocks;
  float active;  /* with speech */
  float clipped; /* with samples at full scale */
  float peak;
  float contrast; /* between peak and noise floor */
} MpkmConditions;

typedef struct MpkmAdviser {
  MpkmConditions recent;
  MpkmConditions clip;
  float power; /* of about the last tenth of a second */
} MpkmAdviser;

/* It also starts an adviser over. */
void mpkm_adviser_init(MpkmAdviser *adviser);
/* Takes the samples of the block that the segmenter has just had. */
void mpkm_adviser_push(MpkmAdviser *adviser, const MpkmSegmenter *segmenter, const float *samples);

MpkmAdvice mpkm_advise_on_recent(const MpkmAdviser *adviser, bool speech);
MpkmAdvice mpkm_advise_on_clip(const MpkmAdviser *adviser, bool speech);
MpkmAdvice mpkm_advice_for_warning(MpkmWarningKind kind);
/* As in MpkmProgress. */
double mpkm_adviser_level(const MpkmAdviser *adviser);

bool mpkm_is_clipped(const float *samples, size_t count);
/* As in MpkmResult, for a result that was judged from the tally. */
MpkmAdvice mpkm_advise_on_result(const MpkmTracker *tracker, const MpkmTally *tally,
                                 const MpkmResult *result);

#endif
