/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Speaker encoders: pretrained networks that turn speech into an embedding. */
#ifndef MPKM_ENCODER_H
#define MPKM_ENCODER_H

#include <mpkm/model.h>

MPKM_BEGIN_DECLS

#define MPKM_MIN_EMBEDDING 8 /* values */
#define MPKM_MAX_EMBEDDING 512
#define MPKM_MAX_ENCODER_BYTES (256 << 20)

/* Any thread may use an encoder at any time. */
typedef struct MpkmEncoder MpkmEncoder;

/* Opens an ONNX file, through the optional module that holds ONNX Runtime. A file that is already
 * open in this process is not loaded again. */
MPKM_API MpkmEncoder *mpkm_encoder_open(const char *path, MpkmError *error);

/* An application's own runtime. */
typedef struct MpkmEncoderFuncs {
  /* Gets 0.5 to 10 s of mono audio at 16 kHz, with full scale at 1. It writes at most capacity
   * values, at any scale, and returns how many the embedding has, which is the same every time. On
   * failure it returns 0 and may fill error, which is never NULL. Several threads may call it at
   * once. */
  size_t (*embed)(void *data, const float *samples, size_t count, float *embedding, size_t capacity,
                  MpkmError *error);
  /* Called once, by the thread that drops the last reference. May be NULL. */
  void (*release)(void *data);
} MpkmEncoderFuncs;

/* Copies name and funcs, and embeds a fixed signal, by which models recognise the network. Models
 * keep the name, which is a file's name without its folder. After a failure, data is still the
 * caller's to release. */
MPKM_API MpkmEncoder *mpkm_encoder_new(const char *name, const MpkmEncoderFuncs *funcs, void *data,
                                       MpkmError *error);

MPKM_API MpkmEncoder *mpkm_encoder_ref(MpkmEncoder *encoder);
MPKM_API void mpkm_encoder_unref(MpkmEncoder *encoder); /* takes NULL too */

/* The name that it was given, or its file's name without the folder. */
MPKM_API const char *mpkm_encoder_get_name(const MpkmEncoder *encoder);

/* Whether the library's calibration was fitted to this network. Any other gets general constants,
 * and its threshold should be set by measuring. */
MPKM_API bool mpkm_encoder_is_calibrated(const MpkmEncoder *encoder);

/* A model that was enrolled with an encoder keeps its name, and otherwise this is NULL. Listening
 * to it or teaching it then needs the encoder. The library looks for a file of that name beside the
 * model's, and in mpkm/encoders under the XDG data folders, unless one of the next two calls has
 * settled it. */
MPKM_API const char *mpkm_model_get_encoder_name(const MpkmModel *model);

/* These two are the only calls that change a model: make them before anything else uses it. Models
 * that are made from it keep the choice. Another network than the model's is refused.
 *
 * NULL knowingly runs the built-in machines alone. The model keeps a reference. */
MPKM_API bool mpkm_model_set_encoder(MpkmModel *model, MpkmEncoder *encoder, MpkmError *error);
/* The place is an ONNX file, a folder, MPKM_NO_ENCODER, or NULL to look in the usual places now. */
MPKM_API bool mpkm_model_open_encoder(MpkmModel *model, const char *place, MpkmError *error);
#define MPKM_NO_ENCODER "none"

MPKM_END_DECLS

#endif
