/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Tries a trained block head on its own speech and on impostors, for the calibration. */
#ifndef MPKM_VOICE_COMMON_PROBE_H
#define MPKM_VOICE_COMMON_PROBE_H

#include "mpkm/voice/common/background.h"
#include "mpkm/voice/common/training.h"

/* What enrolment finds out about how high strangers will score. */
typedef struct MpkmBlockCues {
  float distance; /* of the voice's blocks from the background's, about 1 */
  float channel;  /* the mean answer to the background, as if through the enrolment's channel */
} MpkmBlockCues;

/* Each array here has this many. */
#define MPKM_PROBE_ROWS 512

/* Makes the background's rows sound as if they came through the channel of the speaker's own. */
void mpkm_simulate_impostors(const MpkmBackgroundBand *background, const MpkmFeatures *own,
                             MpkmFeatures *rows);
/* How far the rows that were decided lie from the head's minus side. */
double mpkm_mean_distance(const MpkmDecision *decisions);

/* The vectors of counter-examples are left out. They say nothing of the strangers who were not met,
 * and so must not make the calibration more lenient. */
bool mpkm_probe_head(MpkmBackend *backend, const MpkmMachine *machine, const MpkmHead *head,
                     const MpkmBackgroundBand *background, MpkmRows own, MpkmBlockCues *cues,
                     MpkmError *error);

#endif
