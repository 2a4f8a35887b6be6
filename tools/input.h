/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Audio for the library from clips, converted as the elements convert it. */
#ifndef MPKM_TOOLS_INPUT_H
#define MPKM_TOOLS_INPUT_H

#include "media/clips.h"
#include "media/converter.h"
#include "media/decoder.h"

typedef struct Input Input;

/* Starts GStreamer. Returns NULL once it has said what is wrong. */
Input *input_new(void);
void input_free(Input *input);

/* A search for clips as --encoding and --raw have it, and the warning about what it skipped. */
MediaSearch input_start_search(void);
void input_report_search(MediaSearch *search);

/* Returns false with an error if the clip fails, and without one if func stops it so. It prints any
 * warning. Several threads may read at once. */
bool input_read_clip(Input *input, const MpkmClip *clip, MediaAudioFunc func, void *data,
                     GError **error);
/* The same for a pipe that may never end: Ctrl-C or SIGTERM ends it, and that is no failure. */
bool input_follow_pipe(Input *input, const MpkmClip *clip, MediaAudioFunc func,
                       MediaStallFunc stall_func, void *data, GError **error);

/* Pushes a sample through the converter, with the channel that --channel chose. */
bool input_convert(MediaConverter *converter, GstSample *sample, GError **error);

G_DEFINE_AUTOPTR_CLEANUP_FUNC(Input, input_free)

#endif
