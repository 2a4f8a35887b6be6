/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Bytes from a pipe or a file, read once from start to end, and piece by piece where files were
 * joined end to end. No call waits for long, so that a reader can always be stopped. A stream
 * serves one thread at a time. */
#ifndef MPKM_MEDIA_STREAM_H
#define MPKM_MEDIA_STREAM_H

#include <gst/gst.h>

#include "media/signature.h"

#define MEDIA_NO_END G_MAXUINT64

typedef struct MediaStream {
  int file;
  GByteArray *pending; /* read, and not yet taken; it may run on into the next piece */
  bool exhausted;
  int failure;   /* the errno that ended it, or 0 */
  gint quiet_ms; /* atomic: how long it has been waited for in vain */

  /* The rest is about the piece at hand, and counts from its start. */
  MediaContainer container;
  guint64 earliest_join;
  guint64 position; /* of the first pending byte */
  guint64 size;     /* that it is known to have */
  gint ended;       /* atomic, so that any thread may look: that is its whole size */
  guint64 start;    /* of the part that is wanted */
  guint64 end;
} MediaStream;

/* Takes the file over. */
MediaStream *media_stream_new(int file);
void media_stream_free(MediaStream *stream);

/* Before anything is taken: the piece ends where another of its kind begins, from this offset on.
 */
void media_stream_expect(MediaStream *stream, MediaContainer container, guint64 earliest_join);
/* Passes over all but this part of the piece. */
void media_stream_select(MediaStream *stream, guint64 start, guint64 end);
/* Leaves a piece that has ended, and returns whether there is another. */
bool media_stream_advance(MediaStream *stream);

/* How many of the pending bytes belong to the wanted part. */
gsize media_stream_count(const MediaStream *stream);
/* Returns true once there are this many or the part has ended, and false if that has not happened
 * after a moment. */
bool media_stream_wait(MediaStream *stream, gsize count);

/* Those bytes, in whole units. NULL if there is not even one. */
GstBuffer *media_stream_take(MediaStream *stream, gsize unit);

/* Writes them to the file. Sets errno if it fails. */
bool media_stream_copy(MediaStream *stream, int file);

#endif
