/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Tells the kinds of file by their first bytes, and finds where another of a kind begins. */
#ifndef MPKM_MEDIA_SIGNATURE_H
#define MPKM_MEDIA_SIGNATURE_H

#include <glib.h>
#include <stdbool.h>

#define MEDIA_SIGNATURE_BYTES 32 /* that tell any kind */

typedef enum MediaContainer {
  MEDIA_CONTAINER_NONE, /* no signature that samples could not begin with by chance */
  MEDIA_CONTAINER_WAV,  /* little-endian, or RF64 */
  MEDIA_CONTAINER_RIFX,
  MEDIA_CONTAINER_WAVE64,
  MEDIA_CONTAINER_AIFF,
  MEDIA_CONTAINER_CAF,
  MEDIA_CONTAINER_SPHERE,
  MEDIA_CONTAINER_AU,
  MEDIA_CONTAINER_FLAC,
  MEDIA_CONTAINER_WAVPACK,
  MEDIA_CONTAINER_OGG,
  MEDIA_CONTAINER_MP4,
  MEDIA_CONTAINER_MATROSKA,
  MEDIA_CONTAINER_AVI,
  MEDIA_CONTAINER_FLV,
  MEDIA_CONTAINER_ASF,
  MEDIA_CONTAINER_OTHER,
  MEDIA_CONTAINER_MODEL /* one of ours, in the place of a clip */
} MediaContainer;

MediaContainer media_identify(const guint8 *bytes, gsize count);

/* Whether libsndfile reads it, and GStreamer does not. */
bool media_needs_libsndfile(MediaContainer container);

/* Whether files of this kind must be told apart where they were joined end to end. The decoders of
 * the other kinds play on by themselves. */
bool media_has_pieces(MediaContainer container);
/* Returns the offset at which such a file begins, with found set. Otherwise it is the first offset
 * at which one could begin if more bytes came. */
gsize media_find_piece(MediaContainer container, const guint8 *bytes, gsize count, bool *found);

/* What to say of a file that begins so, if it could not be decoded and is text. Otherwise NULL. */
const char *media_explain_text(const guint8 *bytes, gsize count);

#endif
