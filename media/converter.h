/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Turns any raw audio into the library's: mono float at MPKM_SAMPLE_RATE. It works in blocks of a
 * fixed length, so that what comes out does not depend on how the input was cut into buffers. */
#ifndef MPKM_MEDIA_CONVERTER_H
#define MPKM_MEDIA_CONVERTER_H

#include <gst/audio/audio.h>
#include <stdbool.h>

#define MEDIA_CAPS                                                                                 \
  "audio/x-raw, format = (string) " GST_AUDIO_FORMATS_ALL ", rate = (int) [ 8000, 192000 ], "      \
  "channels = (int) [ 1, max ], layout = (string) { interleaved, non-interleaved }"

#define MEDIA_MIX_CHANNELS (-1)
#define MEDIA_BLOCKS_PER_SECOND 50

typedef struct MediaConverter MediaConverter;

/* Takes one block. Returning false stops the call that it came from, which returns false too. */
typedef bool (*MediaAudioFunc)(const float *samples, size_t count, void *data, GError **error);

MediaConverter *media_converter_new(MediaAudioFunc func, void *data);
void media_converter_free(MediaConverter *converter);

/* Sets the format, and the one channel to take or MEDIA_MIX_CHANNELS. A change drains first. */
bool media_converter_configure(MediaConverter *converter, const GstAudioInfo *info, int channel,
                               GError **error);
bool media_converter_push(MediaConverter *converter, GstBuffer *buffer, GError **error);

/* Hands over all that is held back. What follows is converted as if nothing had come before. */
bool media_converter_drain(MediaConverter *converter, GError **error);
/* Forgets what is held back, and counts from 0 again. */
void media_converter_reset(MediaConverter *converter);

/* Where the next input will land, in output samples since the last reset. */
guint64 media_converter_get_position(const MediaConverter *converter);

/* Fails for a rate outside MEDIA_CAPS. */
bool media_check_rate(int rate, GError **error);
guint64 media_count_frames(GstBuffer *buffer, const GstAudioInfo *info);

GstClockTime media_samples_to_time(guint64 samples);
/* Rounds up, so that only 0 gives 0. */
guint64 media_time_to_samples(GstClockTime time);

G_DEFINE_AUTOPTR_CLEANUP_FUNC(MediaConverter, media_converter_free)

#endif
