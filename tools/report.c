/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "tools/report.h"

#include <csv.h>
#include <errno.h>
#include <fcntl.h>
#include <glib/gstdio.h>
#include <stdlib.h>
#include <string.h>

#include "tools/cli.h"

struct Report {
  char *path;
  char *temporary; /* NULL if path is written directly, or once it is renamed */
  FILE *stream;
};

static bool
fail_errno(const char *path)
{
  cli_error("%s: cannot write it: %s", path, g_strerror(errno));
  return false;
}

static bool
may_replace(const char *path, const char *signature)
{
  FILE *file = fopen(path, "rbe");
  if (!file)
    return errno == ENOENT || fail_errno(path);
  g_autofree char *head = g_malloc(strlen(signature));
  size_t size = fread(head, 1, strlen(signature), file);
  fclose(file);
  if (memcmp(head, signature, size) == 0)
    return true;
  cli_error("%s: it exists and is another kind of file, so it will not be overwritten", path);
  return false;
}

static FILE *
open_temporary(Report *report)
{
  g_autofree char *name = g_strconcat(report->path, ".XXXXXX", NULL);
  int file = g_mkstemp_full(name, O_WRONLY | O_CLOEXEC, 0666);
  if (file < 0)
    return NULL;
  report->temporary = g_steal_pointer(&name);
  return fdopen(file, "w");
}

Report *
report_open(const char *path, const char *signature)
{
  bool direct = g_file_test(path, G_FILE_TEST_EXISTS) && !g_file_test(path, G_FILE_TEST_IS_REGULAR);
  if (!direct && !may_replace(path, signature))
    return NULL;

  Report *report = g_new0(Report, 1);
  char *resolved = direct ? NULL : realpath(path, NULL);
  report->path = g_strdup(resolved ? resolved : path);
  free(resolved);
  report->stream = direct ? fopen(path, "we") : open_temporary(report);
  if (report->stream)
    return report;
  fail_errno(path);
  report_free(report);
  return NULL;
}

void
report_free(Report *report)
{
  if (report->stream)
    fclose(report->stream);
  if (report->temporary)
    g_unlink(report->temporary);
  g_free(report->temporary);
  g_free(report->path);
  g_free(report);
}

void
report_write(Report *report, const char *text)
{
  fputs(text, report->stream);
}

void
report_write_row(Report *report, const char *const *fields)
{
  for (; *fields; fields++) {
    /* A spreadsheet would run a name that starts like a formula. */
    char *end;
    g_ascii_strtod(*fields, &end);
    bool formula = *end && strchr("=+-@\t\r", **fields);
    g_autofree char *text = g_strconcat(formula ? "'" : "", *fields, NULL);
    if (strpbrk(text, ",\"\r\n") || *text == ' ' || g_str_has_suffix(text, " "))
      csv_fwrite(report->stream, text, strlen(text));
    else
      fputs(text, report->stream);
    fputc(fields[1] ? ',' : '\n', report->stream);
  }
}

bool
report_commit(Report *report)
{
  bool ok = !ferror(report->stream);
  ok = fclose(g_steal_pointer(&report->stream)) == 0 && ok;
  if (!ok || (report->temporary && g_rename(report->temporary, report->path) != 0))
    return fail_errno(report->path);
  g_clear_pointer(&report->temporary, g_free);
  return true;
}
