/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Trained models and their files. */
#ifndef MPKM_MODEL_H
#define MPKM_MODEL_H

#include <mpkm/base.h>

MPKM_BEGIN_DECLS

#define MPKM_MAX_LABELS 1000
#define MPKM_MAX_LABEL_BYTES 255
#define MPKM_MAX_MODEL_BYTES (64 << 20)

typedef enum MpkmTask {
  MPKM_TASK_SPEAKER = 0, /* who is speaking */
  MPKM_TASK_SOUND = 1,   /* which sound or keyword this is */
  MPKM_TASK_TABLE = 2    /* which class a row of numbers belongs to */
} MpkmTask;

/* A model never changes, so that any number of threads may use it at once. */
typedef struct MpkmModel MpkmModel;

MPKM_API MpkmModel *mpkm_model_load(const char *path, MpkmError *error);
MPKM_API MpkmModel *mpkm_model_from_bytes(const void *bytes, size_t size, MpkmError *error);
MPKM_API MpkmModel *mpkm_model_ref(MpkmModel *model);
MPKM_API void mpkm_model_unref(MpkmModel *model); /* takes NULL too */

/* The contents of the model's file, to be released with free(). */
MPKM_API void *mpkm_model_to_bytes(const MpkmModel *model, size_t *size, MpkmError *error);

/* These three replace the file whole or leave it as it was, and take turns with other writers, in
 * any process. A new file gets mode 0600; an existing one keeps its mode. */
MPKM_API bool mpkm_model_save(const MpkmModel *model, const char *path, MpkmError *error);
/* Adds the model's labels to the file, which need not exist. A label already there is replaced. But
 * an update adds its speech to the voice as the file then has it, and fails if that has gone. */
MPKM_API bool mpkm_model_append(const MpkmModel *model, const char *path, MpkmError *error);
/* Takes one label out of the file. The last label cannot be removed. */
MPKM_API bool mpkm_model_remove(const char *path, const char *label, MpkmError *error);

/* A writer waits up to 30 s for another program's lock on the folder. It calls this function every
 * 10 ms meanwhile, with waiting true, and once more just before it replaces the file. Returning
 * false leaves the file as it was, and the call fails with MPKM_ERROR_CANCELLED. */
typedef bool (*MpkmStoreFunc)(bool waiting, void *data);

/* Saves or appends, as above, and can be cancelled. If previous is not NULL, it gets the model that
 * the file held until then, to be released by the caller, or NULL if there was no whole model. func
 * may be NULL. */
MPKM_API bool mpkm_model_store(const MpkmModel *model, const char *path, bool append,
                               MpkmStoreFunc func, void *data, MpkmModel **previous,
                               MpkmError *error);
/* Finds out before the work whether a file could be written at the path, and changes nothing. The
 * folder's lock is tried last, so MPKM_ERROR_CANCELLED means that all else is in order. */
MPKM_API bool mpkm_model_check_destination(const char *path, MpkmStoreFunc func, void *data,
                                           MpkmError *error);

/* The version of the model's file format. Voices are enrolled in format 3, unless they join an
 * older file. */
MPKM_API unsigned mpkm_model_get_format(const MpkmModel *model);
MPKM_API MpkmTask mpkm_model_get_task(const MpkmModel *model);
MPKM_API size_t mpkm_model_get_label_count(const MpkmModel *model);
MPKM_API const char *mpkm_model_get_label(const MpkmModel *model, size_t index);
/* The label's index, or -1. */
MPKM_API int mpkm_model_find_label(const MpkmModel *model, const char *label);

/* Reports the model's settings as named numbers, for display: those of the whole model if label is
 * NULL, otherwise those of that label. Later releases may report more. */
typedef void (*MpkmSettingFunc)(const char *name, double value, void *data);
MPKM_API void mpkm_model_describe(const MpkmModel *model, const char *label, MpkmSettingFunc func,
                                  void *data);

/* A label is 1 to MPKM_MAX_LABEL_BYTES bytes of UTF-8. */
MPKM_API bool mpkm_label_check(const char *label, MpkmError *error);

MPKM_END_DECLS

#endif
