/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Error rates from scored trials. Every rate is a fraction. */
#ifndef MPKM_TOOLS_TRIALS_H
#define MPKM_TOOLS_TRIALS_H

#include <glib.h>
#include <stdbool.h>

/* One clip against one label. */
typedef struct Trial {
  double score;   /* -INFINITY if no threshold would accept it */
  guint speaker;  /* in the clip, counted from 0 */
  bool is_target; /* the label is that speaker's */
} Trial;

typedef struct Rates {
  double threshold;
  double false_accepts;
  double false_rejects;
} Rates;

typedef struct Summary {
  guint targets;
  guint impostors;
  Rates at_threshold;
  /* Without trials of both kinds, equal_error is NAN and the rest is unset. */
  double equal_error;
  double equal_error_threshold;
  double equal_error_low; /* a 95% confidence interval */
  double equal_error_high;
} Summary;

/* Also sorts the trials by score, as trials_curve() needs. */
Summary trials_summarize(GArray *trials, guint speakers, double threshold);

/* The Rates at each threshold that makes a difference, from the lowest up. */
GArray *trials_curve(const GArray *trials);

#endif
