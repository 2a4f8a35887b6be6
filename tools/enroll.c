/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* mpkm enroll: makes a model from clips or the microphone. */
#include <math.h>
#include <string.h>
#include <unistd.h>

#include "media/encoder.h"
#include "media/error.h"
#include "tools/cli.h"
#include "tools/commands.h"
#include "tools/destination.h"
#include "tools/enrolment.h"
#include "tools/jobs.h"
#include "tools/json.h"
#include "tools/recording.h"
#include "tools/warnings.h"

#define MAX_SPEECH_SECONDS 1e9

typedef struct Enroll {
  char *output;
  gboolean append;
  gboolean update;
  char *label;
  GStrv others;
  char *list;
  char *target;
  gboolean microphone;
  char *source;
  double speech_time; /* NAN for what the library recommends */
  gboolean skip_bad;
  gboolean json;
  EnrolmentOptions enrolment;
} Enroll;

static void
enroll_clear(Enroll *enroll)
{
  g_free(enroll->output);
  g_free(enroll->label);
  g_strfreev(enroll->others);
  g_free(enroll->list);
  g_free(enroll->target);
  g_free(enroll->source);
  enrolment_clear_options(&enroll->enrolment);
}

G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC(Enroll, enroll_clear)

/* `me.wav --others them/[ab].wav` would enrol b.wav as the speaker. */
static bool
clips_surround_others(char **arguments, const char *first_clip)
{
  bool after_clip = false;
  for (; first_clip && *arguments; arguments++) {
    const char *next = NULL;
    if (g_str_has_prefix(*arguments, "--others="))
      next = arguments[1];
    else if (strcmp(*arguments, "--others") == 0 && arguments[1])
      next = (++arguments)[1];
    else if (strcmp(*arguments, first_clip) == 0)
      after_clip = true;
    if (after_clip && next && next[0] != '-')
      return true;
  }
  return false;
}

/* With --append as well, an update may bring new labels, and a new file. */
static bool
only_updates(const Enroll *enroll)
{
  return enroll->update && !enroll->append;
}

static int
count_inputs(const Enroll *enroll, char **clips)
{
  return (clips[0] != NULL) + (enroll->list != NULL) + (enroll->microphone != FALSE);
}

static bool
tells_of_guest(const Enroll *enroll, char **clips)
{
  return only_updates(enroll) && enroll->others && count_inputs(enroll, clips) == 0;
}

static const char *
find_misuse(const Enroll *enroll, char **arguments, char **clips)
{
  if (!enroll->output)
    return "name the model file with -o MODEL";
  if (count_inputs(enroll, clips) != 1 && !tells_of_guest(enroll, clips))
    return "give either clips, --list, or --mic or --source";
  if (enroll->list && enroll->label)
    return "--label does not go with --list, which has its own; --target picks one of them";
  if (enroll->target && !enroll->list)
    return "--target needs --list; --label names the voice in clips";
  if (!isnan(enroll->speech_time) && !enroll->microphone)
    return "--speech-time needs --mic";
  if (enroll->microphone && cli_raw() && !enroll->others)
    return "--raw is for clips, and does not go with a microphone";
  if (enroll->speech_time <= 0 || enroll->speech_time > MAX_SPEECH_SECONDS)
    return "--speech-time must be a positive number of seconds";
  if (enroll->update && enroll->enrolment.task != MPKM_TASK_SPEAKER)
    return "--update is for voices; enrol a sound again from all of its clips";
  if (enroll->update && enroll->enrolment.max_vectors != ENROLMENT_MAX_VECTORS)
    return "--max-vectors does not go with --update, which keeps the model's own cap";
  if (clips_surround_others(arguments, clips[0]))
    return "--others takes one clip or folder: repeat it for each";
  return NULL;
}

static char *
default_label(const Enroll *enroll, const MpkmModel *existing)
{
  if (enroll->target)
    return g_strdup(enroll->target);
  if (only_updates(enroll) && mpkm_model_get_label_count(existing) == 1)
    return g_strdup(mpkm_model_get_label(existing, 0));
  return media_destination_label(enroll->output);
}

static bool
settle_label(Enroll *enroll, const MpkmModel *existing)
{
  if (!enroll->label)
    enroll->label = default_label(enroll, existing);
  MpkmError error;
  if (mpkm_label_check(enroll->label, &error))
    return true;
  cli_error("%s", error.message);
  return false;
}

static GPtrArray *
read_list(const Enroll *enroll, MediaSearch *search, GError **error)
{
  g_autoptr(GPtrArray) clips = media_clips_search(enroll->list, search, error);
  bool any_enrolled = false;
  for (guint i = 0; clips && i < clips->len; i++) {
    MpkmClip *clip = clips->pdata[i];
    if (!clip->label)
      clip->label = enroll->label;
    any_enrolled = any_enrolled || !enroll->target || g_str_equal(clip->label, enroll->target);
  }
  if (clips && !any_enrolled) {
    media_fail(error, GST_RESOURCE_ERROR_SETTINGS, "%s: no clip has the label \"%s\"", enroll->list,
               enroll->target);
    return NULL;
  }
  return g_steal_pointer(&clips);
}

