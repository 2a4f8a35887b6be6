/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The audio sources that GStreamer's device providers know. */
#ifndef MPKM_TOOLS_DEVICES_H
#define MPKM_TOOLS_DEVICES_H

#include <gst/gst.h>
#include <stdbool.h>

#define DEVICES_NONE_FOUND "none was found; check the sound server, or install gstreamer1.0-alsa"

typedef struct Device {
  GstDevice *handle;
  GstDeviceProvider *provider;
  char *name; /* the sound system's, which stays the same from one run to the next */
  char *description;
  bool is_default;
  bool is_monitor; /* it hears what is played, and not the room */
} Device;

/* Returns each Device once: microphones first, then monitors, each by name. The list is empty where
 * there is no sound system. */
GPtrArray *devices_list(void);

/* Finds one by its name or description, or by a part of either that no other has. */
const Device *devices_find(const GPtrArray *devices, const char *wanted, GError **error);

bool device_is_pipewire(const Device *device);

/* Returns a floating element that records from it, or NULL if its plugin is missing. */
GstElement *device_make_source(const Device *device);

/* Whether it has been unplugged since the last call. */
bool device_is_lost(const Device *device);

#endif
