/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Two writers, a playing mpkmclassify and commands that are killed in mid-write all work on one
 * file, in a seeded order. A voice's speech tells which edits it has had. */
#include <signal.h>
#include <sys/resource.h>
#include <sys/wait.h>

#include "media/cleanup.h"
#include "tests/plugin/rig.h"

#define NAMES 3
#define WRITERS 2
#define ROUNDS 14

static const char *const names[NAMES] = {"allison", "carlo", "third"};

typedef struct Writer {
  MpkmModel *update; /* trained, and not yet stored */
  int name;
  int speech;
  GThread *thread;
} Writer;

static char *path;
static GRand *random_numbers;
static MpkmBackend *backend;
static Writer writers[WRITERS];
static Rig *rig;
/* In milliseconds, with 0 for a name that the file lacks. */
static int expected[NAMES];
static int unsaved[NAMES];

static int
draw(int count)
{
  return g_rand_int_range(random_numbers, 0, count);
}

static void
take_speech(const char *name, double value, void *speech)
{
  if (g_str_equal(name, "speech"))
    *(int *)speech = (int)(1000 * value + 0.5);
}

static int
speech_of(const MpkmModel *model, int name)
{
  int speech = 0;
  mpkm_model_describe(model, names[name], take_speech, &speech);
  return speech;
}

static gboolean
act(const char *signal, const char *argument)
{
  gboolean done = FALSE;
  g_signal_emit_by_name(rig->element, signal, argument, &done);
  return done;
}

static void
begin_update(Writer *writer, int name)
{
  g_autoptr(GArray) sound = sound_of_file(draw(2) ? OWN : OTHER);
  float *samples = g_new(float, 2 * (gsize)sound->len);
  for (gsize i = 0; i < sound->len; i++)
    samples[2 * i] = samples[2 * i + 1] = (float)g_array_index(sound, gint16, i) / G_MAXINT16;

  g_autoptr(MpkmModel) base = mpkm_model_load(path, NULL);
  g_autoptr(MpkmEnroller) enroller = mpkm_enroller_new(MPKM_TASK_SPEAKER, NULL);
  fail_unless(mpkm_enroller_set_base(enroller, base, true, NULL) &&
              mpkm_enroller_begin_clip(enroller, names[name], NULL) &&
              mpkm_enroller_push(enroller, samples, 2 * (gsize)sound->len, NULL));
  g_free(samples);
  writer->update = mpkm_enroller_train(enroller, backend, NULL, NULL, NULL);
  fail_unless(writer->update);
  writer->name = name;
  writer->speech = speech_of(writer->update, name) - speech_of(base, name);
}

static gpointer
store_update(gpointer update)
{
  return mpkm_model_append(update, path, NULL) ? update : NULL;
}

static void
finish_update(Writer *writer)
{
  gboolean stored = g_thread_join(g_steal_pointer(&writer->thread)) != NULL;
  fail_unless_equals_int(stored, expected[writer->name] > 0);
  expected[writer->name] += stored ? writer->speech : 0;
  mpkm_model_unref(g_steal_pointer(&writer->update));
}

static void
limit_files(gpointer bytes)
{
  setrlimit(RLIMIT_CORE, &(struct rlimit){0, 0});
  setrlimit(RLIMIT_FSIZE, &(struct rlimit){GPOINTER_TO_UINT(bytes), GPOINTER_TO_UINT(bytes)});
  signal(SIGXFSZ, SIG_DFL);
}

/* The kernel kills it once it has written a part of the file. */
static void
kill_in_mid_write(int name)
{
  g_autofree char *mpkm = g_build_filename(g_getenv("MPKM_BUILD_ROOT"), "tools", "mpkm", NULL);
  const char *arguments[] = {mpkm, "rename", path, names[name], "never", NULL};
  gint status = 0;
  fail_unless(g_spawn_sync(NULL, (char **)arguments, NULL, G_SPAWN_DEFAULT, limit_files,
                           GUINT_TO_POINTER(1 + draw(20000)), NULL, NULL, &status, NULL));
  fail_unless(WIFSIGNALED(status) && WTERMSIG(status) == SIGXFSZ);
}

