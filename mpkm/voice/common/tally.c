/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "mpkm/voice/common/tally.h"

#include <stdlib.h>
#include <string.h>

static size_t
sums_size(const MpkmTally *tally)
{
  return tally->labels * tally->shape.machines * tally->shape.rows * sizeof(double) +
         tally->shape.extra;
}

bool
mpkm_tally_init(MpkmTally *tally, MpkmTallyShape shape, size_t labels)
{
  *tally = (MpkmTally){.shape = shape, .labels = labels};
  tally->sums = calloc(1, sums_size(tally));
  return tally->sums != NULL;
}

void
mpkm_tally_clear(MpkmTally *tally)
{
  free(tally->sums);
  tally->sums = NULL;
}

void
mpkm_tally_empty(MpkmTally *tally)
{
  *tally = (MpkmTally){.shape = tally->shape, .labels = tally->labels, .sums = tally->sums};
  memset(tally->sums, 0, sums_size(tally));
}

void
mpkm_tally_copy(MpkmTally *copy, const MpkmTally *tally)
{
  double *sums = copy->sums;
  memcpy(sums, tally->sums, sums_size(tally));
  *copy = *tally;
  copy->sums = sums;
}

double
mpkm_tally_mean(const MpkmTally *tally, size_t label)
{
  double sum = tally->sums[label];
  for (unsigned row = 1; row < tally->shape.rows; row++)
    sum += mpkm_tally_row(tally, row)[label];
  return sum / tally->weight;
}
