/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "media/decoder.h"

#include <errno.h>
#include <fcntl.h>
#include <glib/gstdio.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "media/converter.h"
#include "media/decodebin.h"
#include "media/error.h"
#include "media/header.h"
#include "media/memory.h"
#include "media/soundfile.h"

/* An error wakes no reader of an appsink, so reading looks for one this often. */
#define POLL_PERIOD (10 * GST_MSECOND)
#define MAX_IDLE_POLLS (60 * GST_SECOND / POLL_PERIOD)

/* A pipe's header is looked for in this much: a quarter of a second of telephone audio. A chain of
 * chunks is followed further. */
#define HEAD_BYTES 2048
#define MAX_HEAD_BYTES (1 << 20)
#define MAX_COPY_GIB 4

/* Longer than a recorder or a converter takes to fill its buffer. */
#define STALL_MS 1500
/* Timestamps may be off by less than this with nothing missing. */
#define LEAST_GAP (GST_SECOND / 4)
#define LEAST_SHORTFALL GST_SECOND

#define RECOVERY_ADVICE "; if that is sound, 'ffmpeg -ignore_length 1' recovers it"

typedef enum Phase {
  PHASE_CLOSED,
  PHASE_HEAD,    /* waiting for the first bytes of a stream's piece */
  PHASE_COPYING, /* the piece into a temporary file, for a format that is read out of order */
  PHASE_DECODEBIN,
  PHASE_SOUND_FILE,
  PHASE_TRAILER /* passing over what follows the sound of a stream's piece */
} Phase;

struct MediaDecoder {
  MediaDecodebin *decodebin;
  MediaRaw given_raw; /* its rate is 0 if there is none */
  int track;
  MediaStallFunc stall_func;
  void *stall_data;
  gint interrupted; /* atomic */

  /* About the clip at hand */
  Phase phase;
  char *path;
  MediaStream *stream; /* a pipe, a file of plain samples or a joined one; otherwise NULL */
  guint pieces;        /* that came before this one */
  bool has_played;
  GString *warning;
  GPtrArray *warned; /* the formats of the warnings so far */
  GstCaps *missing;

  /* About its piece at hand */
  int file; /* one that can seek, or -1 */
  MediaSoundFile *sound_file;
  MediaHeader header;
  MediaRaw raw; /* its rate is 0 if a parser reads the header */
  guint64 frames;
  GstClockTime due;    /* the time of the next sample */
  GstClockTime played; /* more than that where timestamps start again, as in a chain of Ogg */
};

static bool
is_standard_input(const char *path)
{
  return strcmp(path, "-") == 0 || strcmp(path, "/dev/stdin") == 0;
}

bool
media_is_pipe(const char *path)
{
  struct stat status;
  return is_standard_input(path) || (stat(path, &status) == 0 && S_ISFIFO(status.st_mode));
}

const char *
media_name_clip(const char *path)
{
  return strcmp(path, "-") == 0 ? "standard input" : path;
}

MediaDecoder *
media_decoder_new(GError **error)
{
  MediaDecodebin *decodebin = media_decodebin_new(error);
  if (!decodebin)
    return NULL;
  MediaDecoder *decoder = g_new0(MediaDecoder, 1);
  decoder->decodebin = decodebin;
  decoder->track = -1;
  decoder->warning = g_string_new(NULL);
  decoder->warned = g_ptr_array_new();
  decoder->file = -1;
  return decoder;
}

static void
close_piece(MediaDecoder *decoder)
{
  media_decodebin_stop(decoder->decodebin);
  g_clear_pointer(&decoder->sound_file, media_sound_file_close);
  if (decoder->file >= 0)
    close(decoder->file);
  decoder->file = -1;
  decoder->raw = (MediaRaw){0};
  decoder->frames = decoder->played = 0;
  decoder->due = GST_CLOCK_TIME_NONE;
}

void
media_decoder_close(MediaDecoder *decoder)
{
  close_piece(decoder);
  g_clear_pointer(&decoder->stream, media_stream_free);
  decoder->phase = PHASE_CLOSED;
}

