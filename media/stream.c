/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "media/stream.h"

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <unistd.h>

#define WAIT_MS 50
#define READ_BYTES 32768
/* Five seconds of 48 kHz stereo, where a pipe's usual size holds a third of one. */
#define PIPE_BYTES (1 << 20)

MediaStream *
media_stream_new(int file)
{
  /* A recorder at the other end cannot wait while an encoder runs. On a file this does nothing. */
  if (fcntl(file, F_GETPIPE_SZ) < PIPE_BYTES)
    fcntl(file, F_SETPIPE_SZ, PIPE_BYTES);
  MediaStream *stream = g_new0(MediaStream, 1);
  stream->file = file;
  stream->pending = g_byte_array_new();
  stream->end = MEDIA_NO_END;
  return stream;
}

void
media_stream_free(MediaStream *stream)
{
  close(stream->file);
  g_byte_array_unref(stream->pending);
  g_free(stream);
}

static void
drop(MediaStream *stream, gsize count)
{
  g_byte_array_remove_range(stream->pending, 0, count);
  stream->position += count;
}

/* Bytes that may be the start of the next piece do not count until more have come. */
static void
measure_piece(MediaStream *stream)
{
  guint64 all = stream->position + stream->pending->len;
  guint64 from = MAX(stream->size, stream->earliest_join);
  bool found = false;
  stream->size = all;
  if (from < all) {
    gsize before = media_find_piece(
        stream->container, stream->pending->data + (from - stream->position), all - from, &found);
    if (found || !stream->exhausted)
      stream->size = from + before;
  }
  g_atomic_int_set(&stream->ended, found || stream->exhausted);
}

static void
skip_to_start(MediaStream *stream)
{
  if (stream->position < stream->start)
    drop(stream, MIN(stream->start, stream->size) - stream->position);
}

void
media_stream_expect(MediaStream *stream, MediaContainer container, guint64 earliest_join)
{
  stream->container = container;
  stream->earliest_join = earliest_join;
  stream->size = 0;
  measure_piece(stream);
}

void
media_stream_select(MediaStream *stream, guint64 start, guint64 end)
{
  stream->start = start;
  stream->end = end;
  skip_to_start(stream);
}

bool
media_stream_advance(MediaStream *stream)
{
  drop(stream, stream->size - stream->position);
  stream->position = 0;
  media_stream_select(stream, 0, MEDIA_NO_END);
  media_stream_expect(stream, MEDIA_CONTAINER_NONE, 0);
  return stream->pending->len > 0;
}

/* A named pipe without a writer reads as empty, but poll() waits until one has come and gone. */
static void
read_more(MediaStream *stream)
{
  int ready = poll(&(struct pollfd){.fd = stream->file, .events = POLLIN}, 1, WAIT_MS);
  if (ready == 0 && g_atomic_int_get(&stream->quiet_ms) < G_MAXINT - WAIT_MS)
    g_atomic_int_add(&stream->quiet_ms, WAIT_MS);
  if (ready <= 0)
    return;
  g_atomic_int_set(&stream->quiet_ms, 0);
  guint8 bytes[READ_BYTES];
  gssize count = read(stream->file, bytes, sizeof bytes);
  if (count > 0) {
    g_byte_array_append(stream->pending, bytes, count);
  } else if (count == 0 || (errno != EINTR && errno != EAGAIN)) {
    stream->failure = count == 0 ? 0 : errno;
    stream->exhausted = true;
  }
  measure_piece(stream);
  skip_to_start(stream);
}

gsize
media_stream_count(const MediaStream *stream)
{
  guint64 end = MIN(stream->size, stream->end);
  return MAX(end, stream->position) - stream->position;
}

static bool
is_ready(MediaStream *stream, gsize count)
{
  return media_stream_count(stream) >= count || stream->size >= stream->end ||
         g_atomic_int_get(&stream->ended);
}

bool
media_stream_wait(MediaStream *stream, gsize count)
{
  if (!is_ready(stream, count))
    read_more(stream);
  return is_ready(stream, count);
}

GstBuffer *
media_stream_take(MediaStream *stream, gsize unit)
{
  gsize count = media_stream_count(stream) / unit * unit;
  if (count == 0)
    return NULL;
  GstBuffer *buffer = gst_buffer_new_memdup(stream->pending->data, count);
  drop(stream, count);
  return buffer;
}

bool
media_stream_copy(MediaStream *stream, int file)
{
  while (media_stream_count(stream) > 0) {
    gssize count = write(file, stream->pending->data, media_stream_count(stream));
    if (count < 0 && errno != EINTR)
      return false;
    drop(stream, MAX(count, 0));
  }
  return true;
}
