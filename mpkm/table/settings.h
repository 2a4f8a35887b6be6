/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* A table model's settings section, as docs/tables.md lays it out. */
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
