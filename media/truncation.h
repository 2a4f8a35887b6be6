/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Tells a file that was cut short from a short one. Decoders play what there is and say nothing. */
#ifndef MPKM_MEDIA_TRUNCATION_H
#define MPKM_MEDIA_TRUNCATION_H

#include <glib.h>
#include <stdbool.h>

typedef struct MediaPromise {
  bool broken;      /* the file has fewer bytes than its headers state */
  guint64 frames;   /* that it must decode to, where only that is stated; otherwise 0 */
  bool wav_trailer; /* it is a WAV file with bytes after its sound */
} MediaPromise;

/* Knows WAV, AIFF, FLAC, Ogg, MP4, Matroska, and MP3 with a Xing header. Other files promise
 * nothing. */
MediaPromise media_read_promise(int file, guint64 size);

#endif
