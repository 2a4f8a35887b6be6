/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "tools/panel.h"

#include <glib/gstdio.h>
#include <math.h>

#include "media/encoder.h"
#include "tools/cli.h"
#include "tools/jobs.h"

/* The labels of one model share the front end and the background. Joining them costs the square of
 * their number, so many labels go into several models. */
#define LABELS_PER_MODEL 64
#define BACKLOG 8

struct Panel {
  const char *path;            /* of the list or the model */
  const JudgeOptions *judging; /* NULL for a list */
  Input *input;
  MpkmBackend *backend;
  MpkmEncoder *encoder; /* that a list is enrolled with, or NULL */
  GPtrArray *labels;
  GHashTable *indexes; /* of the labels */
  GPtrArray *models;
  GPtrArray *workers; /* for each, an array of the listeners that it has made, one a model */
};

typedef struct Enrolling {
  Panel *panel;
  const GPtrArray *clips;
  const EnrolmentOptions *options;
  guint count;         /* of enrolments: one for each speaker, or one for all sounds */
  guint decoders;      /* for each of them */
  GPtrArray *unjoined; /* models */
} Enrolling;

typedef struct Scoring {
  const Panel *panel;
  PanelVerdict *verdict;
} Scoring;

void
panel_free(Panel *panel)
{
  g_ptr_array_unref(panel->workers);
  g_ptr_array_unref(panel->models);
  mpkm_encoder_unref(panel->encoder);
  g_hash_table_unref(panel->indexes);
  g_ptr_array_unref(panel->labels);
  g_free(panel);
}

guint
panel_get_label_count(const Panel *panel)
{
  return panel->labels->len;
}

const char *
panel_get_label(const Panel *panel, guint index)
{
  return panel->labels->pdata[index];
}

int
panel_find_label(const Panel *panel, const char *label)
{
  void *index;
  return g_hash_table_lookup_extended(panel->indexes, label, NULL, &index) ? GPOINTER_TO_INT(index)
                                                                           : -1;
}

static Panel *
new_panel(const char *path, Input *input, MpkmBackend *backend)
{
  Panel *panel = g_new(Panel, 1);
  *panel = (Panel){.path = path, .input = input, .backend = backend};
  panel->labels = g_ptr_array_new_with_free_func(g_free);
  panel->indexes = g_hash_table_new(g_str_hash, g_str_equal);
  panel->models = g_ptr_array_new_with_free_func((GDestroyNotify)mpkm_model_unref);
  panel->workers = g_ptr_array_new_with_free_func((GDestroyNotify)g_ptr_array_unref);
  for (guint workers = cli_jobs(); workers > 0; workers--)
    g_ptr_array_add(panel->workers,
                    g_ptr_array_new_with_free_func((GDestroyNotify)mpkm_listener_free));
  return panel;
}

static void
add_label(Panel *panel, const char *label)
{
  if (g_hash_table_contains(panel->indexes, label))
    return;
  char *copy = g_strdup(label);
  g_hash_table_insert(panel->indexes, copy, GUINT_TO_POINTER(panel->labels->len));
  g_ptr_array_add(panel->labels, copy);
}

/* The library joins models in a file, here a private one that lasts for a moment. */
static bool
join_models(Panel *panel, const GPtrArray *models)
{
  g_autoptr(GError) error = NULL;
  g_autofree char *folder = g_dir_make_tmp("mpkm-eval-XXXXXX", &error);
  if (!folder) {
    cli_error("%s", error->message);
    return false;
  }
  g_autofree char *path = g_build_filename(folder, "model.bin", NULL);
  MpkmError cause;
  bool ok = true;
  for (guint i = 0; ok && i < models->len; i++)
    ok = mpkm_model_append(models->pdata[i], path, &cause);
  MpkmModel *joined = ok ? mpkm_model_load(path, &cause) : NULL;
  g_unlink(path);
  g_rmdir(folder);
  if (joined)
    g_ptr_array_add(panel->models, joined);
  ok = joined && mpkm_model_set_encoder(joined, panel->encoder, &cause);
  if (!ok)
    cli_error("%s", cause.message);
  return ok;
}

/* Borrows the clips with this label, or all of them for NULL. */
static GPtrArray *
select_clips(const GPtrArray *clips, const char *label)
{
  GPtrArray *selected = g_ptr_array_new();
  for (guint i = 0; i < clips->len; i++) {
    if (!label || g_str_equal(((const MpkmClip *)clips->pdata[i])->label, label))
      g_ptr_array_add(selected, clips->pdata[i]);
  }
  return selected;
}

static void *
enrol(guint index, G_GNUC_UNUSED guint worker, void *data)
{
  const Enrolling *enrolling = data;
  const Panel *panel = enrolling->panel;
  g_autoptr(GPtrArray) own =
      select_clips(enrolling->clips, enrolling->count > 1 ? panel_get_label(panel, index) : NULL);
  g_autoptr(Enrolment) enrolment = enrolment_start(enrolling->options, (EnrolmentBase){0});
  if (!enrolment || !enrolment_add_clips(enrolment, panel->input, own, false, enrolling->decoders))
    return NULL;
  return enrolment_train(enrolment, panel->backend, false, panel->path);
}

