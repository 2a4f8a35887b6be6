/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Notices when another voice takes over in the middle of an utterance: when the evidence for a
 * label steps up or down by more than one voice wavers. Two strangers are seldom told apart. */
#ifndef MPKM_VOICE_STREAM_CHANGE_H
#define MPKM_VOICE_STREAM_CHANGE_H

#include "mpkm/voice/stream/tracker.h"

/* Call it this often, in samples. */
#define MPKM_CHANGE_PERIOD (3 * MPKM_MONITOR_PERIOD)

/* Looks at the labels that the rule may name. *change gets the new voice's first block, which is
 * still pending, or 0. Fails only if the backend does. */
bool mpkm_find_change(MpkmTracker *tracker, const MpkmRule *rule, uint64_t *change,
                      MpkmError *error);

#endif
