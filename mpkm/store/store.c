/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* A model file that is kept open: the file as it was last read, and the lessons on top of it. */
#include <mpkm/store.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>

#include "mpkm/core/error.h"
#include "mpkm/core/merge.h"
#include "mpkm/core/voices.h"
#include "mpkm/store/edit.h"
#include "mpkm/store/files.h"
#include "mpkm/store/learn.h"
#include "mpkm/store/undo.h"

/* What was taught and is not saved: updates of one label, or one lesson from features. */
typedef struct Waiting Waiting;
struct Waiting {
  Waiting *next;
  char *label; /* NULL for a stranger */
  MpkmLesson *lesson;
  MpkmUtterance *utterance;
};

struct MpkmStore {
  char *path;
  pthread_mutex_t working; /* held through a call, and guards all below */
  MpkmWarningFunc warn;
  void *data;
  bool encoder_chosen;
  MpkmEncoder *encoder;

  struct stat status; /* of the file when it was last looked at; zeroed if there was none */
  uint32_t checksum;
  MpkmModel *file; /* NULL for none */
  Waiting *waiting;

  pthread_mutex_t swapping; /* also held to change the model, and enough to read it */
  MpkmModel *model;
};

static MpkmModel *
ref(MpkmModel *model)
{
  return model ? mpkm_model_ref(model) : NULL;
}

static bool
copy(const MpkmModel *model, MpkmModel **result, MpkmError *error)
{
  *result = model ? mpkm_model_copy(model, error) : NULL;
  return *result || !model;
}

/* Takes over the reference. */
static void
publish(MpkmStore *store, MpkmModel *model)
{
  pthread_mutex_lock(&store->swapping);
  MpkmModel *old = store->model;
  store->model = model;
  pthread_mutex_unlock(&store->swapping);
  mpkm_model_unref(old);
}

static void
drop_waiting(Waiting **place)
{
  Waiting *waiting = *place;
  *place = waiting->next;
  free(waiting->label);
  mpkm_lesson_free(waiting->lesson);
  mpkm_utterance_free(waiting->utterance);
  free(waiting);
}

void
mpkm_store_free(MpkmStore *store)
{
  if (!store)
    return;
  while (store->waiting)
    drop_waiting(&store->waiting);
  mpkm_model_unref(store->model);
  mpkm_model_unref(store->file);
  mpkm_encoder_unref(store->encoder);
  pthread_mutex_destroy(&store->working);
  pthread_mutex_destroy(&store->swapping);
  free(store->path);
  free(store);
}

MpkmStore *
mpkm_store_open(const char *path, MpkmError *error)
{
  if (!path || !*path) {
    mpkm_error_set(error, MPKM_ERROR_ARGUMENT, "no model file is named");
    return NULL;
  }
  MpkmStore *store = malloc(sizeof *store);
  if (store)
    *store = (MpkmStore){.path = strdup(path),
                         .working = PTHREAD_MUTEX_INITIALIZER,
                         .status.st_size = -1,
                         .swapping = PTHREAD_MUTEX_INITIALIZER};
  if (store && store->path ? mpkm_store_refresh(store, error) : mpkm_fail_memory(error))
    return store;
  mpkm_store_free(store);
  return NULL;
}

void
mpkm_store_set_warning_func(MpkmStore *store, MpkmWarningFunc func, void *data)
{
  pthread_mutex_lock(&store->working);
  store->warn = func;
  store->data = data;
  pthread_mutex_unlock(&store->working);
}

MpkmModel *
mpkm_store_ref_model(MpkmStore *store)
{
  pthread_mutex_lock(&store->swapping);
  MpkmModel *model = ref(store->model);
  pthread_mutex_unlock(&store->swapping);
  return model;
}

/* The encoder */

static bool
adopt_encoder(MpkmStore *store, MpkmModel *model, MpkmEncoder *encoder, MpkmError *error)
{
  MpkmModel *file;
  if (!copy(store->file, &file, error))
    return false;
  if (file && mpkm_model_get_encoder_name(file))
    mpkm_model_set_encoder(file, encoder, NULL);
  mpkm_model_unref(store->file);
  store->file = file;
  MpkmEncoder *old = store->encoder;
  store->encoder = encoder ? mpkm_encoder_ref(encoder) : NULL;
  store->encoder_chosen = true;
  mpkm_encoder_unref(old);
  publish(store, ref(model));
  return true;
}

