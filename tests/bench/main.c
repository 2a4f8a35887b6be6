/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Prints the tables of docs/performance.md, and with --write puts them there. */
#include <gst/gst.h>
#include <stdio.h>
#include <stdlib.h>

#include "mpkm/cpu/cpu.h"
#include "tests/bench/bench.h"

#define RACE_TURNS 5

void
bench_fail(const char *format, ...)
{
  va_list arguments;
  va_start(arguments, format);
  g_printerr("bench: %s\n", g_strdup_vprintf(format, arguments));
  va_end(arguments);
  exit(EXIT_FAILURE);
}

void
bench_race(Contender *contenders, size_t count, double seconds_each)
{
  for (int turn = 0; turn < RACE_TURNS; turn++) {
    for (Contender *next = contenders; next < contenders + count; next++) {
      double seconds = test_best_seconds(next->run, next->data, seconds_each / RACE_TURNS);
      next->seconds = turn == 0 ? seconds : MIN(next->seconds, seconds);
    }
  }
}

static char *
name_cpu(void)
{
  g_autofree char *info = NULL;
  g_autoptr(GRegex) pattern =
      g_regex_new("cpu family\\s*: (.*)\n.*\nmodel name\\s*: (.*)", 0, 0, NULL);
  g_autoptr(GMatchInfo) match = NULL;
  if (g_file_get_contents("/proc/cpuinfo", &info, NULL, NULL) &&
      g_regex_match(pattern, info, 0, &match))
    return g_match_info_expand_references(match, "\\2 (family \\1)", NULL);
  return g_strdup("not named by the system");
}

static void
describe_setup(const Corpus *corpus, GString *table)
{
  g_autofree char *cpu = name_cpu();
  g_autofree char *gstreamer = gst_version_string();
  double load = 0;
  getloadavg(&load, 1);
  g_string_append_printf(table,
                         "| Setup | |\n|---|---|\n| CPU | %s, one core |\n"
                         "| Vector level | `%s` |\n| Software | compiler %s, %s |\n| Speech | %s "
                         "|\n| Load average | %.1f on %u cores |\n",
                         cpu, mpkm_cpu_level_name(mpkm_cpu_best_level()), __VERSION__, gstreamer,
                         corpus->description, load, g_get_num_processors());
}

static const struct {
  const char *name;
  void (*measure)(const Corpus *corpus, GString *table);
} sections[] = {
    {"setup", describe_setup},
    {"pipeline", bench_pipeline},
    {"labels", bench_labels},
    {"element-memory", bench_element_memory},
    {"listening", bench_listening},
    {"enrolment", bench_enrolment},
    {"decision", bench_decision},
    {"gammas", bench_gammas},
    {"machine-growth", bench_machine_growth},
    {"mfcc", bench_mfcc},
};

/* Replaces what lies between <!-- bench NAME --> and the next <!-- end -->, if the page shows that
 * table. */
static void
write_table(const char *path, const char *name, const char *table)
{
  g_autoptr(GError) error = NULL;
  g_autofree char *page = NULL;
  if (!g_file_get_contents(path, &page, NULL, &error))
    bench_fail("%s", error->message);

  g_autofree char *marker = g_strdup_printf("<!-- bench %s -->\n", name);
  const char *start = strstr(page, marker);
  if (!start)
    return;
  const char *end = strstr(start, "<!-- end -->");
  if (!end)
    bench_fail("the table \"%s\" of %s has no end", name, path);

  g_autofree char *updated =
      g_strdup_printf("%.*s%s\n%s\n%s", (int)(start - page), page, marker, table, end);
  if (!g_file_set_contents(path, updated, -1, &error))
    bench_fail("%s", error->message);
}

static void
check_section_name(const char *name)
{
  g_autoptr(GString) known = g_string_new(NULL);
  for (size_t i = 0; i < G_N_ELEMENTS(sections); i++) {
    if (strcmp(name, sections[i].name) == 0)
      return;
    g_string_append_printf(known, " %s", sections[i].name);
  }
  bench_fail("there is no table \"%s\"; choose from%s", name, known->str);
}

int
main(int argc, char **argv)
{
  gboolean write = FALSE;
  g_autofree char *data_folder = NULL;
  g_auto(GStrv) names = NULL;
  const GOptionEntry entries[] = {
      {"write", 0, 0, G_OPTION_ARG_NONE, &write, "Put the tables into docs/performance.md", NULL},
      {"data", 0, 0, G_OPTION_ARG_FILENAME, &data_folder, "The public data (../shared/data)",
       "FOLDER"},
      {G_OPTION_REMAINING, 0, 0, G_OPTION_ARG_STRING_ARRAY, &names, NULL, "[TABLE...]"},
      {0},
  };
  g_autoptr(GError) error = NULL;
  g_autoptr(GOptionContext) context = g_option_context_new(NULL);
  g_option_context_add_main_entries(context, entries, NULL);
  if (!g_option_context_parse(context, &argc, &argv, &error))
    bench_fail("%s", error->message);
  for (char **name = names; name && *name; name++)
    check_section_name(*name);

  gst_init(NULL, NULL);
  Corpus corpus;
  corpus_load(&corpus, data_folder ? data_folder : "../shared/data");
  for (size_t i = 0; i < G_N_ELEMENTS(sections); i++) {
    if (names && !g_strv_contains((const char *const *)names, sections[i].name))
      continue;
    g_autoptr(GString) table = g_string_new(NULL);
    sections[i].measure(&corpus, table);
    printf("## %s\n\n%s\n", sections[i].name, table->str);
    fflush(stdout);
    if (write)
      write_table("docs/performance.md", sections[i].name, table->str);
  }
  corpus_clear(&corpus);
  return ferror(stdout) ? EXIT_FAILURE : EXIT_SUCCESS;
}
