/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Listens to a label's clips apart from training, and keeps what the warnings are judged from. It
 * has its own front end, that of format 2, whichever format is being trained. */
#ifndef MPKM_VOICE_AUDIT_RECORD_H
#define MPKM_VOICE_AUDIT_RECORD_H

#include "mpkm/voice/audit/pace.h"
#include "mpkm/voice/audit/repeats.h"
#include "mpkm/voice/audit/segments.h"
#include "mpkm/voice/speaker/tables.h"

/* Counts of blocks. */
typedef struct MpkmAmounts {
  uint64_t speech;
  uint64_t copied; /* of the speech */
  uint64_t voiced; /* of the speech */
  uint64_t other;  /* sounds that are no speech */
} MpkmAmounts;

/* Of one label. It starts zeroed. */
typedef struct MpkmRecord {
  MpkmSegments segments; /* without the copies */
  MpkmLandmarks landmarks;
} MpkmRecord;

void mpkm_record_clear(MpkmRecord *record);

typedef struct MpkmRecorder MpkmRecorder;

MpkmRecorder *mpkm_recorder_new(const MpkmTables *tables, MpkmError *error);
void mpkm_recorder_free(MpkmRecorder *recorder); /* takes NULL too */

/* The record must stay where it is until the clip ends. */
void mpkm_recorder_begin_clip(MpkmRecorder *recorder, MpkmRecord *record, size_t clip);
void mpkm_recorder_push(MpkmRecorder *recorder, const float *samples, size_t count);
/* Writes what the clip held. Returns false if memory was short during it. */
bool mpkm_recorder_end_clip(MpkmRecorder *recorder, MpkmAmounts *amounts, MpkmPaceSums *pace);

#endif