static bool
add_paths(GPtrArray *clips, char **paths, const char *label, MediaSearch *search, GError **error)
{
  for (; paths && *paths; paths++) {
    if (!media_clips_add(clips, *paths, label, search, error))
      return false;
  }
  return true;
}

static GPtrArray *
gather_clips(const Enroll *enroll, char **operands)
{
  g_autoptr(GError) error = NULL;
  g_auto(MediaSearch) search = input_start_search();
  g_autoptr(GPtrArray) clips =
      enroll->list ? read_list(enroll, &search, &error) : media_clips_new();
  if (clips && add_paths(clips, operands, enroll->label, &search, &error))
    add_paths(clips, enroll->others, NULL, &search, &error);
  input_report_search(&search);
  if (error) {
    cli_error("%s", error->message);
    return NULL;
  }
  return enroll->target || enrolment_check_labels(clips, enroll->list) ? g_steal_pointer(&clips)
                                                                       : NULL;
}

/* A slip in a name would otherwise enrol a second person, and leave the first as they were. */
static bool
check_updated_label(const Enroll *enroll, const MpkmModel *existing, const char *label)
{
  if (!only_updates(enroll) || !label || mpkm_model_find_label(existing, label) >= 0)
    return true;
  cli_error("%s: it has no label \"%s\" to update: 'mpkm info' lists its labels, and --append adds "
            "a new one",
            enroll->output, label);
  return false;
}

static bool
check_updated_labels(const Enroll *enroll, const MpkmModel *existing, const GPtrArray *clips)
{
  if (enroll->target)
    return check_updated_label(enroll, existing, enroll->target);
  bool ok = !enroll->microphone || check_updated_label(enroll, existing, enroll->label);
  for (guint i = 0; ok && i < clips->len; i++)
    ok = check_updated_label(enroll, existing, ((const MpkmClip *)clips->pdata[i])->label);
  return ok;
}

static MediaStoreMode
store_mode(const Enroll *enroll)
{
  if (enroll->update)
    return MEDIA_STORE_UPDATE;
  return enroll->append ? MEDIA_STORE_APPEND : MEDIA_STORE_REPLACE;
}

static int
record(const Enroll *enroll, Enrolment *enrolment, const MpkmModel *existing)
{
  Recording recording;
  if (!recording_begin(&recording, enrolment, enroll->label, enroll->speech_time))
    return CLI_ERROR;
  g_autoptr(Microphone) microphone = microphone_open(enroll->source);
  if (!microphone)
    return CLI_ERROR;
  destination_foretell(enroll->output, store_mode(enroll), existing, enroll->label);
  int status = recording_run(&recording, microphone);
  if (status == CLI_INTERRUPTED)
    cli_error("%s: not written: the enrolment was cancelled", enroll->output);
  return status;
}

/* stored and lost are NULL if nothing was written. */
static void
print_json(const Enroll *enroll, const Enrolment *enrolment, const MpkmModel *stored, GStrv lost)
{
  JsonArray *labels = json_array_new();
  for (size_t i = 0; stored && i < mpkm_model_get_label_count(stored); i++)
    json_array_add_string_element(labels, mpkm_model_get_label(stored, i));
  JsonArray *replaced = json_array_new();
  for (; lost && *lost; lost++)
    json_array_add_string_element(replaced, *lost);

  g_autoptr(JsonObject) line = json_object_new();
  cli_json_set_text(line, "file", enroll->output);
  json_object_set_boolean_member(line, "written", stored != NULL);
  json_object_set_array_member(line, "labels", labels);
  json_object_set_array_member(line, "replaced", replaced);
  json_object_set_array_member(line, "warnings",
                               warnings_to_json(enrolment->enroller, enrolment->clips));
  cli_json_print(line);
}

static void
note_success(const Enroll *enroll, const MpkmModel *model)
{
  size_t count = mpkm_model_get_label_count(model);
  const char *done = only_updates(enroll) ? "Updated" : "Enrolled";
  if (count == 1)
    cli_note("%s %s in %s.", done, mpkm_model_get_label(model, 0), enroll->output);
  else
    cli_note("%s %zu labels in %s.", done, count, enroll->output);
}

static void
check_encoder_is_found(const char *path)
{
  g_autoptr(MpkmModel) model = mpkm_model_load(path, NULL);
  if (model && !mpkm_model_open_encoder(model, NULL, NULL))
    cli_warning("%s will not find its encoder without --encoder: copy or link %s beside the model, "
                "or into %s/mpkm/encoders",
                path, mpkm_model_get_encoder_name(model), g_get_user_data_dir());
}

static int
train_and_store(const Enroll *enroll, Enrolment *enrolment, MpkmBackend *backend)
{
  g_autofree char *context = g_strconcat(enroll->output, ": not written", NULL);
  g_autoptr(MpkmModel) model = enrolment_train(enrolment, backend, enroll->skip_bad, context);
  g_auto(GStrv) lost = NULL;
  if (model)
    lost = destination_store(enroll->output, store_mode(enroll), model);
  if (lost && media_names_encoder(cli_encoder()))
    check_encoder_is_found(enroll->output);
  if (enroll->json)
    print_json(enroll, enrolment, lost ? model : NULL, lost);
  else if (lost && isatty(STDERR_FILENO))
    note_success(enroll, model);
  return lost ? CLI_OK : CLI_ERROR;
}

