/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Decides who has the floor in each monitor period. The monitor needs some speech before it knows,
 * so a period is judged by what it says a little later. */
#ifndef MPKM_MEDIA_TURNS_H
#define MPKM_MEDIA_TURNS_H

#include <glib.h>
#include <mpkm/voice.h>

/* A period is decided once this many more have been reported. */
#define MEDIA_TURNS_LOOKAHEAD 9

typedef struct MediaVerdict {
  guint64 start; /* in samples, as are the next two */
  guint64 length;
  guint64 speech;
  bool voiced; /* speech, or the margin around it; if not, the rest is empty */
  bool accepted;
  const char *closest;
  double score;
} MediaVerdict;

typedef void (*MediaVerdictFunc)(const MediaVerdict *verdict, void *data);

typedef struct MediaTurns MediaTurns;

MediaTurns *media_turns_new(MediaVerdictFunc func, void *data);
void media_turns_free(MediaTurns *turns);

/* The listener's, which is 0 until set. */
void media_turns_set_threshold(MediaTurns *turns, double threshold);

/* An MpkmResultFunc for mpkm_listener_set_monitor(), with the turns as its data. */
void media_turns_hear(const MpkmResult *result, void *data);

/* Decides the periods that are waiting, on what is known so far. */
void media_turns_hurry(MediaTurns *turns);
/* Forgets everything. */
void media_turns_reset(MediaTurns *turns);

G_DEFINE_AUTOPTR_CLEANUP_FUNC(MediaTurns, media_turns_free)

#endif
