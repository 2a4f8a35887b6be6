/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "mpkm/voice/common/probe.h"

#include <math.h>

/* It brings a distance to about 1. */
#define DISTANCE_UNIT 160

/* A channel adds the same to all features before they are scaled. So strangers through the
 * speaker's channel are the background, shrunk to make room for the mean of the speaker's rows. */
void
mpkm_simulate_impostors(const MpkmBackgroundBand *background, const MpkmFeatures *own,
                        MpkmFeatures *rows)
{
  double mean[MPKM_FEATURES] = {0};
  double power = 0;
  for (size_t i = 0; i < MPKM_PROBE_ROWS; i++) {
    for (size_t f = 0; f < MPKM_FEATURES; f++) {
      mean[f] += (double)own[i].values[f] / MPKM_PROBE_ROWS;
      power += (double)own[i].values[f] * own[i].values[f] / MPKM_PROBE_ROWS;
    }
  }
  double mean_power = 0;
  for (size_t f = 0; f < MPKM_FEATURES; f++)
    mean_power += mean[f] * mean[f];
  double shrink = power > mean_power ? sqrt(1 - mean_power / power) : 0;

  mpkm_spread_rows((MpkmRows){background->samples, background->voice_samples}, rows,
                   MPKM_PROBE_ROWS);
  for (size_t i = 0; i < MPKM_PROBE_ROWS; i++) {
    for (size_t f = 0; f < MPKM_FEATURES; f++)
      rows[i].values[f] =
          (int8_t)lround(fmax(-127, fmin(127, mean[f] + shrink * rows[i].values[f])));
  }
}

double
mpkm_mean_distance(const MpkmDecision *decisions)
{
  double distance = 0;
  for (size_t i = 0; i < MPKM_PROBE_ROWS; i++)
    distance += (double)(MPKM_START_WEIGHT - decisions[i].z[MPKM_MINUS]) / MPKM_PROBE_ROWS;
  return distance;
}

static float
mean_answer(const MpkmMachine *machine, const MpkmDecision *decisions)
{
  int32_t sum = 0;
  for (size_t i = 0; i < MPKM_PROBE_ROWS; i++)
    sum += decisions[i].p[MPKM_PLUS] - decisions[i].p[MPKM_MINUS];
  return (float)sum / (float)machine->norm_gamma / MPKM_PROBE_ROWS;
}

bool
mpkm_probe_head(MpkmBackend *backend, const MpkmMachine *machine, const MpkmHead *head,
                const MpkmBackgroundBand *background, MpkmRows own, MpkmBlockCues *cues,
                MpkmError *error)
{
  enum {
    OWN,
    CHANNEL,
    KINDS
  };
  MpkmFeatures rows[KINDS][MPKM_PROBE_ROWS];
  MpkmDecision decisions[KINDS][MPKM_PROBE_ROWS];
  mpkm_spread_rows(own, rows[OWN], MPKM_PROBE_ROWS);
  mpkm_simulate_impostors(background, rows[OWN], rows[CHANNEL]);

  MpkmHead unopposed = *head;
  unopposed.own_count = mpkm_count_own_vectors(machine, head);
  if (unopposed.own_count == 0)
    unopposed = *head;
  if (!mpkm_head_decide(backend, machine, &unopposed,
                        (MpkmRows){(const MpkmFeatures *)rows, (size_t)KINDS * MPKM_PROBE_ROWS},
                        (MpkmDecision *)decisions, error))
    return false;
  *cues = (MpkmBlockCues){.distance = (float)mpkm_mean_distance(decisions[OWN]) / DISTANCE_UNIT,
                          .channel = mean_answer(machine, decisions[CHANNEL])};
  return true;
}
