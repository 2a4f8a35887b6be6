/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "media/decoder.h"

#include <fcntl.h>
#include <gst/app/gstappsink.h>
#include <gst/audio/audio.h>
#include <gst/base/gstbasesrc.h>
#include <gst/pbutils/pbutils.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "media/cleanup.h"
#include "media/converter.h"
#include "media/error.h"
#include "media/truncation.h"

/* An error wakes no reader of an appsink, so reading looks for one this often. */
#define POLL_PERIOD (10 * GST_MSECOND)
#define MAX_IDLE_POLLS (60 * GST_SECOND / POLL_PERIOD)
#define QUEUED_BUFFERS 64

/* GstAutoplugSelectResult, which is in no public header. */
enum {
  AUTOPLUG_TRY,
  AUTOPLUG_EXPOSE,
  AUTOPLUG_SKIP
};

/* One pipeline serves every file, since making a decodebin costs more than a short clip does. */
struct MediaDecoder {
  GstElement *pipeline;
  GstElement *source;
  GstElement *sink;
  gint interrupted; /* atomic */

  char *path;
  MediaPromise promise;
  guint64 frames;

  GMutex lock; /* guards the next two, which streaming threads set */
  GError *failure;
  GstCaps *undecodable;
};

static bool
has_class(GstElementFactory *factory, const char *word)
{
  return strstr(gst_element_factory_get_metadata(factory, GST_ELEMENT_METADATA_KLASS), word);
}

/* A demuxer of playlists or session descriptions would fetch what they point to. Each is a bin, to
 * hold the sources that it makes. */
static bool
may_fetch(GstElementFactory *factory)
{
  if (!has_class(factory, "Demux"))
    return false;
  if (has_class(factory, "Adaptive") || has_class(factory, "Network"))
    return true;
  GstPluginFeature *loaded = gst_plugin_feature_load(GST_PLUGIN_FEATURE(factory));
  bool is_bin =
      loaded &&
      g_type_is_a(gst_element_factory_get_element_type(GST_ELEMENT_FACTORY(loaded)), GST_TYPE_BIN);
  gst_clear_object(&loaded);
  return is_bin;
}

static gint
select_element(G_GNUC_UNUSED GstElement *decodebin, G_GNUC_UNUSED GstPad *pad,
               G_GNUC_UNUSED GstCaps *caps, GstElementFactory *factory, G_GNUC_UNUSED gpointer data)
{
  if (may_fetch(factory))
    return AUTOPLUG_SKIP;
  bool for_the_eye =
      has_class(factory, "Video") || has_class(factory, "Image") || has_class(factory, "Subtitle");
  return for_the_eye && !has_class(factory, "Demux") ? AUTOPLUG_EXPOSE : AUTOPLUG_TRY;
}

static const char *
media_type(const GstCaps *caps)
{
  return gst_caps_get_size(caps) ? gst_structure_get_name(gst_caps_get_structure(caps, 0)) : "";
}

static void
link_audio(G_GNUC_UNUSED GstElement *decodebin, GstPad *pad, MediaDecoder *decoder)
{
  g_autoptr(GstPad) sink = gst_element_get_static_pad(decoder->sink, "sink");
  g_autoptr(GstCaps) caps = gst_pad_query_caps(pad, NULL);
  if (!gst_pad_is_linked(sink) && strcmp(media_type(caps), "audio/x-raw") == 0)
    gst_pad_link_full(pad, sink, GST_PAD_LINK_CHECK_NOTHING);
}

static void
record_failure(MediaDecoder *decoder, GError *failure)
{
  MEDIA_LOCK_SCOPE(&decoder->lock);
  if (decoder->failure)
    g_error_free(failure);
  else
    decoder->failure = failure;
}

static GError *
new_no_audio_error(void)
{
  return g_error_new_literal(GST_STREAM_ERROR, GST_STREAM_ERROR_WRONG_TYPE, "it holds no audio");
}

static void
require_audio(G_GNUC_UNUSED GstElement *decodebin, MediaDecoder *decoder)
{
  g_autoptr(GstPad) sink = gst_element_get_static_pad(decoder->sink, "sink");
  if (!gst_pad_is_linked(sink))
    record_failure(decoder, new_no_audio_error());
}

/* Remembers a stream without a decoder, if it is or could contain audio. */
static void
note_undecodable(G_GNUC_UNUSED GstElement *decodebin, G_GNUC_UNUSED GstPad *pad, GstCaps *caps,
                 MediaDecoder *decoder)
{
  GstPbUtilsCapsDescriptionFlags kind = gst_pb_utils_get_caps_description_flags(caps);
  MEDIA_LOCK_SCOPE(&decoder->lock);
  if (g_str_has_prefix(media_type(caps), "audio/") ||
      (kind & GST_PBUTILS_CAPS_DESCRIPTION_FLAG_CONTAINER))
    gst_caps_replace(&decoder->undecodable, caps);
}

