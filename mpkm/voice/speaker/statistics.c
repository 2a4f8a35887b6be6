/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "mpkm/voice/speaker/statistics.h"

/* Enrolment can afford to share a block among more Gaussians than listening does. */
#define CHOICES 4

/* Of preconditioned conjugate gradients. */
#define SOLVER_STEPS 6

/* Speech that joins a voice has its session taken out as fully as this many blocks would. */
#define JOINING_BLOCKS 600.0F

void
mpkm_statistics_add_block(MpkmStatistics *statistics, const MpkmMixture *mixture,
                          MpkmCpuLevel level, const MpkmCepstra *cepstra, float weight)
{
  if (!cepstra->whole)
    return;
  MpkmChoice choices[CHOICES];
  mpkm_mixture_choose(mixture, cepstra, choices, CHOICES);
  for (const MpkmChoice *choice = choices; choice < choices + CHOICES; choice++) {
    float residual[MPKM_CEPSTRA];
    mpkm_gaussian_residual(&mixture->gaussians[choice->gaussian], level, cepstra, residual);
    float share = weight * choice->posterior;
    statistics->counts[choice->gaussian] += share;
    for (size_t i = 0; i < MPKM_CEPSTRA; i++)
      statistics->sums[choice->gaussian][i] += share * residual[i];
  }
}

static float
dot(const float *a, const float *b, size_t count)
{
  MfccLanes sum = {0};
  for (size_t i = 0; i < count; i += MFCC_LANES)
    sum += mfcc_load(a + i) * mfcc_load(b + i);
  return mfcc_total(sum);
}

/* One Gaussian's share of the matrix U, whose rows are the session's directions. */
typedef float Directions[MPKM_SESSION_RANK][MPKM_CEPSTRA];

static void
get_directions(const MpkmMixture *mixture, uint32_t gaussian, Directions directions)
{
  for (size_t r = 0; r < MPKM_SESSION_RANK; r++) {
    for (size_t i = 0; i < MPKM_CEPSTRA; i++)
      directions[r][i] =
          (float)mixture->gaussians[gaussian].directions[r][i] * mixture->session_step;
  }
}

static void
add_shift(Directions directions, const float *session, float gain, float *restrict shift)
{
  for (size_t r = 0; r < MPKM_SESSION_RANK; r++) {
    float factor = gain * session[r];
    for (size_t i = 0; i < MPKM_CEPSTRA; i++)
      shift[i] += factor * directions[r][i];
  }
}

/* Adds the sum over Gaussians of U f, or of n U U' session if a session is given. */
static void
add_projections(const MpkmStatistics *statistics, const MpkmMixture *mixture, const float *session,
                float *result)
{
  for (uint32_t g = 0; g < mixture->count; g++) {
    if (statistics->counts[g] <= 0)
      continue;
    Directions directions;
    float shift[MPKM_CEPSTRA] = {0};
    get_directions(mixture, g, directions);
    if (session)
      add_shift(directions, session, statistics->counts[g], shift);
    for (size_t r = 0; r < MPKM_SESSION_RANK; r++)
      result[r] += dot(directions[r], session ? shift : statistics->sums[g], MPKM_CEPSTRA);
  }
}

/* Solves (prior I + sum of n U U') session = sum of U f. */
static void
solve(const MpkmStatistics *statistics, const MpkmMixture *mixture, bool joining, float *session)
{
  float blocks = 0;
  for (uint32_t g = 0; g < mixture->count; g++)
    blocks += statistics->counts[g];
  float prior = joining && blocks < JOINING_BLOCKS ? (blocks + 1) / (JOINING_BLOCKS + 1) : 1;
  float rest[MPKM_SESSION_RANK] = {0};
  float step[MPKM_SESSION_RANK] = {0};
  add_projections(statistics, mixture, NULL, rest);
  memset(session, 0, sizeof rest);

  float previous = 1;
  for (int round = 0; round < SOLVER_STEPS; round++) {
    float guess[MPKM_SESSION_RANK];
    for (size_t r = 0; r < MPKM_SESSION_RANK; r++)
      guess[r] = rest[r] / (prior + blocks * mixture->session_gains[r]);
    float size = dot(guess, rest, MPKM_SESSION_RANK);
    if (size < 1e-6F)
      return;

    float image[MPKM_SESSION_RANK];
    for (size_t r = 0; r < MPKM_SESSION_RANK; r++) {
      step[r] = guess[r] + size / previous * step[r];
      image[r] = prior * step[r];
    }
    add_projections(statistics, mixture, step, image);
    float length = size / dot(step, image, MPKM_SESSION_RANK);
    for (size_t r = 0; r < MPKM_SESSION_RANK; r++) {
      session[r] += length * step[r];
      rest[r] -= length * image[r];
    }
    previous = size;
  }
}

void
mpkm_statistics_compensate(MpkmStatistics *statistics, const MpkmMixture *mixture, bool joining,
                           float session[MPKM_SESSION_RANK])
{
  solve(statistics, mixture, joining, session);
  for (uint32_t g = 0; g < mixture->count; g++) {
    Directions directions;
    get_directions(mixture, g, directions);
    add_shift(directions, session, -statistics->counts[g], statistics->sums[g]);
  }
}