static void
forget_clip(MediaDecoder *decoder)
{
  media_decoder_close(decoder);
  g_clear_pointer(&decoder->path, g_free);
  g_string_truncate(decoder->warning, 0);
  g_ptr_array_set_size(decoder->warned, 0);
  gst_clear_caps(&decoder->missing);
  decoder->pieces = 0;
  decoder->has_played = false;
}

void
media_decoder_free(MediaDecoder *decoder)
{
  forget_clip(decoder);
  media_decodebin_free(decoder->decodebin);
  g_string_free(decoder->warning, TRUE);
  g_ptr_array_unref(decoder->warned);
  g_free(decoder);
}

void
media_decoder_set_track(MediaDecoder *decoder, int track)
{
  decoder->track = track;
  media_decodebin_set_track(decoder->decodebin, MAX(track, 0));
}

void
media_decoder_set_stall_func(MediaDecoder *decoder, MediaStallFunc func, void *data)
{
  decoder->stall_func = func;
  decoder->stall_data = data;
}

void
media_decoder_set_raw(MediaDecoder *decoder, const MediaRaw *raw)
{
  decoder->given_raw = raw ? *raw : (MediaRaw){0};
}

/* Errors get the clip's name on their way out of this file. */
static bool
fail(GError **error, GstStreamError code, const char *cause)
{
  g_set_error_literal(error, GST_STREAM_ERROR, code, cause);
  return false;
}

static bool
fail_errno(GError **error, const char *action, int cause)
{
  return media_fail(error,
                    cause == ENOENT ? GST_RESOURCE_ERROR_NOT_FOUND : GST_RESOURCE_ERROR_OPEN_READ,
                    "cannot %s: %s", action, g_strerror(cause));
}

static bool
fail_truncated(GError **error)
{
  return fail(error, GST_STREAM_ERROR_DECODE,
              "it is truncated: it holds less audio than its header states");
}

/* Each kind of warning comes once for a clip. */
G_GNUC_PRINTF(2, 3)
static void
warn(MediaDecoder *decoder, const char *format, ...)
{
  if (g_ptr_array_find(decoder->warned, format, NULL))
    return;
  g_ptr_array_add(decoder->warned, (gpointer)format);
  if (decoder->warning->len > 0)
    g_string_append(decoder->warning, "; also, ");
  va_list arguments;
  va_start(arguments, format);
  g_string_append_vprintf(decoder->warning, format, arguments);
  va_end(arguments);
}

static bool
check_size(MediaDecoder *decoder, guint64 size, GError **error)
{
  guint64 lacking = MAX(decoder->header.size, size) - size;
  if (lacking > decoder->header.tolerance)
    return fail_truncated(error);
  /* One byte is only the padding, which some writers count and leave out. */
  if (lacking > 1)
    warn(decoder, "its header states %u bytes more than it holds; reading all that is there",
         (guint)lacking);
  return true;
}

/* A header beats the given format, and that beats the extension. */
static bool
settle_raw(MediaDecoder *decoder)
{
  static const char *const bare_frames[] = {"aac", "ac3", "mp2", "mp3", NULL};
  g_autofree char *extension = media_get_extension(decoder->path);
  if (decoder->header.container != MEDIA_CONTAINER_NONE || g_strv_contains(bare_frames, extension))
    return false;
  decoder->raw = decoder->given_raw;
  if (!decoder->raw.rate && !media_raw_from_name(&decoder->raw, decoder->path))
    return false;
  decoder->header = (MediaHeader){0};
  return true;
}

static bool
open_sound_file(MediaDecoder *decoder, GError **error)
{
  if (decoder->track > 0)
    return media_fail_track(error, decoder->track, 1);
  decoder->sound_file =
      media_sound_file_open(decoder->file, decoder->raw.codec == MEDIA_CODEC_GSM, error);
  if (decoder->sound_file)
    decoder->phase = PHASE_SOUND_FILE;
  return decoder->sound_file != NULL;
}

