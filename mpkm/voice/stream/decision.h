/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* From the scores of all of a model's labels to one answer, and its probability.
 *
 * A microphone or a room moves every label's score together. So each label is judged against how
 * its rivals, the other labels, score on the same speech: a cohort normalisation. Multinomial
 * logistic regression then shares the probability between the labels and a guest. */
#ifndef MPKM_VOICE_STREAM_DECISION_H
#define MPKM_VOICE_STREAM_DECISION_H

#include <math.h>
#include <stdbool.h>
#include <stddef.h>

/* A score lies between -1 and 1, and its margin is unbounded. */
static inline double
mpkm_margin_of(double score)
{
  return score / sqrt(fmax(1 - score * score, 1e-12));
}

static inline double
mpkm_score_of(double margin)
{
  return isinf(margin) ? margin : margin / hypot(1, margin);
}

/* background/rivals/ fits these. They act on margins. */
typedef struct MpkmAnswerWeights {
  /* A margin loses per_rival times the mean by which its rivals' exceed a usual stranger's. The
   * mean is taken as if there were prior_rivals more, all usual. */
  double usual;
  double per_rival;
  double prior_rivals;
  double opposed; /* what it gains, beside rivals, if training against others made it stricter */
  /* The log likelihood ratio against a guest is a line in that margin, steeper below a knee. */
  double offset;
  double slope;
  double knee;
  double extra_slope;
  double half_speech; /* the seconds of speech that earn half of that ratio */
  double naming_odds; /* with guests stated: the log odds over a guest that a name needs */
  double relief;      /* without: what a margin gains for having been held against rivals */
} MpkmAnswerWeights;

typedef struct MpkmRule {
  const MpkmAnswerWeights *weights; /* NULL for scores that have none: no rivals, then, or guests */
  bool rivals;                      /* they count in the score, and not only in the probability */
  size_t voices;                    /* all labels, hidden ones too */
  const bool *opposed;              /* for each, whether it was trained against others; or NULL */
  size_t first;                     /* of the labels that may be named */
  size_t count;
  double threshold;
  double guests; /* their share of the speech, or negative to leave it to the threshold */
} MpkmRule;

typedef struct MpkmAnswer {
  size_t closest; /* of the labels that may be named */
  double score;
  bool passes;
  double bar; /* the own score that closest needs, unless a rival is ahead */
  bool leads; /* no rival that counts is ahead */
} MpkmAnswer;

/* Whether labels that cannot be named have a say in who is. */
static inline bool
mpkm_rule_has_rivals(const MpkmRule *rule)
{
  return rule->rivals || rule->guests >= 0;
}

/* With guests stated, the threshold has no say. */
static inline double
mpkm_rule_threshold(const MpkmRule *rule)
{
  return rule->guests >= 0 ? 0 : rule->threshold;
}

static inline bool
mpkm_rule_names(const MpkmRule *rule, size_t label)
{
  return label >= rule->first && label < rule->first + rule->count;
}

/* scores has each voice's own, on that many seconds of speech. */
MpkmAnswer mpkm_find_answer(const MpkmRule *rule, const double *scores, double seconds);

/* That the speaker is that label, or for -1 none of those that may be named. NAN without weights.
 */
double mpkm_probability(const MpkmRule *rule, const double *scores, double seconds, int label);

#endif
