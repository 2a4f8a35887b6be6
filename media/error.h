/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Failures as GStreamer's errors, which an element can post as they are. */
#ifndef MPKM_MEDIA_ERROR_H
#define MPKM_MEDIA_ERROR_H

#include <gst/gst.h>
#include <mpkm/base.h>

#define MEDIA_CONVERT_ADVICE "convert it to WAV, as with 'ffmpeg -i FILE FILE.wav'"
#define MEDIA_NOTHING_DECODED "cannot decode it: its sound is damaged or missing"

/* Each sets a GST_RESOURCE_ERROR and returns false. */
bool media_fail(GError **error, GstResourceError code, const char *format, ...) G_GNUC_PRINTF(3, 4);
bool media_fail_library(GError **error, const MpkmError *cause);
/* Says "PATH: cannot ACTION: " and what errno holds. */
bool media_fail_errno(GError **error, const char *path, const char *action);
bool media_fail_track(GError **error, int track, int track_count);

#endif
