/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "plugin/gate.h"

#include <string.h>

#include "media/converter.h"
#include "media/lent.h"
#include "plugin/peak.h"

#define FADES_PER_SECOND 100
/* The converter hands audio to the listener a block and the resampler's delay after it came. */
#define CONVERSION (GST_SECOND / MEDIA_BLOCKS_PER_SECOND + 5 * GST_MSECOND)

/* A buffer's place in a run: audio of one format, without a hole. Counting frames from the start of
 * the run keeps rounding, and so the output, the same for any size of buffer. */
typedef struct Place {
  GstAudioInfo info;
  guint64 origin; /* the position of the run */
  guint64 first;  /* frames of the run before the buffer */
  guint64 frames;
} Place;

typedef struct Held {
  GstMiniObject *object;
  Place place; /* unless it is an event */
} Held;

struct GstMpkmGate {
  GstMpkmOutlet *outlet;
  GstMpkmSchedule *schedule;
  GQueue held;
  Place newest;
  GstClockTime lookahead;
  GstMpkmPeak delay;
  guint level; /* of the fade, in frames; 0 is shut */
};

GstMpkmGate *
gst_mpkm_gate_new(GstMpkmOutlet *outlet)
{
  GstMpkmGate *gate = g_new0(GstMpkmGate, 1);
  gate->outlet = outlet;
  gate->schedule = gst_mpkm_schedule_new();
  gst_audio_info_init(&gate->newest.info);
  return gate;
}

void
gst_mpkm_gate_reset(GstMpkmGate *gate, guint64 position, gboolean prerolling)
{
  for (Held *held; (held = g_queue_pop_head(&gate->held)); g_free(held))
    gst_mpkm_outlet_discard(gate->outlet, held->object);
  gst_mpkm_schedule_reset(gate->schedule, position, prerolling);
  gst_audio_info_init(&gate->newest.info);
}

void
gst_mpkm_gate_free(GstMpkmGate *gate)
{
  gst_mpkm_gate_reset(gate, 0, FALSE);
  gst_mpkm_schedule_free(gate->schedule);
  g_free(gate);
}

void
gst_mpkm_gate_configure(GstMpkmGate *gate, GstClockTime lookahead)
{
  if (lookahead != gate->lookahead)
    gate->delay = (GstMpkmPeak){0};
  gate->lookahead = lookahead;
  gst_mpkm_schedule_configure(gate->schedule, lookahead);
}

GstMpkmSchedule *
gst_mpkm_gate_get_schedule(GstMpkmGate *gate)
{
  return gate->schedule;
}

GstClockTime
gst_mpkm_gate_get_delay(const GstMpkmGate *gate)
{
  return gst_mpkm_peak_get(&gate->delay);
}

gboolean
gst_mpkm_gate_is_empty(const GstMpkmGate *gate)
{
  return gate->held.length == 0;
}

static guint64
position_of_frame(const Place *place, guint64 frame)
{
  return place->origin + gst_util_uint64_scale_int(frame, MPKM_SAMPLE_RATE, place->info.rate);
}

/* Where the audio after the buffer starts, rounded as the converter does. */
static guint64
end_position(const Place *place)
{
  return place->origin + gst_util_uint64_scale_int_ceil(place->first + place->frames,
                                                        MPKM_SAMPLE_RATE, place->info.rate);
}

static GstClockTime
duration_of(const Place *place)
{
  return gst_util_uint64_scale_int(place->frames, GST_SECOND, place->info.rate);
}

static void
hold(GstMpkmGate *gate, gpointer object)
{
  const Held held = {object, gate->newest};
  g_queue_push_tail(&gate->held, g_memdup2(&held, sizeof held));
}

