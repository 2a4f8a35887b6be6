/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* One label's part of a model: its heads and its sections. */
#ifndef MPKM_CORE_VOICES_H
#define MPKM_CORE_VOICES_H

#include "mpkm/core/model.h"

#define MPKM_TAG_UNDO "undo" /* mpkm/store/undo.h reads it */

/* A model that is alike, and has no label yet. */
MpkmModel *mpkm_model_new_like(const MpkmModel *model, MpkmError *error);

/* Whether both models have the same voice under that name, or neither has one. Undo records
 * do not count. The models may be NULL. */
bool mpkm_model_same_voice(const MpkmModel *a, const MpkmModel *b, const char *label);

/* Gives a label the voice of one in a model that is alike, and leaves all else where it is. */
bool mpkm_model_replace_voice(MpkmModel *model, uint32_t label, const MpkmModel *from,
                              uint32_t from_label, MpkmError *error);

#endif