/* Starts on decoder->file, whose header is read, and which can also be opened at location. */
static bool
play_file(MediaDecoder *decoder, const char *location, guint64 size, GError **error)
{
  const MediaHeader *header = &decoder->header;
  guint64 unclaimed = media_header_count_unclaimed(header, decoder->file, size);
  if (unclaimed > 0 && header->container == MEDIA_CONTAINER_WAV)
    warn(decoder,
         "its header leaves out the last %" G_GUINT64_FORMAT
         " bytes, which are not read" RECOVERY_ADVICE,
         unclaimed);
  else if (unclaimed > 0)
    warn(decoder,
         "its last %" G_GUINT64_FORMAT
         " bytes are damaged or do not belong to it, and any sound in them may be lost",
         unclaimed);
  if (decoder->raw.codec == MEDIA_CODEC_GSM || media_needs_libsndfile(header->container))
    return open_sound_file(decoder, error);
  bool has_trailer =
      header->container == MEDIA_CONTAINER_WAV && header->closed && header->size < size;
  media_decodebin_play_file(decoder->decodebin, location, !has_trailer);
  decoder->phase = PHASE_DECODEBIN;
  return true;
}

static void
start_stream(MediaDecoder *decoder)
{
  decoder->stream = media_stream_new(decoder->file);
  decoder->file = -1;
  decoder->phase = PHASE_HEAD;
}

/* wavparse refuses a flawed or big-endian header and three channels without positions, and
 * libsndfile a CAF that was written to a pipe. A stream's plain samples need neither. From a file,
 * the MP3 parser may drop what the first frame does not count. */
static bool
suits_stream(const MediaHeader *header)
{
  return header->container == MEDIA_CONTAINER_MODEL || header->runs_on ||
         (header->samples.rate &&
          (header->flawed || !header->closed || header->samples.channels > 2 ||
           media_needs_libsndfile(header->container)));
}

static bool
start_file(MediaDecoder *decoder, guint64 size, GError **error)
{
  if (size == 0)
    return fail(error, GST_STREAM_ERROR_TYPE_NOT_FOUND, "it is empty");
  decoder->header = media_header_from_file(decoder->file, size);
  bool headerless = settle_raw(decoder);
  if (!check_size(decoder, size, error))
    return false;
  if (headerless ? decoder->raw.codec == MEDIA_CODEC_GSM
                 : !suits_stream(&decoder->header) &&
                       !media_header_is_joined(&decoder->header, decoder->file, size))
    return play_file(decoder, decoder->path, size, error);
  start_stream(decoder);
  return true;
}

static bool
open_path(MediaDecoder *decoder, bool takes_pipes, GError **error)
{
  /* Without O_NONBLOCK, opening a named pipe would wait for a writer. */
  bool standard = takes_pipes && is_standard_input(decoder->path);
  decoder->file = standard ? fcntl(STDIN_FILENO, F_DUPFD_CLOEXEC, 0)
                           : open(decoder->path, O_RDONLY | O_CLOEXEC | O_NONBLOCK | O_NOCTTY);
  struct stat status;
  if (decoder->file < 0 || fstat(decoder->file, &status) != 0)
    return fail_errno(error, "open it", errno);
  if (standard && isatty(decoder->file))
    return media_fail(error, GST_RESOURCE_ERROR_OPEN_READ, "it is a terminal: pipe audio into it");

  if (standard || (takes_pipes && S_ISFIFO(status.st_mode))) {
    start_stream(decoder);
    return true;
  }
  if (!S_ISREG(status.st_mode))
    return media_fail(error, GST_RESOURCE_ERROR_OPEN_READ, "it is %s",
                      S_ISDIR(status.st_mode) ? "a folder" : "not a regular file");
  return start_file(decoder, status.st_size, error);
}

static bool
open_named(MediaDecoder *decoder, const char *path, bool takes_pipes, GError **error)
{
  forget_clip(decoder);
  decoder->path = g_strdup(path);
  if (open_path(decoder, takes_pipes, error))
    return true;
  media_decoder_close(decoder);
  g_prefix_error(error, "%s: ", media_name_clip(path));
  return false;
}

