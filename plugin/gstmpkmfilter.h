/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The base of mpkmclassify and mpkmtrain: a filter that passes its audio on, and shows the subclass
 * a private copy in the library's format. */
#ifndef GST_MPKM_FILTER_H
#define GST_MPKM_FILTER_H

#include <gst/audio/gstaudiofilter.h>
#include <mpkm/mpkm.h>

#include "media/converter.h"

#define GST_TYPE_MPKM_FILTER (gst_mpkm_filter_get_type())
G_DECLARE_DERIVABLE_TYPE(GstMpkmFilter, gst_mpkm_filter, GST, MPKM_FILTER, GstAudioFilter)

struct _GstMpkmFilterClass {
  GstAudioFilterClass parent_class;

  /* Gets each buffer, once there are caps. What it leaves in *buffer goes downstream. */
  GstFlowReturn (*process)(GstMpkmFilter *filter, GstBuffer **buffer);
  /* Gets the converted audio, with the element as its data. */
  MediaAudioFunc hear;
};

/* There from start() to stop(). The converter is the streaming thread's. */
MpkmBackend *gst_mpkm_filter_get_backend(GstMpkmFilter *filter);
MediaConverter *gst_mpkm_filter_get_converter(GstMpkmFilter *filter);

/* Converts the buffer, which calls hear() for each block that it completes. */
bool gst_mpkm_filter_convert(GstMpkmFilter *filter, GstBuffer *buffer, GError **error);

/* Posts a copy as an element message, unless post-messages is off. */
void gst_mpkm_filter_post(GstMpkmFilter *filter, const GstStructure *structure);

#endif
