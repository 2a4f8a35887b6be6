/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "mpkm/voice/speaker/session_head.h"

#include <math.h>

#include "mpkm/voice/common/training.h"
#include "mpkm/voice/speaker/notes.h"

/* The kernel overlooks differences below a dead zone. This gamma puts that at 0.9 of a sample's
 * radius, where the kernel follows the inner product best. */
#define KERNEL_GAMMA 24600
#define NORM_GAMMA 32

/* The offsets are scaled to this root mean square length. Longer ones bend the kernel, and shorter
 * ones are lost in its last bit. */
#define OWN_LENGTH 72.0F

/* An offset raises the kernel of an average sample by this much times its squared length, which is
 * the normal density at the dead zone over the radius, on the kernel's scale. The weight takes that
 * back, so that strangers score about 0. */
#define CURVATURE 0.00081F

/* A voice remembers some five minutes of speech, whose copies count too. */
#define MEMORY_BLOCKS 16000.0F

/* The share of its answer that a head gives up for a stranger's speech. The owner has some of what
 * is taken out too, and so loses about half as much. */
#define OPPOSITION 0.5F

void
mpkm_session_machine_fill(MpkmMachine *machine)
{
  int8_t(*vectors)[MPKM_SESSION_FEATURES] = (void *)machine->shared;
  for (uint32_t g = 0; g < machine->shared_count; g++)
    mpkm_gaussian_code(g, vectors[g] + MPKM_CEPSTRA);
}

bool
mpkm_session_machine_init(MpkmMachine *machine, const MpkmMixture *mixture, unsigned max_vectors,
                          MpkmError *error)
{
  *machine = (MpkmMachine){.width = MPKM_DEFAULT_WIDTH,
                           .features = MPKM_SESSION_FEATURES,
                           .kernel_gamma = KERNEL_GAMMA,
                           .norm_gamma = NORM_GAMMA};
  uint32_t count = mixture->count < max_vectors / 2 ? mixture->count : max_vectors / 2;
  if (!mpkm_machine_alloc_shared(machine, count, error))
    return false;
  mpkm_session_machine_fill(machine);
  return true;
}

MpkmHead *
mpkm_session_head_new(MpkmMachine *machine, uint32_t label, MpkmError *error)
{
  uint32_t count = machine->shared_count;
  MpkmHead *head = mpkm_machine_add_head(machine, label, count, error);
  if (!head)
    return NULL;
  memcpy(head->own, machine->shared, (size_t)count * MPKM_SESSION_FEATURES);
  mpkm_set_start_weights(head, 0, count, MPKM_MINUS);
  mpkm_set_start_weights(head, count, count, MPKM_PLUS);
  return mpkm_session_notes_write(&(MpkmSessionNotes){0}, head, error) ? head : NULL;
}

static float
kept_count(const MpkmSessionNotes *notes, uint32_t gaussian)
{
  float root = (float)notes->count_roots[gaussian] / MPKM_COUNT_ROOT_ONE;
  return root * root;
}

static float
count_blocks(const MpkmSessionNotes *notes, uint32_t gaussians)
{
  float blocks = 0;
  for (uint32_t g = 0; g < gaussians; g++)
    blocks += kept_count(notes, g);
  return blocks;
}

/* Without random numbers, it rounds to the nearest. */
static void
set_vector(const MpkmMachine *machine, MpkmHead *head, uint32_t gaussian, float *offset, float gain,
           MpkmRandom *random)
{
  int8_t *vector = head->own + (size_t)gaussian * MPKM_SESSION_FEATURES;
  for (size_t i = 0; random && i < MPKM_CEPSTRA; i++)
    offset[i] = mpkm_dither(random, gain * offset[i]);
  mpkm_quantise(offset, MPKM_CEPSTRA, random ? 1 : gain, vector);
  int32_t squares = 0;
  for (size_t i = 0; i < MPKM_CEPSTRA; i++)
    squares += vector[i] * vector[i];

  /* A code must still outweigh it. */
  long curvature = lroundf(fminf(CURVATURE * (float)squares, NORM_GAMMA));
  head->weights[MPKM_PLUS][machine->shared_count + gaussian] =
      (int16_t)(MPKM_START_WEIGHT + curvature);
}

bool
mpkm_session_head_add(const MpkmMachine *machine, MpkmHead *head, const MpkmMixture *mixture,
                      const MpkmStatistics *statistics, MpkmError *error)
{
  MpkmSessionNotes notes;
  mpkm_session_notes_read(&notes, head);
  float old_blocks = count_blocks(&notes, head->own_count);
  float weight = old_blocks > MEMORY_BLOCKS ? MEMORY_BLOCKS / old_blocks : 1;
  MpkmRandom seeded = {mpkm_crc32(head->own, (size_t)head->own_count * MPKM_SESSION_FEATURES)};
  MpkmRandom *random = old_blocks > 0 ? &seeded : NULL;

  float offsets[MPKM_MAX_GAUSSIANS][MPKM_CEPSTRA];
  float squares = 0;
  for (uint32_t g = 0; g < head->own_count; g++) {
    const int8_t *old = head->own + (size_t)g * MPKM_SESSION_FEATURES;
    float old_gain =
        weight * (kept_count(&notes, g) + MPKM_SESSION_RELEVANCE) * notes.oddness / OWN_LENGTH;
    float count = weight * kept_count(&notes, g) + statistics->counts[g];
    for (size_t i = 0; i < MPKM_CEPSTRA; i++) {
      offsets[g][i] =
          (old_gain * (float)old[i] + statistics->sums[g][i]) / (count + MPKM_SESSION_RELEVANCE);
      squares += mixture->shares[g] * offsets[g][i] * offsets[g][i];
    }
    float root = fminf(MPKM_COUNT_ROOT_ONE * sqrtf(count), UINT8_MAX);
    notes.count_roots[g] = (uint8_t)(random ? mpkm_dither(random, root) : roundf(root));
  }

  notes.oddness = sqrtf(squares);
  for (uint32_t g = 0; g < head->own_count; g++)
    set_vector(machine, head, g, offsets[g], OWN_LENGTH / (notes.oddness + 1e-6F), random);
  return mpkm_session_notes_write(&notes, head, error);
}

void
mpkm_session_head_oppose(const MpkmMachine *machine, MpkmHead *head,
                         const MpkmStatistics *statistics)
{
  float answer = 0;
  float own_answer = 0; /* of a head that was adapted to this speech */
  for (uint32_t g = 0; g < head->own_count; g++) {
    const int8_t *vector = head->own + (size_t)g * MPKM_SESSION_FEATURES;
    for (size_t i = 0; i < MPKM_CEPSTRA; i++) {
      float sum = statistics->sums[g][i];
      answer += (float)vector[i] * sum;
      own_answer += sum * sum / (statistics->counts[g] + MPKM_SESSION_RELEVANCE);
    }
  }

  for (uint32_t g = 0; answer > 0 && g < head->own_count; g++) {
    const int8_t *vector = head->own + (size_t)g * MPKM_SESSION_FEATURES;
    float step =
        OPPOSITION * answer / (own_answer + 1) / (statistics->counts[g] + MPKM_SESSION_RELEVANCE);
    float offset[MPKM_CEPSTRA];
    for (size_t i = 0; i < MPKM_CEPSTRA; i++)
      offset[i] = (float)vector[i] - step * statistics->sums[g][i];
    set_vector(machine, head, g, offset, 1, NULL);
  }
}
