/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Trains or updates a speaker: a block head and a session head in each band. */
#ifndef MPKM_VOICE_SPEAKER_VOICEPRINT_H
#define MPKM_VOICE_SPEAKER_VOICEPRINT_H

#include "mpkm/voice/speaker/notes.h"
#include "mpkm/voice/speaker/statistics.h"
#include "mpkm/voice/speaker/tables.h"
#include "mpkm/voice/stream/method.h"

/* Gives a new model its settings, and its machines without a head. */
bool mpkm_speaker_model_init(MpkmModel *model, const MpkmVoiceSetup *setup, MpkmCpuLevel level,
                             MpkmError *error);

/* A label's two heads in one band of a model. Both are NULL if it has none there. */
typedef struct MpkmVoiceprint {
  const MpkmHead *blocks;
  const MpkmHead *sessions;
} MpkmVoiceprint;

/* The model may be NULL. */
MpkmVoiceprint mpkm_find_voiceprint(const MpkmModel *model, const char *label, unsigned band);

/* Adds the label's heads in the problem's band, with all that the old ones knew, if there are any.
 * If the problem has no speech of the label's own, the statistics are the counter-examples'. */
bool mpkm_speaker_train(MpkmModel *model, uint32_t label, const MpkmVoiceSetup *setup,
                        const MpkmHeadProblem *problem, const MpkmStatistics *statistics,
                        MpkmVoiceprint old, MpkmError *error);

/* Makes up rows like the speech behind a block head. */
bool mpkm_speaker_draw_rows(const MpkmMachine *machine, const MpkmHead *head,
                            const MpkmVoiceSetup *setup, MpkmFeatures *rows, size_t count,
                            MpkmError *error);
/* Rebuilds the label's block head, with the problem's rivals in place of those that it had. */
bool mpkm_speaker_replace_rivals(MpkmModel *model, uint32_t label, const MpkmVoiceSetup *setup,
                                 const MpkmHeadProblem *problem, MpkmError *error);

#endif
