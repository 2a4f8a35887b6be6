/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* mpkmclassify's results as structures, from the listener's callback to the buffer that carries
 * them. */
#ifndef GST_MPKM_RESULTS_H
#define GST_MPKM_RESULTS_H

#include <mpkm/voice.h>

#include "plugin/gstmpkmfilter.h"
#include "plugin/timeline.h"

/* The name of the element, of its results and of its meta. */
#define GST_MPKM_CLASSIFY_NAME "mpkmclassify"

/* All zeros is empty. */
typedef struct GstMpkmResults {
  gboolean attaching;  /* whether buffers carry them at all */
  gboolean all_scores; /* whether they carry every label's score */
  GQueue unsent;       /* they wait for the listener's call to return */
  GQueue unattached;   /* they wait for a buffer */
} GstMpkmResults;

void gst_mpkm_results_clear(GstMpkmResults *results);

void gst_mpkm_results_add(GstMpkmResults *results, const MpkmResult *result,
                          const GstMpkmTimeline *timeline, const GstMpkmStream *stream);
/* The oldest that is not sent yet, or NULL. It lasts until the next call. */
const GstStructure *gst_mpkm_results_next(GstMpkmResults *results);
/* Takes the buffer, and returns it with a meta for each result sent since the last buffer. */
GstBuffer *gst_mpkm_results_attach(GstMpkmResults *results, GstBuffer *buffer);

/* A copy for the handlers of a signal, which outlives both the emission and the element. */
const GstStructure *gst_mpkm_result_lend(const GstStructure *result);

#endif
