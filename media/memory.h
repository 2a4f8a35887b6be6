/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* What a limit on this process's memory, as from ulimit -v or -d, leaves for decoding. GStreamer
 * takes a plugin that it cannot map for a missing one, and hangs or aborts without its threads. */
#ifndef MPKM_MEDIA_MEMORY_H
#define MPKM_MEDIA_MEMORY_H

#include <glib.h>
#include <stdbool.h>

/* For a program, before it starts any thread: under a limit, its libraries then reserve less. */
void media_prepare_for_limit(void);
/* Fails if not even one clip can be decoded. */
bool media_check_memory(GError **error);
/* How many clips can be decoded and worked on at once, with any plugin. It may be 0. */
guint media_count_affordable_jobs(void);

#endif
