/* SPDX-License-Identifier: LGPL-2.1-or-later */
#ifndef MPKM_TABLE_PARAMETERS_H
#define MPKM_TABLE_PARAMETERS_H

#include <mpkm/machine.h>

#define MPKM_AUTOMATIC (-1)

/* In the steps of a 12-bit datapath, whatever the width. */
typedef struct MpkmGammas {
  double kernel;
  double decision;
  double norm;
} MpkmGammas;

struct MpkmParameters {
  unsigned width;
  MpkmGammas gammas; /* each 0 unless given */
  int annealing;     /* 0, 1 or MPKM_AUTOMATIC */
  unsigned vectors;  /* 0 unless given */
  int64_t steps;     /* or MPKM_AUTOMATIC */
  bool zero_start;   /* weights that know nothing, to measure what descent alone can do */
  MpkmFitFunc observe;
  void *data;
};

extern const MpkmParameters mpkm_default_parameters;

/* Refuses what is out of range for this problem, and a problem with too little to learn from. */
bool mpkm_parameters_check(const MpkmParameters *parameters, const MpkmProblem *problem,
                           MpkmError *error);

/* The width of the model's fixed-point machine; the float machine carries a 12-bit one. */
unsigned mpkm_parameters_fixed_width(const MpkmParameters *parameters);

/* A gamma in the steps of that width, from 1 to top. */
int32_t mpkm_gamma_at_width(double gamma, unsigned width, int32_t top);

#endif
