/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* A source with few buffers loses audio while they wait downstream. It may lend them through a
 * pool, a parent buffer or the memory itself, and the last does not show. So whatever keeps a
 * buffer waiting keeps a copy. */
#ifndef MPKM_MEDIA_LENT_H
#define MPKM_MEDIA_LENT_H

#include <gst/gst.h>

/* Takes the buffer, and returns a copy that holds on to nothing of it. This runs the lender's code,
 * so the caller should hold no lock of its own. */
static inline GstBuffer *
media_copy_lent(GstBuffer *buffer)
{
  GstBuffer *copy = gst_buffer_copy_deep(buffer);
  gst_buffer_unref(buffer);
  /* Before GStreamer 1.20.4, even a deep copy has the same parents. */
  for (GstMeta *parent; (parent = gst_buffer_get_meta(copy, GST_PARENT_BUFFER_META_API_TYPE));)
    gst_buffer_remove_meta(copy, parent);
  return copy;
}

#endif
