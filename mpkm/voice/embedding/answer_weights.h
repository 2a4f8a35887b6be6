/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* background/rivals/fit.py fits and writes this. */
#ifndef MPKM_FUSED_ANSWER_WEIGHTS_H
#define MPKM_FUSED_ANSWER_WEIGHTS_H

#include "mpkm/voice/stream/decision.h"

static const MpkmAnswerWeights mpkm_fused_answer_weights = {
    .usual = -0.463,
    .per_rival = 3.054,
    .prior_rivals = 14.439,
    .offset = 6.523,
    .slope = 0.276,
    .knee = 0.352,
    .extra_slope = 12.367,
    .half_speech = 0.064,
    .naming_odds = 1.189,
    .relief = -0.068,
    .opposed = 0.000,
};

#endif
