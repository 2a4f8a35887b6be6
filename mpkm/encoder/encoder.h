/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* What the voice code needs of an encoder: checked embeddings, and finding a model's own. */
#ifndef MPKM_ENCODER_ENCODER_H
#define MPKM_ENCODER_ENCODER_H

#include <mpkm/encoder.h>

#include "mpkm/encoder/fingerprint.h"

/* What a network is given at a time, in samples. Some give NaN on less, and memory grows with
 * the length. */
#define MPKM_ENCODER_MIN_SAMPLES 8000
#define MPKM_ENCODER_MAX_SAMPLES 160000

/* Gives a finite embedding of unit length and returns its size, which is the fingerprint's, or 0
 * on failure. Too few samples are repeated. Too many are cut into equal pieces, whose embeddings
 * are averaged. Messages name the encoder. */
size_t mpkm_encoder_embed(const MpkmEncoder *encoder, const float *samples, size_t count,
                          float embedding[MPKM_MAX_EMBEDDING], MpkmError *error);

const MpkmFingerprint *mpkm_encoder_get_fingerprint(const MpkmEncoder *encoder);

/* As mpkm_encoder_new(), for a network that came from a file. Messages give the whole path. The
 * fingerprint is the network's. If its size is 0, it is taken now and filled in. */
MpkmEncoder *mpkm_encoder_new_at(const char *path, const MpkmEncoderFuncs *funcs, void *data,
                                 MpkmFingerprint *fingerprint, MpkmError *error);
/* The path that it was opened by, or else its name. */
const char *mpkm_encoder_get_path(const MpkmEncoder *encoder);

/* Whether it is a file's name without a folder. */
bool mpkm_encoder_name_is_valid(const char *name);

/* In these two, name and fingerprint are what a model keeps of its encoder, and messages leave the
 * model's path to the caller. Another network fails with MPKM_ERROR_ARGUMENT. */
bool mpkm_encoder_check(const MpkmEncoder *encoder, const char *name,
                        const MpkmFingerprint *fingerprint, MpkmError *error);
/* Opens the first file of that name and fingerprint beside the model, unless model_path is NULL, or
 * in mpkm/encoders under the XDG data folders. With no file of that name it fails with
 * MPKM_ERROR_NOT_FOUND. */
MpkmEncoder *mpkm_encoder_find(const char *name, const MpkmFingerprint *fingerprint,
                               const char *model_path, MpkmError *error);

#endif