bool
media_decoder_open_clip(MediaDecoder *decoder, const MpkmClip *clip, GError **error)
{
  return open_named(decoder, clip->path, !clip->in_folder, error);
}

bool
media_decoder_open(MediaDecoder *decoder, const char *path, GError **error)
{
  return open_named(decoder, path, false, error);
}

/* An MP4 file usually ends with its index. One that begins with it can be played as it comes.
 * Compressed WAV may need libsndfile. */
static bool
needs_seeking(const MediaDecoder *decoder)
{
  const MediaHeader *header = &decoder->header;
  const GByteArray *head = decoder->stream->pending;
  return media_needs_libsndfile(header->container) || header->container == MEDIA_CONTAINER_AIFF ||
         header->container == MEDIA_CONTAINER_AVI || header->container == MEDIA_CONTAINER_WAVPACK ||
         (header->container == MEDIA_CONTAINER_WAV && (header->closed || header->incomplete)) ||
         (header->container == MEDIA_CONTAINER_MP4 && !memmem(head->data, head->len, "moov", 4));
}

static bool
start_copy(MediaDecoder *decoder, GError **error)
{
  g_autofree char *name = NULL;
  decoder->file = g_file_open_tmp("mpkm-XXXXXX", &name, error);
  if (decoder->file < 0)
    return false;
  g_unlink(name);
  decoder->phase = PHASE_COPYING;
  return true;
}

/* Plain samples are played without a parser, which would end a recorder's stream where the
 * placeholder for its length says, after 2 or 4 GiB. */
static bool
play_piece(MediaDecoder *decoder, GError **error)
{
  const MediaHeader *header = &decoder->header;
  if (header->container == MEDIA_CONTAINER_MODEL)
    return fail(error, GST_STREAM_ERROR_WRONG_TYPE, "it is a model, not audio");
  if (!settle_raw(decoder))
    decoder->raw = header->samples;
  media_stream_expect(decoder->stream, header->container, media_header_get_earliest_join(header));
  if (!decoder->raw.rate && needs_seeking(decoder))
    return start_copy(decoder, error);

  if (header->flawed)
    warn(decoder, "its header is not in order; reading it all the same");
  media_stream_select(decoder->stream, decoder->raw.rate ? header->samples_offset : 0,
                      header->closed ? header->size : MEDIA_NO_END);
  media_decodebin_play_stream(decoder->decodebin, decoder->stream,
                              decoder->raw.rate ? &decoder->raw : NULL);
  decoder->phase = PHASE_DECODEBIN;
  return true;
}

static bool
read_head(MediaDecoder *decoder, GError **error)
{
  MediaStream *stream = decoder->stream;
  if (stream->failure)
    return fail_errno(error, "read it", stream->failure);
  gsize count = stream->pending->len;
  if (count == 0 && stream->exhausted)
    return fail(error, GST_STREAM_ERROR_TYPE_NOT_FOUND, "it is empty");

  decoder->header = media_header_from_bytes(stream->pending->data, count);
  gsize wanted = decoder->header.incomplete ? MAX_HEAD_BYTES : HEAD_BYTES;
  if (decoder->header.samples.rate)
    wanted = decoder->header.samples_offset + MEDIA_SIGNATURE_BYTES;
  if (count >= wanted || stream->exhausted)
    return play_piece(decoder, error);
  media_stream_wait(stream, count + 1);
  return true;
}

static void
end_sound(MediaDecoder *decoder)
{
  decoder->phase = decoder->stream ? PHASE_TRAILER : PHASE_CLOSED;
  if (decoder->stream)
    media_stream_select(decoder->stream, decoder->header.closed ? decoder->header.size : 0,
                        MEDIA_NO_END);
}

static bool
start_next_piece(MediaDecoder *decoder, GError **error)
{
  close_piece(decoder);
  bool more = media_stream_advance(decoder->stream);
  decoder->pieces += more;
  decoder->phase = more ? PHASE_HEAD : PHASE_CLOSED;
  return more || decoder->has_played ||
         fail(error, GST_STREAM_ERROR_WRONG_TYPE, "it holds no audio");
}

