/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "mpkm/table/parameters.h"

#include <math.h>
#include <stdlib.h>

#include "mpkm/core/error.h"
#include "mpkm/core/machine.h"
#include "mpkm/table/problem.h"

_Static_assert(MPKM_MAX_COLUMNS == MPKM_MAX_FEATURES, "each column is one feature");
_Static_assert(MPKM_MAX_LABELS <= MPKM_MAX_VECTORS, "each label has a stored vector");

const MpkmParameters mpkm_default_parameters = {
    .width = MPKM_DEFAULT_WIDTH,
    .annealing = MPKM_AUTOMATIC,
    .steps = MPKM_AUTOMATIC,
};

MpkmParameters *
mpkm_parameters_new(MpkmError *error)
{
  MpkmParameters *parameters = malloc(sizeof *parameters);
  if (parameters)
    *parameters = mpkm_default_parameters;
  else
    mpkm_fail_memory(error);
  return parameters;
}

void
mpkm_parameters_free(MpkmParameters *parameters)
{
  free(parameters);
}

void
mpkm_parameters_set_width(MpkmParameters *parameters, unsigned width)
{
  parameters->width = width;
}

void
mpkm_parameters_set_kernel_gamma(MpkmParameters *parameters, double gamma)
{
  parameters->gammas.kernel = gamma;
}

void
mpkm_parameters_set_decision_gamma(MpkmParameters *parameters, double gamma)
{
  parameters->gammas.decision = gamma;
}

void
mpkm_parameters_set_norm_gamma(MpkmParameters *parameters, double gamma)
{
  parameters->gammas.norm = gamma;
}

void
mpkm_parameters_set_annealing(MpkmParameters *parameters, bool annealing)
{
  parameters->annealing = annealing;
}

void
mpkm_parameters_set_vectors(MpkmParameters *parameters, unsigned vectors)
{
  parameters->vectors = vectors;
}

void
mpkm_parameters_set_steps(MpkmParameters *parameters, unsigned steps)
{
  parameters->steps = steps;
}

void
mpkm_parameters_set_observer(MpkmParameters *parameters, MpkmFitFunc func, void *data)
{
  parameters->observe = func;
  parameters->data = data;
}

unsigned
mpkm_parameters_fixed_width(const MpkmParameters *parameters)
{
  return parameters->width == MPKM_WIDTH_FLOAT ? MPKM_DEFAULT_WIDTH : parameters->width;
}

int32_t
mpkm_gamma_at_width(double gamma, unsigned width, int32_t top)
{
  return (int32_t)fmin(fmax(round(ldexp(gamma, (int)width - MPKM_DEFAULT_WIDTH)), 1), top);
}

static bool
check_gamma(const char *name, double gamma, int32_t top, MpkmError *error)
{
  return gamma == 0 || (gamma >= 1 && gamma <= top) ||
         mpkm_fail(error, MPKM_ERROR_ARGUMENT, "the %s gamma must be from 1 to %d", name, top);
}

bool
mpkm_parameters_check(const MpkmParameters *parameters, const MpkmProblem *problem,
                      MpkmError *error)
{
  if (problem->label_count == 0)
    return mpkm_fail(error, MPKM_ERROR_TOO_LITTLE, "there are no rows to learn from");
  if (problem->label_count == 1)
    return mpkm_fail(error, MPKM_ERROR_TOO_LITTLE,
                     "every row has the label \"%s\", and at least two labels are needed",
                     problem->label_names[0]);

  unsigned width = mpkm_parameters_fixed_width(parameters);
  if (width < MPKM_MIN_WIDTH || width > MPKM_MAX_WIDTH)
    return mpkm_fail(error, MPKM_ERROR_ARGUMENT, "the width must be from %d to %d bits",
                     MPKM_MIN_WIDTH, MPKM_MAX_WIDTH);
  if (parameters->vectors != 0 &&
      (parameters->vectors < problem->label_count || parameters->vectors > MPKM_MAX_VECTORS))
    return mpkm_fail(error, MPKM_ERROR_ARGUMENT,
                     "the stored vectors must number from %u, one for each label, to %d",
                     problem->label_count, MPKM_MAX_VECTORS);

  int32_t top = mpkm_max_value(MPKM_DEFAULT_WIDTH);
  return check_gamma("kernel", parameters->gammas.kernel,
                     mpkm_max_kernel_gamma(MPKM_DEFAULT_WIDTH, (unsigned)problem->columns),
                     error) &&
         check_gamma("decision", parameters->gammas.decision, top, error) &&
         check_gamma("normalising", parameters->gammas.norm, top, error);
}
