/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Notices a reply inside another's turn that is too short for change.h. It must stand between two
 * gaps, and score far from the speech before it. */
#ifndef MPKM_VOICE_STREAM_REPLY_H
#define MPKM_VOICE_STREAM_REPLY_H

#include "mpkm/voice/stream/tracker.h"

/* Pending blocks. It is empty if end is 0. */
typedef struct MpkmReply {
  uint64_t first;
  uint64_t end;
} MpkmReply;

/* Call it once in each MPKM_MONITOR_PERIOD of an utterance. Fails only if the backend does. */
bool mpkm_find_reply(MpkmTracker *tracker, const MpkmRule *rule, MpkmReply *reply,
                     MpkmError *error);

#endif
