/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* background/rivals/fit.py fits and writes this. */
#ifndef MPKM_FUSED_ANSWER_WEIGHTS_H
#define MPKM_FUSED_ANSWER_WEIGHTS_H

#include "mpkm/voice/stream/decision.h"

static const MpkmAnswerWeights mpkm_fused_answer_weights = {
    .usual = -0.491,
    .per_rival = 1.407,
    .prior_rivals = 5.240,
    .offset = 3.556,
    .slope = 7.466,
    .knee = -0.307,
    .extra_slope = 14.557,
    .half_speech = 0.156,
    .naming_odds = 0.919,
    .relief = 0.063,
};

#endif
