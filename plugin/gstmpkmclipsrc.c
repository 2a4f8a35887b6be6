/* SPDX-License-Identifier: LGPL-2.1-or-later */
/**
 * SECTION:element-mpkmclipsrc
 * @see_also: mpkmtrain, mpkmclassify
 *
 * Decodes the clips of a clip list, or of a folder with a subfolder for each label, one at a time
 * and in order, into one stream of raw audio. The caps follow each clip's format.
 *
 * Before each clip comes a serialized custom event named `mpkm-clip`, with the string fields `path`
 * and `label`. A clip that cannot be decoded gets a warning that names it, and the others go on.
 *
 * ## Example launch line
 * |[
 * gst-launch-1.0 mpkmclipsrc location=clips.csv ! mpkmtrain model=team.bin ! fakesink
 * ]|
 */
#include <gst/base/gstpushsrc.h>
#include <gst/pbutils/pbutils.h>

#include "media/clips.h"
#include "media/converter.h"
#include "media/decoder.h"
#include "media/error.h"
#include "plugin/elements.h"

enum {
  PROP_LOCATION = 1,
  PROP_ENCODING,
  PROP_TRACK
};

#define GST_TYPE_MPKM_CLIP_SRC (gst_mpkm_clip_src_get_type())
G_DECLARE_FINAL_TYPE(GstMpkmClipSrc, gst_mpkm_clip_src, GST, MPKM_CLIP_SRC, GstPushSrc)

struct _GstMpkmClipSrc {
  GstPushSrc parent;

  /* Guarded by the object lock, though the streaming thread uses the decoder without it. */
  char *location;
  char *encoding;
  int track;
  MediaDecoder *decoder;

  /* The streaming thread's, from start() to stop(). */
  GPtrArray *clips;
  guint next;
  const MpkmClip *clip; /* being decoded, or NULL */
  gboolean announced;   /* its event has been sent */
  gboolean playing;     /* some clip's has */
  GstCaps *caps;
  GstAudioInfo info;
  GstClockTime origin; /* of the frames in these caps */
  guint64 frames;
};

G_DEFINE_TYPE(GstMpkmClipSrc, gst_mpkm_clip_src, GST_TYPE_PUSH_SRC)
GST_ELEMENT_REGISTER_DEFINE(mpkmclipsrc, "mpkmclipsrc", GST_RANK_NONE, GST_TYPE_MPKM_CLIP_SRC)

static GstStaticPadTemplate source_template =
    GST_STATIC_PAD_TEMPLATE("src", GST_PAD_SRC, GST_PAD_ALWAYS, GST_STATIC_CAPS(MEDIA_CAPS));

static GstClockTime
stream_time(const GstMpkmClipSrc *self)
{
  if (self->frames == 0)
    return self->origin;
  return self->origin + gst_util_uint64_scale_int(self->frames, GST_SECOND, self->info.rate);
}

/* A rate out of range would end the whole stream downstream, so here it is one bad clip. */
static bool
check_format(const GstMpkmClipSrc *self, GstSample *sample, GError **error)
{
  int rate = 0;
  gst_structure_get_int(gst_caps_get_structure(gst_sample_get_caps(sample), 0), "rate", &rate);
  if (media_check_rate(rate, error))
    return true;
  g_prefix_error(error, "%s: ", self->clip->path);
  return false;
}

/* An application can then offer to install the decoder, as it does for decodebin. */
static void
post_missing_decoder(GstMpkmClipSrc *self)
{
  g_autoptr(GstCaps) caps = media_decoder_get_missing_caps(self->decoder);
  if (caps && gst_caps_is_fixed(caps))
    gst_element_post_message(GST_ELEMENT(self),
                             gst_missing_decoder_message_new(GST_ELEMENT(self), caps));
}

/* Returns NULL at the end of the last clip, or if interrupted. */
static GstSample *
next_sample(GstMpkmClipSrc *self)
{
  while (self->clip || self->next < self->clips->len) {
    g_autoptr(GError) error = NULL;
    if (!self->clip) {
      self->clip = self->clips->pdata[self->next++];
      self->announced = FALSE;
      media_decoder_open_clip(self->decoder, self->clip, &error);
    }
    g_autoptr(GstSample) sample = error ? NULL : media_decoder_read(self->decoder, &error);
    if (sample && check_format(self, sample, &error))
      return g_steal_pointer(&sample);

    if (error) {
      post_missing_decoder(self);
      g_prefix_error(&error, self->announced ? "skipping the rest of " : "skipping ");
    } else if (media_decoder_is_interrupted(self->decoder)) {
      return NULL;
    } else {
      error = media_decoder_take_warning(self->decoder);
    }
    if (error)
      GST_MPKM_POST(self, WARNING, error);
    media_decoder_close(self->decoder);
    self->clip = NULL;
  }
  return NULL;
}

