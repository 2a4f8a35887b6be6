/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "plugin/learner.h"

#include <errno.h>
#include <sys/stat.h>

#include "media/cleanup.h"
#include "media/destination.h"
#include "media/error.h"

#define MAX_LESSONS 256

/* A model file from when it was loaded. It is counted, since a new one may be loaded during work.
 */
typedef struct File {
  char *path;
  MpkmStore *store;
  GHashTable *labels; /* all that it has had; guarded by the learner's lock */
} File;

typedef struct Lesson {
  char *label;
  MpkmUtterance **utterance; /* a counted box */
  guint load;                /* the model that it is for */
} Lesson;

struct GstMpkmLearner {
  GMutex studying; /* held through whatever changes the store's model, and taken before lock */
  GMutex lock;     /* guards the rest */
  File *file;
  guint loads;
  MpkmBackend *backend; /* NULL while stopped */
  MpkmUtterance **utterance;
  GQueue lessons;
  GQueue warnings;
};

static void
clear_file(gpointer data)
{
  File *file = data;
  g_free(file->path);
  mpkm_store_free(file->store);
  g_hash_table_unref(file->labels);
}

static void
release_file(File *file)
{
  g_atomic_rc_box_release_full(file, clear_file);
}

G_DEFINE_AUTOPTR_CLEANUP_FUNC(File, release_file)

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
  g_clear_pointer(&learner->file, release_file);
  g_queue_clear_full(&learner->warnings, g_free);
  g_mutex_clear(&learner->studying);
  g_mutex_clear(&learner->lock);
  g_free(learner);
}

static void
keep_warning(const MpkmWarning *warning, void *data)
{
  GstMpkmLearner *learner = data;
  MEDIA_LOCK_SCOPE(&learner->lock);
  g_queue_push_tail(&learner->warnings, g_strconcat(mpkm_warning_kind_to_string(warning->kind),
                                                    ": ", warning->message, NULL));
}

char *
gst_mpkm_learner_take_warning(GstMpkmLearner *learner)
{
  MEDIA_LOCK_SCOPE(&learner->lock);
  return g_queue_pop_head(&learner->warnings);
}

/* Called with the lock, before anything that may take a label away. */
static void
note_labels(File *file)
{
  g_autoptr(MpkmModel) model = mpkm_store_ref_model(file->store);
  for (size_t i = 0; model && i < mpkm_model_get_label_count(model); i++) {
    if (!g_hash_table_contains(file->labels, mpkm_model_get_label(model, i)))
      g_hash_table_add(file->labels, g_strdup(mpkm_model_get_label(model, i)));
  }
}

/* Returns NULL before the first load. */
static File *
ref_file(GstMpkmLearner *learner)
{
  MEDIA_LOCK_SCOPE(&learner->lock);
  if (!learner->file)
    return NULL;
  note_labels(learner->file);
  return g_atomic_rc_box_acquire(learner->file);
}

bool
gst_mpkm_learner_load(GstMpkmLearner *learner, const char *path, const char *encoder,
                      GError **error)
{
  if (!path)
    return media_fail(error, GST_RESOURCE_ERROR_NOT_FOUND, "no model file is named");
  MpkmError cause;
  g_autoptr(MpkmStore) store = mpkm_store_open(path, &cause);
  if (!store)
    return media_fail_library(error, &cause);
  g_autoptr(MpkmModel) model = mpkm_store_ref_model(store);
  if (!model)
    return media_fail(error, GST_RESOURCE_ERROR_NOT_FOUND, "%s: cannot open it: %s", path,
                      g_strerror(ENOENT));
  if (mpkm_model_get_task(model) == MPKM_TASK_TABLE)
    return media_fail(error, GST_RESOURCE_ERROR_SETTINGS,
                      "%s: it is a model for a table, and not for audio", path);
  if (!mpkm_store_open_encoder(store, encoder, &cause))
    return media_fail_library(error, &cause);
  mpkm_store_set_warning_func(store, keep_warning, learner);

  File *file = g_atomic_rc_box_new(File);
  *file = (File){g_strdup(path), g_steal_pointer(&store),
                 g_hash_table_new_full(g_str_hash, g_str_equal, g_free, NULL)};
  MEDIA_LOCK_SCOPE(&learner->lock);
  g_clear_pointer(&learner->file, release_file);
  learner->file = file;
  learner->loads++;
  return true;
}

