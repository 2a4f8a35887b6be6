/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "mpkm/table/grid.h"

#include <math.h>
#include <stdlib.h>

#define PENALTY_PER_POINT 0.125

static int
clamp_index(int index, int count)
{
  return index < 0 ? 0 : index >= count ? count - 1 : index;
}

/* Neighbouring points differ mostly by luck, so each is averaged with its neighbours. */
static double
smoothed_errors(const MpkmGrid *grid, int x, int y)
{
  double errors = 0;
  for (int i = -1; i <= 1; i++) {
    for (int j = -1; j <= 1; j++)
      errors += (2.0 - abs(i)) * (2.0 - abs(j)) *
                grid->errors[clamp_index(x + i, grid->size[0])][clamp_index(y + j, grid->size[1])];
  }
  return errors / 16;
}

/* To win, a point far from the usual one must be better by more than luck, which for a count of
 * errors is about its square root. */
static double
badness(const MpkmGrid *grid, int x, int y)
{
  double errors = smoothed_errors(grid, x, y);
  int across = grid->size[0] > 1 ? abs(x - MPKM_GRID_USUAL) : 0;
  int down = grid->size[1] > 1 ? abs(y - MPKM_GRID_USUAL) : 0;
  return sqrt(errors + 1) + PENALTY_PER_POINT * (across + down);
}

MpkmGridPoint
mpkm_grid_pick(const MpkmGrid *grid)
{
  MpkmGridPoint best = {0, 0};
  for (int x = 0; x < grid->size[0]; x++) {
    for (int y = 0; y < grid->size[1]; y++) {
      if (badness(grid, x, y) < badness(grid, best.x, best.y))
        best = (MpkmGridPoint){x, y};
    }
  }
  return best;
}
