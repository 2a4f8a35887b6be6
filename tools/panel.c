/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "tools/panel.h"

#include <glib/gstdio.h>
#include <math.h>

#include "media/clips.h"
#include "tools/cli.h"
#include "tools/judge.h"

/* The labels of one model share the front end and the background. Joining them costs the square of
 * their number, so many labels go into several models. */
#define LABELS_PER_MODEL 64

struct Panel {
  GPtrArray *labels;
  GHashTable *indexes; /* of the labels */
  GPtrArray *listeners;
  PanelVerdict verdict;
};

void
panel_free(Panel *panel)
{
  g_ptr_array_unref(panel->listeners);
  g_hash_table_unref(panel->indexes);
  g_ptr_array_unref(panel->labels);
  g_free(panel->verdict.scores);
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

static Panel *
new_panel(const GPtrArray *clips)
{
  Panel *panel = g_new0(Panel, 1);
  panel->labels = g_ptr_array_new_with_free_func(g_free);
  panel->indexes = g_hash_table_new(g_str_hash, g_str_equal);
  panel->listeners = g_ptr_array_new_with_free_func((GDestroyNotify)mpkm_listener_free);
  for (guint i = 0; i < clips->len; i++) {
    const MpkmClip *clip = clips->pdata[i];
    if (!g_hash_table_contains(panel->indexes, clip->label)) {
      char *label = g_strdup(clip->label);
      g_hash_table_insert(panel->indexes, label, GUINT_TO_POINTER(panel->labels->len));
      g_ptr_array_add(panel->labels, label);
    }
  }
  panel->verdict.scores = g_new(double, panel->labels->len);
  return panel;
}

static void
take_result(const MpkmResult *result, void *data)
{
  Panel *panel = data;
  panel->verdict.speech = result->speech;
  panel->verdict.judged = result->accepted;
  for (size_t i = 0; i < result->score_count; i++) {
    guint index = GPOINTER_TO_UINT(g_hash_table_lookup(panel->indexes, result->labels[i]));
    panel->verdict.scores[index] = result->scores[i];
  }
}

/* The library joins models in a file, here a private one that lasts for a moment. */
static bool
add_listener(Panel *panel, const GPtrArray *models, MpkmBackend *backend)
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
  if (!ok)
    cli_error("%s", cause.message);
  /* At the lowest threshold, a clip is accepted if it can be judged at all. */
  MpkmListener *listener = ok ? judge_open(path, backend, NULL, -G_MAXDOUBLE) : NULL;
  g_unlink(path);
  g_rmdir(folder);

  if (listener) {
    mpkm_listener_set_callback(listener, take_result, panel);
    g_ptr_array_add(panel->listeners, listener);
  }
  return listener != NULL;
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

static bool
enrol_labels(Panel *panel, const GPtrArray *clips, const char *list_path,
             const EnrolmentOptions *options, Input *input, MpkmBackend *backend)
{
  g_autoptr(GPtrArray) models = g_ptr_array_new_with_free_func((GDestroyNotify)mpkm_model_unref);
  bool alone = options->task == MPKM_TASK_SPEAKER;
  guint count = alone ? panel->labels->len : 1;
  for (guint i = 0; i < count; i++) {
    g_autoptr(GPtrArray) own = select_clips(clips, alone ? panel_get_label(panel, i) : NULL);
    g_autoptr(MpkmEnroller) enroller = enrolment_start(options);
    if (!enroller || !enrolment_add_clips(enroller, input, own, false))
      return false;
    MpkmModel *model = enrolment_train(enroller, backend, list_path);
    if (!model)
      return false;
    g_ptr_array_add(models, model);

    if (models->len == LABELS_PER_MODEL || i + 1 == count) {
      if (!add_listener(panel, models, backend))
        return false;
      g_ptr_array_set_size(models, 0);
    }
  }
  return true;
}

Panel *
panel_enrol(const GPtrArray *clips, const char *list_path, const EnrolmentOptions *options,
            Input *input, MpkmBackend *backend)
{
  Panel *panel = new_panel(clips);
  if (enrol_labels(panel, clips, list_path, options, input, backend))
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

const PanelVerdict *
panel_score(Panel *panel, Input *input, const char *path, GError **error)
{
  for (guint i = 0; i < panel->labels->len; i++)
    panel->verdict.scores[i] = NAN;
  bool ok = input_read_clip(input, path, hear, panel->listeners, error);
  for (guint i = 0; i < panel->listeners->len; i++) {
    ok = ok && judge_finish(panel->listeners->pdata[i], error);
    if (!ok)
      mpkm_listener_reset(panel->listeners->pdata[i]);
  }
  return ok ? &panel->verdict : NULL;
}
