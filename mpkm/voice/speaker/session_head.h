/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* A speaker's head of a session machine. For each Gaussian, the shared vector is a residual of 0,
 * and the own one is the speaker's offset from it, by MAP adaptation. The machine's answer is then
 * nearly proportional to the inner product of that offset and the block's residual. */
#ifndef MPKM_VOICE_SPEAKER_SESSION_HEAD_H
#define MPKM_VOICE_SPEAKER_SESSION_HEAD_H

#include "mpkm/voice/speaker/statistics.h"

/* The mixture's mean counts as this many of the speaker's blocks. */
#define MPKM_SESSION_RELEVANCE 10.0F

/* Writes the shared vectors: a residual of 0 for each Gaussian. */
void mpkm_session_machine_fill(MpkmMachine *machine);
/* Under a cap, only the commonest Gaussians get vectors. */
bool mpkm_session_machine_init(MpkmMachine *machine, const MpkmMixture *mixture,
                               unsigned max_vectors, MpkmError *error);

/* Adds a head for the label that has heard nothing, and returns it. */
MpkmHead *mpkm_session_head_new(MpkmMachine *machine, uint32_t label, MpkmError *error);

/* Adds speech whose session was taken out to what the head has heard. */
bool mpkm_session_head_add(const MpkmMachine *machine, MpkmHead *head, const MpkmMixture *mixture,
                           const MpkmStatistics *statistics, MpkmError *error);

/* Takes out of the head some of what it has in common with somebody else's speech, whose session
 * was taken out. */
void mpkm_session_head_oppose(const MpkmMachine *machine, MpkmHead *head,
                              const MpkmStatistics *statistics);

#endif
