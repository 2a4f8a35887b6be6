/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The Baum-Welch statistics of some speech under a mixture, and the session that is in them. */
#ifndef MPKM_VOICE_SPEAKER_STATISTICS_H
#define MPKM_VOICE_SPEAKER_STATISTICS_H

#include "mpkm/voice/speaker/session.h"

/* They start zeroed. */
typedef struct MpkmStatistics {
  float counts[MPKM_MAX_GAUSSIANS];             /* of blocks */
  float sums[MPKM_MAX_GAUSSIANS][MPKM_CEPSTRA]; /* of their residuals */
} MpkmStatistics;

/* Adds the last block of the cepstra, if it is whole. */
void mpkm_statistics_add_block(MpkmStatistics *statistics, const MpkmMixture *mixture,
                               MpkmCpuLevel level, const MpkmCepstra *cepstra, float weight);

/* Finds the likeliest session of all the speech together, and takes it out of the sums. The
 * likeliest session of a few seconds is only a part of the true one. Speech that is joining an
 * enrolled voice loses all of it, or the rest would pile up in the voice and let in strangers from
 * that place. */
void mpkm_statistics_compensate(MpkmStatistics *statistics, const MpkmMixture *mixture,
                                bool joining, float session[MPKM_SESSION_RANK]);

#endif