static void
announce_label(guint index, void *data)
{
  cli_progress("Enrolling %u of %u", index + 1, ((const Enrolling *)data)->count);
}

static bool
take_model(guint index, void *model, void *data)
{
  Enrolling *enrolling = data;
  if (!model)
    return false;
  g_ptr_array_add(enrolling->unjoined, mpkm_model_ref(model));
  if (enrolling->unjoined->len < LABELS_PER_MODEL && index + 1 < enrolling->count)
    return true;
  bool ok = join_models(enrolling->panel, enrolling->unjoined);
  g_ptr_array_set_size(enrolling->unjoined, 0);
  return ok;
}

Panel *
panel_enrol(const GPtrArray *clips, const char *list_path, const EnrolmentOptions *options,
            Input *input, MpkmBackend *backend)
{
  g_autoptr(Panel) panel = new_panel(list_path, input, backend);
  MpkmError error;
  if (media_names_encoder(cli_encoder()) &&
      !(panel->encoder = mpkm_encoder_open(cli_encoder(), &error))) {
    cli_error("%s", error.message);
    return NULL;
  }
  for (guint i = 0; i < clips->len; i++)
    add_label(panel, ((const MpkmClip *)clips->pdata[i])->label);

  guint count = options->task == MPKM_TASK_SPEAKER ? panel->labels->len : 1;
  guint workers = jobs_for_clips(clips);
  g_autoptr(GPtrArray) unjoined = g_ptr_array_new_with_free_func((GDestroyNotify)mpkm_model_unref);
  Enrolling enrolling = {.panel = panel,
                         .clips = clips,
                         .options = options,
                         .count = count,
                         .decoders = count > 1 ? 1 : workers,
                         .unjoined = unjoined};
  const Jobs jobs = {.count = count,
                     .workers = workers,
                     .backlog = BACKLOG,
                     .data = &enrolling,
                     .work = enrol,
                     .announce = announce_label,
                     .finish = take_model,
                     .free_result = (GDestroyNotify)mpkm_model_unref};
  return jobs_run(&jobs) ? g_steal_pointer(&panel) : NULL;
}

static void
take_result(const MpkmResult *result, void *data)
{
  const Scoring *scoring = data;
  scoring->verdict->speech = result->speech;
  const Panel *panel = scoring->panel;
  scoring->verdict->judged = panel->judging ? result->score_count > 0 : result->accepted;
  scoring->verdict->answer = panel->judging ? panel_find_label(panel, result->label) : -1;
  for (size_t i = 0; i < result->score_count; i++)
    scoring->verdict->scores[panel_find_label(panel, result->labels[i])] = result->scores[i];
}

static bool
make_listeners(const Panel *panel, GPtrArray *listeners)
{
  /* At the lowest threshold, a clip is accepted if it can be judged at all. */
  static const JudgeOptions lenient = {.threshold = -G_MAXDOUBLE, .guests = JUDGE_NO_GUESTS};
  while (listeners->len < panel->models->len) {
    MpkmListener *listener = judge_open(panel->models->pdata[listeners->len], panel->path,
                                        panel->backend, panel->judging ? panel->judging : &lenient);
    if (!listener)
      return false;
    g_ptr_array_add(listeners, listener);
  }
  return true;
}

Panel *
panel_load(const char *path, const JudgeOptions *options, Input *input, MpkmBackend *backend)
{
  MpkmModel *model = judge_load(path, options);
  if (!model)
    return NULL;
  Panel *panel = new_panel(path, input, backend);
  panel->judging = options;
  g_ptr_array_add(panel->models, model);
  for (size_t i = 0; i < mpkm_model_get_label_count(model); i++)
    add_label(panel, options->target ? options->target : mpkm_model_get_label(model, i));
  if (make_listeners(panel, panel->workers->pdata[0]))
    return panel;
  panel_free(panel);
  return NULL;
}

static bool
hear(const float *samples, size_t count, void *data, GError **error)
{
  const GPtrArray *listeners = data;
  for (guint i = 0; i < listeners->len; i++) {
    if (!judge_hear(samples, count, listeners->pdata[i], error))
      return false;
  }
  return true;
}

PanelVerdict *
panel_score(Panel *panel, guint worker, const MpkmClip *clip)
{
  GPtrArray *listeners = panel->workers->pdata[worker];
  if (!make_listeners(panel, listeners))
    return NULL;
  PanelVerdict *verdict = g_malloc0(sizeof *verdict + panel->labels->len * sizeof(double));
  for (guint i = 0; i < panel->labels->len; i++)
    verdict->scores[i] = NAN;
  Scoring scoring = {panel, verdict};
  for (guint i = 0; i < listeners->len; i++)
    mpkm_listener_set_callback(listeners->pdata[i], take_result, &scoring);

  g_autoptr(GError) error = NULL;
  bool ok = input_read_clip(panel->input, clip, hear, listeners, &error);
  for (guint i = 0; i < listeners->len; i++) {
    ok = ok && judge_finish(listeners->pdata[i], &error);
    if (!ok)
      mpkm_listener_reset(listeners->pdata[i]);
  }
  if (ok)
    return verdict;
  cli_error("%s", error->message);
  g_free(verdict);
  return NULL;
}
