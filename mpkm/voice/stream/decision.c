/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "mpkm/voice/stream/decision.h"

/* What a probability assumes where the user has stated no share. */
#define UNSTATED_GUESTS 0.5

/* A rival that would pass may be the speaker, and says no more of the channel than one at 0. */
static double
excess(const MpkmRule *rule, double score)
{
  return mpkm_margin_of(fmin(score, 0)) - rule->weights->usual;
}

static double
sum_excesses(const MpkmRule *rule, const double *scores)
{
  double sum = 0;
  for (size_t i = 0; i < rule->voices; i++)
    sum += excess(rule, scores[i]);
  return sum;
}

/* What its rivals take off a label's margin. */
static double
handicap(const MpkmRule *rule, const double *scores, double excesses, size_t label)
{
  const MpkmAnswerWeights *weights = rule->weights;
  double rivals = (double)rule->voices - 1;
  return weights->per_rival * (excesses - excess(rule, scores[label])) /
             (rivals + weights->prior_rivals) -
         (rivals > 0 && rule->opposed && rule->opposed[label] ? weights->opposed : 0);
}

static double
trust(const MpkmAnswerWeights *weights, double seconds)
{
  return seconds / (seconds + weights->half_speech);
}

static double
log_ratio(const MpkmAnswerWeights *weights, double margin, double seconds)
{
  return trust(weights, seconds) * (weights->offset + weights->slope * margin +
                                    weights->extra_slope * fmin(margin - weights->knee, 0));
}

/* The margin at which a label has the odds that a name needs. It is infinite at both ends. */
static double
naming_margin(const MpkmRule *rule, double seconds)
{
  const MpkmAnswerWeights *weights = rule->weights;
  double prior = log(1 - rule->guests) - log(rule->guests * (double)rule->voices);
  double above_knee = (weights->naming_odds - prior) / trust(weights, seconds) - weights->offset -
                      weights->slope * weights->knee;
  return weights->knee +
         above_knee / (weights->slope + (above_knee < 0 ? weights->extra_slope : 0));
}

MpkmAnswer
mpkm_find_answer(const MpkmRule *rule, const double *scores, double seconds)
{
  size_t closest = rule->first;
  for (size_t i = rule->first + 1; i < rule->first + rule->count; i++)
    closest = scores[i] > scores[closest] ? i : closest;
  double own = scores[closest];
  MpkmAnswer answer = {.closest = closest, .score = own, .bar = rule->threshold, .leads = true};

  double against = 0;
  if (mpkm_rule_has_rivals(rule) && rule->voices > 1) {
    double rival = -1;
    for (size_t i = 0; i < rule->voices; i++)
      rival = i != closest && scores[i] > rival ? scores[i] : rival;
    answer.leads = own >= rival;
    against = handicap(rule, scores, sum_excesses(rule, scores), closest);
    if (rule->rivals) {
      double relief = rule->weights->relief * (1 - 1 / (double)rule->voices);
      double normalised = mpkm_score_of(mpkm_margin_of(own) - against + relief);
      answer.bar -= normalised - own;
      answer.score = fmin(normalised, mpkm_score_of(mpkm_margin_of(own) - mpkm_margin_of(rival)));
    }
  }
  if (rule->guests >= 0)
    answer.bar = mpkm_score_of(naming_margin(rule, seconds) + against);
  answer.passes =
      rule->guests >= 0 ? answer.leads && own >= answer.bar : answer.score >= rule->threshold;
  return answer;
}

double
mpkm_probability(const MpkmRule *rule, const double *scores, double seconds, int label)
{
  if (!rule->weights)
    return NAN;
  double guests = rule->guests >= 0 ? rule->guests : UNSTATED_GUESTS;
  double excesses = sum_excesses(rule, scores);
  double all = guests;
  double asked = label < 0 ? guests : 0;
  for (size_t i = 0; i < rule->voices; i++) {
    double margin = mpkm_margin_of(scores[i]) - handicap(rule, scores, excesses, i);
    /* Bounded, so that the sum is neither 0 nor infinite. */
    double ratio = exp(fmax(-300, fmin(log_ratio(rule->weights, margin, seconds), 300)));
    double share = ratio * (1 - guests) / (double)rule->voices;
    all += share;
    if (label < 0 ? !mpkm_rule_names(rule, i) : i == (size_t)label)
      asked += share;
  }
  return asked / all;
}