static GstBusSyncReply
watch_bus(G_GNUC_UNUSED GstBus *bus, GstMessage *message, gpointer decoder)
{
  if (GST_MESSAGE_TYPE(message) == GST_MESSAGE_ERROR) {
    GError *failure;
    gst_message_parse_error(message, &failure, NULL);
    record_failure(decoder, failure);
  }
  gst_message_unref(message);
  return GST_BUS_DROP;
}

/* When it can seek, wavparse 1.22 looks past the sound for more chunks, and plays nothing if it
 * finds only a few bytes, such as the padding of half of all 8-bit files. So it may not seek. */
static GstPadProbeReturn
refuse_pulling(G_GNUC_UNUSED GstPad *pad, GstPadProbeInfo *info, gpointer data)
{
  const MediaDecoder *decoder = data;
  GstQuery *query = GST_PAD_PROBE_INFO_QUERY(info);
  if (GST_QUERY_TYPE(query) != GST_QUERY_SCHEDULING || !decoder->promise.wav_trailer)
    return GST_PAD_PROBE_OK;
  gst_query_add_scheduling_mode(query, GST_PAD_MODE_PUSH);
  return GST_PAD_PROBE_HANDLED;
}

static GstElement *
add_element(MediaDecoder *decoder, const char *name, GError **error)
{
  GstElement *element = gst_element_factory_make(name, NULL);
  if (element)
    gst_bin_add(GST_BIN(decoder->pipeline), element);
  else
    g_set_error(error, GST_CORE_ERROR, GST_CORE_ERROR_MISSING_PLUGIN,
                "GStreamer's %s is missing: install gstreamer1.0-plugins-base", name);
  return element;
}

MediaDecoder *
media_decoder_new(GError **error)
{
  g_autoptr(MediaDecoder) decoder = g_new0(MediaDecoder, 1);
  g_mutex_init(&decoder->lock);
  decoder->pipeline = gst_object_ref_sink(gst_pipeline_new(NULL));
  decoder->source = add_element(decoder, "filesrc", error);
  GstElement *decodebin = decoder->source ? add_element(decoder, "decodebin", error) : NULL;
  decoder->sink = decodebin ? add_element(decoder, "appsink", error) : NULL;
  if (!decoder->sink)
    return NULL;

  gst_pb_utils_init();
  gst_element_link(decoder->source, decodebin);
  gst_pad_add_probe(GST_BASE_SRC_PAD(decoder->source),
                    GST_PAD_PROBE_TYPE_QUERY_UPSTREAM | GST_PAD_PROBE_TYPE_PUSH, refuse_pulling,
                    decoder, NULL);
  g_object_set(decoder->sink, "sync", FALSE, "max-buffers", QUEUED_BUFFERS, "enable-last-sample",
               FALSE, NULL);
  g_signal_connect(decodebin, "autoplug-select", G_CALLBACK(select_element), NULL);
  g_signal_connect(decodebin, "pad-added", G_CALLBACK(link_audio), decoder);
  g_signal_connect(decodebin, "no-more-pads", G_CALLBACK(require_audio), decoder);
  g_signal_connect(decodebin, "unknown-type", G_CALLBACK(note_undecodable), decoder);
  gst_bus_set_sync_handler(GST_ELEMENT_BUS(decoder->pipeline), watch_bus, decoder, NULL);
  return g_steal_pointer(&decoder);
}

static void
close_file(MediaDecoder *decoder)
{
  gst_element_set_state(decoder->pipeline, GST_STATE_NULL);
  g_clear_pointer(&decoder->path, g_free);
  g_clear_error(&decoder->failure);
  gst_clear_caps(&decoder->undecodable);
  decoder->frames = 0;
}

void
media_decoder_free(MediaDecoder *decoder)
{
  close_file(decoder);
  gst_object_unref(decoder->pipeline);
  g_mutex_clear(&decoder->lock);
  g_free(decoder);
}

static bool
fail_file(const MediaDecoder *decoder, GstStreamError code, const char *cause, GError **error)
{
  g_set_error(error, GST_STREAM_ERROR, code, "%s: %s", decoder->path, cause);
  return false;
}

static bool
fail_truncated(const MediaDecoder *decoder, GError **error)
{
  return fail_file(decoder, GST_STREAM_ERROR_DECODE,
                   "it is truncated: it holds less audio than its header states", error);
}

static bool
inspect_open_file(MediaDecoder *decoder, int file, GError **error)
{
  struct stat status;
  if (fstat(file, &status) != 0)
    return media_fail_errno(error, decoder->path, "read it");
  if (!S_ISREG(status.st_mode))
    return media_fail(error, GST_RESOURCE_ERROR_OPEN_READ, "%s: it is %s", decoder->path,
                      S_ISDIR(status.st_mode) ? "a folder" : "not a regular file");
  if (status.st_size == 0)
    return fail_file(decoder, GST_STREAM_ERROR_TYPE_NOT_FOUND, "it is empty", error);
  decoder->promise = media_read_promise(file, status.st_size);
  return !decoder->promise.broken || fail_truncated(decoder, error);
}

