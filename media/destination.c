/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "media/destination.h"

#include <errno.h>
#include <stdio.h>
#include <string.h>

#include "media/cleanup.h"
#include "media/error.h"

/* How every model file starts, in any format version. */
static const char model_magic[] = "\x89MPKM";

/* A damaged model may be replaced, since enrolling again is the cure. */
static bool
check_replaceable(const char *path, GError **error)
{
  FILE *file = fopen(path, "rbe");
  if (!file)
    return errno == ENOENT || media_fail_errno(error, path, "open it");
  char head[sizeof model_magic - 1];
  size_t size = fread(head, 1, sizeof head, file);
  fclose(file);
  return memcmp(head, model_magic, size) == 0 ||
         media_fail(error, GST_RESOURCE_ERROR_OPEN_WRITE,
                    "%s: it exists and is not a model, so it will not be overwritten", path);
}

static bool
check_contents(const MediaDestination *destination, MpkmTask task, MpkmModel **existing,
               GError **error)
{
  const char *path = destination->path;
  bool whole_file = destination->mode == MEDIA_STORE_REPLACE;
  if (whole_file && !check_replaceable(path, error))
    return false;
  if (whole_file && !existing)
    return true;

  MpkmError cause;
  g_autoptr(MpkmModel) model = mpkm_model_load(path, &cause);
  if (!model)
    return whole_file || cause.code == MPKM_ERROR_NOT_FOUND || media_fail_library(error, &cause);
  if (!whole_file && mpkm_model_get_task(model) != task)
    return media_fail(error, GST_RESOURCE_ERROR_OPEN_WRITE,
                      "%s: cannot append: it is a model for another task than \"%s\"", path,
                      task == MPKM_TASK_SOUND ? "sound" : "speaker");
  if (existing)
    *existing = g_steal_pointer(&model);
  return true;
}

static bool
do_not_wait(G_GNUC_UNUSED bool waiting, G_GNUC_UNUSED void *data)
{
  return false;
}

bool
media_destination_prepare(const MediaDestination *destination, MpkmTask task, MpkmModel **existing,
                          GError **error)
{
  if (existing)
    *existing = NULL;
  if (!destination->path || !*destination->path)
    return media_fail(error, GST_RESOURCE_ERROR_NOT_FOUND, "no model file is named");

  MpkmError cause;
  MpkmStoreFunc func = destination->func ? destination->func : do_not_wait;
  if (!mpkm_model_check_destination(destination->path, func, destination->data, &cause) &&
      cause.code != MPKM_ERROR_CANCELLED)
    return media_fail(error, GST_RESOURCE_ERROR_OPEN_WRITE, "%s", cause.message);
  return check_contents(destination, task, existing, error);
}

static bool
store(const MediaDestination *destination, const MpkmModel *model, MpkmModel **previous,
      GError **error)
{
  const MediaDestination at_once = {.path = destination->path, .mode = destination->mode};
  if (!media_destination_prepare(&at_once, mpkm_model_get_task(model), NULL, error))
    return false;

  MpkmError cause;
  return mpkm_model_store(model, destination->path, destination->mode != MEDIA_STORE_REPLACE,
                          destination->func, destination->data, previous, &cause) ||
         (cause.code != MPKM_ERROR_CANCELLED && media_fail_library(error, &cause));
}

bool
media_destination_write(const MediaDestination *destination, const MpkmModel *model, GStrv *lost,
                        GError **error)
{
  g_autoptr(MpkmModel) previous = NULL;
  if (!store(destination, model, lost ? &previous : NULL, error))
    return false;

  if (lost) {
    g_autoptr(GStrvBuilder) builder = g_strv_builder_new();
    for (size_t i = 0; i < mpkm_model_get_label_count(model); i++)
      g_strv_builder_add(builder, mpkm_model_get_label(model, i));
    g_auto(GStrv) labels = g_strv_builder_end(builder);
    *lost = media_destination_find_losses(previous, destination->mode, (const char *const *)labels);
  }
  return true;
}

static void
take_speech(const char *name, double value, void *speech)
{
  if (strcmp(name, "speech") == 0)
    *(double *)speech = value;
}

double
media_label_speech(const MpkmModel *model, const char *label)
{
  double speech = 0;
  if (model && mpkm_model_find_label(model, label) >= 0)
    mpkm_model_describe(model, label, take_speech, &speech);
  return speech;
}

GStrv
media_destination_find_losses(const MpkmModel *existing, MediaStoreMode mode,
                              const char *const *labels)
{
  g_autoptr(GStrvBuilder) lost = g_strv_builder_new();
  for (size_t i = 0; existing && i < mpkm_model_get_label_count(existing); i++) {
    const char *label = mpkm_model_get_label(existing, i);
    if (mode == MEDIA_STORE_REPLACE ||
        (mode == MEDIA_STORE_APPEND && g_strv_contains(labels, label)))
      g_strv_builder_add(lost, label);
  }
  return g_strv_builder_end(lost);
}

char *
media_destination_name_labels(const char *const *labels)
{
  guint count = g_strv_length((GStrv)labels);
  if (count == 1)
    return g_strdup_printf("the label \"%s\"", labels[0]);
  GString *text = g_string_new(NULL);
  g_string_printf(text, "%u labels: ", count);
  for (guint i = 0; i < count; i++)
    g_string_append_printf(text, "%s\"%s\"", i == 0 ? "" : (i + 1 < count ? ", " : " and "),
                           labels[i]);
  return g_string_free(text, FALSE);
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