void
gst_mpkm_gate_hold_buffer(GstMpkmGate *gate, GstBuffer *buffer, const GstAudioInfo *info,
                          guint64 position)
{
  Place *place = &gate->newest;
  if (gst_audio_info_is_equal(info, &place->info) && end_position(place) == position)
    place->first += place->frames;
  else
    *place = (Place){.info = *info, .origin = position};
  place->frames = media_count_frames(buffer, info);

  if (place->frames > 0) {
    guint64 due = gst_mpkm_schedule_get_due(gate->schedule, end_position(place) - 1);
    gst_mpkm_peak_add(&gate->delay,
                      media_samples_to_time(MAX(due, position) - position) + CONVERSION,
                      duration_of(place));
  }
  hold(gate, media_copy_lent(buffer));
}

void
gst_mpkm_gate_hold_event(GstMpkmGate *gate, GstEvent *event)
{
  hold(gate, event);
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

/* Says whether the gate is open at this frame of the run, and cuts count to the same period. */
static bool
is_open(const GstMpkmGate *gate, const Place *place, guint64 frame, gsize *count)
{
  guint64 period = position_of_frame(place, frame) / MPKM_MONITOR_PERIOD;
  guint64 end = gst_util_uint64_scale_int_ceil((period + 1) * MPKM_MONITOR_PERIOD - place->origin,
                                               place->info.rate, MPKM_SAMPLE_RATE);
  *count = MIN(*count, end - frame);
  return gst_mpkm_schedule_is_open(gate->schedule, period);
}

/* Returns true if that left nothing but silence. */
static bool
follow_schedule(GstMpkmGate *gate, const Place *place, const GstAudioBuffer *audio)
{
  guint fade_frames = place->info.rate / FADES_PER_SECOND;
  bool silent = true;
  for (gsize done = 0, count; done < audio->n_samples; done += count) {
    count = audio->n_samples - done;
    guint goal = is_open(gate, place, place->first + done, &count) ? fade_frames : 0;
    /* There is nothing to fade from at the start of a run. */
    if (place->first + done == 0)
      gate->level = goal;
    if (gate->level != goal) {
      count = 1;
      gate->level = goal ? gate->level + 1 : gate->level - 1;
    }
    if (gate->level < fade_frames)
      scale_frames(audio, done, count, (double)gate->level / fade_frames);
    silent = silent && gate->level == 0;
  }
  return silent;
}

static void
release_buffer(GstMpkmGate *gate, GstBuffer *buffer, const Place *place)
{
  if (place->frames > 0) {
    GstAudioBuffer audio;
    /* Only a lack of memory can fail this, since the buffer has been read before. */
    if (!gst_audio_buffer_map(&audio, &place->info, buffer, GST_MAP_READWRITE)) {
      gst_buffer_unref(buffer);
      gst_mpkm_outlet_fail(gate->outlet);
      return;
    }
    bool silent = follow_schedule(gate, place, &audio);
    gst_audio_buffer_unmap(&audio);
    if (silent)
      GST_BUFFER_FLAG_SET(buffer, GST_BUFFER_FLAG_GAP);
  }
  gst_mpkm_schedule_forget(gate->schedule, (MAX(end_position(place), 1) - 1) / MPKM_MONITOR_PERIOD);
  gst_mpkm_outlet_push(gate->outlet, buffer, duration_of(place));
}

void
gst_mpkm_gate_release(GstMpkmGate *gate)
{
  for (Held *held; (held = g_queue_peek_head(&gate->held)); g_free(held)) {
    gboolean is_buffer = GST_IS_BUFFER(held->object);
    if (is_buffer && end_position(&held->place) > gst_mpkm_schedule_get_end(gate->schedule))
      return;
    g_queue_pop_head(&gate->held);
    if (is_buffer)
      release_buffer(gate, GST_BUFFER(held->object), &held->place);
    else
      gst_mpkm_outlet_push_event(gate->outlet, GST_EVENT(held->object));
  }
}

void
gst_mpkm_gate_drain(GstMpkmGate *gate)
{
  if (GST_AUDIO_INFO_IS_VALID(&gate->newest.info))
    gst_mpkm_schedule_hurry(gate->schedule, end_position(&gate->newest));
  gst_mpkm_gate_release(gate);
}
