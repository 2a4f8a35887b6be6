/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "media/destination.h"

#include <errno.h>
#include <glib/gstdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#include "media/cleanup.h"
#include "media/error.h"

/* How every model file starts, in any format version. */
static const char model_magic[] = "\x89MPKM";

static bool
refuse(const char *path, const char *reason, GError **error)
{
  return media_fail(error, GST_RESOURCE_ERROR_OPEN_WRITE, "%s: %s", path, reason);
}

/* Only trying tells: permissions say nothing of read-only mounts, quotas or servers. */
static bool
check_folder(const char *path, GError **error)
{
  char *resolved = realpath(path, NULL);
  g_autofree char *folder = g_path_get_dirname(resolved ? resolved : path);
  free(resolved);

  g_autofree char *probe = g_build_filename(folder, ".mpkm-probe-XXXXXX", NULL);
  int file = g_mkstemp(probe);
  if (file < 0)
    return media_fail(error, GST_RESOURCE_ERROR_OPEN_WRITE, "%s: cannot write in its folder: %s",
                      path, g_strerror(errno));
  g_unlink(probe);
  g_close(file, NULL);
  return true;
}

/* A damaged model may be replaced, since enrolling again is the cure. */
static bool
check_replaceable(const char *path, GError **error)
{
  FILE *file = fopen(path, "rbe");
  if (!file)
    return media_fail_errno(error, path, "open it");
  char head[sizeof model_magic - 1];
  size_t size = fread(head, 1, sizeof head, file);
  fclose(file);
  return memcmp(head, model_magic, size) == 0 ||
         refuse(path, "it exists and is not a model, so it will not be overwritten", error);
}

static bool
check_appendable(const char *path, MpkmTask task, GError **error)
{
  MpkmError cause;
  g_autoptr(MpkmModel) model = mpkm_model_load(path, &cause);
  if (!model)
    return media_fail_library(error, &cause);
  return mpkm_model_get_task(model) == task ||
         media_fail(error, GST_RESOURCE_ERROR_OPEN_WRITE,
                    "%s: cannot append: it is a model for another task than \"%s\"", path,
                    task == MPKM_TASK_SOUND ? "sound" : "speaker");
}

bool
media_destination_check(const char *path, bool append, MpkmTask task, GError **error)
{
  if (!path || !*path)
    return media_fail(error, GST_RESOURCE_ERROR_NOT_FOUND, "no model file is named");

  struct stat status;
  if (stat(path, &status) != 0) {
    if (errno != ENOENT)
      return refuse(path, g_strerror(errno), error);
    return check_folder(path, error);
  }
  if (!S_ISREG(status.st_mode))
    return refuse(path, S_ISDIR(status.st_mode) ? "it is a folder" : "it is not a regular file",
                  error);
  return (append ? check_appendable(path, task, error) : check_replaceable(path, error)) &&
         check_folder(path, error);
}

bool
media_destination_store(const MpkmModel *model, const char *path, bool append, GError **error)
{
  if (!media_destination_check(path, append, mpkm_model_get_task(model), error))
    return false;
  MpkmError cause;
  return (append ? mpkm_model_append : mpkm_model_save)(model, path, &cause) ||
         media_fail_library(error, &cause);
}

char *
media_destination_label(const char *path)
{
  g_autofree char *name = g_path_get_basename(path);
  char *dot = strrchr(name, '.');
  if (dot && dot != name)
    *dot = '\0';
  return g_utf8_make_valid(name, -1);
}
