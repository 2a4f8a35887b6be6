/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Turns of speech for a method whose utterances do not end when the voice changes. They are put
 * together from the monitor, which needs some speech before it knows a voice. So a period is judged
 * by what the monitor says a little later. */
#ifndef MPKM_VOICE_STREAM_TURNS_H
#define MPKM_VOICE_STREAM_TURNS_H

#include <mpkm/voice.h>

/* A period is decided once this many more have been reported. */
#define MPKM_TURN_LOOKAHEAD 9

/* A stretch of speech. Without speech it is empty. */
typedef struct MpkmTurn {
  uint64_t start; /* in samples, as are the next two */
  uint64_t end;
  uint64_t speech;
  bool accepted;
  MpkmAdvice advice;
  char closest[MPKM_MAX_LABEL_BYTES + 1];
  double score_sum; /* over the speech that was judged to be closest's */
  uint64_t scored;
} MpkmTurn;

/* It starts zeroed, but for its callback. */
typedef struct MpkmTurns {
  MpkmResultFunc func;
  void *data;
  double threshold;
  MpkmTurn waiting[MPKM_TURN_LOOKAHEAD + 1]; /* periods, with their scores in score_sum */
  size_t count;
  MpkmTurn turn;
  MpkmTurn rival; /* what came since, if that sounds like somebody else */
} MpkmTurns;

void mpkm_turns_hear(MpkmTurns *turns, const MpkmResult *period, double threshold);
/* Ends the last turn. */
void mpkm_turns_finish(MpkmTurns *turns);

#endif
