/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "tools/cli.h"

#include <string.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include "media/text.h"

#define PROGRESS_PERIOD (G_USEC_PER_SEC / 20)
#define DEFAULT_COLUMNS 80

static char *backend_name;
static char *device_name;
static int channel = -1;
static gint64 progress_shown_at; /* 0 while no progress is on the screen */

static const GOptionEntry backend_options[] = {
    {"backend", 0, 0, G_OPTION_ARG_FILENAME, &backend_name,
     "Where to compute: cpu (default), reference or fpga", "NAME"},
    {"device", 0, 0, G_OPTION_ARG_FILENAME, &device_name,
     "For fpga: sim (default), a serial port or a UIO device", "DEVICE"},
    G_OPTION_ENTRY_NULL,
};

static const GOptionEntry channel_options[] = {
    {"channel", 0, 0, G_OPTION_ARG_INT, &channel,
     "Hear this channel alone, counted from 0 (default: mix them)", "N"},
    G_OPTION_ENTRY_NULL,
};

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
    g_option_context_add_main_entries(context, channel_options, NULL);
  if (syntax->computes)
    g_option_context_add_main_entries(context, backend_options, NULL);
  g_option_context_add_main_entries(context, remaining, NULL);

  g_autoptr(GError) error = NULL;
  if (!g_option_context_parse(context, &argc, &argv, &error)) {
    cli_usage_error("%s", error->message);
    return NULL;
  }
  if (channel < -1) {
    cli_usage_error("--channel counts from 0");
    return NULL;
  }
  guint count = operands ? g_strv_length(operands) : 0;
  if (count < syntax->min_operands || count > syntax->max_operands) {
    cli_usage_error("expected %s", syntax->operands);
    return NULL;
  }
  return operands ? g_steal_pointer(&operands) : g_new0(char *, 1);
}

int
cli_channel(void)
{
  return channel;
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

G_GNUC_PRINTF(1, 0)
static char *
format_escaped(const char *format, va_list arguments)
{
  g_autofree char *text = g_strdup_vprintf(format, arguments);
  return media_escape(text);
}

G_GNUC_PRINTF(3, 0)
static void
print_line(FILE *stream, const char *prefix, const char *format, va_list arguments)
{
  g_autofree char *line = format_escaped(format, arguments);
  cli_progress_clear();
  fprintf(stream, "%s%s\n", prefix, line);
  fflush(stream);
}

int
cli_error(const char *format, ...)
{
  va_list arguments;
  va_start(arguments, format);
  print_line(stderr, "mpkm: ", format, arguments);
  va_end(arguments);
  return CLI_ERROR;
}

int
cli_usage_error(const char *format, ...)
{
  va_list arguments;
  va_start(arguments, format);
  print_line(stderr, "mpkm: ", format, arguments);
  va_end(arguments);
  cli_note("Try '%s --help'.", g_get_prgname());
  return CLI_ERROR;
}

void
cli_note(const char *format, ...)
{
  va_list arguments;
  va_start(arguments, format);
  print_line(stderr, "", format, arguments);
  va_end(arguments);
}

void
cli_print(const char *format, ...)
{
  va_list arguments;
  va_start(arguments, format);
  print_line(stdout, "", format, arguments);
  va_end(arguments);
}

/* A line that wrapped could not be drawn over. */
static void
cut_to_terminal(char *line)
{
  struct winsize size;
  bool known = ioctl(STDERR_FILENO, TIOCGWINSZ, &size) == 0 && size.ws_col > 0;
  int room = (known ? size.ws_col : DEFAULT_COLUMNS) - 1;
  for (; *line; line = g_utf8_next_char(line)) {
    room -= g_unichar_iswide(g_utf8_get_char(line)) ? 2 : 1;
    if (room < 0)
      break;
  }
  *line = '\0';
}

void
cli_progress(const char *format, ...)
{
  gint64 now = g_get_monotonic_time();
  if ((progress_shown_at && now - progress_shown_at < PROGRESS_PERIOD) || !isatty(STDERR_FILENO))
    return;

  va_list arguments;
  va_start(arguments, format);
  g_autofree char *line = format_escaped(format, arguments);
  va_end(arguments);
  cut_to_terminal(line);
  fprintf(stderr, "\r%s\033[K", line);
  progress_shown_at = now;
}

void
cli_progress_clear(void)
{
  if (progress_shown_at)
    fputs("\r\033[K", stderr);
  progress_shown_at = 0;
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
