/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "tools/judge.h"

#include <math.h>

#include "media/error.h"
#include "tools/cli.h"
#include "tools/input.h"

void
judge_clear_options(JudgeOptions *options)
{
  g_free(options->target);
}

static const char *
find_misuse(const JudgeOptions *options)
{
  if (!isfinite(options->threshold))
    return "--threshold must be a finite number";
  if (options->guests == JUDGE_NO_GUESTS)
    return NULL;
  if (!(options->guests >= 0 && options->guests <= 1))
    return "--guests must be a share from 0 to 1, such as 0.1";
  return options->threshold != 0 ? "give either --threshold or --guests" : NULL;
}

bool
judge_check_options(const JudgeOptions *options)
{
  const char *misuse = find_misuse(options);
  if (misuse)
    cli_usage_error("%s", misuse);
  return !misuse;
}

MpkmModel *
judge_load(const char *path, const JudgeOptions *options)
{
  MpkmError error;
  g_autoptr(MpkmModel) model = judge_check_options(options) ? cli_load_model(path) : NULL;
  if (!model || mpkm_model_open_encoder(model, cli_encoder(), &error))
    return g_steal_pointer(&model);
  cli_error("%s", error.message);
  return NULL;
}

MpkmListener *
judge_open(MpkmModel *model, const char *model_path, MpkmBackend *backend,
           const JudgeOptions *options)
{
  MpkmError error;
  g_autoptr(MpkmListener) listener = mpkm_listener_new(model, backend, &error);
  if (!listener || !mpkm_listener_set_target(listener, options->target, &error) ||
      !mpkm_listener_set_guests(listener, fmax(options->guests, MPKM_GUESTS_UNSET), &error)) {
    cli_error("%s: %s", model_path, error.message);
    return NULL;
  }
  mpkm_listener_set_threshold(listener, options->threshold);
  mpkm_listener_set_interval(listener, 0);
  mpkm_listener_set_pause(listener, 0);
  return g_steal_pointer(&listener);
}

void
judge_result_to_json(const MpkmResult *result, JsonObject *line)
{
  json_object_set_boolean_member(line, "accepted", result->accepted);
  json_object_set_string_member(line, "label", result->label);
  json_object_set_string_member(line, "closest", result->closest);
  cli_json_set_number(line, "score", result->score_count > 0 ? result->score : NAN);
  if (!isnan(result->probability))
    json_object_set_double_member(line, "probability", result->probability);
  json_object_set_double_member(line, "speech", cli_seconds(result->speech));
  json_object_set_boolean_member(line, "asked", result->asked);
  json_object_set_string_member(line, "advice", mpkm_advice_to_string(result->advice));

  JsonObject *scores = json_object_new();
  for (size_t i = 0; i < result->score_count; i++)
    json_object_set_double_member(scores, result->labels[i], result->scores[i]);
  json_object_set_object_member(line, "scores", scores);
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
