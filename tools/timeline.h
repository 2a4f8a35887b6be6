/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Prints turns on standard output: for people, as JSON, or for other programs' timelines. */
#ifndef MPKM_TOOLS_TIMELINE_H
#define MPKM_TOOLS_TIMELINE_H

#include <glib.h>
#include <mpkm/voice.h>

#define TIMELINE_FORMATS "text, json, rttm, vtt or audacity"

typedef struct Timeline Timeline;

bool timeline_knows_format(const char *format);

/* Prints the format's header. The path is that of the recording, or NULL for the microphone. */
Timeline *timeline_start(const char *format, const MpkmModel *model, const char *path);
void timeline_free(Timeline *timeline);
/* Adds the labels of a model that takes over. */
void timeline_name_speakers(Timeline *timeline, const MpkmModel *model);

/* The turn's start counts from the origin, in samples. */
void timeline_print(const Timeline *timeline, const MpkmResult *turn, guint64 origin);

G_DEFINE_AUTOPTR_CLEANUP_FUNC(Timeline, timeline_free)

#endif
