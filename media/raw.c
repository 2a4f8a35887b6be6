/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "media/raw.h"

#include <string.h>

#include "media/converter.h"
#include "media/error.h"

#define MAX_CHANNELS 64
#define GSM_FRAME_BYTES 33

static const struct {
  const char *media_type;
  int only_rate; /* or 0; such a codec is also mono */
} codecs[] = {
    [MEDIA_CODEC_ULAW] = {"audio/x-mulaw", 0},
    [MEDIA_CODEC_ALAW] = {"audio/x-alaw", 0},
    [MEDIA_CODEC_GSM] = {"audio/x-gsm", 8000},
    [MEDIA_CODEC_G722] = {"audio/G722", 16000},
};

static bool
find_codec(const char *name, MediaCodec *codec)
{
  static const struct {
    const char *name;
    MediaCodec codec;
  } names[] = {
      {"ulaw", MEDIA_CODEC_ULAW}, {"mulaw", MEDIA_CODEC_ULAW}, {"mu_law", MEDIA_CODEC_ULAW},
      {"alaw", MEDIA_CODEC_ALAW}, {"a_law", MEDIA_CODEC_ALAW}, {"gsm", MEDIA_CODEC_GSM},
      {"g722", MEDIA_CODEC_G722}, {"pcmu", MEDIA_CODEC_ULAW},  {"pcma", MEDIA_CODEC_ALAW},
      {"ul", MEDIA_CODEC_ULAW},   {"ulw", MEDIA_CODEC_ULAW},   {"mu", MEDIA_CODEC_ULAW},
      {"al", MEDIA_CODEC_ALAW},   {"alw", MEDIA_CODEC_ALAW},
  };
  for (gsize i = 0; i < G_N_ELEMENTS(names); i++) {
    if (g_ascii_strcasecmp(name, names[i].name) == 0) {
      *codec = names[i].codec;
      return true;
    }
  }
  return false;
}

static GstAudioFormat
find_pcm_format(const char *name)
{
  /* Where ALSA's name is more than GStreamer's with an underscore. Its S24_LE takes four bytes. */
  static const char *const alsa[][2] = {
      {"S24_LE", "S24_32LE"},  {"S24_BE", "S24_32BE"}, {"U24_LE", "U24_32LE"},
      {"U24_BE", "U24_32BE"},  {"S24_3LE", "S24LE"},   {"S24_3BE", "S24BE"},
      {"FLOAT_LE", "F32LE"},   {"FLOAT_BE", "F32BE"},  {"FLOAT64_LE", "F64LE"},
      {"FLOAT64_BE", "F64BE"},
  };
  g_autofree char *upper = g_ascii_strup(name, -1);
  g_autoptr(GString) spelling = g_string_new(upper);
  for (gsize i = 0; i < G_N_ELEMENTS(alsa); i++) {
    if (strcmp(upper, alsa[i][0]) == 0)
      g_string_assign(spelling, alsa[i][1]);
  }
  g_string_replace(spelling, "_LE", "LE", 1);
  g_string_replace(spelling, "_BE", "BE", 1);

  GstAudioFormat format = gst_audio_format_from_string(spelling->str);
  if (format == GST_AUDIO_FORMAT_UNKNOWN)
    format = gst_audio_format_from_string(g_string_append(spelling, "LE")->str);
  return format == GST_AUDIO_FORMAT_ENCODED ? GST_AUDIO_FORMAT_UNKNOWN : format;
}

static bool
read_count(const char *text, int most, int *count)
{
  guint64 value = 0;
  bool ok = g_ascii_string_to_unsigned(text, 10, 1, most, &value, NULL);
  *count = (int)value;
  return ok;
}

bool
media_raw_parse(MediaRaw *raw, const char *text, GError **error)
{
  *raw = (MediaRaw){.channels = 1};
  g_auto(GStrv) fields = g_strsplit(text, ":", 3);
  if (g_strv_length(fields) < 2 || !read_count(fields[1], G_MAXINT, &raw->rate))
    return media_fail(error, GST_RESOURCE_ERROR_SETTINGS,
                      "\"%s\" is not FORMAT:RATE[:CHANNELS], such as s16le:16000", text);
  if (fields[2] && !read_count(fields[2], MAX_CHANNELS, &raw->channels))
    return media_fail(error, GST_RESOURCE_ERROR_SETTINGS, "the channels must be from 1 to %d",
                      MAX_CHANNELS);

  if (!find_codec(fields[0], &raw->codec) && !(raw->format = find_pcm_format(fields[0])))
    return media_fail(error, GST_RESOURCE_ERROR_SETTINGS,
                      "there is no format \"%s\"; some are u8, s16le, s16be, s24le, s32le, f32le, "
                      "ulaw, alaw, gsm and g722",
                      fields[0]);
  int only_rate = codecs[raw->codec].only_rate;
  if (only_rate && (raw->rate != only_rate || raw->channels != 1))
    return media_fail(error, GST_RESOURCE_ERROR_SETTINGS, "%s is always one channel at %d Hz",
                      fields[0], only_rate);
  return media_check_rate(raw->rate, error);
}

char *
media_get_extension(const char *path)
{
  const char *dot = strrchr(path, '.');
  return g_ascii_strdown(dot && !strchr(dot, '/') ? dot + 1 : "", -1);
}

bool
media_raw_from_name(MediaRaw *raw, const char *path)
{
  /* Asterisk's names for signed linear audio. */
  static const struct {
    const char *extension;
    int rate;
  } linear[] = {{"sln", 8000},     {"slin", 8000},   {"sln12", 12000},  {"sln16", 16000},
                {"slin16", 16000}, {"sln24", 24000}, {"sln32", 32000},  {"sln44", 44100},
                {"sln48", 48000},  {"sln96", 96000}, {"sln192", 192000}};
  g_autofree char *extension = media_get_extension(path);
  MediaRaw found = {.format = GST_AUDIO_FORMAT_S16LE, .channels = 1};
  if (find_codec(extension, &found.codec))
    found.rate = MAX(codecs[found.codec].only_rate, 8000);
  for (gsize i = 0; i < G_N_ELEMENTS(linear); i++) {
    if (strcmp(extension, linear[i].extension) == 0)
      found.rate = linear[i].rate;
  }
  if (raw && found.rate)
    *raw = found;
  return found.rate != 0;
}

bool
media_raw_needs_format(const char *path)
{
  g_autofree char *extension = media_get_extension(path);
  return strcmp(extension, "raw") == 0 || strcmp(extension, "pcm") == 0;
}

GstCaps *
media_raw_to_caps(const MediaRaw *raw)
{
  if (raw->codec != MEDIA_CODEC_PCM)
    return gst_caps_new_simple(codecs[raw->codec].media_type, "rate", G_TYPE_INT, raw->rate,
                               "channels", G_TYPE_INT, raw->channels, NULL);
  GstAudioInfo info;
  gst_audio_info_set_format(&info, raw->format, raw->rate, raw->channels, NULL);
  return gst_audio_info_to_caps(&info);
}

gsize
media_raw_get_frame_size(const MediaRaw *raw)
{
  if (raw->codec == MEDIA_CODEC_PCM)
    return (gsize)raw->channels * gst_audio_format_get_info(raw->format)->width / 8;
  return raw->codec == MEDIA_CODEC_GSM ? GSM_FRAME_BYTES : raw->channels;
}
