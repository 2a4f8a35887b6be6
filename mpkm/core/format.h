/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The model file's bytes, as docs/model-format.md lays them out. */
#ifndef MPKM_CORE_FORMAT_H
#define MPKM_CORE_FORMAT_H

#include "mpkm/core/model.h"

/* The latest. A model is written in the format that it has. */
#define MPKM_FORMAT_VERSION 3

/* Checks all but what MpkmTaskOps.check does. The way back is mpkm_model_to_bytes(). */
MpkmModel *mpkm_format_parse(const void *bytes, size_t size, MpkmError *error);

#endif