static gboolean
follow_caps(GstMpkmClipSrc *self, GstCaps *caps)
{
  if (self->caps && gst_caps_is_equal(self->caps, caps))
    return TRUE;
  self->origin = stream_time(self);
  self->frames = 0;
  gst_caps_replace(&self->caps, caps);
  /* A refusal of sticky caps would only show later, and without the clip's name. */
  return gst_audio_info_from_caps(&self->info, caps) &&
         gst_pad_peer_query_accept_caps(GST_BASE_SRC_PAD(self), caps) &&
         gst_base_src_set_caps(GST_BASE_SRC(self), caps);
}

static void
announce_clip(GstMpkmClipSrc *self)
{
  /* The base class queues it, to go between its segment and the buffer. gst_element_send_event()
   * would take the state lock, which a streaming thread must not. */
  GST_ELEMENT_GET_CLASS(self)->send_event(
      GST_ELEMENT(self), gst_mpkm_clip_event_new(self->clip->path, self->clip->label));
  self->announced = self->playing = TRUE;
}

static GstBuffer *
stamp(GstMpkmClipSrc *self, GstBuffer *decoded)
{
  GstBuffer *buffer = gst_buffer_copy(decoded);
  GST_BUFFER_FLAG_UNSET(buffer, GST_BUFFER_FLAG_DISCONT);
  GST_BUFFER_OFFSET(buffer) = GST_BUFFER_OFFSET_END(buffer) = GST_BUFFER_OFFSET_NONE;
  GST_BUFFER_DTS(buffer) = GST_CLOCK_TIME_NONE;
  GST_BUFFER_PTS(buffer) = stream_time(self);
  self->frames += media_count_frames(buffer, &self->info);
  GST_BUFFER_DURATION(buffer) = stream_time(self) - GST_BUFFER_PTS(buffer);
  return buffer;
}

static GstFlowReturn
gst_mpkm_clip_src_create(GstPushSrc *source, GstBuffer **buffer)
{
  GstMpkmClipSrc *self = GST_MPKM_CLIP_SRC(source);
  g_autoptr(GError) error = NULL;
  g_autoptr(GstSample) sample = next_sample(self);
  if (!sample && self->clip)
    return GST_FLOW_FLUSHING;
  if (!sample && self->playing)
    return GST_FLOW_EOS;
  if (!sample) {
    g_set_error(&error, GST_STREAM_ERROR, GST_STREAM_ERROR_DECODE,
                "none of the clips could be decoded");
    GST_MPKM_POST(self, ERROR, error);
    return GST_FLOW_ERROR;
  }
  if (!follow_caps(self, gst_sample_get_caps(sample))) {
    if (GST_PAD_IS_FLUSHING(GST_BASE_SRC_PAD(self)))
      return GST_FLOW_FLUSHING;
    g_set_error(&error, GST_STREAM_ERROR, GST_STREAM_ERROR_FORMAT,
                "%s: its format is refused downstream: add audioconvert and audioresample",
                self->clip->path);
    GST_MPKM_POST(self, ERROR, error);
    return GST_FLOW_NOT_NEGOTIATED;
  }
  if (!self->announced)
    announce_clip(self);
  *buffer = stamp(self, gst_sample_get_buffer(sample));
  return GST_FLOW_OK;
}

/* The clips decide the caps. */
static gboolean
gst_mpkm_clip_src_negotiate(G_GNUC_UNUSED GstBaseSrc *source)
{
  return TRUE;
}

static gboolean
set_interrupted(GstBaseSrc *source, bool interrupted)
{
  GstMpkmClipSrc *self = GST_MPKM_CLIP_SRC(source);
  GST_OBJECT_LOCK(self);
  if (self->decoder)
    media_decoder_set_interrupted(self->decoder, interrupted);
  GST_OBJECT_UNLOCK(self);
  return TRUE;
}

static gboolean
gst_mpkm_clip_src_unlock(GstBaseSrc *source)
{
  return set_interrupted(source, true);
}

static gboolean
gst_mpkm_clip_src_unlock_stop(GstBaseSrc *source)
{
  return set_interrupted(source, false);
}

static gboolean
gst_mpkm_clip_src_stop(GstBaseSrc *source)
{
  GstMpkmClipSrc *self = GST_MPKM_CLIP_SRC(source);
  GST_OBJECT_LOCK(self);
  MediaDecoder *decoder = g_steal_pointer(&self->decoder);
  GST_OBJECT_UNLOCK(self);

  g_clear_pointer(&decoder, media_decoder_free);
  g_clear_pointer(&self->clips, g_ptr_array_unref);
  gst_clear_caps(&self->caps);
  self->clip = NULL;
  self->playing = FALSE;
  self->next = 0;
  self->origin = self->frames = 0;
  return TRUE;
}

