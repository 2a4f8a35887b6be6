/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The file that a new model goes to. */
#ifndef MPKM_MEDIA_DESTINATION_H
#define MPKM_MEDIA_DESTINATION_H

#include <glib.h>
#include <mpkm/model.h>

/* Finds out before the work whether a model of this task could be stored: the folder takes new
 * files, and what is at the path is a model or nothing. To append, that model must be whole. */
bool media_destination_check(const char *path, bool append, MpkmTask task, GError **error);

/* Checks again, and saves or appends. */
bool media_destination_store(const MpkmModel *model, const char *path, bool append, GError **error);

/* The label of an enrolment that names none: the file's name up to its last dot. */
char *media_destination_label(const char *path);

#endif
