/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Decodes a sound track of local files and pipes, one after another. Files that were joined end to
 * end are one clip. */
#ifndef MPKM_MEDIA_DECODER_H
#define MPKM_MEDIA_DECODER_H

#include "csv/cliplist.h"
#include "media/raw.h"

typedef struct MediaDecoder MediaDecoder;

MediaDecoder *media_decoder_new(GError **error);
void media_decoder_free(MediaDecoder *decoder);

/* The format of clips that have no header, or NULL to go by their extension alone. */
void media_decoder_set_raw(MediaDecoder *decoder, const MediaRaw *raw);
/* Counted from 0. With -1, the default, it is the first, and any other gets a warning. */
void media_decoder_set_track(MediaDecoder *decoder, int track);

/* Runs inside a read, once each time that a pipe has sent audio and then nothing for a while.
 * Returning false ends the clip. */
typedef bool (*MediaStallFunc)(void *data, GError **error);
void media_decoder_set_stall_func(MediaDecoder *decoder, MediaStallFunc func, void *data);

/* Leaves the clip before, if any, and starts on this one, without waiting for it. The path "-" is
 * standard input. A pipe that was only found in a folder is refused, since nobody may ever write to
 * it. Errors name the clip. */
bool media_decoder_open_clip(MediaDecoder *decoder, const MpkmClip *clip, GError **error);
/* The same for a regular file alone. */
bool media_decoder_open(MediaDecoder *decoder, const char *path, GError **error);
/* Lets go of the clip, so that the writer of a pipe is not left waiting. */
void media_decoder_close(MediaDecoder *decoder);

/* Returns the next piece of raw audio. NULL without an error is the end of the clip, or an
 * interruption. A clip that holds no audio or was cut short ends in an error. */
GstSample *media_decoder_read(MediaDecoder *decoder, GError **error);

/* What was amiss with the clip since the last call, though it could be read. NULL for nothing. */
GError *media_decoder_take_warning(MediaDecoder *decoder);
/* After an error: a reference to the format that GStreamer has no decoder for, or NULL. */
GstCaps *media_decoder_get_missing_caps(MediaDecoder *decoder);

/* While set, from any thread or a signal handler, reads return soon and lose nothing. */
void media_decoder_set_interrupted(MediaDecoder *decoder, bool interrupted);
bool media_decoder_is_interrupted(MediaDecoder *decoder);

/* Whether the path is standard input or a pipe, which can be read only once. */
bool media_is_pipe(const char *path);
/* What messages call it: the path, or "standard input". */
const char *media_name_clip(const char *path);

G_DEFINE_AUTOPTR_CLEANUP_FUNC(MediaDecoder, media_decoder_free)

#endif
