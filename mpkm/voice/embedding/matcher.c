/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "mpkm/voice/embedding/matcher.h"

#include <math.h>
#include <stdlib.h>

#include "mpkm/core/error.h"
#include "mpkm/voice/common/features.h"

#define PIECE 64

/* The root mean square of an embedding's bytes: they reach four times that. */
#define DEVIATION 32.0F
/* With this gamma for each feature, the answer is most nearly a line in the cosine, of this slope.
 * Both were found on random vectors. */
#define GAMMA_PER_FEATURE 96
#define ANSWER_ONE 488.0

static size_t
count_pieces(const MpkmMatcher *matcher)
{
  return (matcher->size + PIECE - 1) / PIECE;
}

/* Fills all pieces. Any values left over are zero. */
static void
to_bytes(const MpkmMatcher *matcher, const float *vector, float length, int8_t *bytes)
{
  memset(bytes, 0, MPKM_MAX_EMBEDDING);
  mpkm_quantise(vector, matcher->size, DEVIATION * sqrtf((float)matcher->size) / length, bytes);
}

static bool
add_heads(MpkmMatcher *matcher, uint32_t label, const int8_t *bytes, MpkmError *error)
{
  MpkmMachine *machine = &matcher->machine;
  for (size_t piece = 0; piece < count_pieces(matcher); piece++) {
    MpkmHead *head = mpkm_machine_add_head(machine, label, MPKM_SIDES, error);
    if (!head)
      return false;
    for (size_t i = 0; i < machine->features; i++, bytes++) {
      head->own[i] = *bytes;
      head->own[machine->features + i] = (int8_t) - *bytes;
    }
    head->weights[MPKM_PLUS][MPKM_MINUS] = head->weights[MPKM_MINUS][MPKM_PLUS] =
        head->bias[MPKM_PLUS];
  }
  return true;
}

static bool
add_voice(MpkmMatcher *matcher, const MpkmModel *model, uint32_t label, MpkmEmbeddingBand band,
          MpkmError *error)
{
  MpkmEmbeddingSums sums;
  mpkm_embedding_sums_read(&sums, model, label);
  float squares = 0;
  for (size_t i = 0; i < matcher->size; i++)
    squares += sums.sums[band][i] * sums.sums[band][i];
  /* A few seconds that seemed wide make no wide voice. All speech fills the narrow band. */
  float seconds = sums.seconds[band];
  matcher->first_heads[label] = -1;
  if (squares == 0 || !mpkm_label_has_embedding(model, label) ||
      4 * seconds < sums.seconds[MPKM_EMBEDDING_NARROW])
    return true;

  int8_t bytes[MPKM_MAX_EMBEDDING];
  to_bytes(matcher, sums.sums[band], sqrtf(squares), bytes);
  matcher->first_heads[label] = (int)matcher->machine.head_count;
  return add_heads(matcher, label, bytes, error);
}

bool
mpkm_matcher_init(MpkmMatcher *matcher, const MpkmModel *model, MpkmEmbeddingBand band,
                  MpkmBackend *backend, MpkmError *error)
{
  MpkmBinding binding = {0};
  mpkm_model_get_binding(model, &binding);
  *matcher = (MpkmMatcher){.size = binding.fingerprint.size};
  size_t pieces = count_pieces(matcher);
  uint32_t features = (uint32_t)((matcher->size + pieces - 1) / pieces);
  matcher->machine = (MpkmMachine){.width = MPKM_DEFAULT_WIDTH,
                                   .features = features,
                                   .kernel_gamma = (int32_t)features * GAMMA_PER_FEATURE,
                                   .norm_gamma = mpkm_max_value(MPKM_DEFAULT_WIDTH)};
  matcher->first_heads = calloc(model->label_count, sizeof *matcher->first_heads);
  matcher->decisions = calloc(model->label_count * pieces, sizeof *matcher->decisions);
  matcher->answers = calloc(model->label_count * pieces, sizeof *matcher->answers);
  bool ok = ((matcher->first_heads && matcher->decisions && matcher->answers) ||
             mpkm_fail_memory(error)) &&
            mpkm_machine_alloc_shared(&matcher->machine, 0, error);
  for (uint32_t label = 0; ok && label < model->label_count; label++)
    ok = add_voice(matcher, model, label, band, error);
  if (!ok || matcher->machine.head_count == 0)
    return ok;
  matcher->session = mpkm_session_new(backend, &matcher->machine, error);
  return matcher->session != NULL;
}

void
mpkm_matcher_clear(MpkmMatcher *matcher)
{
  mpkm_session_free(matcher->session);
  mpkm_machine_clear(&matcher->machine);
  free(matcher->first_heads);
  free(matcher->decisions);
  free(matcher->answers);
}

bool
mpkm_matcher_hear(MpkmMatcher *matcher, const float *embedding, MpkmError *error)
{
  int8_t bytes[MPKM_MAX_EMBEDDING];
  to_bytes(matcher, embedding, 1, bytes);
  size_t pieces = count_pieces(matcher);
  for (size_t piece = 0; piece < pieces; piece++) {
    if (!mpkm_session_answer(matcher->session, bytes + piece * matcher->machine.features, 1,
                             matcher->decisions, error))
      return false;
    for (size_t head = piece; head < matcher->machine.head_count; head += pieces)
      matcher->answers[head] =
          matcher->decisions[head].p[MPKM_PLUS] - matcher->decisions[head].p[MPKM_MINUS];
  }
  return true;
}

double
mpkm_matcher_get_likeness(const MpkmMatcher *matcher, size_t label)
{
  int32_t sum = 0;
  for (size_t piece = 0; piece < count_pieces(matcher); piece++)
    sum += matcher->answers[(size_t)matcher->first_heads[label] + piece];
  return sum / (ANSWER_ONE * (double)count_pieces(matcher));
}
