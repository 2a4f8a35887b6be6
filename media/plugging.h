/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Closes a race in decodebin, which starts an element before it has finished plugging it. One that
 * pulls its data has a thread of its own, and can then run ahead: aiffparse finds its pad unlinked,
 * and any parser can find a header damaged. Since decodebin drops the errors of an element that it
 * is still trying, the clip would neither play nor fail. So such a thread waits for the plugging.
 */
#ifndef MPKM_MEDIA_PLUGGING_H
#define MPKM_MEDIA_PLUGGING_H

#include <gst/gst.h>

typedef struct MediaPlugging {
  gint under_way; /* atomic: how many signals may be plugging */
} MediaPlugging;

/* Call it before the decodebin first plays. The plugging starts as zeros, and outlives it. */
void media_plugging_watch(MediaPlugging *plugging, GstElement *decodebin, GstElement *typefind);

/* Takes each stream-status message in the thread that posts it. */
void media_plugging_hold_thread(MediaPlugging *plugging, GstMessage *status);

#endif
