/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* What a model keeps of its encoder, and how it gets the encoder back. */
#ifndef MPKM_ENCODER_BINDING_H
#define MPKM_ENCODER_BINDING_H

#include "mpkm/core/model.h"
#include "mpkm/encoder/encoder.h"

typedef struct MpkmBinding {
  const char *name; /* it points into the model */
  MpkmFingerprint fingerprint;
} MpkmBinding;

/* False if the model has no encoder section, or a damaged one. */
bool mpkm_model_get_binding(const MpkmModel *model, MpkmBinding *binding);
/* Makes it the encoder of a new model. One that the model names already keeps its name. */
bool mpkm_model_bind_encoder(MpkmModel *model, MpkmEncoder *encoder, MpkmError *error);
/* A model in which no voice has an embedding then needs no encoder. */
void mpkm_model_drop_idle_encoder(MpkmModel *model);

/* Whether it has an encoder, and does not knowingly run without. */
bool mpkm_model_uses_encoder(const MpkmModel *model);
/* Gives a new reference, or NULL for a model that has no encoder or knowingly runs without. */
bool mpkm_model_ref_encoder(const MpkmModel *model, MpkmEncoder **encoder, MpkmError *error);

/* Fails for a format that has no place for an encoder. */
bool mpkm_model_check_takes_encoder(const MpkmModel *model, MpkmError *error);
/* Fails if both have an encoder, and these differ. */
bool mpkm_model_check_same_encoder(const MpkmModel *model, const MpkmModel *addition,
                                   MpkmError *error);

#endif
