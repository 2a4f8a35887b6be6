/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Reading and writing a model's file. Messages leave the path to the caller. */
#ifndef MPKM_STORE_FILES_H
#define MPKM_STORE_FILES_H

#include "mpkm/file.h"

/* Gives NULL for a file that does not exist, and needs an error to fill. Unless checksum is NULL,
 * it gets the file's, or 0. */
bool mpkm_read_model(const char *path, MpkmModel **model, uint32_t *checksum, MpkmError *error);
/* NULL deletes the file. */
bool mpkm_write_model(const MpkmFileTurn *turn, const MpkmModel *model, uint32_t *checksum,
                      MpkmError *error);

/* Always gets an error to fill. */
typedef bool (*MpkmEditFunc)(const MpkmFileTurn *turn, void *argument, MpkmError *error);

/* Runs the edit under the writers' lock, and puts the path before any error. */
bool mpkm_edit_file(const char *path, MpkmEditFunc edit, void *argument, MpkmStoreFunc func,
                    void *data, MpkmError *error);

#endif
