/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Audio for the library, from clips or the microphone, converted as the elements convert it. */
#ifndef MPKM_TOOLS_INPUT_H
#define MPKM_TOOLS_INPUT_H

#include "media/converter.h"

typedef struct Input Input;

/* Starts GStreamer. Returns NULL once it has said what is wrong. */
Input *input_new(void);
void input_free(Input *input);

/* These return false with an error if the input fails, and without one if func stops them so. */
bool input_read_clip(Input *input, const char *path, MediaAudioFunc func, void *data,
                     GError **error);
/* Returns true when Ctrl-C or SIGTERM ends it. */
bool input_read_microphone(MediaAudioFunc func, void *data, GError **error);

G_DEFINE_AUTOPTR_CLEANUP_FUNC(Input, input_free)

#endif