MpkmModel *
gst_mpkm_learner_ref_model(GstMpkmLearner *learner, guint *load)
{
  MEDIA_LOCK_SCOPE(&learner->lock);
  *load = learner->loads;
  return learner->file ? mpkm_store_ref_model(learner->file->store) : NULL;
}

bool
gst_mpkm_learner_refresh(GstMpkmLearner *learner, GError **error)
{
  MEDIA_LOCK_SCOPE(&learner->studying);
  g_autoptr(File) file = ref_file(learner);
  if (!file)
    return false;
  MpkmError cause;
  g_autoptr(MpkmModel) before = mpkm_store_ref_model(file->store);
  if (!mpkm_store_refresh(file->store, &cause))
    return media_fail_library(error, &cause);
  g_autoptr(MpkmModel) after = mpkm_store_ref_model(file->store);
  return after != before;
}

static bool
is_same_file(const char *a, const char *b)
{
  struct stat status[2];
  return g_str_equal(a, b) ||
         (stat(a, &status[0]) == 0 && stat(b, &status[1]) == 0 &&
          status[0].st_dev == status[1].st_dev && status[0].st_ino == status[1].st_ino);
}

bool
gst_mpkm_learner_save(GstMpkmLearner *learner, const char *path, GError **error)
{
  MEDIA_LOCK_SCOPE(&learner->studying);
  g_autoptr(File) file = ref_file(learner);
  if (!file)
    return media_fail(error, GST_RESOURCE_ERROR_FAILED, "cannot save: no model is loaded yet");
  MpkmError cause;
  bool own_file = !path || is_same_file(path, file->path);
  if (own_file && !mpkm_store_save(file->store, &cause))
    return media_fail_library(error, &cause);

  g_autoptr(MpkmModel) model = mpkm_store_ref_model(file->store);
  if (!model)
    return media_fail(error, GST_RESOURCE_ERROR_NOT_FOUND, "cannot save: %s has been deleted",
                      file->path);
  return own_file || media_destination_write(&(MediaDestination){.path = path}, model, NULL, error);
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

/* A program that goes on teaching somebody must not bring them back once they have been removed.
 * Called with the lock. */
static bool
check_label(const File *file, const char *label, GError **error)
{
  g_autoptr(MpkmModel) model = mpkm_store_ref_model(file->store);
  if (!model)
    return media_fail(error, GST_RESOURCE_ERROR_NOT_FOUND, "cannot learn: %s has been deleted",
                      file->path);
  if (!*label || mpkm_model_find_label(model, label) >= 0)
    return true;
  if (g_hash_table_contains(file->labels, label))
    return media_fail(error, GST_RESOURCE_ERROR_SETTINGS,
                      "cannot learn: \"%s\" has left %s; set the model again to start them anew",
                      label, file->path);
  MpkmError cause;
  if (!mpkm_label_check(label, &cause))
    return media_fail_library(error, &cause);
  return (mpkm_model_get_task(model) == MPKM_TASK_SPEAKER && mpkm_model_get_format(model) > 1) ||
         media_fail(error, GST_RESOURCE_ERROR_SETTINGS, "cannot learn: %s has no label \"%s\"",
                    file->path, label);
}

bool
gst_mpkm_learner_add_lesson(GstMpkmLearner *learner, const char *label, GError **error)
{
  MEDIA_LOCK_SCOPE(&learner->lock);
  if (!learner->utterance)
    return media_fail(error, GST_RESOURCE_ERROR_FAILED, "cannot learn: no utterance has ended yet");
  if (!check_label(learner->file, label, error))
    return false;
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
  if (lesson->load == learner->loads) {
    if (!check_label(learner->file, lesson->label, error))
      return false;
    g_autoptr(File) file = g_atomic_rc_box_acquire(learner->file);
    MpkmBackend *backend = learner->backend;
    MpkmError cause;
    g_mutex_unlock(&learner->lock);
    bool ok = mpkm_store_learn(file->store, *lesson->utterance, lesson->label, backend, &cause);
    g_mutex_lock(&learner->lock);
    if (!ok)
      return media_fail_library(error, &cause);
  }
  return lesson->load == learner->loads ||
         media_fail(error, GST_RESOURCE_ERROR_FAILED,
                    "cannot learn: the model was replaced meanwhile");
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
