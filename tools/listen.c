/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* mpkm listen: who speaks when. */
#include <unistd.h>

#include "media/decoder.h"
#include "tools/cli.h"
#include "tools/commands.h"
#include "tools/input.h"
#include "tools/judge.h"
#include "tools/microphone.h"
#include "tools/timeline.h"

/* A name stays on the terminal through the gaps between words. */
#define DISPLAY_HOLD (MPKM_SAMPLE_RATE / 2)

#define WATCH_PERIOD (G_USEC_PER_SEC / 4)

typedef struct Listen {
  Timeline *timeline;
  const JudgeOptions *judging;
  MpkmBackend *backend;
  MpkmListener *listener;
  MpkmPace pace;

  /* With --watch: */
  MpkmStore *store;
  const char *path;
  MpkmModel *model; /* the store's, when it was last looked at */
  gint64 looked;

  bool live;
  char speaker[MPKM_MAX_LABEL_BYTES + 1]; /* at the latest speech, for display */
  double score;
  guint64 shown_until;
  guint64 heard;
  guint64 origin; /* of the listener's times */
} Listen;

static void
print_turn(const MpkmResult *turn, void *data)
{
  const Listen *listen = data;
  timeline_print(listen->timeline, turn, listen->origin);
}

static void
follow_monitor(const MpkmResult *result, void *data)
{
  Listen *listen = data;
  if (result->speech > 0 && result->score_count > 0) {
    /* With too little speech to judge, a good score is not yet a name, and not a stranger either.
     */
    const char *unaccepted =
        listen->judging->guests < 0 && result->score >= listen->judging->threshold ? "..."
                                                                                   : "nobody";
    g_strlcpy(listen->speaker, result->accepted ? result->label : unaccepted,
              sizeof listen->speaker);
    listen->score = result->score;
    listen->shown_until = listen->origin + result->start + result->length + DISPLAY_HOLD;
  }
}

/* If the listener cannot take the new model, its old voices may have been removed. */
static void
follow_file(Listen *listen)
{
  listen->looked = g_get_monotonic_time();
  MpkmError error;
  if (!mpkm_store_refresh(listen->store, &error))
    cli_warning("keeping the old model: %s", error.message);
  g_autoptr(MpkmModel) old = listen->model;
  listen->model = mpkm_store_ref_model(listen->store);
  if (listen->model == old)
    return;

  if (listen->model)
    timeline_name_speakers(listen->timeline, listen->model);
  const JudgeOptions *judging = listen->judging;
  bool ok =
      listen->model && mpkm_listener_set_model(listen->listener, listen->model, &error) &&
      mpkm_listener_set_guests(listen->listener, MAX(judging->guests, MPKM_GUESTS_UNSET), &error);
  mpkm_listener_set_threshold(listen->listener, ok ? judging->threshold : G_MAXDOUBLE);
  if (ok)
    return;
  mpkm_listener_set_guests(listen->listener, MPKM_GUESTS_UNSET, NULL);
  cli_warning("accepting nobody: %s: %s", listen->path,
              listen->model ? error.message : "it was deleted");
}

static bool
hear(const float *samples, size_t count, void *data, GError **error)
{
  Listen *listen = data;
  if (listen->store && g_get_monotonic_time() - listen->looked >= WATCH_PERIOD)
    follow_file(listen);
  listen->heard += count;
  const char *hint = listen->live ? "  (Ctrl-C stops)" : "";
  if (listen->heard < listen->shown_until)
    cli_progress("%8.1f  speaking: %s  (score %.2f)%s", cli_seconds(listen->heard), listen->speaker,
                 listen->score, hint);
  else
    cli_progress("%8.1f  no speech%s", cli_seconds(listen->heard), hint);

  gint64 start = g_get_monotonic_time();
  bool ok = judge_hear(samples, count, listen->listener, error);
  double spent = (double)(g_get_monotonic_time() - start) / G_USEC_PER_SEC;
  const char *warning = listen->live ? mpkm_backend_check_pace(listen->backend, &listen->pace,
                                                               cli_seconds(count), spent)
                                     : NULL;
  if (warning)
    cli_warning("%s", warning);
  /* A stream may never end, so this cannot wait for main(), which reports it. */
  return ok && !ferror(stdout);
}

/* A sender may send audio only while somebody speaks, so no pause would ever end the last turn. */
static bool
end_turn(void *data, GError **error)
{
  Listen *listen = data;
  bool ok = judge_finish(listen->listener, error);
  listen->origin = listen->heard;
  cli_progress_clear();
  return ok && !ferror(stdout);
}

