/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* A bounded sample of a label's speech, in segments short enough to hold one voice each. */
#ifndef MPKM_VOICE_AUDIT_SEGMENTS_H
#define MPKM_VOICE_AUDIT_SEGMENTS_H

#include "mpkm/core/random.h"
#include "mpkm/voice/speaker/statistics.h"

#define MPKM_SEGMENT_BLOCKS 26
/* Up to three minutes of speech, in 3 MB. */
#define MPKM_MAX_SEGMENTS 256

/* The direction of a segment's residuals for each Gaussian, without its session. split.c works it
 * out. */
typedef struct MpkmSupervector {
  unsigned band; /* MPKM_BANDS until then */
  int8_t offsets[MPKM_MAX_GAUSSIANS][MPKM_CEPSTRA];
  int8_t reaches[MPKM_MAX_GAUSSIANS]; /* their lengths, which grow with the blocks */
  float session[MPKM_SESSION_RANK];
} MpkmSupervector;

typedef struct MpkmSegment {
  size_t clip;
  unsigned count;
  struct {
    uint8_t band;   /* the widest that it fills */
    uint8_t weight; /* in 1/255 */
    int8_t cepstra[MPKM_BANDS][MPKM_CEPSTRA];
  } blocks[MPKM_SEGMENT_BLOCKS];
  MpkmSupervector supervector;
} MpkmSegment;

/* Adds a block, given its cepstra in every band, to a segment that has room. */
void mpkm_segment_add(MpkmSegment *segment, const MpkmCepstra cepstra[MPKM_BANDS], unsigned band,
                      float weight);

/* In the order that they were heard. It starts zeroed. */
typedef struct MpkmSegments {
  MpkmSegment *all[MPKM_MAX_SEGMENTS];
  size_t count;
  uint32_t offered;
  MpkmRandom random;
} MpkmSegments;

/* Copies the segment. Once full, it keeps an even sample. Returns false if memory is short. */
bool mpkm_segments_add(MpkmSegments *segments, const MpkmSegment *segment);
void mpkm_segments_clear(MpkmSegments *segments);

unsigned mpkm_segments_count_blocks(const MpkmSegments *segments);
/* The widest band that nearly every segment fills. */
unsigned mpkm_segments_band(const MpkmSegments *segments);

/* Writes the statistics of count segments together, without their session. */
void mpkm_segments_get_statistics(MpkmSegment *const *segments, size_t count,
                                  const MpkmMixture *mixture, unsigned band,
                                  MpkmStatistics *statistics, float session[MPKM_SESSION_RANK]);

#endif
