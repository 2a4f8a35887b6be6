/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* A voice in format 3 keeps itself as it was before its last update or lesson. Such steps are
 * numbered through the file, and one step may change several voices. */
#ifndef MPKM_STORE_UNDO_H
#define MPKM_STORE_UNDO_H

#include "mpkm/core/voices.h"

/* The number of the label's last step, or for -1 of the model's. 0 for none. */
uint32_t mpkm_undo_get_step(const MpkmModel *model, int label);
void mpkm_undo_set_step(MpkmModel *model, uint32_t label, uint32_t step);

/* Gives a label the voice of one in a model that is alike, and keeps the old one as that step. A
 * label of -1 is added. */
bool mpkm_undo_take_step(MpkmModel *model, int label, const MpkmModel *from, uint32_t from_label,
                         uint32_t step, MpkmError *error);

/* These two are for a label that has a step. */
bool mpkm_undo_started_voice(const MpkmModel *model, uint32_t label);
bool mpkm_undo_restore(MpkmModel *model, uint32_t label, MpkmError *error);

#endif