bool
mpkm_store_set_encoder(MpkmStore *store, MpkmEncoder *encoder, MpkmError *error)
{
  pthread_mutex_lock(&store->working);
  MpkmModel *model;
  bool ok = copy(store->model, &model, error) &&
            (!model || mpkm_model_set_encoder(model, encoder, error)) &&
            adopt_encoder(store, model, encoder, error);
  pthread_mutex_unlock(&store->working);
  mpkm_model_unref(model);
  return ok;
}

bool
mpkm_store_open_encoder(MpkmStore *store, const char *place, MpkmError *error)
{
  pthread_mutex_lock(&store->working);
  MpkmModel *model = store->model ? mpkm_model_copy(store->model, error)
                                  : mpkm_model_new(MPKM_TASK_SPEAKER, error);
  MpkmEncoder *first = NULL;
  bool ok = model != NULL;
  if (ok && !store->model && place && *place && strcmp(place, MPKM_NO_ENCODER) != 0)
    ok = (first = mpkm_encoder_open(place, error)) && adopt_encoder(store, NULL, first, error);
  else if (ok)
    ok = mpkm_model_open_encoder(model, place, error) &&
         (!model->encoder_chosen ||
          adopt_encoder(store, store->model ? model : NULL, model->encoder, error));
  pthread_mutex_unlock(&store->working);
  mpkm_encoder_unref(first);
  mpkm_model_unref(model);
  return ok;
}

static bool
give_encoder(const MpkmStore *store, MpkmModel *model, MpkmError *error)
{
  return !model || !store->encoder_chosen || !mpkm_model_get_encoder_name(model) ||
         mpkm_model_set_encoder(model, store->encoder, error);
}

/* Following the file */

static bool
has_label(const MpkmModel *model, const char *label)
{
  return model && mpkm_model_find_label(model, label) >= 0;
}

static void
report_loss(const MpkmStore *store, const char *label, const char *why)
{
  char message[MPKM_MAX_LABEL_BYTES + 100];
  snprintf(message, sizeof message, "the unsaved lessons on %s%s%s are dropped: %s",
           label ? "\"" : "strangers", label ? label : "", label ? "\"" : "", why);
  const MpkmWarning warning = {
      .kind = MPKM_WARNING_LEFT_OUT, .label = label ? label : "", .other = "", .message = message};
  if (store->warn)
    store->warn(&warning, store->data);
}

static void
drop_orphans(MpkmStore *store, const MpkmModel *file)
{
  bool alike = !file || !store->model || mpkm_model_check_alike(file, store->model, NULL);
  for (Waiting **place = &store->waiting; *place;) {
    const char *label = (*place)->label;
    bool gone =
        label ? has_label(store->file, label) && !has_label(file, label) : store->file && !file;
    if (gone || !alike) {
      report_loss(store, label,
                  gone ? "that voice has left the file" : "the file is now another kind of model");
      drop_waiting(place);
    } else {
      place = &(*place)->next;
    }
  }
}

static bool
replay(const Waiting *waiting, MpkmModel **model, MpkmError *error)
{
  if (waiting->lesson)
    return mpkm_edit_teach(model, waiting->lesson, error);
  MpkmBackend *backend = mpkm_backend_open("cpu", NULL, error);
  MpkmModel *learnt =
      backend ? mpkm_model_learn(*model, waiting->utterance, waiting->label, backend, error) : NULL;
  mpkm_backend_close(backend);
  mpkm_model_unref(*model);
  *model = learnt;
  return learnt != NULL;
}

/* Puts the lessons on a copy of a new file. A voice that nobody else has changed is taken as it has
 * been taught, and the others are taught again. */
