/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The edits of a model. Each changes in place one that nobody else sees yet, where NULL stands for
 * a file without voices. After a failure, discard the model. */
#ifndef MPKM_STORE_EDIT_H
#define MPKM_STORE_EDIT_H

#include "mpkm/voice/stream/lesson.h"

/* Adds labels, which replace those of the same name. But what an update has heard is added to the
 * voices as they are now, and fails if one of them has gone. */
bool mpkm_edit_append(MpkmModel **model, const MpkmModel *addition, MpkmError *error);
/* Adds an update's speech to the voices, and starts those that are missing. */
bool mpkm_edit_teach(MpkmModel **model, const MpkmLesson *lesson, MpkmError *error);

/* These are as in mpkm/store.h. */
bool mpkm_edit_remove(MpkmModel **model, const char *label, MpkmError *error);
bool mpkm_edit_undo(MpkmModel **model, const char *label, MpkmError *error);
bool mpkm_edit_rename(MpkmModel *model, const char *label, const char *new_label, MpkmError *error);
bool mpkm_edit_merge(MpkmModel **model, MpkmModel *const *models, size_t count,
                     const char *const *labels, bool replace, MpkmError *error);

#endif
