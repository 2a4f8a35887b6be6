/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The file that a new model goes to. */
#ifndef MPKM_MEDIA_DESTINATION_H
#define MPKM_MEDIA_DESTINATION_H

#include <glib.h>
#include <mpkm/model.h>

typedef enum MediaStoreMode {
  MEDIA_STORE_REPLACE, /* the whole file */
  MEDIA_STORE_APPEND,  /* labels of the same name are replaced */
  MEDIA_STORE_UPDATE   /* adds an update's speech to the voices as the file then has them */
} MediaStoreMode;

typedef struct MediaDestination {
  const char *path;
  MediaStoreMode mode;
  MpkmStoreFunc func; /* may be NULL; see mpkm_model_store() */
  void *data;
} MediaDestination;

/* Finds out before the work whether a model of this task could be stored: the library can write
 * there, and what is at the path is a model or nothing. To append or update, that model must be
 * whole. Without a func, this never waits for a lock. Unless existing is NULL, it gets the model
 * that is in the file now, or NULL. */
bool media_destination_prepare(const MediaDestination *destination, MpkmTask task,
                               MpkmModel **existing, GError **error);

/* Checks again, and stores. Unless lost is NULL, it gets the labels that went, as
 * media_destination_find_losses() gives them. If func cancels, it returns false without an error.
 */
bool media_destination_write(const MediaDestination *destination, const MpkmModel *model,
                             GStrv *lost, GError **error);

/* The seconds of speech that a label was trained on, or 0 if the model has no such label. */
double media_label_speech(const MpkmModel *model, const char *label);

/* The labels of the existing model, which may be NULL, whose training is thrown away when these
 * labels are stored. Both lists end with NULL. */
GStrv media_destination_find_losses(const MpkmModel *existing, MediaStoreMode mode,
                                    const char *const *labels);

/* Names them for people: `the label "a"`, or `3 labels: "a", "b" and "c"`. There is at least one.
 */
char *media_destination_name_labels(const char *const *labels);

/* The label of an enrolment that names none: the file's name up to its last dot. */
char *media_destination_label(const char *path);

#endif
