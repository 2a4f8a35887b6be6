/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* What the subcommands share: options, errors and output that is safe on a terminal. */
#ifndef MPKM_TOOLS_CLI_H
#define MPKM_TOOLS_CLI_H

#include <glib.h>
#include <mpkm/mpkm.h>
#include <stdio.h>

#include "media/cleanup.h"
#include "media/raw.h"

/* Exit statuses, as grep and the shell have them. */
enum {
  CLI_OK = 0,
  CLI_REJECTED = 1,
  CLI_ERROR = 2,
  CLI_INTERRUPTED = 130
};

#define CLI_ANY_NUMBER G_MAXUINT

typedef struct CliSyntax {
  const char *operands; /* as --help shows them: "MODEL CLIP|DIR..." */
  const char *summary;
  guint min_operands;
  guint max_operands;
  /* May be NULL. Take text with G_OPTION_ARG_FILENAME: G_OPTION_ARG_STRING refuses all but ASCII
   * in the C locale. */
  const GOptionEntry *options;
  bool computes;  /* takes --backend and --device */
  bool hears;     /* takes --channel, --track and --raw; if it computes, --encoder too */
  bool reads_csv; /* takes --encoding */
  bool has_jobs;  /* takes --jobs */
} CliSyntax;

/* Returns the operands, for g_strfreev(), or NULL once it has said what is wrong. */
GStrv cli_parse(const CliSyntax *syntax, int argc, char **argv);

/* The one that --channel chose, or -1 to mix. */
int cli_channel(void);
int cli_track(void); /* -1 without the option */
/* These are NULL without their option. */
const MediaRaw *cli_raw(void);
const char *cli_encoder(void);
const char *cli_encoding(void);
/* No more than a limit on memory has room for at the first call, which is the main thread's. */
guint cli_jobs(void);

/* These return NULL once they have said what is wrong. */
MpkmBackend *cli_open_backend(void); /* the one that --backend and --device chose */
MpkmModel *cli_load_model(const char *path);

/* Each prints one line on stderr, escaped as by media_escape(). The first two return CLI_ERROR, and
 * the second also points to --help. */
int cli_error(const char *format, ...) G_GNUC_PRINTF(1, 2);
int cli_usage_error(const char *format, ...) G_GNUC_PRINTF(1, 2);
void cli_warning(const char *format, ...) G_GNUC_PRINTF(1, 2);
void cli_note(const char *format, ...) G_GNUC_PRINTF(1, 2);

/* Prints one line on stdout, escaped likewise. main() checks the stream. */
void cli_print(const char *format, ...) G_GNUC_PRINTF(1, 2);

/* Shows a line of progress if stderr is a terminal, until the next line of any kind. */
void cli_progress(const char *format, ...) G_GNUC_PRINTF(1, 2);
void cli_progress_clear(void);

/* From now on, the lines that this thread prints go to the result, and it shows no progress. */
typedef GArray CliLines;
CliLines *cli_hold_lines(void);
void cli_lines_print(const CliLines *lines);
void cli_lines_free(CliLines *lines);

double cli_seconds(guint64 samples);

/* "speaker", "sound" or "table". */
const char *cli_task_name(MpkmTask task);

#endif