/* Allison stays, so that there is always a file. */
static void
remove_or_add(int name)
{
  g_autoptr(MpkmStore) store = mpkm_store_open(path, NULL);
  if (expected[name] > 0) {
    fail_unless(mpkm_store_remove(store, names[name], NULL));
    expected[name] = 0;
    return;
  }
  g_autofree char *spare_path = rig_scratch_path("spare.bin");
  g_autoptr(MpkmModel) carlo = mpkm_model_load(carlo_model, NULL);
  fail_unless(mpkm_model_save(carlo, spare_path, NULL));
  g_autoptr(MpkmStore) spare = mpkm_store_open(spare_path, NULL);
  fail_unless(mpkm_store_rename(spare, "carlo", names[name], NULL));
  g_autoptr(MpkmModel) renamed = mpkm_store_ref_model(spare);
  fail_unless(mpkm_store_merge(store, &renamed, 1, NULL, false, NULL));
  expected[name] = speech_of(renamed, name);
}

static int
draw_present(void)
{
  int name = draw(NAMES);
  return expected[name] > 0 ? name : 0;
}

static void
check_file(void)
{
  g_autoptr(MpkmModel) model = mpkm_model_load(path, NULL);
  fail_unless(model);
  size_t count = 0;
  for (int name = 0; name < NAMES; name++) {
    fail_unless_equals_int(speech_of(model, name), expected[name]);
    count += expected[name] > 0;
  }
  fail_unless_equals_uint64(mpkm_model_get_label_count(model), count);
}

/* Returns once the lesson is learnt, which saving to another file waits for. */
static void
learn(int name)
{
  g_autofree char *copy = rig_scratch_path("running.bin");
  fail_unless(act("save", copy));
  g_autoptr(MpkmModel) before = mpkm_model_load(copy, NULL);
  if (speech_of(before, name) == 0)
    return;
  fail_unless(act("learn", names[name]) && act("save", copy));
  g_autoptr(MpkmModel) after = mpkm_model_load(copy, NULL);
  int lesson_speech = speech_of(after, name) - speech_of(before, name);
  fail_unless(lesson_speech > 0);
  unsaved[name] += lesson_speech;
}

static void
play_round(void)
{
  for (Writer *writer = writers; writer < writers + WRITERS; writer++) {
    if (!writer->update && draw(3))
      begin_update(writer, draw_present());
  }
  if (draw(3))
    learn(draw(NAMES));
  if (draw(3) == 0)
    remove_or_add(1 + draw(NAMES - 1));

  /* All of these go on at once. */
  for (Writer *writer = writers; writer < writers + WRITERS; writer++) {
    if (writer->update && draw(2))
      writer->thread = g_thread_new("writer", store_update, writer->update);
  }
  if (draw(3) == 0)
    kill_in_mid_write(draw_present());
  if (draw(2)) {
    fail_unless(act("save", NULL));
    for (int name = 0; name < NAMES; name++) {
      expected[name] += expected[name] > 0 ? unsaved[name] : 0;
      unsaved[name] = 0;
    }
  }
  for (Writer *writer = writers; writer < writers + WRITERS; writer++) {
    if (writer->thread)
      finish_update(writer);
  }
}

GST_START_TEST(every_finished_edit_is_in_the_file_and_no_other)
{
  random_numbers = g_rand_new_with_seed(__i__);
  backend = mpkm_backend_open("cpu", NULL, NULL);
  path = rig_copy_model(team_model);
  g_autoptr(MpkmModel) first = mpkm_model_load(path, NULL);
  for (int name = 0; name < NAMES; name++) {
    expected[name] = speech_of(first, name);
    unsaved[name] = 0;
  }
  rig = rig_new("mpkmclassify", "model", path, "pause", NO_TIME, NULL);
  rig_push_file(rig, OWN);
  gst_structure_free(rig_finish(rig));

  for (int round = 0; round < ROUNDS; round++) {
    play_round();
    check_file();
  }
  for (Writer *writer = writers; writer < writers + WRITERS; writer++)
    mpkm_model_unref(g_steal_pointer(&writer->update));
  rig_free(rig);
  mpkm_backend_close(backend);
  g_rand_free(random_numbers);
  g_free(path);
}
GST_END_TEST

Suite *
test_suite(void)
{
  Suite *suite = suite_create("interleaved");
  TCase *tcase = rig_case(suite, "interleaved");
  if (tcase)
    tcase_add_loop_test(tcase, every_finished_edit_is_in_the_file_and_no_other, 1, 3);
  return suite;
}
