/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include <errno.h>

#include "tests/paper/paper.h"

FILE *
output_open(const char *name)
{
  g_printerr("Measuring %s\n", name);
  FILE *file = fopen(name, "w");
  if (!file)
    give_up("%s: %s", name, g_strerror(errno));
  return file;
}

void
output_close(FILE *file)
{
  if (ferror(file) || fclose(file) != 0)
    give_up("a result cannot be written");
}

FILE *
output_table(const char *name, const char *header)
{
  FILE *file = output_open(name);
  fprintf(file, "| %s |\n|---|", header);
  for (; *header; header++)
    fputs(*header == '|' ? "--:|" : "", file);
  fputc('\n', file);
  return file;
}

int
main(int argc, char **argv)
{
  if (argc != 2)
    give_up("usage: paper DATA-FOLDER");

  Task tasks[TASKS];
  for (int t = 0; t < TASKS; t++) {
    tasks[t].dataset = dataset_load(argv[1], t);
    tasks[t].folds = dataset_folds(&tasks[t].dataset);
    g_printerr("Tuning libsvm on %s\n", tasks[t].dataset.name);
    for (int f = 0; f < FOLDS; f++)
      tasks[t].svm[f] = svm_run(&tasks[t].folds[f]);
  }
  measure_accuracy(tasks);
  measure_widths(tasks);
  measure_descent(tasks);
  measure_departures(tasks);
  measure_energy(tasks);
  measure_inner_product();
  measure_newton();

  for (int t = 0; t < TASKS; t++) {
    g_free(tasks[t].folds);
    dataset_clear(&tasks[t].dataset);
  }
  return 0;
}
