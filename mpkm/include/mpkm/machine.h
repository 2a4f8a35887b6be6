/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The plain machine: it learns the classes of rows of numbers. A problem holds the labelled rows,
 * parameters say how to learn, and mpkm_fit() makes a model from the two. */
#ifndef MPKM_MACHINE_H
#define MPKM_MACHINE_H

#include <mpkm/backend.h>
#include <mpkm/model.h>

MPKM_BEGIN_DECLS

#define MPKM_MAX_COLUMNS 256
#define MPKM_MAX_ROWS 1000000

typedef struct MpkmProblem MpkmProblem;

/* names holds a different name for each column. If it is NULL, they are "x1", "x2" and so on. */
MPKM_API MpkmProblem *mpkm_problem_new(size_t columns, const char *const *names, MpkmError *error);
MPKM_API void mpkm_problem_free(MpkmProblem *problem); /* takes NULL too */

/* Copies one finite value for each column, in any units. Memory stays bounded: of a long table, the
 * problem keeps a seeded sample that spares the rare labels. A refused row changes nothing. */
MPKM_API bool mpkm_problem_add_row(MpkmProblem *problem, const double *row, const char *label,
                                   MpkmError *error);

typedef struct MpkmParameters MpkmParameters;

/* Every parameter has a default. mpkm_fit() refuses one that is out of range, with the reason. */
MPKM_API MpkmParameters *mpkm_parameters_new(MpkmError *error);
MPKM_API void mpkm_parameters_free(MpkmParameters *parameters); /* takes NULL too */

/* The bits of the datapath, from 6 to 16; 12 by default. MPKM_WIDTH_FLOAT chooses the float
 * machine, which has the same equations in double precision and runs on the host whatever the
 * backend. */
#define MPKM_WIDTH_FLOAT 0
MPKM_API void mpkm_parameters_set_width(MpkmParameters *parameters, unsigned width);

/* The paper's gamma 2, gamma 1 and gamma n. At any width they count in the steps of a 12-bit
 * datapath, where a column spans about -1024 to 1024. 0, the default, lets mpkm_fit() choose. */
MPKM_API void mpkm_parameters_set_kernel_gamma(MpkmParameters *parameters, double gamma);
MPKM_API void mpkm_parameters_set_decision_gamma(MpkmParameters *parameters, double gamma);
MPKM_API void mpkm_parameters_set_norm_gamma(MpkmParameters *parameters, double gamma);

/* Whether the decision gamma falls while the cost does. By default it does unless it was given. */
MPKM_API void mpkm_parameters_set_annealing(MpkmParameters *parameters, bool annealing);

/* The most vectors to store, from the number of labels to 1,024. A table with no more rows is
 * stored as it is. 0, the default, means 256, or more for many labels. */
MPKM_API void mpkm_parameters_set_vectors(MpkmParameters *parameters, unsigned vectors);

/* Steps of descent for each two-way decision. By default they follow the size of the problem, and
 * descent is undone if it clearly adds errors on the training rows. */
MPKM_API void mpkm_parameters_set_steps(MpkmParameters *parameters, unsigned steps);

/* Later releases may add fields at the end. */
typedef struct MpkmFitStep {
  const char *label; /* what is being told from the other labels */
  unsigned step;     /* from 1, for each label */
  double done;       /* how much of all descent is over, up to 1 */
  double cost;       /* of the step's batch, for each row: 0 if surely right, 2 if surely wrong */
  double decision_gamma; /* after the step, on the scale above */
} MpkmFitStep;

/* Called after each step of descent. Returns false to cancel. */
typedef bool (*MpkmFitFunc)(const MpkmFitStep *step, void *data);
MPKM_API void mpkm_parameters_set_observer(MpkmParameters *parameters, MpkmFitFunc func,
                                           void *data);

/* Needs rows of at least two labels. NULL means the default parameters, or the "cpu" backend.
 * The same rows and parameters give the same model on every backend. */
MPKM_API MpkmModel *mpkm_fit(const MpkmProblem *problem, const MpkmParameters *parameters,
                             MpkmBackend *backend, MpkmError *error);

/* The columns of a model from mpkm_fit(), in the order that mpkm_predict() takes. Other models have
 * none. */
MPKM_API size_t mpkm_model_get_column_count(const MpkmModel *model);
MPKM_API const char *mpkm_model_get_column(const MpkmModel *model, size_t index);

/* Classifies count rows of `columns` finite values. labels[row] gets an index for
 * mpkm_model_get_label(). Unless scores is NULL, scores[row * label count + label] gets the paper's
 * p, from -1 to 1. Each call prepares the model anew, so pass many rows at once. */
MPKM_API bool mpkm_predict(const MpkmModel *model, MpkmBackend *backend, const double *rows,
                           size_t count, size_t columns, size_t *labels, double *scores,
                           MpkmError *error);

/* The paper's stand-in for an inner product: MP([w + x, -w - x], gamma) - MP([w - x, x - w],
 * gamma). It is roughly proportional to the exact one. count is from 1 to MPKM_MAX_PRODUCT_TERMS
 * and gamma is above 0. The second form only adds, shifts and compares, and takes a gamma up to
 * 2^29. */
#define MPKM_MAX_PRODUCT_TERMS 1024
MPKM_API bool mpkm_inner_product(const double *w, const double *x, size_t count, double gamma,
                                 double *product, MpkmError *error);
MPKM_API bool mpkm_inner_product_fixed(const int16_t *w, const int16_t *x, size_t count,
                                       int32_t gamma, int32_t *product, MpkmError *error);

MPKM_END_DECLS

#endif
