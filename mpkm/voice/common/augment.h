/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Copies of speech as it would be in other rooms, noises, microphones and throats.
 *
 * They are made on band energies, which costs one transform for all of them. */
#ifndef MPKM_VOICE_COMMON_AUGMENT_H
#define MPKM_VOICE_COMMON_AUGMENT_H

#include "mpkm/voice/common/segmenter.h"

enum {
  MPKM_ADD_ROOM = 1 << 0,
  MPKM_ADD_MICROPHONE = 1 << 1,
  MPKM_ADD_NOISE = 1 << 2,
  MPKM_ADD_BASS_CUT = 1 << 3, /* with a microphone: as on a telephone or a laptop */
};

typedef struct MpkmCopy {
  unsigned additions;
  double warp; /* of the frequency scale; 1 for none */
} MpkmCopy;

/* One copy of the last few frames in one band. */
typedef struct MpkmCopied {
  size_t copy;
  unsigned band;
  bool ends_block;   /* these are the frames of a block, and not of two neighbours */
  const float *logs; /* their mean log energies */
} MpkmCopied;

typedef void (*MpkmCopiedFunc)(const MpkmCopied *copied, void *data);

typedef struct MpkmAugmenter MpkmAugmenter;

MpkmAugmenter *mpkm_augmenter_new(MpkmSegmenter *segmenter, const MpkmCopy *copies, size_t count,
                                  MpkmError *error);
void mpkm_augmenter_free(MpkmAugmenter *augmenter);

/* Copies the block that the segmenter is handing out, frame by frame, in each band that it fills.
 * Only speech reaches func: a faint block just echoes on. Push a silent one between clips. */
void mpkm_augmenter_push(MpkmAugmenter *augmenter, MpkmVerdict verdict, MpkmCopiedFunc func,
                         void *data);

#endif
