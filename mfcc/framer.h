/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Cuts a stream into overlapping frames, however it arrives. */
#ifndef MFCC_FRAMER_H
#define MFCC_FRAMER_H

#include <stdbool.h>
#include <stddef.h>

#define MFCC_MAX_SPAN 2048

typedef struct MfccFramer {
  size_t length;
  size_t hop;
  size_t filled;
  float samples[MFCC_MAX_SPAN];
} MfccFramer;

/* 1 <= hop <= length <= MFCC_MAX_SPAN. It also starts a framer over. */
void mfcc_framer_init(MfccFramer *framer, size_t length, size_t hop);

/* Takes samples until a frame is whole, and moves *samples and *count past them. Returns the frame,
 * which lasts until the next call, or NULL once the samples have run out. A sample that is not
 * finite, or is absurdly far past full scale, becomes 0. */
const float *mfcc_framer_next(MfccFramer *framer, const float **samples, size_t *count);

#endif
