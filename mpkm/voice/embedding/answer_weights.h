/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* background/rivals/fit.py fits and writes this. */
#ifndef MPKM_FUSED_ANSWER_WEIGHTS_H
#define MPKM_FUSED_ANSWER_WEIGHTS_H

#include "mpkm/voice/stream/decision.h"

static const MpkmAnswerWeights mpkm_fused_answer_weights = {
    .usual = -0.474,
    .per_rival = 3.292,
    .prior_rivals = 16.057,
    .offset = 7.407,
    .slope = 0.010,
    .knee = 0.409,
    .extra_slope = 11.893,
    .half_speech = 0.047,
    .naming_odds = -0.050,
    .relief = -0.031,
    .opposed = 0.000,
};

#endif