static bool
rebase(const MpkmStore *store, const MpkmModel *file, MpkmModel **model, MpkmError *error)
{
  const MpkmModel *taught = store->model;
  size_t count = mpkm_model_get_label_count(taught);
  bool kept[MPKM_MAX_LABELS];
  bool clash = !file;
  for (size_t i = 0; i < count; i++) {
    const char *label = taught->labels[i];
    bool ours = !mpkm_model_same_voice(store->file, taught, label);
    bool theirs = !mpkm_model_same_voice(store->file, file, label);
    kept[i] = ours && !theirs && file;
    clash |= ours && theirs && has_label(file, label);
  }

  bool ok = copy(file, model, error);
  for (const Waiting *waiting = store->waiting; ok && clash && waiting; waiting = waiting->next)
    ok = replay(waiting, model, error);
  uint32_t their_step = file ? mpkm_undo_get_step(file, -1) : 0;
  uint32_t old_step = store->file ? mpkm_undo_get_step(store->file, -1) : 0;
  for (uint32_t i = 0; ok && i < count; i++) {
    if (!kept[i])
      continue;
    int index = mpkm_model_find_label(*model, taught->labels[i]);
    ok = index < 0 ? mpkm_model_copy_voice(*model, taught, i, error)
                   : mpkm_model_replace_voice(*model, index, taught, i, error);
    if (ok)
      mpkm_undo_set_step(*model, mpkm_model_find_label(*model, taught->labels[i]),
                         their_step + mpkm_undo_get_step(taught, (int)i) - old_step);
  }
  return ok && (!*model || (*model)->format < 3 || mpkm_model_inherit(*model, taught, error));
}

static bool
reload(MpkmStore *store, MpkmError *error)
{
  MpkmModel *file;
  uint32_t checksum;
  if (!mpkm_read_model(store->path, &file, &checksum, error))
    return false;
  MpkmModel *model = NULL;
  bool same = checksum == store->checksum && !file == !store->file;
  bool ok = same || give_encoder(store, file, error);
  if (ok && !same) {
    drop_orphans(store, file);
    ok = !store->waiting || rebase(store, file, &model, error);
  }
  if (ok && !same) {
    publish(store, store->waiting ? ref(model) : ref(file));
    mpkm_model_unref(store->file);
    store->file = ref(file);
    store->checksum = checksum;
  }
  mpkm_model_unref(model);
  mpkm_model_unref(file);
  return ok;
}

/* Notes the file's status, and returns whether it is new. */
static bool
look(MpkmStore *store)
{
  struct stat old = store->status;
  struct stat *new = &store->status;
  if (stat(store->path, new) != 0)
    memset(new, 0, sizeof *new);
  return old.st_dev != new->st_dev || old.st_ino != new->st_ino || old.st_size != new->st_size ||
         old.st_ctim.tv_sec != new->st_ctim.tv_sec || old.st_ctim.tv_nsec != new->st_ctim.tv_nsec;
}

bool
mpkm_store_refresh(MpkmStore *store, MpkmError *error)
{
  MpkmError cause;
  pthread_mutex_lock(&store->working);
  bool ok = !look(store) || reload(store, &cause);
  pthread_mutex_unlock(&store->working);
  if (!ok && error) {
    *error = cause;
    mpkm_error_prefix(error, store->path);
  }
  return ok;
}

/* Teaching */

/* Updates of one label are summed, so that any number of them can wait. Takes over the lesson. */
static bool
keep_waiting(MpkmStore *store, const MpkmTeacher *teacher, MpkmLesson *lesson, MpkmError *error)
{
  Waiting **place = &store->waiting;
  for (; *place; place = &(*place)->next) {
    if (lesson && (*place)->lesson && mpkm_lesson_matches((*place)->lesson, lesson)) {
      bool ok = mpkm_lesson_absorb((*place)->lesson, lesson, error);
      mpkm_lesson_free(lesson);
      return ok;
    }
  }
  Waiting *waiting = *place = calloc(1, sizeof *waiting);
  if (!waiting) {
    mpkm_lesson_free(lesson);
    return mpkm_fail_memory(error);
  }
  waiting->lesson = lesson;
  waiting->label = teacher->label ? strdup(teacher->label) : NULL;
  waiting->utterance = lesson ? NULL : mpkm_utterance_ref(teacher->utterance);
  if (waiting->label || !teacher->label)
    return true;
  drop_waiting(place);
  return mpkm_fail_memory(error);
}

static bool
teach(MpkmStore *store, MpkmTeacher teacher, MpkmError *error)
{
  pthread_mutex_lock(&store->working);
  teacher.label = teacher.label && *teacher.label ? teacher.label : NULL;
  teacher.encoder = store->encoder;
  teacher.warn = store->warn;
  teacher.data = store->data;
  MpkmLesson *lesson;
  MpkmModel *model = mpkm_teach(store->model, &teacher, &lesson, error);
  bool changed = lesson || (model && !teacher.utterance->has_audio);
  bool ok = model && (!changed || keep_waiting(store, &teacher, lesson, error));
  if (ok && changed)
    publish(store, ref(model));
  pthread_mutex_unlock(&store->working);
  mpkm_model_unref(model);
  return ok;
}

