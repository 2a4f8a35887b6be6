/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The GStreamer pipeline that decodes a file or a stream of bytes. */
#ifndef MPKM_MEDIA_DECODEBIN_H
#define MPKM_MEDIA_DECODEBIN_H

#include "media/raw.h"
#include "media/stream.h"

typedef struct MediaDecodebin MediaDecodebin;

MediaDecodebin *media_decodebin_new(GError **error);
void media_decodebin_free(MediaDecodebin *self);

/* The sound track to play from now on, counted from 0. */
void media_decodebin_set_track(MediaDecodebin *self, int track);

/* These two start a pipeline that is stopped. Pulling reports any failure. */
void media_decodebin_play_file(MediaDecodebin *self, const char *path, bool may_seek);
/* The stream is the pipeline's until that is stopped. raw is NULL if it has a header. */
void media_decodebin_play_stream(MediaDecodebin *self, MediaStream *stream, const MediaRaw *raw);
void media_decodebin_stop(MediaDecodebin *self);

/* Returns NULL after the timeout, or with ended set once nothing more will come. */
GstSample *media_decodebin_pull(MediaDecodebin *self, GstClockTime timeout, bool *ended);

/* That the file states, if it holds nothing but this track; otherwise 0. */
GstClockTime media_decodebin_get_duration(MediaDecodebin *self);

/* These are about the last clip that was started, also once it is stopped. */
bool media_decodebin_has_failed(MediaDecodebin *self);
/* Whether the format was not found, or only seemed possible. */
bool media_decodebin_has_guessed(MediaDecodebin *self);
/* Of those that have a decoder. */
int media_decodebin_count_tracks(MediaDecodebin *self);
/* Why it failed or gave no audio, and what would help. The message does not name the clip. */
GError *media_decodebin_explain(MediaDecodebin *self, bool has_played);
/* A reference to the format that has no decoder, or NULL. */
GstCaps *media_decodebin_get_undecodable(MediaDecodebin *self);

#endif
