/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* From blocks' features to their evidence for each label, through the block machines. */
#ifndef MPKM_VOICE_COMMON_SCORER_H
#define MPKM_VOICE_COMMON_SCORER_H

#include "mpkm/core/backend.h"
#include "mpkm/voice/common/features.h"

/* The most blocks in one call. Batches spare an FPGA from reloading its vectors for each. */
#define MPKM_SCORER_BATCH 32

/* Each label is judged in the widest band that both it and the sound have. */
typedef struct MpkmHeard {
  unsigned bands; /* a bit for each band whose features are here */
  MpkmFeatures features[MPKM_BANDS];
} MpkmHeard;

/* A block to be scored. */
typedef struct MpkmScoring {
  const MpkmHeard *heard;
  uint64_t index;
  float *evidence; /* for each label, of the block machine and then of any other */
} MpkmScoring;

typedef struct MpkmScorer {
  MpkmModel *model;
  MpkmSession *sessions[MPKM_MAX_MACHINES];
  MpkmDecision *decisions;
} MpkmScorer;

/* Keeps a reference to the model. Clear the scorer after a failure too. It has room for the
 * decisions on this many samples of each block. */
bool mpkm_scorer_init(MpkmScorer *scorer, MpkmModel *model, size_t samples, MpkmBackend *backend,
                      MpkmError *error);
void mpkm_scorer_clear(MpkmScorer *scorer);

/* A bit for each band that the model's labels need of a sound that fills this one. */
unsigned mpkm_scorer_find_bands(const MpkmScorer *scorer, unsigned widest);

/* Fills in the evidence of each block that has the band. */
bool mpkm_scorer_score(MpkmScorer *scorer, unsigned band, const MpkmScoring *blocks, size_t count,
                       MpkmError *error);

/* The machine's answer p on a scale from -1 to 1, less the head's offset. */
static inline float
mpkm_evidence(const MpkmMachine *machine, const MpkmHead *head, const MpkmDecision *decision)
{
  return (float)(decision->p[MPKM_PLUS] - decision->p[MPKM_MINUS]) / machine->norm_gamma -
         (float)head->offset / MPKM_OFFSET_ONE;
}

#endif
