/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Knows a network by its embedding of a fixed signal, whatever its file's bytes. Models hold
 * fingerprints, so neither the signal nor the sketch may ever change. */
#ifndef MPKM_ENCODER_FINGERPRINT_H
#define MPKM_ENCODER_FINGERPRINT_H

#include <mpkm/base.h>

/* Exactly 200 frames, which fill CAM++'s pooling window. Runtimes and exports disagree on the mean
 * of a partial one. */
#define MPKM_FINGERPRINT_SAMPLES 32240
#define MPKM_FINGERPRINT_VALUES 64

/* It has no padding. */
typedef struct MpkmFingerprint {
  uint32_t size;                          /* of the embedding */
  int8_t sketch[MPKM_FINGERPRINT_VALUES]; /* a count sketch of it, with its peak at 127 */
} MpkmFingerprint;

/* Six synthetic syllables. */
void mpkm_fingerprint_signal(float samples[MPKM_FINGERPRINT_SAMPLES]);

/* From the embedding of that signal. */
MpkmFingerprint mpkm_fingerprint_make(const float *embedding, size_t size);

/* True for one network in another export, at another precision or on another CPU. */
bool mpkm_fingerprint_matches(const MpkmFingerprint *a, const MpkmFingerprint *b);

#endif