/* A writer that cannot seek back may write its header again, before the sound or after it. */
static bool
is_spare_header(const MediaDecoder *decoder)
{
  const MediaStream *stream = decoder->stream;
  return stream && stream->ended && !stream->failure &&
         stream->size <= decoder->header.samples_offset &&
         (decoder->pieces > 0 || !decoder->header.closed);
}

static bool
copy_more(MediaDecoder *decoder, GError **error)
{
  MediaStream *stream = decoder->stream;
  media_stream_wait(stream, 1);
  if (stream->failure)
    return fail_errno(error, "read it", stream->failure);
  if (stream->size >> 30 >= MAX_COPY_GIB)
    return media_fail(error, GST_RESOURCE_ERROR_NO_SPACE_LEFT,
                      "from a pipe, this format has a limit of %d GiB: send WAV", MAX_COPY_GIB);
  if (!media_stream_copy(stream, decoder->file))
    return fail_errno(error, "copy it to a temporary file", errno);
  if (!stream->ended)
    return true;
  if (is_spare_header(decoder))
    return start_next_piece(decoder, error);

  decoder->header = media_header_from_file(decoder->file, stream->size);
  g_autofree char *location = g_strdup_printf("/proc/self/fd/%d", decoder->file);
  return check_size(decoder, stream->size, error) &&
         play_file(decoder, location, stream->size, error);
}

/* A recorder may send sound past its stated length for ever, so that is not waited out. */
static bool
read_trailer(MediaDecoder *decoder, GError **error)
{
  MediaStream *stream = decoder->stream;
  if (!media_stream_wait(stream, MEDIA_MAX_TRAILER_BYTES + 1))
    return true;
  if (stream->failure)
    return fail_errno(error, "read it", stream->failure);
  if (media_stream_count(stream) <= MEDIA_MAX_TRAILER_BYTES)
    return check_size(decoder, stream->size, error) && start_next_piece(decoder, error);

  guint64 length = media_header_measure_tag(&decoder->header, stream->pending->data);
  media_stream_select(stream, stream->position + length, MEDIA_NO_END);
  if (length == 0) {
    warn(decoder,
         "its header leaves out all past its first %" G_GUINT64_FORMAT
         " bytes, which is not read%s",
         stream->position, decoder->header.container == MEDIA_CONTAINER_WAV ? RECOVERY_ADVICE : "");
    decoder->phase = PHASE_CLOSED;
  }
  return true;
}

/* libsndfile has more codecs for WAV and AIFF than GStreamer's usual packages. */
static bool
try_sound_file(MediaDecoder *decoder)
{
  MediaContainer container = decoder->header.container;
  return decoder->file >= 0 &&
         (container == MEDIA_CONTAINER_WAV || container == MEDIA_CONTAINER_AIFF) &&
         open_sound_file(decoder, NULL);
}

/* Without a signature, GStreamer only guesses at the format, and its errors are about the guess. */
static bool
fail_unrecognised(const MediaDecoder *decoder, GError **error)
{
  if (decoder->header.text)
    return fail(error, GST_STREAM_ERROR_WRONG_TYPE, decoder->header.text);
  if (media_raw_needs_format(decoder->path))
    return fail(error, GST_STREAM_ERROR_TYPE_NOT_FOUND,
                "it has no header: give its format, as in --raw s16le:16000, or convert it to WAV");
  return fail(error, GST_STREAM_ERROR_TYPE_NOT_FOUND,
              "its format is not recognised: its start may be damaged or missing; if it has no "
              "header, give its format, as in --raw s16le:16000");
}

