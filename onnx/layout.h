/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Works out what a network takes and gives, from its shapes, its names and its metadata. */
#ifndef MPKM_ONNX_LAYOUT_H
#define MPKM_ONNX_LAYOUT_H

#include "mfcc/fbank.h"
#include "onnx/runtime.h"

#define MPKM_ONNX_MAX_RANK 3
#define MPKM_ONNX_NAME_SIZE 256

typedef struct MpkmOnnxLayout {
  char input[MPKM_ONNX_NAME_SIZE];
  char output[MPKM_ONNX_NAME_SIZE];
  size_t rank; /* of the input */
  bool waveform;
  MfccFbankOptions fbank; /* its scale applies to a waveform too */
} MpkmOnnxLayout;

bool mpkm_onnx_read_layout(const OrtSession *session, MpkmOnnxLayout *layout, MpkmError *error);

#endif