bool
mpkm_store_learn(MpkmStore *store, const MpkmUtterance *utterance, const char *label,
                 MpkmBackend *backend, MpkmError *error)
{
  return teach(store, (MpkmTeacher){.utterance = utterance, .label = label, .backend = backend},
               error);
}

bool
mpkm_store_learn_audio(MpkmStore *store, const float *samples, size_t count, const char *label,
                       MpkmBackend *backend, MpkmError *error)
{
  return teach(
      store, (MpkmTeacher){.samples = samples, .count = count, .label = label, .backend = backend},
      error);
}

/* Editing */

typedef struct Edit Edit;
struct Edit {
  MpkmStore *store;
  bool (*apply)(MpkmModel **model, const Edit *edit, MpkmError *error); /* NULL only saves */
  const char *label;
  const char *new_label;
  MpkmModel *const *models;
  size_t count;
  const char *const *labels;
  bool replace;
};

static bool
write_edit(const MpkmFileTurn *turn, void *data, MpkmError *error)
{
  const Edit *edit = data;
  MpkmStore *store = edit->store;
  if (!reload(store, error))
    return false;
  if (!edit->apply && !store->waiting)
    return true;

  MpkmModel *model = edit->apply ? NULL : ref(store->model);
  bool ok = !edit->apply || (copy(store->model, &model, error) && edit->apply(&model, edit, error));
  if (ok && edit->apply && model) {
    free(model->path);
    ok = ((model->path = strdup(store->path)) || mpkm_fail_memory(error)) &&
         give_encoder(store, model, error);
  }
  if (ok && mpkm_write_model(turn, model, &store->checksum, error)) {
    while (store->waiting)
      drop_waiting(&store->waiting);
    mpkm_model_unref(store->file);
    store->file = ref(model);
    publish(store, model);
    return true;
  }
  mpkm_model_unref(model);
  return false;
}

static bool
run_edit(Edit edit, MpkmError *error)
{
  pthread_mutex_lock(&edit.store->working);
  bool ok = mpkm_edit_file(edit.store->path, write_edit, &edit, NULL, NULL, error);
  pthread_mutex_unlock(&edit.store->working);
  return ok;
}

bool
mpkm_store_save(MpkmStore *store, MpkmError *error)
{
  return run_edit((Edit){.store = store}, error);
}

static bool
apply_undo(MpkmModel **model, const Edit *edit, MpkmError *error)
{
  return mpkm_edit_undo(model, edit->label, error);
}

bool
mpkm_store_undo(MpkmStore *store, const char *label, MpkmError *error)
{
  return run_edit((Edit){store, apply_undo, .label = label}, error);
}

static bool
apply_rename(MpkmModel **model, const Edit *edit, MpkmError *error)
{
  return mpkm_edit_rename(*model, edit->label, edit->new_label, error);
}

bool
mpkm_store_rename(MpkmStore *store, const char *label, const char *new_label, MpkmError *error)
{
  return mpkm_label_check(label, error) &&
         run_edit((Edit){store, apply_rename, .label = label, .new_label = new_label}, error);
}

static bool
apply_remove(MpkmModel **model, const Edit *edit, MpkmError *error)
{
  return mpkm_edit_remove(model, edit->label, error);
}

bool
mpkm_store_remove(MpkmStore *store, const char *label, MpkmError *error)
{
  return mpkm_label_check(label, error) &&
         run_edit((Edit){store, apply_remove, .label = label}, error);
}

static bool
apply_merge(MpkmModel **model, const Edit *edit, MpkmError *error)
{
  return mpkm_edit_merge(model, edit->models, edit->count, edit->labels, edit->replace, error);
}

bool
mpkm_store_merge(MpkmStore *store, MpkmModel *const *models, size_t count,
                 const char *const *labels, bool replace, MpkmError *error)
{
  const Edit edit = {store,          apply_merge,      .models = models,
                     .count = count, .labels = labels, .replace = replace};
  return run_edit(edit, error);
}
