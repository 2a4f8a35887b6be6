/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Models on disk: loading, saving, and changing the labels of a file. */
#include "mpkm/store/files.h"

#include <stdlib.h>
#include <string.h>

#include "mpkm/core/error.h"
#include "mpkm/store/edit.h"

/* A model file ends with its own checksum. */
static void
get_checksum(const uint8_t *bytes, size_t size, uint32_t *checksum)
{
  if (checksum)
    *checksum = bytes ? mpkm_read_u32(&(MpkmReader){bytes + size - 4, 4, false}) : 0;
}

static MpkmModel *
read_model(const char *path, uint32_t *checksum, MpkmError *error)
{
  size_t size = 0;
  uint8_t *bytes = mpkm_file_read(path, MPKM_MAX_MODEL_BYTES, &size, error);
  MpkmModel *model = bytes ? mpkm_model_from_bytes(bytes, size, error) : NULL;
  get_checksum(model ? bytes : NULL, size, checksum);
  free(bytes);
  if (!model || (model->path = strdup(path)))
    return model;
  mpkm_model_unref(model);
  mpkm_fail_memory(error);
  return NULL;
}

bool
mpkm_read_model(const char *path, MpkmModel **model, uint32_t *checksum, MpkmError *error)
{
  *model = read_model(path, checksum, error);
  return *model || error->code == MPKM_ERROR_NOT_FOUND;
}

bool
mpkm_write_model(const MpkmFileTurn *turn, const MpkmModel *model, uint32_t *checksum,
                 MpkmError *error)
{
  size_t size = 0;
  uint8_t *bytes = model ? mpkm_model_to_bytes(model, &size, error) : NULL;
  bool ok =
      model ? bytes && mpkm_file_replace(turn, bytes, size, error) : mpkm_file_delete(turn, error);
  if (ok)
    get_checksum(bytes, size, checksum);
  free(bytes);
  return ok;
}

static bool
check_path(const char *path, MpkmError *error)
{
  return (path && *path) || mpkm_fail(error, MPKM_ERROR_ARGUMENT, "no model file is named");
}

MpkmModel *
mpkm_model_load(const char *path, MpkmError *error)
{
  if (!check_path(path, error))
    return NULL;
  MpkmModel *model = read_model(path, NULL, error);
  if (!model)
    mpkm_error_prefix(error, path);
  return model;
}

bool
mpkm_edit_file(const char *path, MpkmEditFunc edit, void *argument, MpkmStoreFunc func, void *data,
               MpkmError *error)
{
  if (!check_path(path, error))
    return false;

  MpkmError cause;
  MpkmFileTurn turn;
  bool ok = mpkm_file_begin_turn(&turn, path, func, data, &cause) && edit(&turn, argument, &cause);
  mpkm_file_end_turn(&turn);
  if (!ok && error) {
    *error = cause;
    mpkm_error_prefix(error, path);
  }
  return ok;
}

static bool
merge_into_file(const MpkmFileTurn *turn, const MpkmModel *addition, MpkmError *error)
{
  MpkmModel *model;
  bool ok = mpkm_read_model(turn->path, &model, NULL, error) &&
            mpkm_edit_append(&model, addition, error) && mpkm_write_model(turn, model, NULL, error);
  mpkm_model_unref(model);
  return ok;
}

typedef struct Storing {
  const MpkmModel *model;
  bool append;
  MpkmModel **previous;
} Storing;

static bool
store(const MpkmFileTurn *turn, void *argument, MpkmError *error)
{
  const Storing *storing = argument;
  MpkmModel *previous = storing->previous ? read_model(turn->path, NULL, error) : NULL;
  bool ok = storing->append ? merge_into_file(turn, storing->model, error)
                            : mpkm_write_model(turn, storing->model, NULL, error);
  if (ok && storing->previous)
    *storing->previous = previous;
  else
    mpkm_model_unref(previous);
  return ok;
}

static bool
remove_label(const MpkmFileTurn *turn, void *label, MpkmError *error)
{
  MpkmModel *model = read_model(turn->path, NULL, error);
  bool ok =
      model && mpkm_edit_remove(&model, label, error) &&
      (model || mpkm_fail(error, MPKM_ERROR_ARGUMENT,
                          "\"%s\" is its only label: delete the file instead", (char *)label)) &&
      mpkm_write_model(turn, model, NULL, error);
  mpkm_model_unref(model);
  return ok;
}

bool
mpkm_model_check_destination(const char *path, MpkmStoreFunc func, void *data, MpkmError *error)
{
  if (!check_path(path, error))
    return false;
  bool ok = mpkm_file_check(path, func, data, error);
  if (!ok)
    mpkm_error_prefix(error, path);
  return ok;
}

bool
mpkm_model_store(const MpkmModel *model, const char *path, bool append, MpkmStoreFunc func,
                 void *data, MpkmModel **previous, MpkmError *error)
{
  if (previous)
    *previous = NULL;
  return mpkm_edit_file(path, store, &(Storing){model, append, previous}, func, data, error);
}

bool
mpkm_model_save(const MpkmModel *model, const char *path, MpkmError *error)
{
  return mpkm_model_store(model, path, false, NULL, NULL, NULL, error);
}

bool
mpkm_model_append(const MpkmModel *model, const char *path, MpkmError *error)
{
  return mpkm_model_store(model, path, true, NULL, NULL, NULL, error);
}

bool
mpkm_model_remove(const char *path, const char *label, MpkmError *error)
{
  return mpkm_label_check(label, error) &&
         mpkm_edit_file(path, remove_label, (void *)label, NULL, NULL, error);
}
