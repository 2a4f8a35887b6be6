/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* A lesson is what an enroller heard, kept with the model that it trained, so that it can be
 * trained again for the file that the model is stored in. That file may turn out to have format 1,
 * or another program may have changed a voice that the model updates. */
#ifndef MPKM_VOICE_STREAM_LESSON_H
#define MPKM_VOICE_STREAM_LESSON_H

#include "mpkm/voice/stream/collector.h"

typedef struct MpkmLesson {
  MpkmTwin twin;
  MpkmVoiceSetup setup;
  MpkmExamples *examples;
  MpkmTrainingSet set;
  bool update;
  MpkmModel *before; /* for an update: the voices that it was trained on, or NULL */
} MpkmLesson;

/* Gives the model a copy of the set: an update's own, or the older method's. */
bool mpkm_lesson_attach(MpkmModel *model, const MpkmTrainingSet *set, bool update,
                        MpkmError *error);
void mpkm_lesson_free(MpkmLesson *lesson); /* takes NULL too */

/* The lesson of a model that an update made, or NULL. */
MpkmLesson *mpkm_lesson_of_update(const MpkmModel *model);

/* Whether the lesson has speech of the label, and not only counter-examples for it. */
static inline bool
mpkm_examples_have_speech(const MpkmExamples *examples)
{
  return examples->blocks[MPKM_BANDS - 1] > 0;
}

/* Trains an update again, on the voices as the model has them. That may be NULL. The result may
 * have no label, since counter-examples alone start none. */
MpkmModel *mpkm_lesson_train(const MpkmLesson *lesson, const MpkmModel *model, MpkmError *error);

/* Whether two updates are of the same labels, so that the first can take in the other. */
bool mpkm_lesson_matches(const MpkmLesson *lesson, const MpkmLesson *other);
bool mpkm_lesson_absorb(MpkmLesson *lesson, const MpkmLesson *other, MpkmError *error);

#endif
