/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* From all that an enroller heard to a model: a lesson for each label in each band. */
#ifndef MPKM_VOICE_COURSE_H
#define MPKM_VOICE_COURSE_H

#include "mpkm/voice/training.h"

typedef struct MpkmCourse {
  const MpkmVoiceSettings *settings;
  const MpkmBackground *background; /* for speakers */
  const MpkmExamples *examples;     /* the counter-examples, then each label's */
  size_t count;
  uint64_t least_blocks; /* that a label needs */
  unsigned max_vectors;
} MpkmCourse;

MpkmModel *mpkm_course_run(const MpkmCourse *course, MpkmBackend *backend, MpkmTrainFunc func,
                           void *data, MpkmError *error);

#endif
