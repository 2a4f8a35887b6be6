/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Holds audio back until its schedule says who speaks in it, then hands it to the outlet with all
 * but accepted speech silenced. Buffers keep their sizes, times and order, and events their places
 * among them. Positions count the listener's samples. */
#ifndef GST_MPKM_GATE_H
#define GST_MPKM_GATE_H

#include <gst/audio/audio.h>

#include "plugin/outlet.h"
#include "plugin/schedule.h"

typedef struct GstMpkmGate GstMpkmGate;

GstMpkmGate *gst_mpkm_gate_new(GstMpkmOutlet *outlet);
/* What it still holds is discarded. */
void gst_mpkm_gate_free(GstMpkmGate *gate);

/* The threshold is the listener's. */
void gst_mpkm_gate_configure(GstMpkmGate *gate, GstClockTime lookahead);
GstMpkmSchedule *gst_mpkm_gate_get_schedule(GstMpkmGate *gate);
/* The longest that a recent buffer had to wait, from its timestamp. */
GstClockTime gst_mpkm_gate_get_delay(const GstMpkmGate *gate);
gboolean gst_mpkm_gate_is_empty(const GstMpkmGate *gate);

/* These take the buffer, which starts at the position, or the event. */
void gst_mpkm_gate_hold_buffer(GstMpkmGate *gate, GstBuffer *buffer, const GstAudioInfo *info,
                               guint64 position);
void gst_mpkm_gate_hold_event(GstMpkmGate *gate, GstEvent *event);

/* Lets go of what has been decided. */
void gst_mpkm_gate_release(GstMpkmGate *gate);
/* Lets go of everything, deciding on what is known so far. */
void gst_mpkm_gate_drain(GstMpkmGate *gate);
/* Discards everything. The next audio is at this position, and may be the first of a stream. */
void gst_mpkm_gate_reset(GstMpkmGate *gate, guint64 position, gboolean prerolling);

#endif
