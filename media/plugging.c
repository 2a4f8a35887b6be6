/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "media/plugging.h"

#include <stdbool.h>

#define POLL_MICROSECONDS 50

/* One signal in which decodebin plugs. */
typedef struct Site {
  MediaPlugging *plugging;
  gint busy; /* atomic */
} Site;

/* A signal that is emitted from within itself starts again, so it begins twice and ends once. */
static void
begin(Site *site)
{
  if (g_atomic_int_compare_and_exchange(&site->busy, false, true))
    g_atomic_int_inc(&site->plugging->under_way);
}

static void
end(Site *site)
{
  if (g_atomic_int_compare_and_exchange(&site->busy, true, false))
    g_atomic_int_add(&site->plugging->under_way, -1);
}

/* decodebin connects its own handler later, so that it runs between these two. */
static void
surround(MediaPlugging *plugging, gpointer object, const char *signal)
{
  Site *site = g_new0(Site, 1);
  site->plugging = plugging;
  g_object_set_data_full(object, "mpkm-plugging-site", site, g_free);
  g_signal_connect_swapped(object, signal, G_CALLBACK(begin), site);
  g_signal_connect_data(object, signal, G_CALLBACK(end), site, NULL,
                        G_CONNECT_SWAPPED | G_CONNECT_AFTER);
}

/* What follows a reader of tags is plugged when that sets its caps, and can pull through it. */
static void
watch_element(G_GNUC_UNUSED GstBin *decodebin, GstElement *element, MediaPlugging *plugging)
{
  g_autoptr(GstPad) source = gst_element_get_static_pad(element, "src");
  if (source)
    surround(plugging, source, "notify::caps");
}

void
media_plugging_watch(MediaPlugging *plugging, GstElement *decodebin, GstElement *typefind)
{
  surround(plugging, typefind, "have-type");
  g_signal_connect(decodebin, "element-added", G_CALLBACK(watch_element), plugging);
}

void
media_plugging_hold_thread(MediaPlugging *plugging, GstMessage *status)
{
  GstStreamStatusType type;
  gst_message_parse_stream_status(status, &type, NULL);
  const GValue *value = gst_message_get_stream_status_object(status);
  GstObject *pad = GST_MESSAGE_SRC(status);
  if (type != GST_STREAM_STATUS_TYPE_ENTER || !GST_IS_PAD(pad) || !GST_PAD_IS_SINK(pad) || !value ||
      !G_VALUE_HOLDS(value, GST_TYPE_TASK))
    return;
  /* If decodebin gives the element up, it stops the task and waits for this thread. */
  GstTask *task = g_value_get_object(value);
  while (g_atomic_int_get(&plugging->under_way) > 0 && gst_task_get_state(task) != GST_TASK_STOPPED)
    g_usleep(POLL_MICROSECONDS);
}
