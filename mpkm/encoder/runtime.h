/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The one function that the ONNX module exports. */
#ifndef MPKM_ENCODER_RUNTIME_H
#define MPKM_ENCODER_RUNTIME_H

#include <mpkm/encoder.h>

/* Returns the data for funcs, or NULL. Calls never overlap. Messages leave the path to the
 * caller. */
typedef void *MpkmOnnxLoad(const char *path, MpkmEncoderFuncs *funcs, MpkmError *error);
__attribute__((visibility("default"))) MpkmOnnxLoad mpkm_onnx_load_v1;

#endif
