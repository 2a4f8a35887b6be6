/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "media/decodebin.h"

#include <gst/app/gstappsink.h>
#include <gst/app/gstappsrc.h>
#include <gst/base/gstbasesrc.h>
#include <gst/pbutils/pbutils.h>
#include <string.h>

#include "media/cleanup.h"
#include "media/error.h"
#include "media/plugging.h"

#define QUEUED_BUFFERS 64

/* GstAutoplugSelectResult, which is in no public header. */
enum {
  AUTOPLUG_TRY,
  AUTOPLUG_EXPOSE,
  AUTOPLUG_SKIP
};

/* One pipeline serves every clip, since making a decodebin costs more than a short clip does. */
struct MediaDecodebin {
  GstElement *pipeline;
  GstElement *file_source;
  GstElement *source; /* that one or an appsrc, in the pipeline; NULL at first */
  GstElement *decodebin;
  GstElement *sink;
  MediaPlugging plugging;

  /* These change only while the pipeline is stopped. */
  MediaStream *stream;
  gsize unit;
  GstCaps *wide_caps; /* of G.711 that is decoded as if it were mono, or NULL */
  bool may_seek;
  int track;

  gint stopping;    /* atomic */
  gint probability; /* atomic: that the format is what GStreamer took it for */

  GMutex lock; /* guards the rest, which streaming threads set */
  GError *failure;
  GstCaps *undecodable;
  GstCaps *other;  /* of a stream that is not audio */
  int tracks_seen; /* in the link of a chained file that is being plugged */
  int tracks;      /* in the link with most */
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

/* Returns whether it is the one to play. */
static bool
count_track(MediaDecodebin *self, GstCaps *caps)
{
  MEDIA_LOCK_SCOPE(&self->lock);
  if (strcmp(media_type(caps), "audio/x-raw") != 0) {
    gst_caps_replace(&self->other, caps);
    return false;
  }
  self->tracks = MAX(self->tracks, self->tracks_seen + 1);
  return self->tracks_seen++ == self->track;
}

static void
link_audio(G_GNUC_UNUSED GstElement *decodebin, GstPad *pad, MediaDecodebin *self)
{
  g_autoptr(GstPad) sink = gst_element_get_static_pad(self->sink, "sink");
  g_autoptr(GstCaps) caps = gst_pad_query_caps(pad, NULL);
  if (count_track(self, caps))
    gst_pad_link_full(pad, sink, GST_PAD_LINK_CHECK_NOTHING);
}

static void
record_failure(MediaDecodebin *self, GError *failure)
{
  MEDIA_LOCK_SCOPE(&self->lock);
  if (self->failure)
    g_error_free(failure);
  else
    self->failure = failure;
}

static void
require_audio(G_GNUC_UNUSED GstElement *decodebin, MediaDecodebin *self)
{
  g_autoptr(GstPad) sink = gst_element_get_static_pad(self->sink, "sink");
  g_mutex_lock(&self->lock);
  int seen = self->tracks_seen;
  self->tracks_seen = 0;
  g_mutex_unlock(&self->lock);
  GError *failure = NULL;
  if (gst_pad_is_linked(sink))
    return;
  if (seen == 0)
    failure = g_error_new_literal(GST_STREAM_ERROR, GST_STREAM_ERROR_WRONG_TYPE,
                                  "it has no stream that plays");
  else
    media_fail_track(&failure, self->track, seen);
  record_failure(self, failure);
}

/* Remembers a stream without a decoder, if it is or could contain audio. */
static void
note_undecodable(G_GNUC_UNUSED GstElement *decodebin, G_GNUC_UNUSED GstPad *pad, GstCaps *caps,
                 MediaDecodebin *self)
{
  GstPbUtilsCapsDescriptionFlags kind = gst_pb_utils_get_caps_description_flags(caps);
  MEDIA_LOCK_SCOPE(&self->lock);
  if (g_str_has_prefix(media_type(caps), "audio/") ||
      (kind & GST_PBUTILS_CAPS_DESCRIPTION_FLAG_CONTAINER))
    gst_caps_replace(&self->undecodable, caps);
  else
    gst_caps_replace(&self->other, caps);
}

static void
note_type(G_GNUC_UNUSED GstElement *typefind, guint probability, G_GNUC_UNUSED GstCaps *caps,
          MediaDecodebin *self)
{
  g_atomic_int_set(&self->probability, probability);
}

static bool
is_a(GstObject *element, const char *factory_name)
{
  GstElementFactory *factory =
      GST_IS_ELEMENT(element) ? gst_element_get_factory(GST_ELEMENT(element)) : NULL;
  return factory && strcmp(GST_OBJECT_NAME(factory), factory_name) == 0;
}

static GstBusSyncReply
watch_bus(G_GNUC_UNUSED GstBus *bus, GstMessage *message, gpointer data)
{
  MediaDecodebin *self = data;
  if (GST_MESSAGE_TYPE(message) == GST_MESSAGE_STREAM_STATUS)
    media_plugging_hold_thread(&self->plugging, message);
  if (GST_MESSAGE_TYPE(message) == GST_MESSAGE_ERROR) {
    GError *failure;
    gst_message_parse_error(message, &failure, NULL);
    /* In GStreamer 1.22 this decoder refuses its own output, so it counts as missing. */
    if (is_a(GST_MESSAGE_SRC(message), "avdec_amrwb") &&
        g_error_matches(failure, GST_CORE_ERROR, GST_CORE_ERROR_NEGOTIATION)) {
      g_autoptr(GstCaps) caps = gst_caps_new_empty_simple("audio/AMR-WB");
      note_undecodable(NULL, NULL, caps, self);
    }
    record_failure(self, failure);
  }
  gst_message_unref(message);
  return GST_BUS_DROP;
}

/* When it can seek, wavparse 1.22 looks past the sound for more chunks, and plays nothing if it
 * finds only a few bytes, such as the padding of half of all 8-bit files. So it may not seek. */
static GstPadProbeReturn
refuse_pulling(G_GNUC_UNUSED GstPad *pad, GstPadProbeInfo *info, gpointer data)
{
  const MediaDecodebin *self = data;
  GstQuery *query = GST_PAD_PROBE_INFO_QUERY(info);
  if (GST_QUERY_TYPE(query) != GST_QUERY_SCHEDULING || self->may_seek)
    return GST_PAD_PROBE_OK;
  gst_query_add_scheduling_mode(query, GST_PAD_MODE_PUSH);
  return GST_PAD_PROBE_HANDLED;
}

/* Runs in the source's thread. */
static void
feed(GstAppSrc *source, G_GNUC_UNUSED guint wanted, gpointer data)
{
  MediaDecodebin *self = data;
  while (!media_stream_wait(self->stream, self->unit)) {
    if (g_atomic_int_get(&self->stopping))
      return;
  }
  GstBuffer *buffer = media_stream_take(self->stream, self->unit);
  if (buffer)
    gst_app_src_push_buffer(source, buffer);
  else
    gst_app_src_end_of_stream(source);
}

static bool
make_element(GstElement **element, const char *name, GError **error)
{
  *element = gst_element_factory_make(name, NULL);
  if (*element)
    gst_object_ref_sink(*element);
  else
    g_set_error(error, GST_CORE_ERROR, GST_CORE_ERROR_MISSING_PLUGIN,
                "GStreamer's %s is missing: install gstreamer1.0-plugins-base", name);
  return *element != NULL;
}

MediaDecodebin *
media_decodebin_new(GError **error)
{
  MediaDecodebin *self = g_new0(MediaDecodebin, 1);
  g_mutex_init(&self->lock);
  self->pipeline = gst_object_ref_sink(gst_pipeline_new(NULL));
  if (!make_element(&self->file_source, "filesrc", error) ||
      !make_element(&self->decodebin, "decodebin", error) ||
      !make_element(&self->sink, "appsink", error)) {
    media_decodebin_free(self);
    return NULL;
  }

  gst_pb_utils_init();
  gst_bin_add_many(GST_BIN(self->pipeline), self->decodebin, self->sink, NULL);
  gst_pad_add_probe(GST_BASE_SRC_PAD(self->file_source),
                    GST_PAD_PROBE_TYPE_QUERY_UPSTREAM | GST_PAD_PROBE_TYPE_PUSH, refuse_pulling,
                    self, NULL);
  g_object_set(self->sink, "sync", FALSE, "max-buffers", QUEUED_BUFFERS, "enable-last-sample",
               FALSE, NULL);
  g_signal_connect(self->decodebin, "autoplug-select", G_CALLBACK(select_element), NULL);
  g_signal_connect(self->decodebin, "pad-added", G_CALLBACK(link_audio), self);
  g_signal_connect(self->decodebin, "no-more-pads", G_CALLBACK(require_audio), self);
  g_signal_connect(self->decodebin, "unknown-type", G_CALLBACK(note_undecodable), self);
  g_autoptr(GstElement) typefind = gst_bin_get_by_name(GST_BIN(self->decodebin), "typefind");
  g_signal_connect(typefind, "have-type", G_CALLBACK(note_type), self);
  media_plugging_watch(&self->plugging, self->decodebin, typefind);
  gst_bus_set_sync_handler(GST_ELEMENT_BUS(self->pipeline), watch_bus, self, NULL);
  return self;
}

void
media_decodebin_stop(MediaDecodebin *self)
{
  g_atomic_int_set(&self->stopping, true);
  gst_element_set_state(self->pipeline, GST_STATE_NULL);
  g_atomic_int_set(&self->stopping, false);
  gst_clear_caps(&self->wide_caps);
}

static void
forget_clip(MediaDecodebin *self)
{
  g_clear_error(&self->failure);
  gst_clear_caps(&self->undecodable);
  gst_clear_caps(&self->other);
  self->tracks = self->tracks_seen = self->probability = 0;
}

void
media_decodebin_free(MediaDecodebin *self)
{
  media_decodebin_stop(self);
  forget_clip(self);
  gst_object_unref(self->pipeline);
  gst_clear_object(&self->file_source);
  gst_clear_object(&self->decodebin);
  gst_clear_object(&self->sink);
  g_mutex_clear(&self->lock);
  g_free(self);
}

static void
play(MediaDecodebin *self, GstElement *source)
{
  forget_clip(self);
  if (source != self->source) {
    if (self->source)
      gst_bin_remove(GST_BIN(self->pipeline), self->source);
    self->source = source;
    gst_bin_add(GST_BIN(self->pipeline), source);
    gst_element_link_pads_full(source, "src", self->decodebin, "sink", GST_PAD_LINK_CHECK_NOTHING);
  }
  /* An element's own account of the failure comes before this one. */
  if (gst_element_set_state(self->pipeline, GST_STATE_PLAYING) == GST_STATE_CHANGE_FAILURE)
    record_failure(self, g_error_new_literal(GST_STREAM_ERROR, GST_STREAM_ERROR_FAILED,
                                             "the decoder did not start"));
}

void
media_decodebin_set_track(MediaDecodebin *self, int track)
{
  self->track = track;
}

void
media_decodebin_play_file(MediaDecodebin *self, const char *path, bool may_seek)
{
  self->may_seek = may_seek;
  g_object_set(self->file_source, "location", path, NULL);
  play(self, self->file_source);
}

void
media_decodebin_play_stream(MediaDecodebin *self, MediaStream *stream, const MediaRaw *raw)
{
  g_autoptr(GstCaps) caps = raw ? media_raw_to_caps(raw) : NULL;
  /* GStreamer's decoders of G.711 take two channels at most, but treat every sample alike. */
  if (raw && raw->codec != MEDIA_CODEC_PCM && raw->channels > 2) {
    gst_caps_set_simple(caps, "channels", G_TYPE_INT, 1, NULL);
    self->wide_caps = media_raw_to_caps(
        &(MediaRaw){.format = GST_AUDIO_FORMAT_S16, .rate = raw->rate, .channels = raw->channels});
  }
  self->stream = stream;
  self->unit = raw ? media_raw_get_frame_size(raw) : 1;
  /* An appsrc that is used again starts with the caps of its last stream. */
  GstElement *source = g_object_new(GST_TYPE_APP_SRC, "caps", caps, "format",
                                    raw ? GST_FORMAT_TIME : GST_FORMAT_BYTES, NULL);
  gst_app_src_set_callbacks(GST_APP_SRC(source), &(GstAppSrcCallbacks){.need_data = feed}, self,
                            NULL);
  play(self, source);
}

bool
media_decodebin_has_failed(MediaDecodebin *self)
{
  MEDIA_LOCK_SCOPE(&self->lock);
  return self->failure != NULL;
}

bool
media_decodebin_has_guessed(MediaDecodebin *self)
{
  return g_atomic_int_get(&self->probability) < GST_TYPE_FIND_LIKELY;
}

GstClockTime
media_decodebin_get_duration(MediaDecodebin *self)
{
  g_mutex_lock(&self->lock);
  bool is_alone = self->tracks == 1 && !self->other && !self->undecodable;
  g_mutex_unlock(&self->lock);
  gint64 duration = 0;
  if (!is_alone || !gst_element_query_duration(self->sink, GST_FORMAT_TIME, &duration))
    return 0;
  return MAX(duration, 0);
}

int
media_decodebin_count_tracks(MediaDecodebin *self)
{
  MEDIA_LOCK_SCOPE(&self->lock);
  return self->tracks;
}

GstSample *
media_decodebin_pull(MediaDecodebin *self, GstClockTime timeout, bool *ended)
{
  /* Looking first means that all the audio before a failure is read, whatever the timing. */
  bool failed = media_decodebin_has_failed(self);
  GstSample *sample = gst_app_sink_try_pull_sample(GST_APP_SINK(self->sink), failed ? 0 : timeout);
  *ended = !sample && (failed || gst_app_sink_is_eos(GST_APP_SINK(self->sink)));
  if (!sample || !self->wide_caps)
    return sample;
  GstSample *wide = gst_sample_new(gst_sample_get_buffer(sample), self->wide_caps, NULL, NULL);
  gst_sample_unref(sample);
  return wide;
}

GstCaps *
media_decodebin_get_undecodable(MediaDecodebin *self)
{
  MEDIA_LOCK_SCOPE(&self->lock);
  return self->undecodable ? gst_caps_ref(self->undecodable) : NULL;
}

/* NULL if no package is known to help. */
static const char *
package_for(const GstCaps *caps)
{
  static const char *const in_base[] = {"application/ogg", "audio/ogg",      "video/ogg",
                                        "audio/x-opus",    "audio/x-vorbis", NULL};
  static const char *const in_good[] = {
      "audio/x-wav",       "audio/x-flac",      "audio/x-mulaw",
      "audio/x-alaw",      "audio/x-au",        "audio/x-m4a",
      "video/quicktime",   "audio/webm",        "video/webm",
      "audio/x-speex",     "video/x-matroska",  "video/x-msvideo",
      "audio/x-wavpack",   "audio/x-matroska",  "application/x-3gp",
      "audio/x-amr-nb-sh", "audio/x-amr-wb-sh", NULL};
  static const char *const in_libav[] = {
      "audio/mpeg",  "audio/G722",   "audio/x-gsm", "audio/ms-gsm", "audio/AMR",    "audio/x-alac",
      "audio/x-ac3", "audio/x-eac3", "audio/x-dts", "audio/x-wma",  "audio/x-aiff", NULL};
  const char *type = media_type(caps);
  int version = 0;
  gst_structure_get_int(gst_caps_get_structure(caps, 0), "mpegversion", &version);
  if (g_strv_contains(in_base, type))
    return "gstreamer1.0-plugins-base";
  if (g_strv_contains(in_good, type) || (strcmp(type, "audio/mpeg") == 0 && version == 1))
    return "gstreamer1.0-plugins-good";
  if (strcmp(type, "audio/AMR-WB") == 0) /* Its decoder moved in 1.24. */
    return gst_registry_check_feature_version(gst_registry_get(), "decodebin", 1, 24, 0)
               ? "gstreamer1.0-plugins-good"
               : "gstreamer1.0-plugins-ugly";
  if (strcmp(type, "video/x-ms-asf") == 0)
    return "gstreamer1.0-plugins-ugly";
  if (g_strv_contains((const char *[]){"audio/x-adpcm", "video/mpegts", "video/mpeg", NULL}, type))
    return "gstreamer1.0-plugins-bad";
  return g_strv_contains(in_libav, type) ? "gstreamer1.0-libav" : NULL;
}

/* Video without sound holds no audio, and neither does a picture. An archive may. */
static GError *
explain_other(const GstCaps *caps)
{
  if (gst_pb_utils_get_caps_description_flags(caps) &
      (GST_PBUTILS_CAPS_DESCRIPTION_FLAG_VIDEO | GST_PBUTILS_CAPS_DESCRIPTION_FLAG_IMAGE))
    return g_error_new_literal(GST_STREAM_ERROR, GST_STREAM_ERROR_WRONG_TYPE, "it holds no audio");
  return g_error_new(GST_STREAM_ERROR, GST_STREAM_ERROR_WRONG_TYPE,
                     "it is not an audio file, but %s", media_type(caps));
}

GError *
media_decodebin_explain(MediaDecodebin *self, bool has_played)
{
  MEDIA_LOCK_SCOPE(&self->lock);
  if (g_error_matches(self->failure, GST_RESOURCE_ERROR, GST_RESOURCE_ERROR_SETTINGS) &&
      !self->undecodable)
    return g_error_copy(self->failure);
  if (self->undecodable && !has_played) {
    g_autofree char *codec = gst_pb_utils_get_codec_description(self->undecodable);
    const char *package = package_for(self->undecodable);
    return g_error_new(GST_CORE_ERROR, GST_CORE_ERROR_MISSING_PLUGIN,
                       "GStreamer has no decoder for %s: %s%s%s" MEDIA_CONVERT_ADVICE,
                       codec ? codec : media_type(self->undecodable), package ? "install " : "",
                       package ? package : "", package ? ", or " : "");
  }
  if (self->other && self->tracks == 0)
    return explain_other(self->other);
  if (!self->failure)
    return g_error_new_literal(GST_STREAM_ERROR, GST_STREAM_ERROR_DECODE, MEDIA_NOTHING_DECODED);
  return g_error_new(self->failure->domain, self->failure->code, "cannot decode it: %s",
                     self->failure->message);
}
