/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Teaching a model one utterance or clip. For voices in format 2 or later, that is an update. */
#ifndef MPKM_STORE_LEARN_H
#define MPKM_STORE_LEARN_H

#include <mpkm/store.h>

#include "mpkm/voice/stream/lesson.h"

typedef struct MpkmTeacher {
  /* Either of these is taught: */
  const MpkmUtterance *utterance;
  const float *samples;
  size_t count;

  const char *label; /* NULL for a stranger */
  MpkmBackend *backend;
  MpkmEncoder *encoder; /* for a first voice; may be NULL */
  MpkmWarningFunc warn; /* may be NULL */
  void *data;
} MpkmTeacher;

/* Returns a new model. The old one may be NULL. Unless lesson is NULL, it gets the update's, or
 * NULL if there was none. */
MpkmModel *mpkm_teach(const MpkmModel *model, const MpkmTeacher *teacher, MpkmLesson **lesson,
                      MpkmError *error);

#endif
