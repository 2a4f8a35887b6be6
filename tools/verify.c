/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* mpkm verify: judges each clip as a whole. */
#include "media/clips.h"
#include "tools/cli.h"
#include "tools/commands.h"
#include "tools/input.h"
#include "tools/json.h"
#include "tools/judge.h"

typedef struct Verify {
  gboolean json;
  double threshold;
  Input *input;
  MpkmListener *listener;
  const char *path; /* of the clip at hand */
  int status;       /* the worst so far */
} Verify;

static void
print_json(const char *path, const MpkmResult *result)
{
  g_autoptr(JsonObject) line = json_object_new();
  cli_json_set_text(line, "file", path);
  json_object_set_boolean_member(line, "accepted", result->accepted);
  json_object_set_string_member(line, "label", result->label);
  json_object_set_string_member(line, "closest", result->closest);
  if (result->score_count > 0)
    json_object_set_double_member(line, "score", result->score);
  else
    json_object_set_null_member(line, "score");
  json_object_set_double_member(line, "speech", cli_seconds(result->speech));

  JsonObject *scores = json_object_new();
  for (size_t i = 0; i < result->score_count; i++)
    json_object_set_double_member(scores, result->labels[i], result->scores[i]);
  json_object_set_object_member(line, "scores", scores);
  cli_json_print(line);
}

static void
report_result(const MpkmResult *result, void *data)
{
  Verify *verify = data;
  if (!result->final)
    return;
  if (!result->accepted)
    verify->status = MAX(verify->status, CLI_REJECTED);

  if (verify->json)
    print_json(verify->path, result);
  else if (result->accepted)
    cli_print("%s: accepted as %s (score %.3f)", verify->path, result->label, result->score);
  else if (result->score_count == 0)
    cli_print("%s: rejected (no speech)", verify->path);
  else
    cli_print("%s: rejected (%sclosest is %s, score %.3f)", verify->path,
              result->score >= verify->threshold ? "too little speech; " : "", result->closest,
              result->score);
}

static void
report_error(Verify *verify, const char *path, const GError *error)
{
  verify->status = cli_error("%s", error->message);
  if (verify->json) {
    g_autoptr(JsonObject) line = json_object_new();
    cli_json_set_text(line, "file", path);
    cli_json_set_text(line, "error", error->message);
    cli_json_print(line);
  }
}

static void
verify_clip(Verify *verify, const char *path)
{
  g_autoptr(GError) error = NULL;
  verify->path = path;
  cli_progress("Verifying %s", path);
  if (!input_read_clip(verify->input, path, judge_hear, verify->listener, &error) ||
      !judge_finish(verify->listener, &error)) {
    mpkm_listener_reset(verify->listener);
    report_error(verify, path, error);
  }
}

static void
verify_operand(Verify *verify, const char *path)
{
  g_autoptr(GError) error = NULL;
  g_autoptr(GPtrArray) clips = media_clips_new();
  media_clips_add(clips, path, NULL, &error);
  for (guint i = 0; i < clips->len; i++)
    verify_clip(verify, ((const MpkmClip *)clips->pdata[i])->path);
  if (error)
    report_error(verify, path, error);
}

int
command_verify(int argc, char **argv)
{
  Verify verify = {.status = CLI_OK};
  g_autofree char *target = NULL;
  const GOptionEntry options[] = {
      {"json", 0, 0, G_OPTION_ARG_NONE, &verify.json, "Print a JSON object for each clip", NULL},
      JUDGE_TARGET_OPTION(&target),
      JUDGE_THRESHOLD_OPTION(&verify.threshold),
      G_OPTION_ENTRY_NULL,
  };
  const CliSyntax syntax = {
      .operands = "MODEL CLIP|DIR...",
      .summary = "Judges each clip as a whole.\n"
                 "Exits with 0 if all are accepted, 1 if any is not, and 2 on any error.",
      .min_operands = 2,
      .max_operands = CLI_ANY_NUMBER,
      .options = options,
      .computes = true,
      .hears = true,
  };
  g_auto(GStrv) operands = cli_parse(&syntax, argc, argv);
  g_autoptr(MpkmBackend) backend = operands ? cli_open_backend() : NULL;
  g_autoptr(MpkmListener) listener =
      backend ? judge_open(operands[0], backend, target, verify.threshold) : NULL;
  g_autoptr(Input) input = listener ? input_new() : NULL;
  if (!input)
    return CLI_ERROR;

  verify.input = input;
  verify.listener = listener;
  mpkm_listener_set_callback(listener, report_result, &verify);
  for (char **path = operands + 1; *path; path++)
    verify_operand(&verify, *path);
  return verify.status;
}
