/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "tools/destination.h"

#include <sys/stat.h>

#include "tools/cli.h"

/* Other writers of models are done well within this many waits of 10 ms. */
#define QUIET_WAITS 100

typedef struct Waiting {
  const char *path;
  guint waits;
} Waiting;

static bool
note_waiting(bool is_waiting, void *data)
{
  Waiting *waiting = data;
  if (is_waiting && ++waiting->waits == QUIET_WAITS)
    cli_note("mpkm: %s: waiting for another program's lock on its folder", waiting->path);
  return true;
}

bool
destination_prepare(const char *path, MediaStoreMode mode, MpkmTask task, MpkmModel **existing)
{
  const MediaDestination destination = {path, mode, note_waiting, &(Waiting){.path = path}};
  g_autoptr(GError) error = NULL;
  if (!media_destination_prepare(&destination, task, existing, &error))
    cli_error("%s", error->message);
  return !error;
}

/* The option that would have kept the labels. Format 1 cannot be updated. */
static const char *
advice(MediaStoreMode mode, const MpkmModel *model, const char *const *lost, bool same_label)
{
  if (mpkm_model_get_task(model) == MPKM_TASK_TABLE)
    return "";
  if (mode == MEDIA_STORE_REPLACE && (lost[1] || !same_label))
    return "; --append keeps the other labels";
  if (mode == MEDIA_STORE_APPEND && mpkm_model_get_task(model) == MPKM_TASK_SPEAKER &&
      mpkm_model_get_format(model) > 1)
    return "; --update adds to a voice, and keeps its old speech";
  return "";
}

void
destination_foretell(const char *path, MediaStoreMode mode, const MpkmModel *existing,
                     const char *label)
{
  g_auto(GStrv) lost = media_destination_find_losses(existing, mode, (const char *[]){label, NULL});
  if (!lost[0])
    return;
  g_autofree char *names = media_destination_name_labels((const char *const *)lost);
  cli_warning("%s: this will replace %s%s", path, names,
              advice(mode, existing, (const char *const *)lost, g_str_equal(lost[0], label)));
}

GStrv
destination_store(const char *path, MediaStoreMode mode, const MpkmModel *model)
{
  struct stat status;
  bool had_contents = stat(path, &status) == 0 && status.st_size > 0;
  const MediaDestination destination = {path, mode, note_waiting, &(Waiting){.path = path}};
  g_autoptr(GError) error = NULL;
  g_auto(GStrv) lost = NULL;
  if (!media_destination_write(&destination, model, &lost, &error)) {
    cli_error("%s", error->message);
    return NULL;
  }

  if (lost[0]) {
    g_autofree char *names = media_destination_name_labels((const char *const *)lost);
    cli_warning(
        "%s: replaced %s%s", path, names,
        advice(mode, model, (const char *const *)lost, mpkm_model_find_label(model, lost[0]) >= 0));
  } else if (had_contents && mode == MEDIA_STORE_REPLACE) {
    cli_warning("%s: replaced a model that was damaged, or from a later release", path);
  }
  return g_steal_pointer(&lost);
}
