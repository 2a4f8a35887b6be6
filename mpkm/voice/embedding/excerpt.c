/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "mpkm/voice/embedding/excerpt.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "mpkm/voice/common/settings.h"

/* The blocks kept on each side of speech. Networks are trained on whole words, weak consonants and
 * all. */
#define MARGIN 6

/* The newest blocks are all kept, since they may yet turn out to be speech or to lead in to it. */
#define UNSETTLED (MPKM_SETTLE_BLOCKS + MARGIN + 1)
#define CAPACITY (2 * MPKM_EXCERPT_BLOCKS + UNSETTLED)

typedef struct Block {
  uint64_t index;
  bool speech;
  float samples[MPKM_EXCERPT_STEP];
} Block;

struct MpkmExcerpt {
  uint64_t next; /* the index of the block to come */
  size_t count;
  Block blocks[CAPACITY];
  float gathered[MPKM_EXCERPT_BLOCKS * MPKM_EXCERPT_STEP];
};

MpkmExcerpt *
mpkm_excerpt_new(void)
{
  return calloc(1, sizeof(MpkmExcerpt));
}

void
mpkm_excerpt_reset(MpkmExcerpt *excerpt)
{
  excerpt->next = 0;
  excerpt->count = 0;
}

static bool
is_speech_between(const Block *block, uint64_t first, uint64_t last)
{
  return block->speech && block->index >= first && block->index <= last;
}

/* Marks the places of the newest blocks near speech from `first` to `last`, and returns their
 * number. A margin is always kept whole, so places can stand for times. */
static size_t
choose(const MpkmExcerpt *excerpt, uint64_t first, uint64_t last, size_t end, bool *chosen)
{
  memset(chosen, 0, CAPACITY * sizeof *chosen);
  for (size_t i = 0; i < excerpt->count; i++) {
    if (!is_speech_between(&excerpt->blocks[i], first, last))
      continue;
    for (size_t near = i > MARGIN ? i - MARGIN : 0; near <= i + MARGIN && near < end; near++)
      chosen[near] = true;
  }
  size_t count = 0;
  for (size_t i = end; i-- > 0;) {
    chosen[i] = chosen[i] && count < MPKM_EXCERPT_BLOCKS;
    count += chosen[i];
  }
  return count;
}

static void
make_room(MpkmExcerpt *excerpt)
{
  bool chosen[CAPACITY];
  size_t settled = CAPACITY - UNSETTLED;
  choose(excerpt, 0, UINT64_MAX, settled, chosen);
  excerpt->count = 0;
  for (size_t i = 0; i < CAPACITY; i++) {
    if (chosen[i] || i >= settled)
      memmove(&excerpt->blocks[excerpt->count++], &excerpt->blocks[i], sizeof(Block));
  }
}

void
mpkm_excerpt_push(MpkmExcerpt *excerpt, const float *block)
{
  if (excerpt->count == CAPACITY)
    make_room(excerpt);
  Block *kept = &excerpt->blocks[excerpt->count++];
  kept->index = excerpt->next++;
  kept->speech = false;
  memcpy(kept->samples, block, sizeof kept->samples);
}

uint64_t
mpkm_excerpt_get_count(const MpkmExcerpt *excerpt)
{
  return excerpt->next;
}

void
mpkm_excerpt_mark(MpkmExcerpt *excerpt, uint64_t index, bool speech)
{
  excerpt->blocks[excerpt->count - (excerpt->next - index)].speech = speech;
}

MpkmSpeech
mpkm_excerpt_gather(MpkmExcerpt *excerpt, uint64_t first, uint64_t last)
{
  bool chosen[CAPACITY];
  choose(excerpt, first, last, excerpt->count, chosen);
  float *samples = excerpt->gathered;
  MpkmSpeech speech = {.samples = samples};
  for (size_t i = 0; i < excerpt->count; i++) {
    if (chosen[i]) {
      memcpy(samples + speech.count, excerpt->blocks[i].samples, sizeof excerpt->blocks[i].samples);
      speech.count += MPKM_EXCERPT_STEP;
      speech.blocks += is_speech_between(&excerpt->blocks[i], first, last);
    }
  }

  double sum = 0;
  double squares = 0;
  for (size_t i = 0; i < speech.count; i++)
    sum += samples[i];
  double mean = speech.count > 0 ? sum / (double)speech.count : 0;
  for (size_t i = 0; i < speech.count; i++)
    squares += (samples[i] - mean) * (samples[i] - mean);
  double gain = squares > 0 ? MPKM_EXCERPT_LEVEL / sqrt(squares / (double)speech.count) : 0;
  for (size_t i = 0; i < speech.count; i++)
    samples[i] = (float)((samples[i] - mean) * gain);
  return speech;
}
