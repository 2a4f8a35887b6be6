/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "plugin/outlet.h"

#include "media/cleanup.h"
#include "media/lent.h"

/* Events and empty buffers take no time, so their number is bounded too. */
#define MAX_ITEMS 16384

typedef struct Item {
  GstMiniObject *object; /* a buffer or an event */
  GstClockTime duration;
} Item;

struct GstMpkmOutlet {
  GstPad *source;

  GMutex lock; /* guards the rest */
  GCond changed;
  bool decoupled;
  bool flushing;
  bool pushing; /* the task has an item in hand */
  GQueue items;
  GstClockTime queued;
  GstFlowReturn untold; /* the first refusal since upstream last asked */
  GstFlowReturn told;
  GstSegment segment;
  GstClockTime position;
};

GstMpkmOutlet *
gst_mpkm_outlet_new(GstPad *source)
{
  GstMpkmOutlet *outlet = g_new0(GstMpkmOutlet, 1);
  outlet->source = source;
  outlet->position = GST_CLOCK_TIME_NONE;
  g_mutex_init(&outlet->lock);
  g_cond_init(&outlet->changed);
  return outlet;
}

void
gst_mpkm_outlet_free(GstMpkmOutlet *outlet)
{
  g_mutex_clear(&outlet->lock);
  g_cond_clear(&outlet->changed);
  g_free(outlet);
}

void
gst_mpkm_outlet_discard(GstMpkmOutlet *outlet, GstMiniObject *item)
{
  GstEventType type = GST_IS_EVENT(item) ? GST_EVENT_TYPE(item) : GST_EVENT_UNKNOWN;
  if ((type & GST_EVENT_TYPE_STICKY) && type != GST_EVENT_SEGMENT &&
      type != GST_EVENT_STREAM_GROUP_DONE && gst_pad_is_active(outlet->source))
    gst_pad_store_sticky_event(outlet->source, GST_EVENT(item));
  gst_mini_object_unref(item);
}

static void
note_position(GstMpkmOutlet *outlet, const Item *item)
{
  GstClockTime time = GST_CLOCK_TIME_NONE;
  if (GST_IS_BUFFER(item->object))
    time = GST_BUFFER_PTS(item->object);
  else if (GST_EVENT_TYPE(item->object) == GST_EVENT_GAP)
    gst_event_parse_gap(GST_EVENT(item->object), &time, NULL);
  else if (GST_EVENT_TYPE(item->object) == GST_EVENT_SEGMENT)
    gst_event_copy_segment(GST_EVENT(item->object), &outlet->segment);

  const GstSegment *segment = &outlet->segment;
  if (!GST_CLOCK_TIME_IS_VALID(time) || segment->format != GST_FORMAT_TIME)
    return;
  time += segment->rate > 0 ? item->duration : 0;
  outlet->position = gst_segment_to_stream_time(segment, GST_FORMAT_TIME,
                                                CLAMP(time, segment->start, segment->stop));
}

/* Called with the lock, which it lets go meanwhile. */
static gboolean
send_item(GstMpkmOutlet *outlet, const Item *item)
{
  note_position(outlet, item);
  g_mutex_unlock(&outlet->lock);
  GstFlowReturn flow = GST_FLOW_OK;
  gboolean taken = TRUE;
  if (GST_IS_BUFFER(item->object))
    flow = gst_pad_push(outlet->source, GST_BUFFER(item->object));
  else
    taken = gst_pad_push_event(outlet->source, GST_EVENT(item->object));
  g_mutex_lock(&outlet->lock);

  if (outlet->untold == GST_FLOW_OK)
    outlet->untold = flow;
  return taken;
}

/* It goes on after a refusal, as the caller would: a pad may be linked again. */
static void
send_next(gpointer data)
{
  GstMpkmOutlet *outlet = data;
  MEDIA_LOCK_SCOPE(&outlet->lock);
  while (outlet->decoupled && (outlet->flushing || g_queue_is_empty(&outlet->items)))
    g_cond_wait(&outlet->changed, &outlet->lock);
  if (!outlet->decoupled) {
    gst_pad_pause_task(outlet->source);
    return;
  }

  g_autofree Item *item = g_queue_pop_head(&outlet->items);
  outlet->queued -= item->duration;
  outlet->pushing = true;
  send_item(outlet, item);
  outlet->pushing = false;
  g_cond_broadcast(&outlet->changed);
}

void
gst_mpkm_outlet_decouple(GstMpkmOutlet *outlet)
{
  g_mutex_lock(&outlet->lock);
  bool starting = !outlet->decoupled && !outlet->flushing;
  outlet->decoupled |= starting;
  g_mutex_unlock(&outlet->lock);

  /* This posts a message, and so runs the application's code. */
  if (starting && !gst_pad_start_task(outlet->source, send_next, outlet, NULL)) {
    MEDIA_LOCK_SCOPE(&outlet->lock);
    outlet->decoupled = false;
  }
}

