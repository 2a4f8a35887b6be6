/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "tools/cli.h"

#include <sched.h>
#include <string.h>

#include "csv/lines.h"
#include "media/memory.h"

#define MAX_JOBS 256
/* More threads than this gain little, and each has a decoder's memory. */
#define MAX_DEFAULT_JOBS 16
#define UNSET G_MININT

static char *backend_name;
static char *device_name;
static int channel = -1;
static int track = -1;
static char *raw_text;
static MediaRaw raw;
static char *encoder;
static char *encoding;
static int jobs = UNSET;

static const GOptionEntry backend_options[] = {
    {"backend", 0, 0, G_OPTION_ARG_FILENAME, &backend_name,
     "Where to compute: cpu (default), reference or fpga", "NAME"},
    {"device", 0, 0, G_OPTION_ARG_FILENAME, &device_name,
     "For fpga: sim (default), a serial port or a UIO device", "DEVICE"},
    G_OPTION_ENTRY_NULL,
};

static const GOptionEntry audio_options[] = {
    {"channel", 0, 0, G_OPTION_ARG_INT, &channel,
     "Hear this channel alone, counted from 0 (default: the clearest)", "N"},
    {"track", 0, 0, G_OPTION_ARG_INT, &track,
     "Hear this sound track of a video, counted from 0 (default: the first)", "N"},
    {"raw", 0, 0, G_OPTION_ARG_FILENAME, &raw_text,
     "The format of audio without a header, such as s16le:16000", "FORMAT:RATE[:CHANNELS]"},
    G_OPTION_ENTRY_NULL,
};

static const GOptionEntry encoder_options[] = {
    {"encoder", 0, 0, G_OPTION_ARG_FILENAME, &encoder,
     "A pretrained speaker network, or none (default: the model's, if any)", "FILE.onnx"},
    G_OPTION_ENTRY_NULL,
};

static const GOptionEntry csv_options[] = {
    {"encoding", 0, 0, G_OPTION_ARG_FILENAME, &encoding,
     "The code page of a CSV file that is not Unicode, such as windows-1252", "NAME"},
    G_OPTION_ENTRY_NULL,
};

static const GOptionEntry job_options[] = {
    {"jobs", 0, 0, G_OPTION_ARG_INT, &jobs, "Work on N clips at once (default: one for each core)",
     "N"},
    G_OPTION_ENTRY_NULL,
};

static bool
check_shared_options(void)
{
  g_autoptr(GError) error = NULL;
  if (channel < -1)
    cli_usage_error("--channel counts from 0");
  else if (track < -1)
    cli_usage_error("--track counts from 0");
  else if (raw_text && !media_raw_parse(&raw, raw_text, &error))
    cli_usage_error("--raw: %s", error->message);
  else if (encoder && !*encoder)
    cli_usage_error("--encoder needs a file, a folder or none");
  else if (encoding && !mpkm_lines_knows_encoding(encoding))
    cli_usage_error("--encoding: there is no \"%s\"; 'iconv -l' lists the names", encoding);
  else if (jobs != UNSET && (jobs < 1 || jobs > MAX_JOBS))
    cli_usage_error("--jobs must be from 1 to %d", MAX_JOBS);
  else
    return true;
  return false;
}

GStrv
cli_parse(const CliSyntax *syntax, int argc, char **argv)
{
  g_auto(GStrv) operands = NULL;
  const GOptionEntry remaining[] = {
      {G_OPTION_REMAINING, 0, 0, G_OPTION_ARG_FILENAME_ARRAY, &operands, NULL, syntax->operands},
      G_OPTION_ENTRY_NULL,
  };
  g_autoptr(GOptionContext) context = g_option_context_new(NULL);
  g_option_context_set_summary(context, syntax->summary);
  if (syntax->options)
    g_option_context_add_main_entries(context, syntax->options, NULL);
  if (syntax->hears)
    g_option_context_add_main_entries(context, audio_options, NULL);
  if (syntax->hears && syntax->computes)
    g_option_context_add_main_entries(context, encoder_options, NULL);
  if (syntax->reads_csv)
    g_option_context_add_main_entries(context, csv_options, NULL);
  if (syntax->has_jobs)
    g_option_context_add_main_entries(context, job_options, NULL);
  if (syntax->computes)
    g_option_context_add_main_entries(context, backend_options, NULL);
  g_option_context_add_main_entries(context, remaining, NULL);

  g_autoptr(GError) error = NULL;
  if (!g_option_context_parse(context, &argc, &argv, &error)) {
    cli_usage_error("%s", error->message);
    return NULL;
  }
  if (!check_shared_options())
    return NULL;
  guint count = operands ? g_strv_length(operands) : 0;
  if (count < syntax->min_operands || count > syntax->max_operands) {
    cli_usage_error("expected %s", syntax->max_operands > 0 ? syntax->operands : "no operands");
    return NULL;
  }
  return operands ? g_steal_pointer(&operands) : g_new0(char *, 1);
}

int
cli_channel(void)
{
  return channel;
}

int
cli_track(void)
{
  return track;
}

const MediaRaw *
cli_raw(void)
{
  return raw_text ? &raw : NULL;
}

const char *
cli_encoder(void)
{
  return encoder;
}

const char *
cli_encoding(void)
{
  return encoding;
}

/* g_get_num_processors() also counts the cores that this process may not use. */
static guint
count_cores(void)
{
  cpu_set_t allowed;
  return sched_getaffinity(0, sizeof allowed, &allowed) == 0 ? (guint)CPU_COUNT(&allowed)
                                                             : g_get_num_processors();
}

guint
cli_jobs(void)
{
  static guint count;
  if (count > 0)
    return count;
  guint wanted = jobs != UNSET ? (guint)jobs : MIN(count_cores(), MAX_DEFAULT_JOBS);
  guint affordable = media_count_affordable_jobs();
  count = CLAMP(affordable, 1, wanted);
  if (jobs != UNSET && count < wanted)
    cli_warning("the limit on memory leaves room for --jobs %u, not %u", count, wanted);
  return count;
}

MpkmBackend *
cli_open_backend(void)
{
  if (device_name && strcmp(device_name, "sim") != 0 && g_strcmp0(backend_name, "fpga") != 0) {
    cli_usage_error("--device needs --backend fpga");
    return NULL;
  }
  MpkmError error;
  MpkmBackend *backend = mpkm_backend_open(backend_name, device_name, &error);
  if (!backend)
    cli_error("%s", error.message);
  else if (mpkm_backend_get_warning(backend))
    cli_warning("%s", mpkm_backend_get_warning(backend));
  return backend;
}

MpkmModel *
cli_load_model(const char *path)
{
  MpkmError error;
  MpkmModel *model = mpkm_model_load(path, &error);
  if (!model)
    cli_error("%s", error.message);
  return model;
}

double
cli_seconds(guint64 samples)
{
  return (double)samples / MPKM_SAMPLE_RATE;
}

const char *
cli_task_name(MpkmTask task)
{
  static const char *const names[] = {
      [MPKM_TASK_SPEAKER] = "speaker",
      [MPKM_TASK_SOUND] = "sound",
      [MPKM_TASK_TABLE] = "table",
  };
  return (size_t)task < G_N_ELEMENTS(names) ? names[task] : "unknown";
}
