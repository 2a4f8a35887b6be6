/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "plugin/gate.h"

#include <string.h>

#include "media/converter.h"
#include "media/turns.h"

#define FADES_PER_SECOND 100
/* The periods by which the monitor may trail the audio. */
#define MONITOR_LAG 2

/* A stretch that is all open or all shut, and starts where the one before it ends. */
typedef struct Span {
  guint64 end; /* in the listener's samples */
  bool open;
} Span;

struct GstMpkmGate {
  GstPad *source;
  MediaTurns *turns;
  GArray *spans; /* the last also stands for whatever follows it */
  GQueue held;   /* buffers and events */

  /* Since the first buffer after a drain. */
  bool flowing;
  GstAudioInfo info;
  guint64 origin; /* of that buffer, in the listener's samples */
  guint64 frames_out;
  guint fade_frames;
  guint level; /* 0 is shut, and fade_frames is open */
};

GstClockTime
gst_mpkm_gate_get_delay(void)
{
  guint64 periods = 1 + MEDIA_TURNS_LOOKAHEAD + MONITOR_LAG;
  GstClockTime block_and_resampler = 2 * GST_SECOND / MEDIA_BLOCKS_PER_SECOND;
  return media_samples_to_time(periods * MPKM_MONITOR_PERIOD) + block_and_resampler;
}

static Span *
last_span(const GstMpkmGate *gate)
{
  return &g_array_index(gate->spans, Span, gate->spans->len - 1);
}

static void
add_verdict(const MediaVerdict *verdict, void *data)
{
  GstMpkmGate *gate = data;
  const Span span = {verdict->start + verdict->length, verdict->accepted};
  if (last_span(gate)->open == span.open)
    *last_span(gate) = span;
  else
    g_array_append_val(gate->spans, span);
}

void
gst_mpkm_gate_set_threshold(GstMpkmGate *gate, double threshold)
{
  media_turns_set_threshold(gate->turns, threshold);
}

void
gst_mpkm_gate_hear(const MpkmResult *result, void *gate)
{
  media_turns_hear(result, ((GstMpkmGate *)gate)->turns);
}

GstMpkmGate *
gst_mpkm_gate_new(GstPad *source)
{
  GstMpkmGate *gate = g_new0(GstMpkmGate, 1);
  gate->source = source;
  gate->turns = media_turns_new(add_verdict, gate);
  gate->spans = g_array_new(FALSE, FALSE, sizeof(Span));
  gst_mpkm_gate_reset(gate);
  return gate;
}

void
gst_mpkm_gate_reset(GstMpkmGate *gate)
{
  for (GstMiniObject *item; (item = g_queue_pop_head(&gate->held));) {
    /* A sticky event, such as the tags, outlives a flush. */
    if (GST_IS_EVENT(item) && GST_EVENT_IS_STICKY(item))
      gst_pad_store_sticky_event(gate->source, GST_EVENT(item));
    gst_mini_object_unref(item);
  }
  media_turns_reset(gate->turns);
  g_array_set_size(gate->spans, 1);
  *last_span(gate) = (Span){0, false};
  gate->flowing = false;
}

void
gst_mpkm_gate_free(GstMpkmGate *gate)
{
  g_queue_clear_full(&gate->held, (GDestroyNotify)gst_mini_object_unref);
  media_turns_free(gate->turns);
  g_array_unref(gate->spans);
  g_free(gate);
}

void
gst_mpkm_gate_hold_buffer(GstMpkmGate *gate, GstBuffer *buffer, const GstAudioInfo *info,
                          guint64 position)
{
  if (!gate->flowing) {
    gate->flowing = true;
    gate->info = *info;
    gate->origin = position;
    gate->frames_out = 0;
    gate->fade_frames = info->rate / FADES_PER_SECOND;
  }
  /* A source with a small pool would starve while its buffers wait here. */
  if (buffer->pool) {
    GstBuffer *copy = gst_buffer_copy_deep(buffer);
    gst_buffer_unref(buffer);
    buffer = copy;
  }
  g_queue_push_tail(&gate->held, buffer);
}

gboolean
gst_mpkm_gate_hold_event(GstMpkmGate *gate, GstEvent *event)
{
  if (g_queue_is_empty(&gate->held))
    return FALSE;
  g_queue_push_tail(&gate->held, event);
  return TRUE;
}

static guint64
end_frame(const GstMpkmGate *gate, const Span *span)
{
  if (span->end <= gate->origin)
    return 0;
  return gst_util_uint64_scale_int(span->end - gate->origin, gate->info.rate, MPKM_SAMPLE_RATE);
}

