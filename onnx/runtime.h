/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* ONNX Runtime's C API, and its errors as ours. */
#ifndef MPKM_ONNX_RUNTIME_H
#define MPKM_ONNX_RUNTIME_H

#include <onnxruntime_c_api.h>

#include "mpkm/core/error.h"

/* Both are set once, by the first mpkm_ort_start() that succeeds. */
extern const OrtApi *mpkm_ort;
extern OrtEnv *mpkm_ort_env;

bool mpkm_ort_start(MpkmError *error);

/* Releases a failed call's status, and puts its message after what. */
bool mpkm_ort_check(OrtStatus *status, const char *what, MpkmError *error);

#endif
