/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "tools/enrolment.h"

#include "media/clips.h"
#include "media/error.h"
#include "tools/cli.h"

#define ADVICE_KINDS (MPKM_ADVICE_NO_SPEECH + 1)

typedef struct Hearing {
  MpkmEnroller *enroller;
  const char *label;
  bool begun;   /* the clip, which waits for its first audio as it does in mpkmtrain */
  bool refused; /* by the enroller, which is no fault of the clip's */
  guint advised[ADVICE_KINDS];
  const char *first_advised[ADVICE_KINDS];
} Hearing;

void
enrolment_clear_options(EnrolmentOptions *options)
{
  g_free(options->task_name);
}

bool
enrolment_check_options(EnrolmentOptions *options)
{
  for (options->task = MPKM_TASK_SPEAKER; options->task <= MPKM_TASK_SOUND; options->task++) {
    if (!options->task_name || g_str_equal(options->task_name, cli_task_name(options->task)))
      return true;
  }
  cli_usage_error("--task must be speaker or sound, not \"%s\"", options->task_name);
  return false;
}

bool
enrolment_check_labels(const GPtrArray *clips, const char *list_path)
{
  g_autoptr(GHashTable) labels = g_hash_table_new(g_str_hash, g_str_equal);
  for (guint i = 0; i < clips->len; i++) {
    const MpkmClip *clip = clips->pdata[i];
    if (clip->label && g_hash_table_add(labels, clip->label) &&
        g_hash_table_size(labels) > MPKM_MAX_LABELS) {
      cli_error("%s: it is past the limit of 1,000 labels", list_path);
      return false;
    }
  }
  return true;
}

MpkmEnroller *
enrolment_start(const EnrolmentOptions *options)
{
  MpkmError error;
  g_autoptr(MpkmEnroller) enroller = mpkm_enroller_new(options->task, &error);
  if (enroller && mpkm_enroller_set_max_vectors(enroller, MAX(options->max_vectors, 0), &error))
    return g_steal_pointer(&enroller);
  cli_error("%s", error.message);
  return NULL;
}

static bool
hear(const float *samples, size_t count, void *data, GError **error)
{
  Hearing *hearing = data;
  MpkmError cause;
  hearing->begun =
      hearing->begun || mpkm_enroller_begin_clip(hearing->enroller, hearing->label, &cause);
  hearing->refused =
      !hearing->begun || !mpkm_enroller_push(hearing->enroller, samples, count, &cause);
  return !hearing->refused || media_fail_library(error, &cause);
}

static bool
add_clip(Hearing *hearing, Input *input, const MpkmClip *clip, GError **error)
{
  hearing->label = clip->label;
  hearing->begun = false;
  if (!input_read_clip(input, clip->path, hear, hearing, error))
    return false;

  MpkmError cause;
  hearing->refused = !mpkm_enroller_end_clip(hearing->enroller, &cause);
  if (hearing->refused)
    return media_fail_library(error, &cause);
  MpkmAdvice advice = mpkm_enroller_get_progress(hearing->enroller)->advice;
  if (clip->label && advice < ADVICE_KINDS && hearing->advised[advice]++ == 0)
    hearing->first_advised[advice] = clip->path;
  return true;
}

static void
give_advice(const Hearing *hearing)
{
  for (MpkmAdvice advice = MPKM_ADVICE_NONE + 1; advice < ADVICE_KINDS; advice++) {
    const char *first = hearing->first_advised[advice];
    if (hearing->advised[advice] == 1)
      cli_note("mpkm: warning: %s: %s", first, mpkm_advice_to_string(advice));
    else if (hearing->advised[advice] > 1)
      cli_note("mpkm: warning: %s and %u more: %s", first, hearing->advised[advice] - 1,
               mpkm_advice_to_string(advice));
  }
}

bool
enrolment_add_clips(MpkmEnroller *enroller, Input *input, const GPtrArray *clips, bool skip_bad)
{
  Hearing hearing = {.enroller = enroller};
  bool ok = true;
  for (guint i = 0; i < clips->len && !hearing.refused; i++) {
    const MpkmClip *clip = clips->pdata[i];
    g_autoptr(GError) error = NULL;
    cli_progress("Clip %u of %u: %s", i + 1, clips->len, clip->path);
    if (add_clip(&hearing, input, clip, &error))
      continue;
    if (skip_bad && !hearing.refused) {
      cli_note("mpkm: warning: skipping %s%s", hearing.begun ? "the rest of " : "", error->message);
    } else {
      cli_error("%s", error->message);
      ok = false;
    }
  }
  give_advice(&hearing);
  return ok;
}

static bool
show_training(double done, G_GNUC_UNUSED void *data)
{
  cli_progress("Training: %.0f%%", 100 * done);
  return true;
}

MpkmModel *
enrolment_train(MpkmEnroller *enroller, MpkmBackend *backend, const char *context)
{
  MpkmError error;
  MpkmModel *model = mpkm_enroller_train(enroller, backend, show_training, NULL, &error);
  if (!model)
    cli_error("%s: %s", context, error.message);
  return model;
}
