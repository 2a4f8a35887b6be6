/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* What the training of speakers and of sounds, and later learning, have in common. */
#ifndef MPKM_VOICE_COMMON_TRAINING_H
#define MPKM_VOICE_COMMON_TRAINING_H

#include <math.h>

#include "mpkm/core/backend.h"
#include "mpkm/voice/common/reservoir.h"

typedef struct MpkmRows {
  const MpkmFeatures *rows;
  size_t count;
} MpkmRows;

/* All that one head is trained on. */
typedef struct MpkmHeadProblem {
  MpkmBackend *backend;
  unsigned band;
  unsigned max_vectors;
  MpkmRows own;
  MpkmRows others;      /* the counter-examples and the other labels; may be empty */
  size_t apart;         /* how many of the last of `others` get vectors of their own */
  double seconds;       /* of speech behind `own` */
  double guest_seconds; /* of the counter-examples */
  double missed;        /* in an update: how far its scores fell short, times its seconds */
  unsigned rivals;      /* how many classes `others` holds, the counter-examples being one */
  bool has_counter_examples;
  MpkmStepFunc observe;
  void *data;
} MpkmHeadProblem;

/* A stored vector starts with this weight on its own side, and minus this on the other. */
#define MPKM_START_WEIGHT 512

void mpkm_set_start_weights(MpkmHead *head, size_t first, size_t count, int side);

/* Whether a stored vector, counted from the first shared one, speaks for that side. */
static inline bool
mpkm_is_on_side(const MpkmHead *head, size_t index, int side)
{
  return head->weights[side][index] > head->weights[!side][index];
}

/* How many of the head's own vectors stand for its label. They come before those that oppose it. */
uint32_t mpkm_count_own_vectors(const MpkmMachine *machine, const MpkmHead *head);

/* Fills count rows with evenly spaced ones of `from`, which has at least one. */
void mpkm_spread_rows(MpkmRows from, MpkmFeatures *rows, size_t count);

/* k-means. If there are fewer rows than centres, some centres repeat. */
bool mpkm_find_centres(MpkmCpuLevel level, MpkmRows rows, MpkmFeatures *centres, size_t count,
                       MpkmError *error);

/* For each row, the index of the nearest centre. The caller frees the result. */
uint32_t *mpkm_find_nearest(MpkmCpuLevel level, MpkmRows rows, MpkmRows centres, MpkmError *error);

/* Moves each vector to the mean of the rows that are nearest to it and of its prior, which counts
 * as `relevance` rows. The priors may be the vectors themselves. */
bool mpkm_move_vectors(MpkmCpuLevel level, MpkmRows rows, const MpkmFeatures *priors,
                       double relevance, MpkmFeatures *vectors, size_t count, MpkmError *error);

/* A source of samples for descent. */
typedef struct MpkmDraw {
  MpkmRows from; /* may be empty only if per_batch is 0 */
  int side;
  uint32_t per_batch;
} MpkmDraw;

/* Runs plan's steps, each on a fresh batch drawn at random. It fills in the plan's samples. */
bool mpkm_descend_on_draws(MpkmBackend *backend, const MpkmMachine *machine, MpkmHead *head,
                           const MpkmDraw *draws, size_t draw_count, MpkmDescent plan,
                           MpkmError *error);

/* Fills in the decision of this head alone on each row. */
bool mpkm_head_decide(MpkmBackend *backend, const MpkmMachine *machine, const MpkmHead *head,
                      MpkmRows rows, MpkmDecision *decisions, MpkmError *error);

/* Rounds up or down at random, so that many changes of less than a step still add up. */
static inline float
mpkm_dither(MpkmRandom *random, float value)
{
  float below = floorf(value);
  return below + (float)((float)(mpkm_random_next(random) >> 8) < (value - below) * (1 << 24));
}

/* For a head's speech_ms. */
int32_t mpkm_milliseconds(double seconds);

#endif
