/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Finds clips: in a clip list, or in folders. Every array here holds MpkmClip and owns them. */
#ifndef MPKM_MEDIA_CLIPS_H
#define MPKM_MEDIA_CLIPS_H

#include <stdbool.h>

#include "csv/cliplist.h"

GPtrArray *media_clips_new(void);

/* Adds a file, or the audio files in a folder and below it, in the order of their names' bytes. A
 * folder without any is an error. The label may be NULL. */
bool media_clips_add(GPtrArray *clips, const char *path, const char *label, GError **error);

/* Reads a clip list, or a folder with a subfolder for each label. A clip beside those subfolders
 * has a NULL label. */
GPtrArray *media_clips_read(const char *location, GError **error);

#endif
