/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The mpkm command: finds the subcommand and runs it. */
#include <fcntl.h>
#include <locale.h>
#include <string.h>
#include <unistd.h>

#include "tools/cli.h"
#include "tools/commands.h"

static const struct {
  const char *name;
  int (*run)(int argc, char **argv);
  const char *purpose;
} commands[] = {
    {"enroll", command_enroll,
     "Make a model of a voice or of sounds, from clips or the microphone"},
    {"verify", command_verify, "Accept or reject clips"},
    {"listen", command_listen, "Say who speaks when, in a recording or at the microphone"},
    {"microphones", command_microphones, "List the microphones"},
    {"eval", command_eval, "Measure error rates on labelled clips"},
    {"features", command_features, "Write a table of MFCC statistics, with a row for each clip"},
    {"fit", command_fit, "Learn the classes of a table of numbers"},
    {"predict", command_predict, "Classify the rows of a table"},
    {"info", command_info, "Describe a model"},
    {"remove", command_remove, "Take a label out of a model"},
    {"undo", command_undo, "Take back a voice's last update or lesson"},
    {"rename", command_rename, "Give a label another name"},
    {"merge", command_merge, "Copy labels from other models into one"},
};

static void
print_usage(FILE *stream)
{
  fputs("Usage: mpkm COMMAND [OPTION...] [OPERAND...]\n\nCommands:\n", stream);
  for (size_t i = 0; i < G_N_ELEMENTS(commands); i++)
    fprintf(stream, "  %-13s%s\n", commands[i].name, commands[i].purpose);
  fputs("\n'mpkm COMMAND --help' describes one, and 'mpkm --version' gives the version.\n", stream);
}

static int
run(int argc, char **argv)
{
  if (argc == 0) {
    print_usage(stderr);
    return CLI_ERROR;
  }
  if (g_strv_contains((const char *[]){"--help", "-h", "help", NULL}, argv[0])) {
    print_usage(stdout);
    return CLI_OK;
  }
  if (strcmp(argv[0], "--version") == 0) {
    cli_print("mpkm %s", mpkm_version());
    return CLI_OK;
  }
  for (size_t i = 0; i < G_N_ELEMENTS(commands); i++) {
    if (strcmp(argv[0], commands[i].name) == 0) {
      g_autofree char *name = g_strconcat("mpkm ", argv[0], NULL);
      g_set_prgname(name);
      return commands[i].run(argc, argv);
    }
  }
  g_set_prgname("mpkm");
  return cli_usage_error("there is no command \"%s\"", argv[0]);
}

int
main(int argc, char **argv)
{
  /* Scripts read our numbers, so those keep their decimal point in every locale. */
  setlocale(LC_ALL, "");
  setlocale(LC_NUMERIC, "C");

  /* If standard input is closed, the next file to be opened would pass for it. */
  if (fcntl(STDIN_FILENO, F_GETFD) < 0 && open("/dev/null", O_RDONLY) < 0)
    return CLI_ERROR;

  int status = run(MAX(argc - 1, 0), argv + 1);
  cli_progress_clear();
  if (fflush(stdout) != 0 || ferror(stdout))
    return cli_error("cannot write the results to standard output");
  return status;
}
