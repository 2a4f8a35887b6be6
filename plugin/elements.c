/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "plugin/elements.h"

#include "media/text.h"

#define CLIP_EVENT "mpkm-clip"

GST_DEBUG_CATEGORY(gst_mpkm_debug);

void
gst_mpkm_post(GstElement *element, GstMessageType type, const GError *error, const char *file,
              const char *function, int line)
{
  gst_element_message_full(element, type, error->domain, error->code, media_escape(error->message),
                           NULL, file, function, line);
}

GstEvent *
gst_mpkm_clip_event_new(const char *path, const char *label)
{
  g_autofree char *text = g_utf8_make_valid(path, -1);
  GstStructure *clip = gst_structure_new(CLIP_EVENT, "path", G_TYPE_STRING, text, NULL);
  if (label)
    gst_structure_set(clip, "label", G_TYPE_STRING, label, NULL);
  return gst_event_new_custom(GST_EVENT_CUSTOM_DOWNSTREAM, clip);
}

gboolean
gst_mpkm_is_clip_event(GstEvent *event)
{
  return GST_EVENT_TYPE(event) == GST_EVENT_CUSTOM_DOWNSTREAM &&
         gst_event_has_name(event, CLIP_EVENT);
}

char *
gst_mpkm_clip_event_dup(GstEvent *event, const char *field)
{
  if (!gst_mpkm_is_clip_event(event))
    return NULL;
  return g_strdup(gst_structure_get_string(gst_event_get_structure(event), field));
}

void
gst_mpkm_set_string(char **property, const GValue *value)
{
  const char *text = g_value_get_string(value);
  g_free(*property);
  *property = text && *text ? g_strdup(text) : NULL;
}

static gboolean
plugin_init(GstPlugin *plugin)
{
  GST_DEBUG_CATEGORY_INIT(gst_mpkm_debug, "mpkm", 0, "Margin-propagation kernel machine");
  return GST_ELEMENT_REGISTER(mpkmclassify, plugin) && GST_ELEMENT_REGISTER(mpkmclipsrc, plugin) &&
         GST_ELEMENT_REGISTER(mpkmtrain, plugin);
}

GST_PLUGIN_DEFINE(GST_VERSION_MAJOR, GST_VERSION_MINOR, mpkm,
                  "Speaker verification and sound classification with a multiplierless kernel "
                  "machine",
                  plugin_init, VERSION, "LGPL", PACKAGE, "Unknown package origin")
