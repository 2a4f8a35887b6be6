/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Adding labels to a trained model, and taking them out. After a failure, discard the model. */
#ifndef MPKM_CORE_MERGE_H
#define MPKM_CORE_MERGE_H

#include "mpkm/core/model.h"

/* Adds the addition's labels, which replace those of the same name. */
bool mpkm_model_merge(MpkmModel *model, const MpkmModel *addition, MpkmError *error);

/* Adds one label of a model that is alike, with its heads and sections. */
bool mpkm_model_copy_voice(MpkmModel *model, const MpkmModel *from, uint32_t label,
                           MpkmError *error);

/* Takes a hidden label too. */
bool mpkm_model_take_out(MpkmModel *model, const char *label, MpkmError *error);

/* Checks that the heads of one model mean the same in the other. */
bool mpkm_model_check_alike(const MpkmModel *model, const MpkmModel *addition, MpkmError *error);

#endif
