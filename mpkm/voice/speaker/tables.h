/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The built-in tables of format 2. `./run background` trains them into background/format-2.bin,
 * which the build embeds. A model names them by their checksum, so the library must keep every set
 * of tables that it was ever released with. */
#ifndef MPKM_VOICE_SPEAKER_TABLES_H
#define MPKM_VOICE_SPEAKER_TABLES_H

#include "mpkm/voice/common/background.h"
#include "mpkm/voice/speaker/activity_table.h"
#include "mpkm/voice/speaker/mixture.h"

/* How the two machines' answers become a score: see calibration.h for the cues. Evidence is
 * on a scale where the middle bar is 1. */
typedef struct MpkmCalibration {
  /* The evidence. A block machine's answer counts only above what is usual for a stranger: below
   * that, it says more of the microphone than of the voice. */
  float usual_block;
  float per_block;
  float per_residual;

  /* A label's bar is the evidence that few strangers reach. */
  float bar;
  float per_spread;
  float per_clarity;
  float per_brevity;
  float per_cap;
  float per_distance;
  float least_bar;
  /* It is raised for a channel that makes voices alike. */
  float usual_channel;
  float per_channel;
} MpkmCalibration;

/* The stored vectors of a block head that no cap has cut down. */
#define MPKM_BLOCK_VECTORS 832

typedef struct MpkmTables {
  MpkmMixture mixtures[MPKM_BANDS];
  MpkmBackground background;
  MpkmActivityTable activity;
  uint32_t checksum;
  MpkmCalibration calibrations[MPKM_BANDS];
} MpkmTables;

/* The tables point into the bytes. docs/model-format.md has their layout. */
bool mpkm_tables_parse(MpkmTables *tables, const void *bytes, size_t size, MpkmError *error);

/* The tables that new voices are enrolled with. They last as long as the process. The trainer links
 * its own version of this, to try tables that are not yet built in. */
const MpkmTables *mpkm_tables_built_in(MpkmError *error);

extern const uint8_t mpkm_format2_tables_bytes[];
extern const size_t mpkm_format2_tables_size;

#endif
