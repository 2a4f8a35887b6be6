/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "mpkm/voice/speaker/session.h"

#include <math.h>

#include "mfcc/wide.h"

#define SESSION_ONE 512
#define CACHE_LINE 64

_Static_assert(MPKM_PADDED_CEPSTRA == MPKM_SESSION_FEATURES, "the code takes the padding's place");

/* The estimate forgets in about 10 s of speech, and in about 1.5 s of anything else: after a pause,
 * somebody else may speak from somewhere else. */
#define SPEECH_FADE 0.997F
#define PAUSE_FADE 0.98F
#define FORGOTTEN_BLOCKS 256

/* The recursion trusts the blocks this much more than a solve would, since it sees each only once.
 */
#define EAGERNESS 2.0F

void
mpkm_gaussian_code(uint32_t gaussian, int8_t code[MPKM_CODE_FEATURES])
{
  /* With a parity bit, any two codes differ in two places. */
  uint32_t bits = gaussian << 1 | (uint32_t)__builtin_parity(gaussian);
  for (unsigned i = 0; i < MPKM_CODE_FEATURES; i++)
    code[i] = bits >> i & 1 ? INT8_MAX : -INT8_MAX;
}

static void
forget(MpkmCompensator *compensator, uint64_t block, bool speech)
{
  uint64_t pause = block - compensator->cepstra.next + !speech;
  float fade = pause < FORGOTTEN_BLOCKS && compensator->blocks > 0.01F ? 1 : 0;
  for (; fade > 0 && pause > 0; pause--)
    fade *= PAUSE_FADE;
  for (size_t i = 0; fade < 1 && i < MPKM_SESSION_RANK; i++)
    compensator->session[i] *= fade;

  fade *= speech ? SPEECH_FADE : 1;
  compensator->blocks *= fade;
  mpkm_cepstra_fade(&compensator->cepstra, fade);
}

static void
take_session_out(const MpkmCompensator *compensator, const MpkmMixture *mixture, MpkmCpuLevel level,
                 const MpkmGaussian *gaussian, float *residual)
{
  int16_t session[MPKM_SESSION_RANK];
  int32_t shift[MPKM_CEPSTRA];
  mpkm_to_fixed(compensator->session, MPKM_SESSION_RANK, SESSION_ONE, session);
  mpkm_transposed_product(level, gaussian->directions[0], MPKM_SESSION_RANK, MPKM_CEPSTRA, session,
                          shift);
  float step = mixture->session_step / SESSION_ONE;
  for (size_t i = 0; i < MPKM_CEPSTRA; i++)
    residual[i] -= (float)shift[i] * step;
}

/* Returns the gain that gives the residual a root mean square of 1. */
static float
make_sample(const float *residual, uint32_t gaussian, int8_t *sample)
{
  MfccLanes squares = {0};
  for (size_t i = 0; i < MPKM_CEPSTRA; i += MFCC_LANES)
    squares += mfcc_load(residual + i) * mfcc_load(residual + i);
  float gain = 1 / sqrtf(mfcc_total(squares) / MPKM_CEPSTRA + 1e-6F);
  mpkm_quantise(residual, MPKM_PADDED_CEPSTRA, gain * MPKM_SAMPLE_RADIUS, sample);
  mpkm_gaussian_code(gaussian, sample + MPKM_CEPSTRA);
  return gain;
}

static void
correct_session(MpkmCompensator *compensator, const MpkmMixture *mixture, const int32_t *along,
                float weight)
{
  compensator->blocks += weight;
  float step = EAGERNESS * weight * mixture->session_step / MPKM_RESIDUAL_ONE;
  float blocks = EAGERNESS * compensator->blocks;
  for (size_t i = 0; i < MPKM_SESSION_RANK; i++)
    compensator->session[i] += (float)along[i] * step / (1 + blocks * mixture->session_gains[i]);
}

/* Makes the last block's sample for one Gaussian, and adds it to the estimate and to `voice`. */
MFCC_WIDE static void
compensate(MpkmCompensator *restrict compensator, const MpkmMixture *mixture, MpkmCpuLevel level,
           MpkmChoice choice, float weight, int8_t *restrict sample, float *restrict voice)
{
  const MpkmGaussian *gaussian = &mixture->gaussians[choice.gaussian];
  /* The Gaussians do not all fit the cache. */
  for (size_t i = 0; i < sizeof *gaussian; i += CACHE_LINE)
    __builtin_prefetch((const char *)gaussian + i);

  float residual[MPKM_PADDED_CEPSTRA] = {0};
  mpkm_gaussian_residual(gaussian, level, &compensator->cepstra, residual);
  take_session_out(compensator, mixture, level, gaussian, residual);
  float gain = make_sample(residual, choice.gaussian, sample);

  int16_t fixed[MPKM_PADDED_CEPSTRA];
  int32_t along[MPKM_SESSION_RANK + MPKM_COHORT_RANK];
  mpkm_to_fixed(residual, MPKM_PADDED_CEPSTRA, MPKM_RESIDUAL_ONE, fixed);
  mpkm_product(level, gaussian->directions[0], MPKM_SESSION_RANK + MPKM_COHORT_RANK, MPKM_CEPSTRA,
               fixed, along);
  /* A residual far longer than is usual is a stray sound, and has less say. */
  correct_session(compensator, mixture, along, weight * choice.posterior * (gain < 1 ? gain : 1));
  gain *= choice.posterior / MPKM_RESIDUAL_ONE;
  for (size_t i = 0; i < MPKM_COHORT_RANK; i++)
    voice[i] += (float)along[MPKM_SESSION_RANK + i] * gain;
}

void
mpkm_compensator_push(MpkmCompensator *compensator, const MpkmMixture *mixture, uint64_t block,
                      const float *logs, bool speech)
{
  forget(compensator, block, speech);
  mpkm_cepstra_push(&compensator->cepstra, mixture, block, logs, speech);
}

void
mpkm_compensator_apply(MpkmCompensator *compensator, const MpkmMixture *mixture, MpkmCpuLevel level,
                       float weight, MpkmResiduals *residuals, MpkmTraits *traits)
{
  memset(traits->voice, 0, sizeof traits->voice);
  if (!compensator->cepstra.whole) {
    memset(residuals, 0, sizeof *residuals);
    return;
  }
  mpkm_mixture_choose(mixture, &compensator->cepstra, residuals->choices, MPKM_BLOCK_SAMPLES);
  for (size_t s = 0; s < MPKM_BLOCK_SAMPLES; s++)
    compensate(compensator, mixture, level, residuals->choices[s], weight, residuals->samples[s],
               traits->voice);
}