static gboolean
submit(GstMpkmOutlet *outlet, Item item)
{
  MEDIA_LOCK_SCOPE(&outlet->lock);
  if (!outlet->decoupled)
    return send_item(outlet, &item);

  while (!outlet->flushing &&
         (outlet->queued >= GST_MPKM_OUTLET_CAPACITY || outlet->items.length >= MAX_ITEMS))
    g_cond_wait(&outlet->changed, &outlet->lock);
  if (!outlet->decoupled) {
    gst_mini_object_unref(item.object);
    return FALSE;
  }
  /* During a flush, it waits with the rest to be discarded. */
  g_queue_push_tail(&outlet->items, g_memdup2(&item, sizeof item));
  outlet->queued += item.duration;
  g_cond_broadcast(&outlet->changed);
  return !outlet->flushing;
}

static bool
is_decoupled(GstMpkmOutlet *outlet)
{
  MEDIA_LOCK_SCOPE(&outlet->lock);
  return outlet->decoupled;
}

void
gst_mpkm_outlet_push(GstMpkmOutlet *outlet, GstBuffer *buffer, GstClockTime duration)
{
  if (is_decoupled(outlet))
    buffer = media_copy_lent(buffer);
  submit(outlet, (Item){GST_MINI_OBJECT(buffer), duration});
}

void
gst_mpkm_outlet_fail(GstMpkmOutlet *outlet)
{
  MEDIA_LOCK_SCOPE(&outlet->lock);
  outlet->untold = GST_FLOW_ERROR;
}

GstFlowReturn
gst_mpkm_outlet_take_flow(GstMpkmOutlet *outlet)
{
  MEDIA_LOCK_SCOPE(&outlet->lock);
  GstFlowReturn flow = outlet->flushing ? GST_FLOW_FLUSHING : outlet->untold;
  outlet->untold = GST_FLOW_OK;
  if (flow != GST_FLOW_OK)
    outlet->told = flow;
  return flow;
}

static bool
is_empty(const GstMpkmOutlet *outlet)
{
  return outlet->items.length == 0 && !outlet->pushing;
}

gboolean
gst_mpkm_outlet_is_empty(GstMpkmOutlet *outlet)
{
  MEDIA_LOCK_SCOPE(&outlet->lock);
  return is_empty(outlet);
}

void
gst_mpkm_outlet_wait(GstMpkmOutlet *outlet)
{
  MEDIA_LOCK_SCOPE(&outlet->lock);
  while (!outlet->flushing && !is_empty(outlet))
    g_cond_wait(&outlet->changed, &outlet->lock);
}

GstClockTime
gst_mpkm_outlet_get_position(GstMpkmOutlet *outlet)
{
  MEDIA_LOCK_SCOPE(&outlet->lock);
  return outlet->position;
}

static void
set_flushing(GstMpkmOutlet *outlet, bool flushing)
{
  MEDIA_LOCK_SCOPE(&outlet->lock);
  outlet->flushing = flushing;
  g_cond_broadcast(&outlet->changed);
}

static void
forget_stream(GstMpkmOutlet *outlet)
{
  g_mutex_lock(&outlet->lock);
  GQueue items = outlet->items;
  g_queue_init(&outlet->items);
  outlet->queued = 0;
  while (outlet->pushing)
    g_cond_wait(&outlet->changed, &outlet->lock);
  outlet->untold = outlet->told = GST_FLOW_OK;
  outlet->position = GST_CLOCK_TIME_NONE;
  gst_segment_init(&outlet->segment, GST_FORMAT_UNDEFINED);
  g_mutex_unlock(&outlet->lock);

  for (Item *item; (item = g_queue_pop_head(&items)); g_free(item))
    gst_mpkm_outlet_discard(outlet, item->object);
}

void
gst_mpkm_outlet_set_active(GstMpkmOutlet *outlet, gboolean active)
{
  g_mutex_lock(&outlet->lock);
  outlet->flushing = !active;
  outlet->decoupled = false;
  g_cond_broadcast(&outlet->changed);
  g_mutex_unlock(&outlet->lock);

  gst_pad_stop_task(outlet->source);
  forget_stream(outlet);
}

/* No buffer will come whose flow could carry the refusal upstream. */
static void
post_untold_refusal(GstMpkmOutlet *outlet)
{
  g_mutex_lock(&outlet->lock);
  GstFlowReturn flow = outlet->untold != outlet->told ? outlet->untold : GST_FLOW_OK;
  outlet->untold = GST_FLOW_OK;
  g_mutex_unlock(&outlet->lock);

  if (flow == GST_FLOW_NOT_LINKED || flow < GST_FLOW_EOS)
    GST_ELEMENT_FLOW_ERROR(GST_PAD_PARENT(outlet->source), flow);
}

gboolean
gst_mpkm_outlet_push_event(GstMpkmOutlet *outlet, GstEvent *event)
{
  switch (GST_EVENT_TYPE(event)) {
  case GST_EVENT_FLUSH_START:
    set_flushing(outlet, true);
    break;
  case GST_EVENT_FLUSH_STOP:
    forget_stream(outlet);
    set_flushing(outlet, !gst_pad_is_active(outlet->source));
    break;
  case GST_EVENT_EOS:
    gst_mpkm_outlet_wait(outlet);
    post_untold_refusal(outlet);
    break;
  default:
    /* On the way to READY the source pad stops first. Upstream would take a refused sticky event
     * for an error, where the next buffer tells it of the flush. */
    if (GST_EVENT_IS_SERIALIZED(event))
      return submit(outlet, (Item){GST_MINI_OBJECT(event), 0}) ||
             !gst_pad_is_active(outlet->source);
  }
  return gst_pad_push_event(outlet->source, event);
}
