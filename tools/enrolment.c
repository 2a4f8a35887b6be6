/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "tools/enrolment.h"

#include "media/decoder.h"
#include "media/encoder.h"
#include "media/error.h"
#include "tools/cli.h"
#include "tools/jobs.h"
#include "tools/warnings.h"

/* The enroller hears one clip at a time, and a few threads decode faster than that. A clip past
 * this length is decoded in its turn instead, so that memory stays bounded. */
#define MAX_DECODERS 4
#define MAX_DECODED_SAMPLES (60 * MPKM_SAMPLE_RATE)

/* A clip that was decoded ahead. */
typedef struct Decoded {
  GArray *samples;
  GError *error; /* that came after them */
} Decoded;

typedef struct Hearing {
  Enrolment *enrolment;
  Input *input;
  const GPtrArray *clips;
  bool decodes_ahead;
  bool skip_bad;
  bool failed;
  const MpkmClip *clip;
  bool begun;   /* the clip, which waits for its first audio as it does in mpkmtrain */
  bool refused; /* by the enroller, which is no fault of the clip's */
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

static bool
choose_encoder(MpkmEnroller *enroller, MpkmModel *base, GError **error)
{
  static gint warned; /* atomic; eval enrols many times */
  g_autofree char *warning = NULL;
  bool ok = media_choose_encoder(enroller, base, cli_encoder(), &warning, error);
  if (warning && g_atomic_int_compare_and_exchange(&warned, FALSE, TRUE))
    cli_warning("%s", warning);
  return ok;
}

static MpkmEnroller *
new_enroller(const EnrolmentOptions *options, EnrolmentBase base)
{
  MpkmError error;
  g_autoptr(GError) refusal = NULL;
  g_autoptr(MpkmEnroller) enroller = mpkm_enroller_new(options->task, &error);
  if (!enroller || !mpkm_enroller_set_max_vectors(enroller, MAX(options->max_vectors, 0), &error) ||
      !mpkm_enroller_set_target(enroller, base.target, &error))
    cli_error("%s", error.message);
  else if (!choose_encoder(enroller, base.model, &refusal))
    cli_error("%s", refusal->message);
  else if (!mpkm_enroller_set_base(enroller, base.model, base.update, &error))
    cli_error("%s%s%s", base.model ? base.path : "", base.model ? ": " : "", error.message);
  else
    return g_steal_pointer(&enroller);
  return NULL;
}

Enrolment *
enrolment_start(const EnrolmentOptions *options, EnrolmentBase base)
{
  MpkmEnroller *enroller = new_enroller(options, base);
  if (!enroller)
    return NULL;
  Enrolment *enrolment = g_new(Enrolment, 1);
  *enrolment = (Enrolment){enroller, base.target, g_array_new(FALSE, FALSE, sizeof(HeardClip))};
  return enrolment;
}

void
enrolment_free(Enrolment *enrolment)
{
  mpkm_enroller_free(enrolment->enroller);
  g_array_unref(enrolment->clips);
  g_free(enrolment);
}

bool
enrolment_begin_clip(Enrolment *enrolment, const char *name, const char *label, MpkmError *error)
{
  if (!mpkm_enroller_begin_clip(enrolment->enroller, label, error))
    return false;
  bool left_out = enrolment->target && g_strcmp0(label, enrolment->target) != 0;
  const HeardClip clip = {.name = name, .label = left_out ? NULL : label};
  g_array_append_val(enrolment->clips, clip);
  return true;
}

static bool
hear(const float *samples, size_t count, void *data, GError **error)
{
  Hearing *hearing = data;
  MpkmError cause;
  hearing->begun = hearing->begun ||
                   enrolment_begin_clip(hearing->enrolment, media_name_clip(hearing->clip->path),
                                        hearing->clip->label, &cause);
  hearing->refused =
      !hearing->begun || !mpkm_enroller_push(hearing->enrolment->enroller, samples, count, &cause);
  return !hearing->refused || media_fail_library(error, &cause);
}

static void
free_decoded(void *data)
{
  Decoded *decoded = data;
  g_array_unref(decoded->samples);
  g_clear_error(&decoded->error);
  g_free(decoded);
}

static bool
keep_samples(const float *samples, size_t count, void *data, G_GNUC_UNUSED GError **error)
{
  GArray *kept = data;
  return g_array_append_vals(kept, samples, count)->len <= MAX_DECODED_SAMPLES;
}

/* Returns NULL for a clip that is left for its turn. */
static void *
decode_ahead(guint index, G_GNUC_UNUSED guint worker, void *data)
{
  const Hearing *hearing = data;
  if (!hearing->decodes_ahead)
    return NULL;
  Decoded *decoded = g_new0(Decoded, 1);
  decoded->samples = g_array_new(FALSE, FALSE, sizeof(float));
  if (input_read_clip(hearing->input, hearing->clips->pdata[index], keep_samples, decoded->samples,
                      &decoded->error) ||
      decoded->error)
    return decoded;
  free_decoded(decoded);
  return NULL;
}

static bool
hear_decoded(Hearing *hearing, const MpkmClip *clip, Decoded *decoded, GError **error)
{
  const GArray *samples = decoded->samples;
  if (samples->len > 0 && !hear(&g_array_index(samples, float, 0), samples->len, hearing, error)) {
    g_prefix_error(error, "%s: ", clip->path);
    return false;
  }
  if (!decoded->error)
    return true;
  g_propagate_error(error, g_steal_pointer(&decoded->error));
  return false;
}

static bool
add_clip(Hearing *hearing, const MpkmClip *clip, Decoded *decoded, GError **error)
{
  const Enrolment *enrolment = hearing->enrolment;
  hearing->clip = clip;
  hearing->begun = false;
  if (decoded ? !hear_decoded(hearing, clip, decoded, error)
              : !input_read_clip(hearing->input, clip, hear, hearing, error))
    return false;

  MpkmError cause;
  hearing->refused = !mpkm_enroller_end_clip(enrolment->enroller, &cause);
  if (hearing->refused)
    return media_fail_library(error, &cause);
  /* Later kinds of advice are about the whole label, and come again as warnings. */
  MpkmAdvice advice = mpkm_enroller_get_progress(enrolment->enroller)->advice;
  HeardClip *heard = hearing->begun
                         ? &g_array_index(enrolment->clips, HeardClip, enrolment->clips->len - 1)
                         : NULL;
  if (heard && heard->label && advice <= MPKM_ADVICE_NO_SPEECH)
    heard->advice = advice;
  return true;
}

static void
announce_clip(guint index, void *data)
{
  const Hearing *hearing = data;
  const MpkmClip *clip = hearing->clips->pdata[index];
  cli_progress("Clip %u of %u: %s", index + 1, hearing->clips->len, media_name_clip(clip->path));
}

static bool
take_clip(guint index, void *decoded, void *data)
{
  Hearing *hearing = data;
  g_autoptr(GError) error = NULL;
  if (add_clip(hearing, hearing->clips->pdata[index], decoded, &error))
    return true;
  if (hearing->skip_bad && !hearing->refused) {
    cli_warning("skipping %s%s", hearing->begun ? "the rest of " : "", error->message);
  } else {
    cli_error("%s", error->message);
    hearing->failed = true;
  }
  return !hearing->refused;
}

bool
enrolment_add_clips(Enrolment *enrolment, Input *input, const GPtrArray *clips, bool skip_bad,
                    guint workers)
{
  Hearing hearing = {.enrolment = enrolment,
                     .input = input,
                     .clips = clips,
                     .decodes_ahead = workers > 1 && clips->len > 1,
                     .skip_bad = skip_bad};
  const Jobs jobs = {.count = clips->len,
                     .workers = MIN(workers, MAX_DECODERS),
                     .backlog = 1,
                     .data = &hearing,
                     .work = decode_ahead,
                     .announce = announce_clip,
                     .finish = take_clip,
                     .free_result = free_decoded};
  jobs_run(&jobs);
  return !hearing.failed;
}

static bool
show_training(double done, G_GNUC_UNUSED void *data)
{
  cli_progress("Training: %.0f%%", 100 * done);
  return true;
}

static bool
name_short_labels(Enrolment *enrolment, bool skip_bad, const char *context)
{
  bool none = true;
  const MpkmWarning *warning;
  for (size_t i = 0; (warning = mpkm_enroller_get_warning(enrolment->enroller, i)); i++) {
    if (warning->kind != MPKM_WARNING_LEFT_OUT)
      continue;
    none = false;
    if (skip_bad)
      cli_warning("skipping a label: %s", warning->message);
    else
      cli_error("%s: %s", context, warning->message);
  }
  return none || skip_bad;
}

MpkmModel *
enrolment_train(Enrolment *enrolment, MpkmBackend *backend, bool skip_bad, const char *context)
{
  MpkmError error;
  MpkmModel *model = NULL;
  if (mpkm_enroller_end_clip(enrolment->enroller, &error) &&
      mpkm_enroller_skip_short_labels(enrolment->enroller, &error)) {
    warnings_print(enrolment->enroller, enrolment->clips);
    if (!name_short_labels(enrolment, skip_bad, context))
      return NULL;
    model = mpkm_enroller_train(enrolment->enroller, backend, show_training, NULL, &error);
  }
  if (!model)
    cli_error("%s: %s", context, error.message);
  return model;
}
