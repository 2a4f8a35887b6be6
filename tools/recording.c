/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "tools/recording.h"

#include <math.h>
#include <unistd.h>

#include "media/error.h"
#include "tools/cli.h"
#include "tools/live.h"

#define METER_CELLS 20
#define METER_FLOOR_DB (-60.0)

bool
recording_begin(Recording *recording, Enrolment *enrolment, const char *label, double seconds)
{
  MpkmError cause;
  if (!enrolment_begin_clip(enrolment, "microphone", label, &cause)) {
    cli_error("%s", cause.message);
    return false;
  }
  const MpkmProgress *progress = mpkm_enroller_get_progress(enrolment->enroller);
  *recording = (Recording){.enroller = enrolment->enroller, .goal = progress->recommended};
  if (!isnan(seconds))
    recording->goal = (guint64)ceil(seconds * MPKM_SAMPLE_RATE);
  if (recording->goal < progress->minimum)
    cli_usage_error("--speech-time must be at least %g", cli_seconds(progress->minimum));
  return recording->goal >= progress->minimum;
}

static void
show_meter(Recording *recording, const MpkmProgress *progress)
{
  char meter[METER_CELLS + 1] = "";
  for (int cell = 0; cell < METER_CELLS; cell++)
    meter[cell] = progress->level > METER_FLOOR_DB * (1 - (double)cell / METER_CELLS) ? '#' : '-';
  const char *advice = mpkm_advice_to_string(progress->advice);
  cli_progress("[%s] %4.1f of %.0f s of speech  %s", meter, cli_seconds(progress->speech),
               cli_seconds(recording->goal), advice);

  /* Where there is no meter, each piece of advice is given once. */
  guint bit = 1U << progress->advice;
  if (*advice && !(recording->advised & bit) && !isatty(STDERR_FILENO))
    cli_warning("microphone: %s", advice);
  recording->advised |= bit;
}

static bool
hear_microphone(const float *samples, size_t count, void *data, GError **error)
{
  Recording *recording = data;
  MpkmError cause;
  if (!mpkm_enroller_push(recording->enroller, samples, count, &cause))
    return media_fail_library(error, &cause);
  const MpkmProgress *progress = mpkm_enroller_get_progress(recording->enroller);
  show_meter(recording, progress);
  return progress->speech < recording->goal || live_is_stopped();
}

int
recording_run(Recording *recording, Microphone *microphone)
{
  cli_note("Speak as you usually do, for %.0f seconds. Ctrl-C cancels.",
           cli_seconds(recording->goal));
  g_autoptr(GError) error = NULL;
  if (microphone_read(microphone, hear_microphone, recording, &error))
    return CLI_INTERRUPTED;
  return error ? cli_error("%s", error->message) : CLI_OK;
}