static bool
read_clip(Listen *listen, Input *input, const MpkmClip *clip, GError **error)
{
  return listen->live ? input_follow_pipe(input, clip, hear, end_turn, listen, error)
                      : input_read_clip(input, clip, hear, listen, error);
}

/* path is NULL for the microphone. */
static int
run(Listen *listen, char *path, const char *source)
{
  g_autoptr(Input) input = input_new();
  g_autoptr(Microphone) microphone = input && !path ? microphone_open(source) : NULL;
  if (!input || (!path && !microphone))
    return CLI_ERROR;

  listen->live = !path || media_is_pipe(path);
  mpkm_listener_set_pause(listen->listener, MPKM_DEFAULT_PAUSE);
  mpkm_listener_set_turn_callback(listen->listener, print_turn, listen);
  /* The monitor costs time, so it runs only for a terminal's last line. */
  if (isatty(STDERR_FILENO))
    mpkm_listener_set_monitor(listen->listener, follow_monitor, listen);

  const MpkmClip clip = {.path = path};
  g_autoptr(GError) error = NULL;
  if (microphone ? microphone_read(microphone, hear, listen, &error)
                 : read_clip(listen, input, &clip, &error))
    judge_finish(listen->listener, &error);
  else /* What was heard before the error is still printed. */
    judge_finish(listen->listener, NULL);

  return error ? cli_error("%s", error->message) : CLI_OK;
}

int
command_listen(int argc, char **argv)
{
  g_auto(JudgeOptions) judging = JUDGE_DEFAULTS;
  Listen listen = {.judging = &judging};
  gboolean json = FALSE;
  gboolean watch = FALSE;
  g_autofree char *format = NULL;
  g_autofree char *source = NULL;
  const GOptionEntry options[] = {
      {"json", 0, 0, G_OPTION_ARG_NONE, &json, "Print a JSON object for each turn", NULL},
      {"format", 0, 0, G_OPTION_ARG_FILENAME, &format, "Print the turns as " TIMELINE_FORMATS,
       "NAME"},
      {"watch", 0, 0, G_OPTION_ARG_NONE, &watch, "Follow changes to the model's file", NULL},
      MICROPHONE_OPTION(&source),
      JUDGE_OPTIONS(&judging),
      G_OPTION_ENTRY_NULL,
  };
  const CliSyntax syntax = {
      .operands = "MODEL [CLIP]",
      .summary = "Prints who speaks when, in a recording or at the microphone:\n"
                 "each turn's start and end in seconds, and its label or \"nobody\".\n"
                 "The clip - is standard input, which need never end.",
      .min_operands = 1,
      .max_operands = 2,
      .options = options,
      .computes = true,
      .hears = true,
  };
  g_auto(GStrv) operands = cli_parse(&syntax, argc, argv);
  if (!operands)
    return CLI_ERROR;
  if (json && format)
    return cli_usage_error("give either --json or --format");
  if (!format)
    format = g_strdup(json ? "json" : "text");
  if (!timeline_knows_format(format))
    return cli_usage_error("--format must be " TIMELINE_FORMATS ", not \"%s\"", format);
  if (operands[1] && source)
    return cli_usage_error("give either a clip or --source");
  if (!operands[1] && cli_raw())
    return cli_usage_error("--raw needs a clip; - is standard input");

  g_autoptr(MpkmBackend) backend = cli_open_backend();
  g_autoptr(MpkmModel) model = backend ? judge_load(operands[0], &judging) : NULL;
  g_autoptr(MpkmListener) listener =
      model ? judge_open(model, operands[0], backend, &judging) : NULL;
  if (!listener)
    return CLI_ERROR;

  g_autoptr(Timeline) timeline = timeline_start(format, model, operands[1]);
  listen.timeline = timeline;
  listen.backend = backend;
  listen.listener = listener;

  MpkmError error;
  g_autoptr(MpkmStore) store = watch ? mpkm_store_open(operands[0], &error) : NULL;
  if (watch && (!store || !mpkm_store_open_encoder(store, cli_encoder(), &error)))
    return cli_error("%s", error.message);
  listen.store = store;
  listen.path = operands[0];
  listen.model = mpkm_model_ref(model);
  int status = run(&listen, operands[1], source);
  mpkm_model_unref(listen.model);
  return status;
}
