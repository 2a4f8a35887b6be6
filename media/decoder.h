/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Decodes the first sound track of local files, one after another, with whatever GStreamer has. */
#ifndef MPKM_MEDIA_DECODER_H
#define MPKM_MEDIA_DECODER_H

#include <gst/gst.h>
#include <stdbool.h>

typedef struct MediaDecoder MediaDecoder;

MediaDecoder *media_decoder_new(GError **error);
void media_decoder_free(MediaDecoder *decoder);

/* Leaves the file before, if any, and starts on this one. Errors name the file. */
bool media_decoder_open(MediaDecoder *decoder, const char *path, GError **error);

/* Returns the next piece of raw audio. NULL without an error is the end of the file, or an
 * interruption. A file that holds no audio or was cut short ends in an error. */
GstSample *media_decoder_read(MediaDecoder *decoder, GError **error);

/* While set, from any thread, reads return at once and lose nothing. */
void media_decoder_set_interrupted(MediaDecoder *decoder, bool interrupted);
bool media_decoder_is_interrupted(MediaDecoder *decoder);

G_DEFINE_AUTOPTR_CLEANUP_FUNC(MediaDecoder, media_decoder_free)

#endif