static bool
fail_decoding(MediaDecoder *decoder, GError **error)
{
  const MediaStream *stream = decoder->stream;
  if (stream && stream->failure)
    return fail_errno(error, "read it", stream->failure);
  if (stream && stream->ended && !check_size(decoder, stream->size, error))
    return false;
  if (decoder->header.incomplete && decoder->frames == 0)
    return fail(error, GST_STREAM_ERROR_DECODE, "its header is damaged, or ends before its sound");

  g_autoptr(GError) cause = media_decodebin_explain(decoder->decodebin, decoder->frames > 0);
  bool is_unknown =
      decoder->header.text || media_raw_needs_format(decoder->path) ||
      (media_decodebin_has_guessed(decoder->decodebin) && cause->domain != GST_RESOURCE_ERROR);
  if (decoder->frames == 0 && !decoder->raw.rate &&
      decoder->header.container == MEDIA_CONTAINER_NONE && is_unknown)
    return fail_unrecognised(decoder, error);
  if (cause->domain == GST_CORE_ERROR && media_count_affordable_jobs() == 0)
    return media_fail(error, GST_RESOURCE_ERROR_NO_SPACE_LEFT,
                      "no decoder could be loaded, and the limit on memory may be too low for one");
  if (g_error_matches(cause, GST_CORE_ERROR, GST_CORE_ERROR_MISSING_PLUGIN))
    decoder->missing = media_decodebin_get_undecodable(decoder->decodebin);
  g_propagate_error(error, g_steal_pointer(&cause));
  return false;
}

static double
seconds(GstClockTime time)
{
  return (double)time / GST_SECOND;
}

static void
check_tracks(MediaDecoder *decoder)
{
  int tracks = media_decodebin_count_tracks(decoder->decodebin);
  if (tracks > 1 && decoder->track < 0)
    warn(decoder, "it has %d sound tracks, and only the first is read: choose one, as in --track 1",
         tracks);
  g_autoptr(GstCaps) undecodable = media_decodebin_get_undecodable(decoder->decodebin);
  if (undecodable) {
    g_autoptr(GError) cause = media_decodebin_explain(decoder->decodebin, false);
    warn(decoder, "one of its sound tracks is left out: %s", cause->message);
  }
}

/* Without a stated size, the duration is an estimate. */
static void
check_duration(MediaDecoder *decoder)
{
  if (decoder->raw.rate || !decoder->header.size || !GST_CLOCK_TIME_IS_VALID(decoder->due))
    return;
  GstClockTime duration = media_decodebin_get_duration(decoder->decodebin);
  GstClockTime reached = MAX(decoder->due, decoder->played);
  if (duration > reached + LEAST_SHORTFALL)
    warn(decoder, "it is damaged: only %.1f s of its %.1f s could be decoded", seconds(reached),
         seconds(duration));
}

static bool
finish_decodebin(MediaDecoder *decoder, GError **error)
{
  bool failed = decoder->frames == 0 || media_decodebin_has_failed(decoder->decodebin);
  check_duration(decoder);
  media_decodebin_stop(decoder->decodebin);
  if (is_spare_header(decoder))
    return start_next_piece(decoder, error);
  if (decoder->frames == 0 && try_sound_file(decoder))
    return true;
  if (failed)
    return fail_decoding(decoder, error);
  check_tracks(decoder);
  if (decoder->header.container == MEDIA_CONTAINER_NONE && decoder->raw.rate &&
      media_stream_count(decoder->stream) > 0)
    warn(decoder, "it ends in the middle of a sample, so it may be in another format");
  end_sound(decoder);
  return decoder->frames >= decoder->header.frames || fail_truncated(error);
}

/* Demuxers pass over damage without a word, which only their timestamps show. */
static void
check_gap(MediaDecoder *decoder, const GstBuffer *buffer)
{
  if (!GST_BUFFER_PTS_IS_VALID(buffer) || !GST_BUFFER_DURATION_IS_VALID(buffer))
    return;
  if (GST_CLOCK_TIME_IS_VALID(decoder->due) && GST_BUFFER_PTS(buffer) > decoder->due + LEAST_GAP)
    warn(decoder, "its sound is damaged or missing at %.1f s, and later times leave that out",
         seconds(decoder->due));
  decoder->played += GST_BUFFER_DURATION(buffer);
  decoder->due = GST_BUFFER_PTS(buffer) + GST_BUFFER_DURATION(buffer);
}

