/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Reading a file whole, and replacing one whole. Messages leave the path to the caller. */
#ifndef MPKM_FILE_H
#define MPKM_FILE_H

#include <mpkm/model.h>

/* The caller frees the result. */
void *mpkm_file_read(const char *path, size_t limit, size_t *size, MpkmError *error);

/* A writer's turn. The lock is on the folder, since the file itself is about to be replaced. */
typedef struct MpkmFileTurn {
  char *path; /* with symbolic links followed, so that they stay links */
  int folder;
  MpkmStoreFunc func; /* may be NULL */
  void *data;
} MpkmFileTurn;

/* Fails wherever a turn and a replacement would, as far as that can be known without either. */
bool mpkm_file_check(const char *path, MpkmStoreFunc func, void *data, MpkmError *error);

bool mpkm_file_begin_turn(MpkmFileTurn *turn, const char *path, MpkmStoreFunc func, void *data,
                          MpkmError *error);
/* Writes a temporary file, syncs it and renames it. */
bool mpkm_file_replace(const MpkmFileTurn *turn, const void *bytes, size_t size, MpkmError *error);
/* Also deletes what a killed writer left of it. */
bool mpkm_file_delete(const MpkmFileTurn *turn, MpkmError *error);
void mpkm_file_end_turn(MpkmFileTurn *turn);

#endif
