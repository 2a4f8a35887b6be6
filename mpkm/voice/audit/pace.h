/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Whether speech plays far too slowly or too fast, as it does when a header states the wrong sample
 * rate. That moves its formants, changes how fast its spectrum moves, and puts its pitch out of
 * range. */
#ifndef MPKM_VOICE_AUDIT_PACE_H
#define MPKM_VOICE_AUDIT_PACE_H

#include "mpkm/voice/speaker/mixture.h"

/* Sums over the blocks that stand out from the noise, be they speech or not. It starts zeroed. */
typedef struct MpkmPaceSums {
  double blocks;
  double speech;
  double voiced;
  double values[MPKM_CEPSTRA];
  double squares[MPKM_CEPSTRA];
} MpkmPaceSums;

/* The cepstra are those of the telephone band, which every recording fills. */
void mpkm_pace_add_block(MpkmPaceSums *sums, const MpkmCepstra *cepstra, bool speech, bool voiced);
void mpkm_pace_add(MpkmPaceSums *sums, const MpkmPaceSums *more);

#define MPKM_PACE_MEANS 4
#define MPKM_PACE_GROUP 7 /* cepstra */
/* 1, the shares of speech and of voiced blocks, the means of the first cepstra, and the log
 * variance of each group of cepstra. */
#define MPKM_PACE_CUES (3 + MPKM_PACE_MEANS + MPKM_CEPSTRA / MPKM_PACE_GROUP)

/* False if there are too few blocks to tell, or hardly any has a pitch. */
bool mpkm_pace_cues(const MpkmPaceSums *sums, float cues[MPKM_PACE_CUES]);

/* -1 for too slow, 1 for too fast, and otherwise 0. It takes that much more, in log odds, than the
 * fitted threshold. */
int mpkm_pace_judge(const MpkmPaceSums *sums, float margin);

#endif
