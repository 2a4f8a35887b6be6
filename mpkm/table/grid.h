/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Picks two settings from their cross-validated errors, without chasing noise. */
#ifndef MPKM_TABLE_GRID_H
#define MPKM_TABLE_GRID_H

#include <stdint.h>

#define MPKM_GRID_FOLDS 16
#define MPKM_GRID_POINTS 7 /* on an axis, each twice the one before */
#define MPKM_GRID_USUAL 4  /* the point to take when the errors say little */

typedef struct MpkmGrid {
  int size[2]; /* 1 for a setting that was given */
  uint32_t errors[MPKM_GRID_POINTS][MPKM_GRID_POINTS];
} MpkmGrid;

typedef struct MpkmGridPoint {
  int x;
  int y;
} MpkmGridPoint;

MpkmGridPoint mpkm_grid_pick(const MpkmGrid *grid);

#endif
