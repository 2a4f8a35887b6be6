/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* background/encoder/ fits and writes this. */
#ifndef MPKM_VOICE_EMBEDDING_WEIGHTS_H
#define MPKM_VOICE_EMBEDDING_WEIGHTS_H

#include "mpkm/voice/embedding/fusion.h"

/* clang-format off */
static const MpkmFingerprint mpkm_fitted_fingerprint = {192, {
    55, -41, 23, -69, -19, -49, -34, -44, 62, 21, -27, 25, -15, 13, -101, 9,
    -13, -61, -2, -61, -20, -57, -39, -68, -10, -16, -4, -18, 0, 28, 12, 52,
    2, 42, -34, -7, 62, 19, 69, -127, -5, 32, -32, -77, 29, -19, -36, 28,
    -68, 106, -97, 34, -4, 15, 43, -37, 8, 44, 11, -99, -31, -83, 53, 25,
}};
/* clang-format on */

static const MpkmFusionWeights mpkm_fitted_weights = {
    .clear_stranger = -0.464,
    .clear_owner = 0.802,
    .per_margin = 0.200,
    .bar = {0.584, 0.736},
    .per_brevity = {0.159, 0.190},
    .slope = 1.178,
};

#endif
