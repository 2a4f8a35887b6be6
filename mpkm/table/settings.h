/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* A table model's settings section. docs/model-format.md has the rest of the file. The model has
 * one machine, whose V stored vectors are all shared. With two labels there is one head, which may
 * belong to either. With more, each label has a head, in order. Numbers are little-endian, and each
 * f64 is finite.
 *
 *   u32  version of this layout: 1
 *   u32  rows in the table that was fitted
 *   u32  1 for the floating-point machine, otherwise 0
 *   u32  columns, D: the machine's number of features
 *   D x  f64 centre; f64 radius, at least 0; the name, not empty, unique and ended by a NUL
 *
 * A value v is scaled to s = (v - centre) / radius and clipped to +-1, or to 0 if the radius is 0.
 * A feature of B bits is s * (2^(B-1) - 1), rounded with halves away from zero. The floating-point
 * machine takes s * 1016.
 *
 * In a floating-point model, the fixed-point machine gives only the sizes and the heads' labels,
 * and these come next. No value is above 1e18 in magnitude, and each gamma is at least 1.
 *
 *   f64, f64       kernel gamma and norm gamma
 *   V x D x f64    the stored vectors
 *   for each head  f64 decision gamma; V x f64 w+; f64 b+; V x f64 w-; f64 b- */
#ifndef MPKM_TABLE_SETTINGS_H
#define MPKM_TABLE_SETTINGS_H

#include "mpkm/core/model.h"
#include "mpkm/table/floating.h"
#include "mpkm/table/scaling.h"

/* Pointers lead into the model. */
typedef struct MpkmTableSettings {
  uint32_t rows; /* in the table that was fitted */
  bool floating;
  MpkmScaling scaling;
  const char *names[MPKM_MAX_COLUMNS];
  MpkmReader numbers; /* the float machine's, if there is one */
} MpkmTableSettings;

extern const MpkmTaskOps mpkm_table_ops;

/* floating is NULL for a fixed-point model. */
bool mpkm_table_settings_write(MpkmModel *model, const MpkmProblem *problem,
                               const MpkmScaling *scaling, const MpkmFloatMachine *floating,
                               MpkmError *error);
bool mpkm_table_settings_read(const MpkmModel *model, MpkmTableSettings *settings,
                              MpkmError *error);
bool mpkm_table_settings_load_float(const MpkmModel *model, const MpkmTableSettings *settings,
                                    MpkmFloatMachine *floating, MpkmError *error);

#endif
