/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Somebody else's program, in C99 that is also C++. It prints the version, and then "warm". */
#include <mpkm/mpkm.h>
#include <stdio.h>

int
main(void)
{
  MpkmError error;
  MpkmProblem *problem = mpkm_problem_new(1, NULL, &error);
  bool ok = problem != NULL;
  for (int i = 0; ok && i < 20; i++) {
    double degrees = 2 * i;
    ok = mpkm_problem_add_row(problem, &degrees, degrees < 20 ? "cold" : "warm", &error);
  }

  MpkmModel *model = ok ? mpkm_fit(problem, NULL, NULL, &error) : NULL;
  double today = 31;
  size_t label;
  ok = model && mpkm_predict(model, NULL, &today, 1, 1, &label, NULL, &error);
  printf("%s %s\n", mpkm_version(), ok ? mpkm_model_get_label(model, label) : error.message);
  mpkm_model_unref(model);
  mpkm_problem_free(problem);
  return !ok;
}
