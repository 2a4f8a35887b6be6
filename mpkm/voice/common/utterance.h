/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* What learning needs of an utterance. */
#ifndef MPKM_VOICE_COMMON_UTTERANCE_H
#define MPKM_VOICE_COMMON_UTTERANCE_H

#include <stdatomic.h>
#include <stdlib.h>

#include "mpkm/voice/common/scorer.h"

/* Learning gets at most this many of an utterance's blocks: the last ones. */
#define MPKM_UTTERANCE_BLOCKS 256
/* The samples from one block to the next, with a method that keeps audio. */
#define MPKM_UTTERANCE_STEP 480

typedef struct MpkmKeptAudio {
  float unit; /* what 1 in a sample stands for, so that no level is too loud or too quiet */
  int16_t samples[MPKM_UTTERANCE_STEP];
} MpkmKeptAudio;

/* A method whose voices can be updated keeps the audio, and any other the features. One that has
 * ended is shared and not copied, since it is large and seldom read. */
struct MpkmUtterance {
  atomic_uint references;
  MpkmUtterance *substitute;  /* what its listener fills next, if it cannot have this one back */
  uint32_t settings_checksum; /* features mean something only with the settings that made them */
  bool has_audio;
  uint64_t count; /* of all its blocks, which wrap around the array */
  union {
    MpkmHeard blocks[MPKM_UTTERANCE_BLOCKS];
    MpkmKeptAudio audio[MPKM_UTTERANCE_BLOCKS];
  };
};

/* An empty one, or NULL. Its array is not zeroed, which would make all its pages resident. */
static inline MpkmUtterance *
mpkm_utterance_new(void)
{
  MpkmUtterance *utterance = malloc(sizeof *utterance);
  if (utterance) {
    memset(utterance, 0, offsetof(MpkmUtterance, blocks));
    atomic_init(&utterance->references, 1);
  }
  return utterance;
}

static inline size_t
mpkm_utterance_kept(const MpkmUtterance *utterance)
{
  return utterance->count < MPKM_UTTERANCE_BLOCKS ? (size_t)utterance->count
                                                  : MPKM_UTTERANCE_BLOCKS;
}

/* Release it with mpkm_utterance_free(). */
static inline MpkmUtterance *
mpkm_utterance_ref(const MpkmUtterance *utterance)
{
  MpkmUtterance *shared = (MpkmUtterance *)utterance;
  atomic_fetch_add(&shared->references, 1);
  return shared;
}

#endif
