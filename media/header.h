/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* What the header of an audio file says about the rest: its kind, and how much is to come. Decoders
 * play what there is and say nothing, so only this tells a file that was cut from a short one. */
#ifndef MPKM_MEDIA_HEADER_H
#define MPKM_MEDIA_HEADER_H

#include "media/raw.h"
#include "media/signature.h"

/* More than players append as tags or padding. */
#define MEDIA_MAX_TRAILER_BYTES 4096

typedef struct MediaHeader {
  MediaContainer container;
  const char *text;  /* what media_explain_text() says of it */
  guint64 size;      /* in bytes, that the file must have at least; 0 if that is not stated */
  guint64 tolerance; /* the bytes by which a careless writer may have overstated it */
  bool closed;       /* no sound is read past that size */
  bool runs_on;      /* an MP3 file holds more than its first frame counts */
  guint64 frames;    /* that it must decode to, where only that is stated; otherwise 0 */

  /* For a chain of chunks, such as WAV */
  bool incomplete;        /* the one with the sound was not reached */
  bool flawed;            /* its fields contradict each other, or a chunk is out of place */
  guint64 samples_offset; /* otherwise 0 */
  MediaRaw samples;       /* plain ones, which need no parser; otherwise the rate is 0 */
} MediaHeader;

MediaHeader media_header_from_file(int file, guint64 size);
/* The same, as far as the first bytes of a stream tell. */
MediaHeader media_header_from_bytes(const guint8 *bytes, gsize count);

/* The first offset at which another file may have been joined to this one, and whether one was. */
guint64 media_header_get_earliest_join(const MediaHeader *header);
bool media_header_is_joined(const MediaHeader *header, int file, guint64 size);

/* The length of the chunk or tag with which these bytes after the sound begin, or 0 if they are
 * neither. It reads MEDIA_SIGNATURE_BYTES. */
guint64 media_header_measure_tag(const MediaHeader *header, const guint8 *bytes);
/* The bytes after the sound that are no chunk or tag, or after damage. A recorder that dies leaves
 * the length that it last wrote, and then more sound. */
guint64 media_header_count_unclaimed(const MediaHeader *header, int file, guint64 size);

#endif
