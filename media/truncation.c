/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "media/truncation.h"

#include <string.h>
#include <unistd.h>

#define MAX_CHUNKS 64
/* A writer that cannot seek back states a length near 2^31 or 2^32, or 0. */
#define MIN_PLACEHOLDER 0x7e000000U

#define OGG_HEADER 27
#define OGG_MAX_PAGE (OGG_HEADER + 255 + 255 * 255)

/* Bytes past the end of the file read as 0. */
static void
peek(int file, guint64 offset, guint8 *bytes, gsize count)
{
  gssize got = MAX(pread(file, bytes, count, (off_t)offset), 0);
  memset(bytes + got, 0, count - got);
}

static guint64
big_endian_at(const guint8 *bytes, int count)
{
  guint64 value = 0;
  for (int i = 0; i < count; i++)
    value = value << 8 | bytes[i];
  return value;
}

static bool
is_tag(const guint8 *bytes, const char *tag)
{
  return memcmp(bytes, tag, strlen(tag)) == 0;
}

/* WAV and AIFF are chains of chunks. Returns where the sound's says it ends, or else size. */
static guint64
end_of_sound(int file, guint64 size, const char *sound_tag, bool big_endian)
{
  guint64 offset = 12;
  for (int i = 0; i < MAX_CHUNKS && offset < size; i++) {
    guint8 header[8];
    peek(file, offset, header, sizeof header);
    guint32 stated = big_endian_at(header + 4, 4);
    guint64 length = big_endian ? stated : GUINT32_SWAP_LE_BE(stated);
    if (is_tag(header, sound_tag))
      return length > 0 && length < MIN_PLACEHOLDER ? offset + sizeof header + length : size;
    offset += sizeof header + length + length % 2;
  }
  return size;
}

/* Moves past the ID and the size of an EBML element. A size that is not stated gives 0. */
static guint64
read_ebml_size(int file, guint64 *offset)
{
  guint8 header[12];
  peek(file, *offset, header, sizeof header);
  guint bytes = 9 - g_bit_storage(header[4] | 1);
  guint64 unstated = (G_GUINT64_CONSTANT(1) << 7 * bytes) - 1;
  guint64 length = big_endian_at(header + 4, 8) >> 8 * (8 - bytes) & unstated;
  *offset += 4 + bytes;
  return length == unstated ? 0 : length;
}

/* Matroska and WebM are a header, and one segment that holds the rest. */
static bool
matroska_is_cut(int file, guint64 size)
{
  guint64 offset = 0;
  guint64 header_length = read_ebml_size(file, &offset);
  offset += header_length;
  guint64 segment_length = read_ebml_size(file, &offset);
  return offset + segment_length > size;
}

static bool
mp4_is_cut(int file, guint64 size)
{
  guint64 offset = 0;
  for (int i = 0; i < MAX_CHUNKS && offset < size; i++) {
    guint8 header[16];
    peek(file, offset, header, sizeof header);
    guint64 length = big_endian_at(header, 4);
    if (length == 1)
      length = big_endian_at(header + 8, 8);
    if (length > size - offset)
      return is_tag(header + 4, "mdat") || is_tag(header + 4, "moov");
    offset += length;
  }
  return false;
}

/* True if the last page is not all there. */
static bool
ogg_is_cut(int file, guint64 size)
{
  gsize count = MIN(size, OGG_MAX_PAGE);
  g_autofree guint8 *tail = g_malloc(count + OGG_HEADER + 255);
  peek(file, size - count, tail, count + OGG_HEADER + 255);
  for (gsize start = count; start-- > 0;) {
    const guint8 *page = tail + start;
    if (!is_tag(page, "OggS") || page[4] != 0)
      continue;
    gsize length = OGG_HEADER + page[OGG_HEADER - 1];
    for (int segment = 0; segment < page[OGG_HEADER - 1]; segment++)
      length += page[OGG_HEADER + segment];
    return start + length > count;
  }
  return false;
}

/* The first frame may hold a header with the count of bytes from there on. Encoders differ on
 * whether tags count, hence the slack. */
static bool
mp3_is_cut(const guint8 *frame, gsize frame_size, guint64 size)
{
  enum {
    HAS_FRAMES = 1,
    HAS_BYTES = 2,
    FIELDS = 16,
    SLACK = 1024
  };
  for (const guint8 *xing = frame; xing + FIELDS <= frame + frame_size; xing++) {
    if (is_tag(xing, "Xing") || is_tag(xing, "Info")) {
      guint64 flags = big_endian_at(xing + 4, 4);
      guint64 bytes = big_endian_at(xing + (flags & HAS_FRAMES ? 12 : 8), 4);
      return (flags & HAS_BYTES) && bytes > size + SLACK;
    }
  }
  return false;
}

static guint64
id3_length(const guint8 *head)
{
  guint64 length = 0;
  for (int i = 6; i < 10; i++)
    length = length << 7 | (head[i] & 0x7f);
  return 10 + length;
}

MediaPromise
media_read_promise(int file, guint64 size)
{
  MediaPromise promise = {0};
  guint8 head[64];
  peek(file, 0, head, sizeof head);
  if (is_tag(head, "ID3"))
    peek(file, id3_length(head), head, sizeof head);

  bool is_wav = is_tag(head, "RIFF") && is_tag(head + 8, "WAVE");
  if (is_wav || (is_tag(head, "FORM") && is_tag(head + 8, "AIF"))) {
    guint64 end = end_of_sound(file, size, is_wav ? "data" : "SSND", !is_wav);
    /* Some writers count a padding byte that they leave out. */
    promise.broken = end > size + 1;
    promise.wav_trailer = is_wav && end < size;
  } else if (is_tag(head, "\x1a\x45\xdf\xa3")) {
    promise.broken = matroska_is_cut(file, size);
  } else if (is_tag(head + 4, "ftyp")) {
    promise.broken = mp4_is_cut(file, size);
  } else if (is_tag(head, "OggS")) {
    promise.broken = ogg_is_cut(file, size);
  } else if (is_tag(head, "fLaC")) {
    promise.frames = big_endian_at(head + 18, 8) & ((G_GUINT64_CONSTANT(1) << 36) - 1);
  } else if (head[0] == 0xff && head[1] >= 0xe0) {
    promise.broken = mp3_is_cut(head, sizeof head, size);
  }
  return promise;
}
