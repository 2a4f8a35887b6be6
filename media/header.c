/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "media/header.h"

#include <math.h>
#include <string.h>
#include <unistd.h>

#define MAX_CHUNKS 64
/* A writer that cannot seek back states a length near 2^31 or 2^32, or 0. */
#define MIN_PLACEHOLDER 0x7e000000U
#define MAX_HEADER_BYTES 4096
#define MISCOUNTED_BYTES 64
#define MISPLACED_BYTES 8
#define MAX_TAG_BYTES (64 << 20)
#define MAX_BOXES (1 << 20)
#define HEAD_BYTES 1024
#define SEARCHED_BYTES 32768

#define OGG_HEADER 27
#define OGG_MAX_PAGE (OGG_HEADER + 255 + 255 * 255)

/* A file, or the first bytes of a stream. */
typedef struct Bytes {
  int file; /* or -1 */
  const guint8 *data;
  guint64 size;
} Bytes;

/* Bytes past the end read as 0. */
static void
peek(const Bytes *source, guint64 offset, guint8 *bytes, gsize count)
{
  memset(bytes, 0, count);
  if (offset >= source->size)
    return;
  count = MIN(count, source->size - offset);
  if (source->data)
    memcpy(bytes, source->data + offset, count);
  else if (pread(source->file, bytes, count, (off_t)offset) < 0)
    memset(bytes, 0, count);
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

/* A field of up to four bytes, in either order. */
static guint32
field_at(const guint8 *bytes, int count, bool big_endian)
{
  guint32 value = 0;
  for (int i = 0; i < count; i++)
    value = value << 8 | bytes[big_endian ? i : count - 1 - i];
  return value;
}

static guint64
little_endian_64_at(const guint8 *bytes)
{
  return (guint64)field_at(bytes + 4, 4, false) << 32 | field_at(bytes, 4, false);
}

static GstAudioFormat
pcm_format(bool is_float, bool is_signed, guint32 bits, bool big_endian)
{
  if (is_float && bits == 32)
    return big_endian ? GST_AUDIO_FORMAT_F32BE : GST_AUDIO_FORMAT_F32LE;
  if (is_float && bits == 64)
    return big_endian ? GST_AUDIO_FORMAT_F64BE : GST_AUDIO_FORMAT_F64LE;
  if (is_float || bits % 8 != 0 || bits > 32)
    return GST_AUDIO_FORMAT_UNKNOWN;
  return gst_audio_format_build_integer(is_signed, big_endian ? G_BIG_ENDIAN : G_LITTLE_ENDIAN,
                                        (int)bits, (int)bits);
}

/* A length of 0 is one that is not stated. */
static void
set_sound(MediaHeader *header, guint64 offset, guint64 length)
{
  header->incomplete = false;
  header->samples_offset = offset;
  header->closed = length > 0;
  header->size = header->closed ? offset + length : 0;
  /* Some writers count the header as sound. */
  header->tolerance = MIN(offset, MAX_HEADER_BYTES) + MISCOUNTED_BYTES;
}

static guint64
unless_placeholder(guint32 length)
{
  return length < MIN_PLACEHOLDER ? length : 0;
}

/* The same for a field of eight bytes. */
static guint64
unless_wide_placeholder(guint64 length)
{
  return length >> 48 ? 0 : length;
}

static void
read_wav_format(const Bytes *source, guint64 offset, bool big_endian, MediaHeader *header)
{
  enum {
    TAG_INTEGER = 1,
    TAG_FLOAT = 3,
    TAG_ALAW = 6,
    TAG_ULAW = 7,
    TAG_EXTENSIBLE = 0xfffe
  };
  guint8 fields[28];
  peek(source, offset, fields, sizeof fields);
  guint32 tag = field_at(fields, 2, big_endian), bits = field_at(fields + 14, 2, big_endian);
  /* Big-endian writers differ on whether this tag takes two bytes or four. */
  if (tag == TAG_EXTENSIBLE)
    tag = field_at(fields + 24, 2, big_endian) | field_at(fields + 26, 2, big_endian);
  MediaRaw raw = {.channels = (int)field_at(fields + 2, 2, big_endian),
                  .rate = (int)MIN(field_at(fields + 4, 4, big_endian), G_MAXINT)};
  if (tag == TAG_INTEGER || tag == TAG_FLOAT)
    raw.format = pcm_format(tag == TAG_FLOAT, bits > 8, bits, big_endian);
  else if ((tag == TAG_ALAW || tag == TAG_ULAW) && bits == 8)
    raw.codec = tag == TAG_ALAW ? MEDIA_CODEC_ALAW : MEDIA_CODEC_ULAW;
  if ((raw.codec == MEDIA_CODEC_PCM && !raw.format) || raw.channels == 0)
    return;

  /* 24 bits may really be kept in four bytes, which only the size of a frame shows. */
  guint64 frame = media_raw_get_frame_size(&raw),
          stated_frame = field_at(fields + 12, 2, big_endian);
  if (bits == 24 && stated_frame == (guint64)4 * raw.channels)
    return;
  header->samples = raw;
  header->flawed |=
      stated_frame != frame || field_at(fields + 8, 4, big_endian) != frame * raw.rate;
}

/* Writers forget a chunk's padding, or miscount it by a field. Parsers then search on and may find
 * the sound a byte off, which makes noise of it. */
static guint64
find_chunk_near(const Bytes *source, guint64 offset, const char *sound_tag)
{
  guint8 near[MISPLACED_BYTES + 4 + MISPLACED_BYTES];
  peek(source, offset - MISPLACED_BYTES, near, sizeof near);
  const guint8 *found = memmem(near, sizeof near, sound_tag, 4);
  if (!found)
    found = memmem(near, sizeof near, "fmt ", 4);
  if (!found)
    found = memmem(near, sizeof near, "LIST", 4);
  return found ? offset - MISPLACED_BYTES + (found - near) : offset;
}

static bool
is_name(const guint8 *bytes)
{
  return g_ascii_isprint(bytes[0]) && g_ascii_isprint(bytes[1]) && g_ascii_isprint(bytes[2]) &&
         g_ascii_isprint(bytes[3]);
}

/* WAV and AIFF are chains of chunks, one of which holds the sound. */
static void
find_sound_chunk(const Bytes *source, const char *sound_tag, bool big_endian, MediaHeader *header)
{
  guint64 offset = 12, wide_length = 0;
  for (int i = 0; i < MAX_CHUNKS && offset + 8 <= source->size; i++) {
    guint8 chunk[24];
    peek(source, offset, chunk, sizeof chunk);
    /* A name that is a byte or two off may still be letters, but its length is then absurd. */
    guint64 length = field_at(chunk + 4, 4, big_endian);
    if (!is_tag(chunk, sound_tag) && (!is_name(chunk) || length > source->size - offset)) {
      guint64 found = find_chunk_near(source, offset, sound_tag);
      header->flawed |= found != offset;
      offset = found;
      peek(source, offset, chunk, sizeof chunk);
      length = field_at(chunk + 4, 4, big_endian);
    }
    offset += 8;
    if (is_tag(chunk, sound_tag)) {
      set_sound(header, offset, wide_length ? wide_length : unless_placeholder(length));
      return;
    }
    /* RF64 keeps the length of the sound here. */
    if (is_tag(chunk, "ds64"))
      wide_length = unless_wide_placeholder(little_endian_64_at(chunk + 16));
    if (is_tag(chunk, "fmt "))
      read_wav_format(source, offset, big_endian, header);
    offset += length + length % 2;
  }
}

/* Wave64's chunks have longer names, and sizes that count those too. */
static void
find_wave64_sound(const Bytes *source, MediaHeader *header)
{
  guint8 chunk[24];
  guint64 offset = 40;
  for (int i = 0; i < MAX_CHUNKS && offset + sizeof chunk <= source->size; i++) {
    peek(source, offset, chunk, sizeof chunk);
    guint64 length = unless_wide_placeholder(little_endian_64_at(chunk + 16));
    length = MAX(length, sizeof chunk) - sizeof chunk;
    offset += sizeof chunk;
    if (is_tag(chunk, "data")) {
      set_sound(header, offset, length);
      return;
    }
    if (is_tag(chunk, "fmt "))
      read_wav_format(source, offset, false, header);
    offset += GST_ROUND_UP_8(length);
  }
}

static void
read_caf_format(const Bytes *source, guint64 offset, MediaHeader *header)
{
  enum {
    IS_FLOAT = 1,
    IS_LITTLE_ENDIAN = 2
  };
  guint8 fields[32];
  peek(source, offset, fields, sizeof fields);
  double rate = GST_READ_DOUBLE_BE(fields);
  guint32 flags = field_at(fields + 12, 4, true), channels = field_at(fields + 24, 4, true);
  if (!(rate >= 1 && rate < G_MAXINT) || channels == 0 || channels > G_MAXUINT16)
    return;
  MediaRaw raw = {.rate = (int)lround(rate), .channels = (int)channels};
  if (is_tag(fields + 8, "lpcm"))
    raw.format = pcm_format(flags & IS_FLOAT, true, field_at(fields + 28, 4, true),
                            !(flags & IS_LITTLE_ENDIAN));
  else if (is_tag(fields + 8, "ulaw") || is_tag(fields + 8, "alaw"))
    raw.codec = fields[8] == 'u' ? MEDIA_CODEC_ULAW : MEDIA_CODEC_ALAW;
  if ((raw.codec != MEDIA_CODEC_PCM || raw.format) &&
      media_raw_get_frame_size(&raw) == field_at(fields + 16, 4, true))
    header->samples = raw;
}

/* CAF's sound begins with a count of edits. A writer to a pipe gives it the size -1. */
static void
find_caf_sound(const Bytes *source, MediaHeader *header)
{
  guint8 chunk[12];
  guint64 offset = 8;
  for (int i = 0; i < MAX_CHUNKS && offset + sizeof chunk <= source->size; i++) {
    peek(source, offset, chunk, sizeof chunk);
    guint64 length = unless_wide_placeholder(big_endian_at(chunk + 4, 8));
    offset += sizeof chunk;
    if (is_tag(chunk, "data")) {
      set_sound(header, offset + 4, MAX(length, 4) - 4);
      return;
    }
    if (is_tag(chunk, "desc"))
      read_caf_format(source, offset, header);
    offset += length;
  }
}

static guint64
sphere_field(const char *text, const char *name)
{
  const char *field = strstr(text, name);
  guint64 value = field ? g_ascii_strtoull(field + strlen(name), NULL, 10) : 0;
  return MIN(value, G_MAXUINT32);
}

/* The header is text. Compressed samples have no size that it states. */
static guint64
sphere_size(const char *text)
{
  guint64 frame = sphere_field(text, "channel_count -i") * sphere_field(text, "sample_n_bytes -i");
  if (strstr(text, "embedded-") || frame > G_MAXUINT16)
    return 0;
  return sphere_field(text, "NIST_1A") + frame * sphere_field(text, "sample_count -i");
}

/* Moves past the ID and the size of an EBML element, and returns that. One that is not stated gives
 * 0. */
static guint64
read_ebml_element(const Bytes *source, guint64 *offset, guint32 *id)
{
  guint8 bytes[12];
  peek(source, *offset, bytes, sizeof bytes);
  int id_bytes = 9 - (int)g_bit_storage(bytes[0] | 0x10);
  int size_bytes = 9 - (int)g_bit_storage(bytes[id_bytes] | 1);
  guint64 unstated = (G_GUINT64_CONSTANT(1) << 7 * size_bytes) - 1;
  guint64 length = big_endian_at(bytes + id_bytes, size_bytes) & unstated;
  *id = field_at(bytes, id_bytes, true);
  *offset += id_bytes + size_bytes;
  return length == unstated ? 0 : length;
}

/* Matroska and WebM are a header, and one segment that holds the rest. */
static void
find_matroska_end(const Bytes *source, MediaHeader *header)
{
  guint64 offset = 0;
  guint32 id;
  guint64 header_length = read_ebml_element(source, &offset, &id);
  offset += header_length;
  guint64 segment_length = read_ebml_element(source, &offset, &id);
  header->size = offset + segment_length;
  header->closed = segment_length > 0;
}

/* A segment of no stated size, as browsers record, ends for the demuxer at the first damage. */
static guint64
find_matroska_damage(const Bytes *source, guint64 offset)
{
  /* What a segment holds, and what a cluster does. */
  static const guint32 known[] = {0x114d9b74, 0x1549a966, 0x1654ae6b, 0x1f43b675,
                                  0x1c53bb6b, 0x1941a469, 0x1043a770, 0x1254c367,
                                  0xec,       0xbf,       0xe7,       0x5854,
                                  0xa7,       0xab,       0xa3,       0xa0};
  while (offset < source->size) {
    guint64 start = offset;
    guint32 id;
    guint64 length = read_ebml_element(source, &offset, &id);
    offset += length;
    gsize i = 0;
    while (i < G_N_ELEMENTS(known) && known[i] != id)
      i++;
    if (i == G_N_ELEMENTS(known))
      return start;
  }
  return source->size;
}

/* MP4 is a chain of boxes, which ends at another file or at something that is no box. */
static void
find_mp4_end(const Bytes *source, MediaHeader *header)
{
  guint64 offset = 0;
  for (int i = 0; i < MAX_BOXES && offset < source->size; i++) {
    guint8 box[16];
    peek(source, offset, box, sizeof box);
    guint64 length = big_endian_at(box, 4);
    if (length == 1)
      length = big_endian_at(box + 8, 8);
    bool needed = is_tag(box + 4, "mdat") || is_tag(box + 4, "moov");
    if (needed && length == 0)
      break;
    if (length < 8 || !is_name(box + 4) || (i > 0 && is_tag(box + 4, "ftyp")) ||
        (!needed && length > source->size - offset)) {
      header->closed = !source->data;
      break;
    }
    offset += MIN(length, G_MAXINT64);
  }
  header->size = offset;
}

/* Where the last page ends, or at the latest. */
static guint64
ogg_size(const Bytes *source)
{
  guint64 size = source->size;
  gsize count = MIN(size, OGG_MAX_PAGE);
  g_autofree guint8 *tail = g_malloc(count + OGG_HEADER + 255);
  peek(source, size - count, tail, count + OGG_HEADER + 255);
  for (gsize start = count; start-- > 0;) {
    const guint8 *page = tail + start;
    if (!is_tag(page, "OggS") || page[4] != 0)
      continue;
    gsize length = OGG_HEADER + page[OGG_HEADER - 1];
    for (int segment = 0; segment < page[OGG_HEADER - 1]; segment++)
      length += page[OGG_HEADER + segment];
    return size - count + start + length;
  }
  return size - count;
}

/* The first frame may hold a header with the count of bytes from there on. Encoders differ on
 * whether tags count, hence the slack. */
static guint64
mp3_size(const guint8 *frame)
{
  enum {
    HAS_FRAMES = 1,
    HAS_BYTES = 2,
    LATEST_OFFSET = 48,
    SLACK = 1024
  };
  for (const guint8 *xing = frame; xing <= frame + LATEST_OFFSET; xing++) {
    if (is_tag(xing, "Xing") || is_tag(xing, "Info")) {
      guint64 flags = big_endian_at(xing + 4, 4);
      guint64 bytes = big_endian_at(xing + (flags & HAS_FRAMES ? 12 : 8), 4);
      return (flags & HAS_BYTES) && bytes > SLACK ? bytes - SLACK : 0;
    }
  }
  return 0;
}

static guint64
id3_length(const guint8 *head)
{
  guint64 length = 0;
  for (int i = 6; i < 10; i++)
    length = length << 7 | (head[i] & 0x7f);
  return 10 + length;
}

/* FLAC and MP3 may begin with a tag. */
static void
read_frames_header(const Bytes *source, MediaHeader *header)
{
  guint8 head[64];
  peek(source, 0, head, sizeof head);
  guint64 start = is_tag(head, "ID3") ? id3_length(head) : 0;
  peek(source, start, head, sizeof head);
  if (is_tag(head, "fLaC")) {
    header->frames = big_endian_at(head + 18, 8) & ((G_GUINT64_CONSTANT(1) << 36) - 1);
  } else if (head[0] == 0xff && head[1] >= 0xe0) {
    header->size = mp3_size(head);
    header->runs_on =
        header->size > 0 && start + header->size + MEDIA_MAX_TRAILER_BYTES < source->size;
  }
}

static void
find_chunks(const Bytes *source, MediaHeader *header)
{
  header->incomplete = true;
  if (header->container == MEDIA_CONTAINER_WAVE64)
    find_wave64_sound(source, header);
  else if (header->container == MEDIA_CONTAINER_CAF)
    find_caf_sound(source, header);
  else
    find_sound_chunk(source, header->container == MEDIA_CONTAINER_AIFF ? "SSND" : "data",
                     header->container != MEDIA_CONTAINER_WAV, header);
  if (header->incomplete) {
    header->samples = (MediaRaw){0};
    return;
  }
  /* Whatever length it states, a header that is followed by another has no sound. */
  guint8 next[MEDIA_SIGNATURE_BYTES];
  peek(source, header->samples_offset, next, sizeof next);
  if (media_identify(next, sizeof next) == header->container)
    set_sound(header, header->samples_offset, 0);
}

static MediaHeader
read_header(const Bytes *source)
{
  guint8 head[HEAD_BYTES + 1] = {0};
  peek(source, 0, head, HEAD_BYTES);
  gsize count = MIN(source->size, HEAD_BYTES);
  MediaHeader header = {.container = media_identify(head, count)};
  if (header.container == MEDIA_CONTAINER_NONE)
    header.text = media_explain_text(head, count);

  switch (header.container) {
  case MEDIA_CONTAINER_WAV:
  case MEDIA_CONTAINER_RIFX:
  case MEDIA_CONTAINER_WAVE64:
  case MEDIA_CONTAINER_AIFF:
  case MEDIA_CONTAINER_CAF:
    find_chunks(source, &header);
    break;
  case MEDIA_CONTAINER_SPHERE:
    header.size = sphere_size((const char *)head);
    break;
  case MEDIA_CONTAINER_AU:
    set_sound(&header, field_at(head + 4, 4, true),
              unless_placeholder(field_at(head + 8, 4, true)));
    header.closed = false;
    break;
  case MEDIA_CONTAINER_AVI:
    header.size = unless_placeholder(field_at(head + 4, 4, false));
    break;
  case MEDIA_CONTAINER_WAVPACK:
    header.frames = unless_placeholder(field_at(head + 12, 4, false));
    break;
  case MEDIA_CONTAINER_MP4:
    find_mp4_end(source, &header);
    break;
  case MEDIA_CONTAINER_MATROSKA:
    find_matroska_end(source, &header);
    break;
  case MEDIA_CONTAINER_OGG:
    header.size = ogg_size(source);
    header.closed = !source->data;
    break;
  default:
    read_frames_header(source, &header);
  }
  return header;
}

MediaHeader
media_header_from_file(int file, guint64 size)
{
  return read_header(&(Bytes){.file = file, .size = size});
}

MediaHeader
media_header_from_bytes(const guint8 *bytes, gsize count)
{
  return read_header(&(Bytes){.file = -1, .data = bytes, .size = count});
}

guint64
media_header_get_earliest_join(const MediaHeader *header)
{
  guint64 least_size = MAX(header->size, header->tolerance) - header->tolerance;
  return MAX(least_size, header->samples_offset ? header->samples_offset : 1);
}

bool
media_header_is_joined(const MediaHeader *header, int file, guint64 size)
{
  if (!media_has_pieces(header->container))
    return false;
  guint8 bytes[SEARCHED_BYTES];
  bool found = false;
  for (guint64 offset = media_header_get_earliest_join(header); !found && offset < size;
       offset += SEARCHED_BYTES - MEDIA_SIGNATURE_BYTES) {
    gssize count = pread(file, bytes, SEARCHED_BYTES, (off_t)offset);
    media_find_piece(header->container, bytes, MAX(count, 0), &found);
  }
  return found;
}

static guint64
measure_tag(MediaContainer container, const guint8 *bytes)
{
  if (is_tag(bytes, "ID3") && bytes[3] <= 4)
    return id3_length(bytes);
  if (is_tag(bytes, "APETAGEX"))
    return 32 + (guint64)field_at(bytes + 12, 4, false);
  if (!is_name(bytes))
    return 0;
  switch (container) {
  case MEDIA_CONTAINER_CAF:
    return 12 + big_endian_at(bytes + 4, 8);
  case MEDIA_CONTAINER_WAVE64:
    return GST_ROUND_UP_8(little_endian_64_at(bytes + 16));
  case MEDIA_CONTAINER_WAV:
  case MEDIA_CONTAINER_RIFX:
  case MEDIA_CONTAINER_AIFF:
    return 8 + (guint64)field_at(bytes + 4, 4, container != MEDIA_CONTAINER_WAV);
  default:
    return 0;
  }
}

guint64
media_header_measure_tag(const MediaHeader *header, const guint8 *bytes)
{
  for (guint padding = 0; padding < 8 && (padding <= 1 || bytes[padding - 1] == 0); padding++) {
    /* Another kind of file may look like a chunk. */
    MediaContainer kind = media_identify(bytes + padding, MEDIA_SIGNATURE_BYTES - padding);
    guint64 length = media_has_pieces(kind) ? 0 : measure_tag(header->container, bytes + padding);
    if (length > 0 && length < MAX_TAG_BYTES)
      return padding + length;
  }
  return 0;
}

guint64
media_header_count_unclaimed(const MediaHeader *header, int file, guint64 size)
{
  const Bytes source = {.file = file, .size = size};
  guint64 end = header->closed ? header->size : size;
  if (header->container == MEDIA_CONTAINER_MATROSKA && !header->closed)
    end = find_matroska_damage(&source, header->size);
  for (int i = 0; end + MEDIA_MAX_TRAILER_BYTES < size; i++) {
    guint8 next[MEDIA_SIGNATURE_BYTES];
    peek(&source, end, next, sizeof next);
    guint64 length = media_header_measure_tag(header, next);
    if (length == 0 || length > size - end || i == MAX_CHUNKS)
      return size - end;
    end += length;
  }
  return 0;
}
