/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "plugin/learner.h"

#include "media/cleanup.h"
#include "media/destination.h"
#include "media/error.h"

#define MAX_LESSONS 256

typedef struct Lesson {
  char *label;
  MpkmUtterance **utterance; /* a counted box */
  guint load;                /* the model that it is for */
} Lesson;

struct GstMpkmLearner {
  GMutex studying; /* held through a lesson, and taken before lock */
  GMutex lock;     /* guards the rest */
  MpkmModel *model;
  char *path;
  guint loads;
  MpkmBackend *backend; /* NULL while stopped */
  MpkmUtterance **utterance;
  GQueue lessons;
};

static void
free_boxed_utterance(gpointer box)
{
  mpkm_utterance_free(*(MpkmUtterance **)box);
}

static void
release_utterance(MpkmUtterance **box)
{
  g_atomic_rc_box_release_full(box, free_boxed_utterance);
}

static void
free_lesson(gpointer data)
{
  Lesson *lesson = data;
  release_utterance(lesson->utterance);
  g_free(lesson->label);
  g_free(lesson);
}

GstMpkmLearner *
gst_mpkm_learner_new(void)
{
  GstMpkmLearner *learner = g_new0(GstMpkmLearner, 1);
  g_mutex_init(&learner->studying);
  g_mutex_init(&learner->lock);
  return learner;
}

void
gst_mpkm_learner_free(GstMpkmLearner *learner)
{
  gst_mpkm_learner_stop(learner);
  mpkm_model_unref(learner->model);
  g_free(learner->path);
  g_mutex_clear(&learner->studying);
  g_mutex_clear(&learner->lock);
  g_free(learner);
}

bool
gst_mpkm_learner_load(GstMpkmLearner *learner, const char *path, const char *encoder,
                      GError **error)
{
  if (!path)
    return media_fail(error, GST_RESOURCE_ERROR_NOT_FOUND, "no model file is named");
  MpkmError cause;
  g_autoptr(MpkmModel) model = mpkm_model_load(path, &cause);
  if (!model)
    return media_fail_library(error, &cause);
  if (mpkm_model_get_task(model) == MPKM_TASK_TABLE)
    return media_fail(error, GST_RESOURCE_ERROR_SETTINGS,
                      "%s: it is a model for a table, and not for audio", path);
  if (!mpkm_model_open_encoder(model, encoder, &cause))
    return media_fail_library(error, &cause);

  MEDIA_LOCK_SCOPE(&learner->lock);
  mpkm_model_unref(learner->model);
  learner->model = g_steal_pointer(&model);
  g_free(learner->path);
  learner->path = g_strdup(path);
  learner->loads++;
  return true;
}

MpkmModel *
gst_mpkm_learner_ref_model(GstMpkmLearner *learner)
{
  MEDIA_LOCK_SCOPE(&learner->lock);
  return learner->model ? mpkm_model_ref(learner->model) : NULL;
}

bool
gst_mpkm_learner_save(GstMpkmLearner *learner, const char *path, GError **error)
{
  g_mutex_lock(&learner->lock);
  g_autoptr(MpkmModel) model = learner->model ? mpkm_model_ref(learner->model) : NULL;
  g_autofree char *own_path = g_strdup(learner->path);
  g_mutex_unlock(&learner->lock);

  if (!model)
    return media_fail(error, GST_RESOURCE_ERROR_FAILED, "cannot save: no model is loaded yet");
  /* Appending keeps any label that was enrolled into the file since it was loaded. */
  bool own_file = !path || g_str_equal(path, own_path);
  const MediaDestination destination = {
      .path = own_file ? own_path : path,
      .mode = own_file ? MEDIA_STORE_APPEND : MEDIA_STORE_REPLACE,
  };
  return media_destination_write(&destination, model, NULL, error);
}

void
gst_mpkm_learner_start(GstMpkmLearner *learner, MpkmBackend *backend)
{
  MEDIA_LOCK_SCOPE(&learner->lock);
  learner->backend = backend;
}

void
gst_mpkm_learner_stop(GstMpkmLearner *learner)
{
  MEDIA_LOCK_SCOPE(&learner->studying);
  MEDIA_LOCK_SCOPE(&learner->lock);
  learner->backend = NULL;
  g_clear_pointer(&learner->utterance, release_utterance);
  g_queue_clear_full(&learner->lessons, free_lesson);
}

void
gst_mpkm_learner_remember(GstMpkmLearner *learner, MpkmUtterance *utterance)
{
  MEDIA_LOCK_SCOPE(&learner->lock);
  g_clear_pointer(&learner->utterance, release_utterance);
  if (utterance)
    learner->utterance = g_atomic_rc_box_dup(sizeof(MpkmUtterance *), &utterance);
}

bool
gst_mpkm_learner_add_lesson(GstMpkmLearner *learner, const char *label, GError **error)
{
  MEDIA_LOCK_SCOPE(&learner->lock);
  if (!learner->utterance)
    return media_fail(error, GST_RESOURCE_ERROR_FAILED, "cannot learn: no utterance has ended yet");
  if (*label && mpkm_model_find_label(learner->model, label) < 0)
    return media_fail(error, GST_RESOURCE_ERROR_SETTINGS, "cannot learn: %s has no label \"%s\"",
                      learner->path, label);
  if (learner->lessons.length >= MAX_LESSONS)
    return media_fail(error, GST_RESOURCE_ERROR_BUSY,
                      "cannot learn: the limit of %d waiting utterances is reached", MAX_LESSONS);

  Lesson *lesson = g_new(Lesson, 1);
  *lesson = (Lesson){g_strdup(label), g_atomic_rc_box_acquire(learner->utterance), learner->loads};
  g_queue_push_tail(&learner->lessons, lesson);
  return true;
}

/* Called with both locks, of which it lets go the inner one while it computes. */
static bool
learn(GstMpkmLearner *learner, const Lesson *lesson, GError **error)
{
  g_autoptr(MpkmModel) improved = NULL;
  MpkmError cause;
  if (lesson->load == learner->loads) {
    g_autoptr(MpkmModel) model = mpkm_model_ref(learner->model);
    MpkmBackend *backend = learner->backend;
    g_mutex_unlock(&learner->lock);
    improved = mpkm_model_learn(model, *lesson->utterance, lesson->label, backend, &cause);
    g_mutex_lock(&learner->lock);
    if (!improved)
      return media_fail_library(error, &cause);
  }
  if (lesson->load != learner->loads)
    return media_fail(error, GST_RESOURCE_ERROR_FAILED,
                      "cannot learn: the model was replaced meanwhile");
  mpkm_model_unref(learner->model);
  learner->model = g_steal_pointer(&improved);
  return true;
}

char *
gst_mpkm_learner_study(GstMpkmLearner *learner, GError **error)
{
  MEDIA_LOCK_SCOPE(&learner->studying);
  MEDIA_LOCK_SCOPE(&learner->lock);
  Lesson *lesson = g_queue_pop_head(&learner->lessons);
  if (!lesson)
    return NULL;
  learn(learner, lesson, error);
  char *label = g_steal_pointer(&lesson->label);
  free_lesson(lesson);
  return label;
}