/* Says whether the gate is open at the next frame out, and cuts count to the frames like it. */
static bool
next_stretch(GstMpkmGate *gate, gsize *count)
{
  const Span *span = &g_array_index(gate->spans, Span, 0);
  while (gate->spans->len > 1 && end_frame(gate, span) <= gate->frames_out) {
    g_array_remove_index(gate->spans, 0);
    span = &g_array_index(gate->spans, Span, 0);
  }
  if (gate->spans->len > 1)
    *count = MIN(*count, end_frame(gate, span) - gate->frames_out);
  /* There is nothing to fade from at the start. */
  if (gate->frames_out == 0)
    gate->level = span->open ? gate->fade_frames : 0;
  return span->open;
}

static void
scale_sample(const GstAudioFormatInfo *format, guint8 *sample, double gain)
{
  union {
    gint32 whole;
    gdouble real;
  } packed, unpacked; /* the copy is for alignment */
  memcpy(&packed, sample, format->width / 8);
  format->unpack_func(format, GST_AUDIO_PACK_FLAG_TRUNCATE_RANGE, &unpacked, &packed, 1);
  if (GST_AUDIO_FORMAT_INFO_IS_FLOAT(format))
    unpacked.real *= gain;
  else
    unpacked.whole = (gint32)(unpacked.whole * gain);
  format->pack_func(format, GST_AUDIO_PACK_FLAG_NONE, &unpacked, &packed, 1);
  memcpy(sample, &packed, format->width / 8);
}

static void
scale_frames(const GstAudioBuffer *audio, gsize first, gsize count, double gain)
{
  gsize sample_size = GST_AUDIO_BUFFER_SAMPLE_STRIDE(audio);
  gsize frame_size = GST_AUDIO_BUFFER_BPF(audio) / audio->n_planes;
  for (gint p = 0; p < audio->n_planes; p++) {
    guint8 *bytes = (guint8 *)audio->planes[p] + first * frame_size;
    if (gain == 0) {
      gst_audio_format_info_fill_silence(audio->info.finfo, bytes, count * frame_size);
      continue;
    }
    for (gsize offset = 0; offset < count * frame_size; offset += sample_size)
      scale_sample(audio->info.finfo, bytes + offset, gain);
  }
}

/* Returns true if that left nothing but silence. */
static bool
apply_spans(GstMpkmGate *gate, const GstAudioBuffer *audio)
{
  bool silent = true;
  for (gsize done = 0, count; done < audio->n_samples; done += count, gate->frames_out += count) {
    count = audio->n_samples - done;
    bool open = next_stretch(gate, &count);
    guint goal = open ? gate->fade_frames : 0;
    if (gate->level != goal) {
      count = 1;
      gate->level = open ? gate->level + 1 : gate->level - 1;
    }
    if (gate->level < gate->fade_frames)
      scale_frames(audio, done, count, (double)gate->level / gate->fade_frames);
    silent = silent && gate->level == 0;
  }
  return silent;
}

static GstFlowReturn
push_buffer(GstMpkmGate *gate, GstBuffer *buffer)
{
  if (gst_buffer_get_size(buffer) > 0) {
    GstAudioBuffer audio;
    buffer = gst_buffer_make_writable(buffer);
    if (!gst_audio_buffer_map(&audio, &gate->info, buffer, GST_MAP_READWRITE)) {
      gst_buffer_unref(buffer);
      return GST_FLOW_ERROR;
    }
    bool silent = apply_spans(gate, &audio);
    gst_audio_buffer_unmap(&audio);
    if (silent)
      GST_BUFFER_FLAG_SET(buffer, GST_BUFFER_FLAG_GAP);
  }
  return gst_pad_push(gate->source, buffer);
}

static bool
is_decided(const GstMpkmGate *gate, GstBuffer *buffer)
{
  guint64 frames = media_count_frames(buffer, &gate->info);
  return gate->frames_out + frames <= end_frame(gate, last_span(gate));
}

static GstFlowReturn
push_held(GstMpkmGate *gate, bool all)
{
  GstFlowReturn flow = GST_FLOW_OK;
  for (gpointer item; (item = g_queue_peek_head(&gate->held));) {
    if (GST_IS_EVENT(item)) {
      gst_pad_push_event(gate->source, g_queue_pop_head(&gate->held));
    } else if (all || is_decided(gate, item)) {
      /* Going on after a refusal keeps the queue short on an unlinked pad. */
      GstFlowReturn pushed = push_buffer(gate, g_queue_pop_head(&gate->held));
      flow = flow == GST_FLOW_OK ? pushed : flow;
    } else {
      break;
    }
  }
  return flow;
}

GstFlowReturn
gst_mpkm_gate_release(GstMpkmGate *gate)
{
  return push_held(gate, false);
}

GstFlowReturn
gst_mpkm_gate_drain(GstMpkmGate *gate)
{
  media_turns_hurry(gate->turns);
  GstFlowReturn flow = push_held(gate, true);
  gate->flowing = false;
  return flow;
}