static bool
inspect_file(MediaDecoder *decoder, GError **error)
{
  /* Without O_NONBLOCK, opening a named pipe would wait for a writer. */
  int file = open(decoder->path, O_RDONLY | O_CLOEXEC | O_NONBLOCK | O_NOCTTY);
  if (file < 0)
    return media_fail_errno(error, decoder->path, "open it");
  bool ok = inspect_open_file(decoder, file, error);
  close(file);
  return ok;
}

bool
media_decoder_open(MediaDecoder *decoder, const char *path, GError **error)
{
  close_file(decoder);
  decoder->path = g_strdup(path);
  if (!inspect_file(decoder, error))
    return false;

  g_object_set(decoder->source, "location", path, NULL);
  /* The first read reports the failure. An element's own account of it comes before this one. */
  if (gst_element_set_state(decoder->pipeline, GST_STATE_PLAYING) == GST_STATE_CHANGE_FAILURE)
    record_failure(decoder, g_error_new_literal(GST_STREAM_ERROR, GST_STREAM_ERROR_FAILED,
                                                "the decoder did not start"));
  return true;
}

static const char *
package_for(const GstCaps *caps)
{
  static const char *const in_base[] = {"application/ogg", "audio/ogg",      "video/ogg",
                                        "audio/x-opus",    "audio/x-vorbis", NULL};
  static const char *const in_good[] = {
      "audio/x-wav",      "audio/x-flac",    "audio/x-mulaw",   "audio/x-alaw",     "audio/x-au",
      "audio/x-m4a",      "video/quicktime", "audio/webm",      "video/webm",       "audio/x-speex",
      "video/x-matroska", "video/x-msvideo", "audio/x-wavpack", "audio/x-matroska", NULL};
  int version = 0;
  gst_structure_get_int(gst_caps_get_structure(caps, 0), "mpegversion", &version);
  if (g_strv_contains(in_base, media_type(caps)))
    return "gstreamer1.0-plugins-base";
  if (g_strv_contains(in_good, media_type(caps)) || version == 1)
    return "gstreamer1.0-plugins-good";
  if (strcmp(media_type(caps), "audio/x-adpcm") == 0)
    return "gstreamer1.0-plugins-bad";
  return version ? "gstreamer1.0-libav"
                 : "gstreamer1.0-libav, gstreamer1.0-plugins-bad or gstreamer1.0-plugins-ugly";
}

static bool
means_not_audio(const GError *failure)
{
  return g_error_matches(failure, GST_STREAM_ERROR, GST_STREAM_ERROR_TYPE_NOT_FOUND) ||
         g_error_matches(failure, GST_STREAM_ERROR, GST_STREAM_ERROR_WRONG_TYPE) ||
         g_error_matches(failure, GST_CORE_ERROR, GST_CORE_ERROR_MISSING_PLUGIN);
}

static bool
has_failed(MediaDecoder *decoder)
{
  MEDIA_LOCK_SCOPE(&decoder->lock);
  return decoder->failure != NULL;
}

static void
explain_failure(MediaDecoder *decoder, GError **error)
{
  MEDIA_LOCK_SCOPE(&decoder->lock);
  if (decoder->undecodable && decoder->frames == 0) {
    g_autofree char *codec = gst_pb_utils_get_codec_description(decoder->undecodable);
    g_set_error(error, GST_CORE_ERROR, GST_CORE_ERROR_MISSING_PLUGIN,
                "%s: GStreamer has no decoder for %s: install %s", decoder->path,
                codec ? codec : media_type(decoder->undecodable),
                package_for(decoder->undecodable));
  } else if (means_not_audio(decoder->failure)) {
    fail_file(decoder, GST_STREAM_ERROR_WRONG_TYPE, "it holds no audio", error);
  } else {
    g_set_error(error, decoder->failure->domain, decoder->failure->code, "%s: cannot decode it: %s",
                decoder->path, decoder->failure->message);
  }
}

static void
check_end(MediaDecoder *decoder, GError **error)
{
  if (decoder->frames == 0)
    record_failure(decoder, new_no_audio_error());
  if (has_failed(decoder))
    explain_failure(decoder, error);
  else if (decoder->frames < decoder->promise.frames)
    fail_truncated(decoder, error);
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
  GstAppSink *sink = GST_APP_SINK(decoder->sink);
  for (guint polls = 0; polls < MAX_IDLE_POLLS; polls++) {
    if (media_decoder_is_interrupted(decoder))
      return NULL;
    /* Looking first means that all the audio before a failure is read, whatever the timing. */
    bool failed = has_failed(decoder);
    GstSample *sample = gst_app_sink_try_pull_sample(sink, failed ? 0 : POLL_PERIOD);
    guint64 frames = sample ? count_frames(sample) : 0;
    decoder->frames += frames;
    if (frames > 0)
      return sample;
    if (sample) {
      gst_sample_unref(sample); /* some demuxers send empty ones without end */
    } else if (failed || gst_app_sink_is_eos(sink)) {
      check_end(decoder, error);
      return NULL;
    }
  }
  fail_file(decoder, GST_STREAM_ERROR_DECODE, "cannot decode it: the decoder has stalled", error);
  return NULL;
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