static int
run(Enroll *enroll, char **operands)
{
  g_autoptr(MpkmModel) existing = NULL;
  if (!destination_prepare(enroll->output, store_mode(enroll), enroll->enrolment.task, &existing))
    return CLI_ERROR;
  if (only_updates(enroll) && !existing)
    return cli_error("%s: there is no model to update; without --update, a new one is made",
                     enroll->output);
  /* A label without clips is the one that is to hear of the guest. */
  const char *host = tells_of_guest(enroll, operands) ? enroll->label : NULL;
  if (!settle_label(enroll, existing) || !check_updated_label(enroll, existing, host))
    return CLI_ERROR;

  const EnrolmentBase base = {.model = store_mode(enroll) == MEDIA_STORE_REPLACE ? NULL : existing,
                              .path = enroll->output,
                              .update = enroll->update,
                              .target = enroll->target};
  g_autoptr(MpkmBackend) backend = cli_open_backend();
  g_autoptr(Enrolment) enrolment = backend ? enrolment_start(&enroll->enrolment, base) : NULL;
  g_autoptr(Input) input = enrolment ? input_new() : NULL;
  g_autoptr(GPtrArray) clips = input ? gather_clips(enroll, operands) : NULL;
  if (!clips || !check_updated_labels(enroll, existing, clips))
    return CLI_ERROR;
  MpkmError error;
  if (host && !enrolment_begin_clip(enrolment, "", host, &error))
    return cli_error("%s", error.message);
  if (!enrolment_add_clips(enrolment, input, clips, enroll->skip_bad, jobs_for_clips(clips)))
    return cli_error("%s: not written; --skip-bad leaves out clips that cannot be read",
                     enroll->output);

  int status = enroll->microphone ? record(enroll, enrolment, existing) : CLI_OK;
  return status == CLI_OK ? train_and_store(enroll, enrolment, backend) : status;
}

int
command_enroll(int argc, char **argv)
{
  g_auto(Enroll) enroll = {.speech_time = NAN, .enrolment = ENROLMENT_DEFAULTS};
  const GOptionEntry options[] = {
      {"output", 'o', 0, G_OPTION_ARG_FILENAME, &enroll.output, "The model file to write", "MODEL"},
      {"append", 0, 0, G_OPTION_ARG_NONE, &enroll.append, "Add to the labels already in it", NULL},
      {"update", 0, 0, G_OPTION_ARG_NONE, &enroll.update,
       "Add this speech to a voice in it, and keep the old speech", NULL},
      {"label", 0, 0, G_OPTION_ARG_FILENAME, &enroll.label,
       "Whose voice it is (default: the model file's stem)", "NAME"},
      {"others", 0, 0, G_OPTION_ARG_FILENAME_ARRAY, &enroll.others,
       "Counter-examples; may be repeated. Alone with --update: that was a guest", "CLIP|DIR"},
      {"list", 0, 0, G_OPTION_ARG_FILENAME, &enroll.list,
       "Enrol from a clip list, or a folder with a subfolder for each label", "CLIPS.csv"},
      {"target", 0, 0, G_OPTION_ARG_FILENAME, &enroll.target,
       "Enrol this label of the list, against the others", "NAME"},
      {"mic", 0, 0, G_OPTION_ARG_NONE, &enroll.microphone, "Enrol from the microphone", NULL},
      MICROPHONE_OPTION(&enroll.source),
      {"speech-time", 0, 0, G_OPTION_ARG_DOUBLE, &enroll.speech_time,
       "How much speech --mic waits for (default: enough for a good model)", "SECONDS"},
      {"skip-bad", 0, 0, G_OPTION_ARG_NONE, &enroll.skip_bad,
       "Go on without clips that cannot be read, and labels with too little speech", NULL},
      {"json", 0, 0, G_OPTION_ARG_NONE, &enroll.json,
       "Print the outcome and the warnings as a JSON object", NULL},
      ENROLMENT_OPTIONS(&enroll.enrolment),
      G_OPTION_ENTRY_NULL,
  };
  const CliSyntax syntax = {
      .operands = "-o MODEL [CLIP|DIR...]",
      .summary =
          "Makes a model from clips of one voice, from a clip list, or from the microphone.\n"
          "The clip - is standard input.",
      .max_operands = CLI_ANY_NUMBER,
      .options = options,
      .computes = true,
      .hears = true,
      .reads_csv = true,
      .has_jobs = true,
  };
  g_auto(GStrv) arguments = g_strdupv(argv + 1);
  g_auto(GStrv) operands = cli_parse(&syntax, argc, argv);
  if (!operands || !enrolment_check_options(&enroll.enrolment))
    return CLI_ERROR;
  enroll.microphone = enroll.microphone || enroll.source;
  const char *misuse = find_misuse(&enroll, arguments, operands);
  return misuse ? cli_usage_error("%s", misuse) : run(&enroll, operands);
}
