/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Labels that are trained together become counter-examples to each other. In format 3 a voice notes
 * whose speech it holds in that way, so that a person who is removed leaves nothing behind. */
#ifndef MPKM_VOICE_SPEAKER_RIVALS_H
#define MPKM_VOICE_SPEAKER_RIVALS_H

#include "mpkm/voice/stream/trainer.h"

#define MPKM_TAG_RIVALS "rivl"

/* Notes the rivals of a label that was trained on the set. */
bool mpkm_rivals_note(MpkmModel *model, uint32_t label, const MpkmTrainingSet *set,
                      MpkmError *error);

/* Whether the label may hold speech of the person with that name. */
bool mpkm_rivals_include(const MpkmModel *model, uint32_t label, const char *name);
/* Whether any label lists that very name. */
bool mpkm_rivals_mention(const MpkmModel *model, const char *name);
void mpkm_rivals_rename(MpkmModel *model, const char *name, const char *new_name);

/* Trains the label again against those of its rivals that the model still has. */
bool mpkm_rivals_renew(MpkmModel *model, uint32_t label, MpkmBackend *backend, MpkmError *error);

#endif
