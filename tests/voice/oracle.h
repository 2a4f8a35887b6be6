/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* An encoder that is told the answer. A test marks audio with the tone of a person, and the
 * embedding follows the tones alone. So what the encoder says can differ from what the built-in
 * machines hear. */
#ifndef TESTS_VOICE_ORACLE_H
#define TESTS_VOICE_ORACLE_H

#include "tests/voice/audio.h"

#define ORACLE_PEOPLE 3
#define ORACLE_SIZE 192

typedef struct Oracle {
  unsigned network; /* each number gives other embeddings */
  size_t size;
  bool broken;
  /* Since it was made: */
  unsigned calls;
  size_t longest;
} Oracle;

/* Named "oracle.onnx". The oracle outlives it. */
MpkmEncoder *oracle_open(Oracle *oracle);

/* Gives a model that names an encoder the oracle of network 0 and ORACLE_SIZE. Kept models rely on
 * its embeddings. */
void oracle_adopt(MpkmModel *model);

/* Marks the audio from that sample on. */
void oracle_mark(Audio *audio, size_t first, unsigned person);

#endif
