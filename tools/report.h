/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* A file of results, which appears whole or not at all. A call that fails has said what is wrong.
 */
#ifndef MPKM_TOOLS_REPORT_H
#define MPKM_TOOLS_REPORT_H

#include <glib.h>
#include <stdbool.h>

typedef struct Report Report;

/* An existing file must be empty or begin with signature, so that a slip such as `--scores
 * enrol.csv` destroys nothing. A device or a pipe is written directly. */
Report *report_open(const char *path, const char *signature);
/* Leaves the old file as it was, unless committed. */
void report_free(Report *report);

void report_write(Report *report, const char *text);
/* Writes the fields, which end with NULL, as a row of CSV. */
void report_write_row(Report *report, const char *const *fields);

bool report_commit(Report *report);

G_DEFINE_AUTOPTR_CLEANUP_FUNC(Report, report_free)

#endif
