/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Looks for more than one voice in a label's segments, by spectral bisection of their supervectors.
 *
 * The inner product of two different segments is an estimate, whatever their lengths, of that of
 * their speakers' offsets from the mixture. So the products within and between two groups give the
 * cosine between the groups' voices, which is near 1 for one person.
 *
 * That fails for two takes of one word, which are alike in more than the voice: an enrolment of a
 * few words would split by word. Such pairs are left out, and count as less speech. */
#ifndef MPKM_VOICE_AUDIT_SPLIT_H
#define MPKM_VOICE_AUDIT_SPLIT_H

#include "mpkm/voice/audit/segments.h"

/* What the best split into two groups is judged from. weights.h has a weight for each. */
typedef enum MpkmSplitCue {
  MPKM_SPLIT_ONE,
  MPKM_SPLIT_COSINE,
  MPKM_SPLIT_DISTANCE,      /* which, unlike the cosine, a shared microphone does not hide */
  MPKM_SPLIT_SESSIONS,      /* the cosine between the groups' sessions */
  MPKM_SPLIT_BREVITY,       /* of all the speech: a little of it splits well by chance */
  MPKM_SPLIT_GROUP_BREVITY, /* of the smaller group */
  MPKM_SPLIT_SHARED_SOUNDS, /* how far the groups use the same Gaussians, in dB */
  MPKM_SPLIT_CUES
} MpkmSplitCue;

typedef float MpkmSegmentMatrix[MPKM_MAX_SEGMENTS][MPKM_MAX_SEGMENTS];

/* Working memory. */
typedef struct MpkmSplitter {
  size_t count;
  const MpkmSegment *segments[MPKM_MAX_SEGMENTS];
  size_t places[MPKM_MAX_SEGMENTS];  /* of those segments in the two matrices below */
  MpkmSegmentMatrix products;        /* of offsets; 0 on the diagonal */
  MpkmSegmentMatrix overlaps;        /* of reaches, likewise: the weight of each product */
  unsigned takes[MPKM_MAX_SEGMENTS]; /* by place: the segments that say the same, itself included */
  MpkmSegmentMatrix affinities;
} MpkmSplitter;

/* Compares each segment with each other. */
void mpkm_splitter_load(MpkmSplitter *splitter, MpkmSegments *segments, const MpkmMixture *mixture,
                        unsigned band);

/* After loading: the blocks that are left if the takes of each word count once. */
unsigned mpkm_splitter_count_distinct(const MpkmSplitter *splitter);

/* Finds the best split, marks the segments of its smaller group, and writes its cues. Returns false
 * if there is too little speech to split. */
bool mpkm_splitter_split(MpkmSplitter *splitter, bool *smaller, float cues[MPKM_SPLIT_CUES]);

/* Splits other voices off until one is left, and marks their segments. Returns their blocks. */
unsigned mpkm_splitter_find_others(MpkmSplitter *splitter, unsigned band,
                                   bool others[MPKM_MAX_SEGMENTS]);

#endif
