/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Session compensation while listening: estimates what the microphone, the room and the day add to
 * the residuals, and takes it out of each block. It is the eigenchannel method, with a recursive
 * estimate in place of the solve, so that it streams. */
#ifndef MPKM_VOICE_SPEAKER_SESSION_H
#define MPKM_VOICE_SPEAKER_SESSION_H

#include "mpkm/voice/common/features.h"
#include "mpkm/voice/speaker/mixture.h"

/* A sample of the session machine is a residual, and then a code that names its Gaussian. The code
 * keeps the sample far from every stored vector but the two of that Gaussian. */
#define MPKM_CODE_FEATURES 8
#define MPKM_SESSION_FEATURES (MPKM_CEPSTRA + MPKM_CODE_FEATURES)
/* The root mean square of a sample's residual. */
#define MPKM_SAMPLE_RADIUS 24

/* A block gives a sample for each of this many Gaussians. */
#define MPKM_BLOCK_SAMPLES 2

void mpkm_gaussian_code(uint32_t gaussian, int8_t code[MPKM_CODE_FEATURES]);

/* A block with the session taken out. A block that lacks its deltas has posteriors of 0. */
typedef struct MpkmResiduals {
  MpkmChoice choices[MPKM_BLOCK_SAMPLES];
  int8_t samples[MPKM_BLOCK_SAMPLES][MPKM_SESSION_FEATURES];
} MpkmResiduals;

/* What a block, or a sum of them, says whatever the label. */
typedef struct MpkmTraits {
  float voice[MPKM_COHORT_RANK]; /* the residuals along the cohort's directions */
} MpkmTraits;

/* For one stream in one band. It starts zeroed. */
typedef struct MpkmCompensator {
  MpkmCepstra cepstra;
  float blocks; /* that the estimate rests on */
  float session[MPKM_SESSION_RANK];
} MpkmCompensator;

/* Takes a block's log energies. */
void mpkm_compensator_push(MpkmCompensator *compensator, const MpkmMixture *mixture, uint64_t block,
                           const float *logs, bool speech);
/* Takes the session out of that block, and adds the block to the estimate with a weight from 0
 * to 1. With 0, the compensator stays as it is. */
void mpkm_compensator_apply(MpkmCompensator *compensator, const MpkmMixture *mixture,
                            MpkmCpuLevel level, float weight, MpkmResiduals *residuals,
                            MpkmTraits *traits);

#endif
