/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "media/signature.h"

#include <string.h>

#define TEXT_BYTES 1024

typedef struct Signature {
  const char *pattern; /* ? is any byte, and ^ any with bit 3 set */
  gsize length;
  MediaContainer container;
  bool marks_piece; /* it is too long to occur in sound by chance, and comes once in a file */
} Signature;

#define PATTERN(text) text, sizeof(text) - 1

static const Signature signatures[] = {
    {PATTERN("RIFF????WAVE"), MEDIA_CONTAINER_WAV, true},
    {PATTERN("RF64????WAVE"), MEDIA_CONTAINER_WAV, true},
    {PATTERN("RIFX????WAVE"), MEDIA_CONTAINER_RIFX, true},
    {PATTERN("riff????????????????????wave"), MEDIA_CONTAINER_WAVE64, true},
    {PATTERN("FORM????AIF"), MEDIA_CONTAINER_AIFF, true},
    {PATTERN("caff????desc"), MEDIA_CONTAINER_CAF, true},
    {PATTERN("NIST_1A"), MEDIA_CONTAINER_SPHERE, true},
    {PATTERN(".snd\0\0??????\0\0\0"), MEDIA_CONTAINER_AU, true},
    {PATTERN("fLaC?\0\0\x22"), MEDIA_CONTAINER_FLAC, true},
    /* The block of the first channels at sample 0. */
    {PATTERN("wvpk?????\4??????\0\0\0\0?????^"), MEDIA_CONTAINER_WAVPACK, true},
    {PATTERN("OggS"), MEDIA_CONTAINER_OGG, false},
    {PATTERN("\0\0\0?ftyp"), MEDIA_CONTAINER_MP4, true},
    {PATTERN("????ftyp"), MEDIA_CONTAINER_MP4, false},
    {PATTERN("\x1a\x45\xdf\xa3?\x42\x86\x81"), MEDIA_CONTAINER_MATROSKA, true},
    {PATTERN("\x1a\x45\xdf\xa3\1\0\0\0"), MEDIA_CONTAINER_MATROSKA, true},
    {PATTERN("\x1a\x45\xdf\xa3"), MEDIA_CONTAINER_MATROSKA, false},
    {PATTERN("RIFF????AVI "), MEDIA_CONTAINER_AVI, true},
    {PATTERN("FLV\1?\0\0\0\x09"), MEDIA_CONTAINER_FLV, true},
    {PATTERN("\x30\x26\xb2\x75\x8e\x66\xcf\x11"), MEDIA_CONTAINER_ASF, true},
    {PATTERN("RIFF"), MEDIA_CONTAINER_OTHER, false},
    {PATTERN("wvpk"), MEDIA_CONTAINER_OTHER, false},
    {PATTERN("#!AMR"), MEDIA_CONTAINER_OTHER, false},
    {PATTERN("ID3\2"), MEDIA_CONTAINER_OTHER, false},
    {PATTERN("ID3\3"), MEDIA_CONTAINER_OTHER, false},
    {PATTERN("ID3\4"), MEDIA_CONTAINER_OTHER, false},
    {PATTERN("\x89MPKM"), MEDIA_CONTAINER_MODEL, false},
};

/* As far as the bytes go. */
static bool
agrees(const Signature *signature, const guint8 *bytes, gsize count)
{
  for (gsize i = 0; i < MIN(count, signature->length); i++) {
    guint8 wanted = signature->pattern[i];
    if (wanted == '^' ? !(bytes[i] & 8) : wanted != '?' && wanted != bytes[i])
      return false;
  }
  return true;
}

MediaContainer
media_identify(const guint8 *bytes, gsize count)
{
  for (gsize i = 0; i < G_N_ELEMENTS(signatures); i++) {
    if (count >= signatures[i].length && agrees(&signatures[i], bytes, count))
      return signatures[i].container;
  }
  return MEDIA_CONTAINER_NONE;
}

bool
media_needs_libsndfile(MediaContainer container)
{
  return container == MEDIA_CONTAINER_RIFX || container == MEDIA_CONTAINER_WAVE64 ||
         container == MEDIA_CONTAINER_CAF || container == MEDIA_CONTAINER_SPHERE;
}

bool
media_has_pieces(MediaContainer container)
{
  for (gsize i = 0; i < G_N_ELEMENTS(signatures); i++) {
    if (signatures[i].container == container && signatures[i].marks_piece)
      return true;
  }
  return false;
}

gsize
media_find_piece(MediaContainer container, const guint8 *bytes, gsize count, bool *found)
{
  const guint8 *end = bytes + count, *first = end;
  *found = false;
  for (const Signature *signature = signatures; signature < signatures + G_N_ELEMENTS(signatures);
       signature++) {
    if (signature->container != container || !signature->marks_piece)
      continue;
    for (const guint8 *at = bytes; at < first && (at = memchr(at, *signature->pattern, first - at));
         at++) {
      if (agrees(signature, at, end - at)) {
        first = at;
        *found = (gsize)(end - at) >= signature->length;
      }
    }
  }
  return first - bytes;
}

/* In any code page, or in UTF-16 with a mark. Quiet G.711 has no control characters either, but nor
 * has it the end of a line. */
static bool
is_text(const guint8 *bytes, gsize count)
{
  bool little = count >= 2 && memcmp(bytes, "\xff\xfe", 2) == 0;
  gsize unit = little || (count >= 2 && memcmp(bytes, "\xfe\xff", 2) == 0) ? 2 : 1;
  bool has_line = count < TEXT_BYTES;
  for (gsize i = 0; i + unit <= MIN(count, TEXT_BYTES); i += unit) {
    guint code = unit == 1 ? bytes[i] : bytes[i + little] << 8 | bytes[i + !little];
    has_line |= code == '\n' || code == '\r';
    if (code < ' ' && !g_ascii_isspace(code))
      return false;
  }
  return has_line;
}

const char *
media_explain_text(const guint8 *bytes, gsize count)
{
  static const char *const playlists[] = {"#EXTM3U", "[playlist]", "<MPD", "<playlist", "<ASX"};
  if (!is_text(bytes, count))
    return NULL;
  for (gsize i = 0; i < G_N_ELEMENTS(playlists); i++) {
    if (memmem(bytes, MIN(count, TEXT_BYTES), playlists[i], strlen(playlists[i])))
      return "it is a playlist, and those are not followed";
  }
  return "it is text, not audio; if it is a clip list, give it with --list";
}
