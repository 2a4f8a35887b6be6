/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The constants are fitted to the trials of docs/accuracy.md. */
#include "mpkm/voice/format1/calibration.h"

#include <math.h>

#include "mpkm/voice/common/probe.h"
#include "mpkm/voice/common/scorer.h"

static const double band_offsets[MPKM_BANDS] = {-0.245, -0.305, -0.29};

/* A voice that lies nearer the background than is usual has more look-alikes. */
#define USUAL_DISTANCE 160
#define LARGEST_DISTANCE 185
#define DISTANCE_GAIN 0.0046

/* A brief enrolment moves the vectors little, and scores everybody lower: this much for each
 * halving. */
#define ENOUGH_SECONDS 15
#define BRIEF_GAIN 0.065

/* A coarser background fits every voice worse: this much for each halving. */
#define CAP_GAIN 0.11

/* Counter-examples that lie near the speaker lower every score, and show that the hardest strangers
 * are provided for. The offset falls by this much for each unit that they bring the minus side
 * nearer. Other labels earn less of that: they say nothing of who else may speak. */
#define DISCOUNT_GAIN 0.06
#define MOST_DISCOUNT 0.198
#define MOST_DISCOUNT_FOR_LABELS 0.09

/* Simulated impostors have some of the voice as well as its channel, and so may score up to this.
 */
#define MOST_FOR_IMPOSTORS 0.3

static bool
find_discount(const MpkmMachine *machine, const MpkmHead *head, const MpkmHeadProblem *problem,
              const MpkmFeatures *rows, double distance, double *discount, MpkmError *error)
{
  MpkmHead unopposed = *head;
  unopposed.own_count = mpkm_count_own_vectors(machine, head);
  *discount = 0;
  if (unopposed.own_count == head->own_count)
    return true;

  MpkmDecision decisions[MPKM_PROBE_ROWS];
  if (!mpkm_head_decide(problem->backend, machine, &unopposed, (MpkmRows){rows, MPKM_PROBE_ROWS},
                        decisions, error))
    return false;
  *discount = fmin(DISCOUNT_GAIN * (mpkm_mean_distance(decisions) - distance),
                   problem->has_counter_examples ? MOST_DISCOUNT : MOST_DISCOUNT_FOR_LABELS);
  return true;
}

static double
find_offset(const MpkmHeadProblem *problem, double distance)
{
  return band_offsets[problem->band] +
         DISTANCE_GAIN * (USUAL_DISTANCE - fmin(distance, LARGEST_DISTANCE)) -
         BRIEF_GAIN * fmax(0, log2(ENOUGH_SECONDS / problem->seconds)) +
         CAP_GAIN * log2((double)MPKM_MAX_VECTORS / problem->max_vectors);
}

bool
mpkm_calibrate(const MpkmMachine *machine, MpkmHead *head, const MpkmBackgroundBand *background,
               const MpkmHeadProblem *problem, bool *trusted, MpkmError *error)
{
  /* The speaker's own rows, then the simulated impostors'. */
  MpkmFeatures rows[2 * MPKM_PROBE_ROWS];
  MpkmDecision decisions[2 * MPKM_PROBE_ROWS];
  mpkm_spread_rows(problem->own, rows, MPKM_PROBE_ROWS);
  mpkm_simulate_impostors(background, rows, rows + MPKM_PROBE_ROWS);
  if (!mpkm_head_decide(problem->backend, machine, head, (MpkmRows){rows, 2 * MPKM_PROBE_ROWS},
                        decisions, error))
    return false;

  double distance = mpkm_mean_distance(decisions);
  double discount;
  if (!find_discount(machine, head, problem, rows, distance, &discount, error))
    return false;
  head->offset = (int32_t)lround((find_offset(problem, distance) - discount) * MPKM_OFFSET_ONE);

  double impostors = 0;
  for (size_t i = MPKM_PROBE_ROWS; i < 2 * MPKM_PROBE_ROWS; i++)
    impostors += (double)mpkm_evidence(machine, head, &decisions[i]) / MPKM_PROBE_ROWS;
  *trusted = impostors <= MOST_FOR_IMPOSTORS;
  if (!*trusted)
    head->offset += (int32_t)lround(impostors * MPKM_OFFSET_ONE);
  return true;
}