static bool
read_decodebin(MediaDecoder *decoder, GstSample **sample, GError **error)
{
  bool ended;
  *sample = media_decodebin_pull(decoder->decodebin, POLL_PERIOD, &ended);
  if (*sample && decoder->frames == 0)
    check_tracks(decoder);
  if (*sample)
    check_gap(decoder, gst_sample_get_buffer(*sample));
  return !ended || finish_decodebin(decoder, error);
}

static bool
read_sound_file(MediaDecoder *decoder, GstSample **sample, GError **error)
{
  GError *failure = NULL;
  *sample = media_sound_file_read(decoder->sound_file, &failure);
  if (*sample)
    return true;
  end_sound(decoder);
  if (!failure)
    return decoder->frames > 0 || fail(error, GST_STREAM_ERROR_DECODE, MEDIA_NOTHING_DECODED);
  g_propagate_error(error, failure);
  return false;
}

/* Does a moment's work or waiting, which may give a sample. */
static bool
advance(MediaDecoder *decoder, GstSample **sample, GError **error)
{
  switch (decoder->phase) {
  case PHASE_HEAD:
    return read_head(decoder, error);
  case PHASE_COPYING:
    return copy_more(decoder, error);
  case PHASE_DECODEBIN:
    return read_decodebin(decoder, sample, error);
  case PHASE_TRAILER:
    return read_trailer(decoder, error);
  default:
    return read_sound_file(decoder, sample, error);
  }
}

static guint64
count_frames(GstSample *sample)
{
  GstAudioInfo info;
  GstCaps *caps = gst_sample_get_caps(sample);
  if (!caps || !gst_audio_info_from_caps(&info, caps) || info.bpf == 0)
    return 0;
  return media_count_frames(gst_sample_get_buffer(sample), &info);
}

GstSample *
media_decoder_read(MediaDecoder *decoder, GError **error)
{
  bool ok = true, may_stall = decoder->stall_func && decoder->has_played;
  for (guint idle = 0; ok && decoder->phase != PHASE_CLOSED;) {
    if (media_decoder_is_interrupted(decoder))
      return NULL;
    g_autoptr(GstSample) sample = NULL;
    ok = advance(decoder, &sample, error);
    /* Some demuxers send empty samples without end. */
    guint64 frames = sample ? count_frames(sample) : 0;
    decoder->frames += frames;
    decoder->has_played |= frames > 0;
    if (frames > 0)
      return g_steal_pointer(&sample);
    /* A pipe may be silent for as long as it likes. */
    bool waiting = decoder->stream && !g_atomic_int_get(&decoder->stream->ended);
    if (ok && !waiting && ++idle > MAX_IDLE_POLLS)
      ok = fail(error, GST_STREAM_ERROR_DECODE, "cannot decode it: the decoder has stalled");
    if (ok && waiting && may_stall && g_atomic_int_get(&decoder->stream->quiet_ms) >= STALL_MS) {
      may_stall = false;
      ok = decoder->stall_func(decoder->stall_data, error);
    }
  }
  media_decoder_close(decoder);
  if (!ok) {
    g_string_truncate(decoder->warning, 0);
    if (decoder->pieces > 0 && decoder->has_played)
      g_prefix_error(error, "file %u of those joined in it: ", decoder->pieces + 1);
    g_prefix_error(error, "%s: ", media_name_clip(decoder->path));
  }
  return NULL;
}

GError *
media_decoder_take_warning(MediaDecoder *decoder)
{
  if (decoder->warning->len == 0)
    return NULL;
  GError *warning = g_error_new(GST_STREAM_ERROR, GST_STREAM_ERROR_FORMAT, "%s: %s",
                                media_name_clip(decoder->path), decoder->warning->str);
  g_string_truncate(decoder->warning, 0);
  return warning;
}

GstCaps *
media_decoder_get_missing_caps(MediaDecoder *decoder)
{
  return decoder->missing ? gst_caps_ref(decoder->missing) : NULL;
}

void
media_decoder_set_interrupted(MediaDecoder *decoder, bool interrupted)
{
  g_atomic_int_set(&decoder->interrupted, interrupted);
}

bool
media_decoder_is_interrupted(MediaDecoder *decoder)
{
  return g_atomic_int_get(&decoder->interrupted);
}
