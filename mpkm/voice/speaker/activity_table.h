/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* What the voice activity detector learnt: a projection of its features, and an MP machine of one
 * head whose plus side is a voice. The tool in background/activity/ trains it. */
#ifndef MPKM_VOICE_SPEAKER_ACTIVITY_TABLE_H
#define MPKM_VOICE_SPEAKER_ACTIVITY_TABLE_H

#include "mpkm/core/bytes.h"
#include "mpkm/core/machine.h"
#include "mpkm/voice/speaker/activity_features.h"

#define MPKM_ACTIVITY_INPUTS 16  /* of the machine */
#define MPKM_ACTIVITY_VECTORS 64 /* stored in it */
#define MPKM_ACTIVITY_PROJECTION_BITS 14
/* The machine's answer is the log odds of a voice, times this. */
#define MPKM_ACTIVITY_ONE 16

typedef struct MpkmActivityTable {
  /* An input is (offset + a row times the features) >> MPKM_ACTIVITY_PROJECTION_BITS. */
  int16_t projection[MPKM_ACTIVITY_INPUTS][MPKM_ACTIVITY_FEATURES];
  int32_t offsets[MPKM_ACTIVITY_INPUTS];

  int32_t kernel_gamma;
  int32_t decision_gamma;
  int32_t norm_gamma;
  int8_t vectors[MPKM_ACTIVITY_VECTORS][MPKM_ACTIVITY_INPUTS];
  int16_t weights[MPKM_SIDES][MPKM_ACTIVITY_VECTORS];
} MpkmActivityTable;

/* The file is the fields in their order, little-endian, and then their CRC-32. The writer starts
 * empty. */
void mpkm_activity_table_write(const MpkmActivityTable *table, MpkmWriter *writer);
bool mpkm_activity_table_parse(MpkmActivityTable *table, const void *bytes, size_t size,
                               MpkmError *error);

/* Fills in a zeroed machine, which the caller clears even after a failure. */
bool mpkm_activity_table_build_machine(const MpkmActivityTable *table, MpkmMachine *machine,
                                       MpkmError *error);
void mpkm_activity_table_project(const MpkmActivityTable *table, const int16_t *features,
                                 int8_t inputs[MPKM_ACTIVITY_INPUTS]);

/* background/activity.bin, which the build embeds. */
extern const uint8_t mpkm_activity_bytes[];
extern const size_t mpkm_activity_size;

#endif
