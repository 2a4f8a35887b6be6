/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Holds audio back until it is known who speaks in it, then lets it go with all but accepted speech
 * silenced. Buffers keep their sizes, times and order, and events their places among them. */
#ifndef GST_MPKM_GATE_H
#define GST_MPKM_GATE_H

#include <gst/audio/audio.h>
#include <mpkm/voice.h>

typedef struct GstMpkmGate GstMpkmGate;

GstMpkmGate *gst_mpkm_gate_new(GstPad *source);
void gst_mpkm_gate_free(GstMpkmGate *gate);

/* How long a sample is held, but for the wait for its buffer to be complete. */
GstClockTime gst_mpkm_gate_get_delay(void);

/* The listener's. */
void gst_mpkm_gate_set_threshold(GstMpkmGate *gate, double threshold);

/* An MpkmResultFunc for mpkm_listener_set_monitor(). */
void gst_mpkm_gate_hear(const MpkmResult *result, void *gate);

/* Takes a buffer that starts at this position in the listener's samples. The format may change only
 * after a drain. */
void gst_mpkm_gate_hold_buffer(GstMpkmGate *gate, GstBuffer *buffer, const GstAudioInfo *info,
                               guint64 position);
/* Takes the event and returns TRUE if there is audio for it to wait behind. */
gboolean gst_mpkm_gate_hold_event(GstMpkmGate *gate, GstEvent *event);

/* Pushes what has been decided. */
GstFlowReturn gst_mpkm_gate_release(GstMpkmGate *gate);
/* Pushes everything, deciding on what is known so far. */
GstFlowReturn gst_mpkm_gate_drain(GstMpkmGate *gate);
/* Drops everything, for a listener that counts from 0 again. */
void gst_mpkm_gate_reset(GstMpkmGate *gate);

#endif