static gboolean
gst_mpkm_clip_src_start(GstBaseSrc *source)
{
  GstMpkmClipSrc *self = GST_MPKM_CLIP_SRC(source);
  GST_OBJECT_LOCK(self);
  g_autofree char *location = g_strdup(self->location);
  g_autofree char *encoding = g_strdup(self->encoding);
  int track = self->track;
  GST_OBJECT_UNLOCK(self);

  g_autoptr(GError) error = NULL;
  if (!location)
    media_fail(&error, GST_RESOURCE_ERROR_NOT_FOUND, "no clip list or folder is named");
  g_auto(MediaSearch) search = {.encoding = encoding};
  g_autoptr(GPtrArray) clips = location ? media_clips_search(location, &search, &error) : NULL;
  MediaDecoder *decoder = clips ? media_decoder_new(&error) : NULL;
  if (!decoder) {
    GST_MPKM_POST(self, ERROR, error);
    return FALSE;
  }

  media_decoder_set_track(decoder, track);
  g_autofree char *skipped = media_search_take_note(&search);
  if (skipped)
    GST_MPKM_INFORM(self, "%s", skipped);

  self->clips = g_steal_pointer(&clips);
  GST_OBJECT_LOCK(self);
  self->decoder = decoder;
  GST_OBJECT_UNLOCK(self);
  return TRUE;
}

static void
gst_mpkm_clip_src_set_property(GObject *object, guint id, const GValue *value, GParamSpec *pspec)
{
  GST_OBJECT_LOCK(object);
  if (id == PROP_LOCATION)
    gst_mpkm_set_string(&GST_MPKM_CLIP_SRC(object)->location, value);
  else if (id == PROP_ENCODING)
    gst_mpkm_set_string(&GST_MPKM_CLIP_SRC(object)->encoding, value);
  else if (id == PROP_TRACK)
    GST_MPKM_CLIP_SRC(object)->track = g_value_get_int(value);
  else
    G_OBJECT_WARN_INVALID_PROPERTY_ID(object, id, pspec);
  GST_OBJECT_UNLOCK(object);
}

static void
gst_mpkm_clip_src_get_property(GObject *object, guint id, GValue *value, GParamSpec *pspec)
{
  GST_OBJECT_LOCK(object);
  if (id == PROP_LOCATION)
    g_value_set_string(value, GST_MPKM_CLIP_SRC(object)->location);
  else if (id == PROP_ENCODING)
    g_value_set_string(value, GST_MPKM_CLIP_SRC(object)->encoding);
  else if (id == PROP_TRACK)
    g_value_set_int(value, GST_MPKM_CLIP_SRC(object)->track);
  else
    G_OBJECT_WARN_INVALID_PROPERTY_ID(object, id, pspec);
  GST_OBJECT_UNLOCK(object);
}

static void
gst_mpkm_clip_src_finalize(GObject *object)
{
  g_free(GST_MPKM_CLIP_SRC(object)->location);
  g_free(GST_MPKM_CLIP_SRC(object)->encoding);
  G_OBJECT_CLASS(gst_mpkm_clip_src_parent_class)->finalize(object);
}

static void
gst_mpkm_clip_src_init(GstMpkmClipSrc *self)
{
  self->track = -1;
  gst_base_src_set_format(GST_BASE_SRC(self), GST_FORMAT_TIME);
}

static void
gst_mpkm_clip_src_class_init(GstMpkmClipSrcClass *klass)
{
  GObjectClass *object_class = G_OBJECT_CLASS(klass);
  object_class->set_property = gst_mpkm_clip_src_set_property;
  object_class->get_property = gst_mpkm_clip_src_get_property;
  object_class->finalize = gst_mpkm_clip_src_finalize;
  g_object_class_install_property(
      object_class, PROP_LOCATION,
      g_param_spec_string("location", "Location",
                          "A clip list (CSV with the columns path and label), or a folder with a "
                          "subfolder for each label",
                          NULL, GST_MPKM_PARAM_READY));
  g_object_class_install_property(
      object_class, PROP_ENCODING,
      g_param_spec_string("encoding", "Encoding",
                          "The code page of a clip list that is not in Unicode, such as CP1252",
                          NULL, GST_MPKM_PARAM_READY));
  g_object_class_install_property(
      object_class, PROP_TRACK,
      g_param_spec_int(
          "track", "Track",
          "The sound track of each clip, from 0; -1 is the first, with a warning of others", -1,
          G_MAXINT, -1, GST_MPKM_PARAM_READY));

  gst_pb_utils_init();

  GstElementClass *element_class = GST_ELEMENT_CLASS(klass);
  gst_element_class_add_static_pad_template(element_class, &source_template);
  gst_element_class_set_static_metadata(element_class, "Labelled clip source", "Source/Audio",
                                        "Decodes labelled audio files one after another",
                                        GST_MPKM_AUTHOR);

  GstBaseSrcClass *source_class = GST_BASE_SRC_CLASS(klass);
  source_class->start = GST_DEBUG_FUNCPTR(gst_mpkm_clip_src_start);
  source_class->stop = GST_DEBUG_FUNCPTR(gst_mpkm_clip_src_stop);
  source_class->negotiate = GST_DEBUG_FUNCPTR(gst_mpkm_clip_src_negotiate);
  source_class->unlock = GST_DEBUG_FUNCPTR(gst_mpkm_clip_src_unlock);
  source_class->unlock_stop = GST_DEBUG_FUNCPTR(gst_mpkm_clip_src_unlock_stop);
  GST_PUSH_SRC_CLASS(klass)->create = GST_DEBUG_FUNCPTR(gst_mpkm_clip_src_create);
}
