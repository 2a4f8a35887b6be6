/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The machine before descent: stored vectors from the rows, and weights from their labels. */
#ifndef MPKM_TABLE_START_H
#define MPKM_TABLE_START_H

#include "mpkm/core/backend.h"

/* Labelled rows of features. */
typedef struct MpkmRows {
  size_t count;
  size_t features;
  uint32_t label_count;
  int8_t *values;
  uint16_t *labels;
} MpkmRows;

/* Starts empty, with room for capacity rows. */
bool mpkm_rows_init(MpkmRows *rows, size_t capacity, size_t features, uint32_t label_count,
                    MpkmError *error);
void mpkm_rows_append(MpkmRows *rows, const int8_t *values, unsigned label);
void mpkm_rows_clear(MpkmRows *rows);
/* Fills in label_count counts. */
void mpkm_rows_count_labels(const MpkmRows *rows, size_t *counts);

/* The rows themselves if there are at most `limit`, else k-means centres of each label's rows.
 * limit is at least the number of labels. Clear `stored` after a failure too. */
bool mpkm_choose_vectors(const MpkmRows *rows, size_t limit, MpkmCpuLevel level, MpkmRows *stored,
                         MpkmError *error);

/* A machine with those vectors, no heads, and gammas of 1. Clear it after a failure too. */
bool mpkm_start_machine(MpkmMachine *machine, unsigned width, const MpkmRows *stored,
                        MpkmError *error);

/* One for each label, but two labels share one. */
static inline uint32_t
mpkm_head_count(uint32_t labels)
{
  return labels == 2 ? 1 : labels;
}

/* Appends that many heads. Each stored vector speaks for its own label and against the others. */
bool mpkm_start_heads(MpkmMachine *machine, const MpkmRows *stored, double decision_gamma,
                      MpkmError *error);

/* The winning label, from each of those heads' z+ - z-. */
uint32_t mpkm_pick_label(const MpkmHead *heads, uint32_t head_count, const double *margins);
/* The same from their decisions. */
uint32_t mpkm_pick_label_fixed(const MpkmHead *heads, uint32_t head_count,
                               const MpkmDecision *decisions);

#endif
