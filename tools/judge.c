/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "tools/judge.h"

#include <math.h>

#include "media/error.h"
#include "tools/cli.h"
#include "tools/input.h"

bool
judge_check_threshold(double threshold)
{
  if (!isfinite(threshold))
    cli_usage_error("--threshold must be a finite number");
  return isfinite(threshold);
}

MpkmModel *
judge_load(const char *path, double threshold)
{
  return judge_check_threshold(threshold) ? cli_load_model(path) : NULL;
}

MpkmListener *
judge_open(MpkmModel *model, const char *model_path, MpkmBackend *backend, const char *target,
           double threshold)
{
  MpkmError error;
  g_autoptr(MpkmListener) listener = mpkm_listener_new(model, backend, &error);
  if (!listener || !mpkm_listener_set_target(listener, target, &error)) {
    cli_error("%s: %s", model_path, error.message);
    return NULL;
  }
  mpkm_listener_set_threshold(listener, threshold);
  mpkm_listener_set_interval(listener, 0);
  mpkm_listener_set_pause(listener, 0);
  return g_steal_pointer(&listener);
}

GPtrArray *
judge_read_list(const char *path)
{
  g_autoptr(GError) error = NULL;
  g_auto(MediaSearch) search = input_start_search();
  g_autoptr(GPtrArray) clips = media_clips_search(path, &search, &error);
  input_report_search(&search);
  if (!clips)
    cli_error("%s", error->message);
  for (guint i = 0; clips && i < clips->len; i++) {
    const MpkmClip *clip = clips->pdata[i];
    if (!clip->label) {
      cli_error("%s: it has no label, since it is in no subfolder", clip->path);
      return NULL;
    }
  }
  return g_steal_pointer(&clips);
}

bool
judge_hear(const float *samples, size_t count, void *listener, GError **error)
{
  MpkmError cause;
  return mpkm_listener_push(listener, samples, count, &cause) || media_fail_library(error, &cause);
}

bool
judge_finish(MpkmListener *listener, GError **error)
{
  MpkmError cause;
  return mpkm_listener_finish(listener, &cause) || media_fail_library(error, &cause);
}
