/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The last seconds of a stream's speech, without its silences: what an encoder gets to hear. */
#ifndef MPKM_VOICE_EMBEDDING_EXCERPT_H
#define MPKM_VOICE_EMBEDDING_EXCERPT_H

#include <mpkm/base.h>

#define MPKM_EXCERPT_STEP 480 /* the samples of a block */

typedef struct MpkmExcerpt MpkmExcerpt;

/* NULL if memory is short. Release it with free(). */
MpkmExcerpt *mpkm_excerpt_new(void);
/* Forgets all. The next block is number 0. */
void mpkm_excerpt_reset(MpkmExcerpt *excerpt);

/* Adds the next block, which is no speech until it is marked. */
void mpkm_excerpt_push(MpkmExcerpt *excerpt, const float *block);
/* How many were pushed. */
uint64_t mpkm_excerpt_get_count(const MpkmExcerpt *excerpt);
/* For one of the last MPKM_SETTLE_BLOCKS blocks. */
void mpkm_excerpt_mark(MpkmExcerpt *excerpt, uint64_t index, bool speech);

typedef struct MpkmSpeech {
  const float *samples; /* at one level, whatever the stream's; they last until the next call */
  size_t count;
  size_t blocks; /* how many of its blocks are speech */
} MpkmSpeech;

/* The speech from block `first` to `last`, with a little of what is around it. Of much speech, it
 * gives the end. */
MpkmSpeech mpkm_excerpt_gather(MpkmExcerpt *excerpt, uint64_t first, uint64_t last);

/* The most blocks that it gives at a time: 5 s. */
#define MPKM_EXCERPT_BLOCKS 167
/* The root mean square of what it gives. */
#define MPKM_EXCERPT_LEVEL 0.05F

#endif
