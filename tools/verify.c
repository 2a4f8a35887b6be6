/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* mpkm verify: judges each clip as a whole. */
#include "media/decoder.h"
#include "tools/cli.h"
#include "tools/commands.h"
#include "tools/input.h"
#include "tools/jobs.h"
#include "tools/json.h"
#include "tools/judge.h"

#define BACKLOG 64

typedef struct Verify {
  gboolean json;
  const JudgeOptions *judging;
  const char *list; /* NULL without --list */
  Input *input;
  GPtrArray *clips;
  GHashTable *bad_folders; /* a GError for each clip that stands for one */
  GPtrArray *listeners;    /* one for each worker */
  int status;              /* the worst so far */
} Verify;

/* The judging of one clip. */
typedef struct Hearing {
  const Verify *verify;
  const MpkmClip *clip;
  int status;
} Hearing;

static JsonObject *
start_json(const MpkmClip *clip)
{
  JsonObject *line = json_object_new();
  cli_json_set_text(line, "file", clip->path);
  if (clip->label)
    cli_json_set_text(line, "clip_label", clip->label);
  return line;
}

static void
print_json(const MpkmClip *clip, const MpkmResult *result)
{
  g_autoptr(JsonObject) line = start_json(clip);
  judge_result_to_json(result, line);
  cli_json_print(line);
}

static void
report_result(const MpkmResult *result, void *data)
{
  Hearing *hearing = data;
  const char *path = hearing->clip->path;
  const JudgeOptions *judging = hearing->verify->judging;
  if (!result->final)
    return;
  hearing->status = result->accepted ? CLI_OK : CLI_REJECTED;

  if (hearing->verify->json)
    print_json(hearing->clip, result);
  else if (result->accepted && judging->guests >= 0)
    cli_print("%s: accepted as %s (score %.3f, probability %.2f)", path, result->label,
              result->score, result->probability);
  else if (result->accepted)
    cli_print("%s: accepted as %s (score %.3f)", path, result->label, result->score);
  else if (result->score_count == 0)
    cli_print("%s: rejected (no speech)", path);
  else
    cli_print("%s: rejected (%s%sclosest is %s, score %.3f)", path,
              mpkm_advice_to_string(result->advice), result->advice ? "; " : "", result->closest,
              result->score);
}

static void
report_error(Hearing *hearing, const GError *error)
{
  hearing->status = cli_error("%s", error->message);
  if (hearing->verify->json) {
    g_autoptr(JsonObject) line = start_json(hearing->clip);
    cli_json_set_text(line, "error", error->message);
    cli_json_print(line);
  }
}

/* The result is the clip's exit status. */
static void *
verify_clip(guint index, guint worker, void *data)
{
  const Verify *verify = data;
  const MpkmClip *clip = verify->clips->pdata[index];
  MpkmListener *listener = verify->listeners->pdata[worker];
  Hearing hearing = {.verify = verify, .clip = clip};
  mpkm_listener_set_callback(listener, report_result, &hearing);

  const GError *bad_folder = g_hash_table_lookup(verify->bad_folders, clip);
  g_autoptr(GError) error = NULL;
  if (bad_folder) {
    report_error(&hearing, bad_folder);
  } else if (!input_read_clip(verify->input, clip, judge_hear, listener, &error) ||
             !judge_finish(listener, &error)) {
    mpkm_listener_reset(listener);
    report_error(&hearing, error);
  }
  return GINT_TO_POINTER(hearing.status);
}

static void
announce_clip(guint index, void *data)
{
  const Verify *verify = data;
  cli_progress("Verifying %s",
               media_name_clip(((const MpkmClip *)verify->clips->pdata[index])->path));
}

static bool
take_status(G_GNUC_UNUSED guint index, void *status, void *data)
{
  Verify *verify = data;
  verify->status = MAX(verify->status, GPOINTER_TO_INT(status));
  return true;
}

/* A folder that cannot be searched keeps its place among the clips, to be reported in its turn. */
static void
gather_clips(Verify *verify, char **paths, MediaSearch *search)
{
  for (; *paths; paths++) {
    GError *error = NULL;
    if (media_clips_add(verify->clips, *paths, NULL, search, &error))
      continue;
    MpkmClip *folder = g_new0(MpkmClip, 1);
    folder->path = *paths;
    g_ptr_array_add(verify->clips, folder);
    g_hash_table_insert(verify->bad_folders, folder, error);
  }
}

static int
run(Verify *verify, char **operands)
{
  g_autoptr(MpkmBackend) backend = cli_open_backend();
  g_autoptr(MpkmModel) model = backend ? judge_load(operands[0], verify->judging) : NULL;
  g_autoptr(Input) input = model ? input_new() : NULL;
  if (!input)
    return CLI_ERROR;

  g_auto(MediaSearch) search = input_start_search();
  g_autoptr(GError) error = NULL;
  g_autoptr(GPtrArray) clips =
      verify->list ? media_clips_search(verify->list, &search, &error) : media_clips_new();
  if (error)
    return cli_error("%s", error->message);
  g_autoptr(GHashTable) bad_folders =
      g_hash_table_new_full(NULL, NULL, NULL, (GDestroyNotify)g_error_free);
  g_autoptr(GPtrArray) listeners =
      g_ptr_array_new_with_free_func((GDestroyNotify)mpkm_listener_free);
  verify->input = input;
  verify->clips = clips;
  verify->bad_folders = bad_folders;
  verify->listeners = listeners;
  gather_clips(verify, operands + 1, &search);

  const Jobs jobs = {.count = clips->len,
                     .workers = jobs_for_clips(clips),
                     .backlog = BACKLOG,
                     .data = verify,
                     .work = verify_clip,
                     .announce = announce_clip,
                     .finish = take_status};
  while (listeners->len < jobs.workers) {
    MpkmListener *listener = judge_open(model, operands[0], backend, verify->judging);
    if (!listener)
      return CLI_ERROR;
    g_ptr_array_add(listeners, listener);
  }
  jobs_run(&jobs);
  input_report_search(&search);
  return verify->status;
}

int
command_verify(int argc, char **argv)
{
  g_auto(JudgeOptions) judging = JUDGE_DEFAULTS;
  Verify verify = {.judging = &judging, .status = CLI_OK};
  g_autofree char *list = NULL;
  const GOptionEntry options[] = {
      {"json", 0, 0, G_OPTION_ARG_NONE, &verify.json, "Print a JSON object for each clip", NULL},
      {"list", 0, 0, G_OPTION_ARG_FILENAME, &list, "Judge the clips of a clip list", "CLIPS.csv"},
      JUDGE_OPTIONS(&judging),
      G_OPTION_ENTRY_NULL,
  };
  const CliSyntax syntax = {
      .operands = "MODEL CLIP|DIR...",
      .summary = "Judges each clip as a whole. The clip - is standard input.\n"
                 "Exits with 0 if all are accepted, 1 if any is not, and 2 on any error.",
      .min_operands = 1,
      .max_operands = CLI_ANY_NUMBER,
      .options = options,
      .computes = true,
      .hears = true,
      .reads_csv = true,
      .has_jobs = true,
  };
  g_auto(GStrv) operands = cli_parse(&syntax, argc, argv);
  if (!operands)
    return CLI_ERROR;
  verify.list = list;
  return operands[1] || list ? run(&verify, operands)
                             : cli_usage_error("expected MODEL CLIP|DIR..., or MODEL and --list");
}
