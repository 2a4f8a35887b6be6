/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* mpkmtrain and mpkmclipsrc. */
#include <fcntl.h>
#include <mpkm/mpkm.h>
#include <sys/file.h>
#include <unistd.h>

#include "media/cleanup.h"
#include "tests/plugin/rig.h"

#define CLIP ALLISON "demo-nogo.wav"

static GBytes *
read_file(const char *path)
{
  char *contents;
  gsize size;
  fail_unless(g_file_get_contents(path, &contents, &size, NULL));
  return g_bytes_new_take(contents, size);
}

static void
assert_labels(const char *path, const char *first, const char *second)
{
  MpkmModel *model = mpkm_model_load(path, NULL);
  fail_unless(model && mpkm_model_get_label_count(model) == (second ? 2 : 1));
  fail_unless(mpkm_model_find_label(model, first) >= 0);
  fail_unless(!second || mpkm_model_find_label(model, second) >= 0);
  mpkm_model_unref(model);
}

static GBytes *
enrol_for_a_time(gsize piece)
{
  g_autofree char *path = rig_scratch_path("me.bin");
  g_autoptr(GArray) sound = sound_of_file(CLIP);
  g_autoptr(Rig) rig = rig_new("mpkmtrain", "model", path, "speech-time", 6 * GST_SECOND, NULL);
  fail_unless_equals_int(rig_push(rig, sound, piece), GST_FLOW_EOS);
  fail_unless(GST_PAD_IS_EOS(rig->harness->sinkpad));
  g_autoptr(GstBuffer) passed = gst_harness_take_all_data_as_buffer(rig->harness);
  fail_unless_equals_uint64(gst_buffer_get_size(passed) / 2 * (GST_SECOND / VOICE_RATE), rig->time);
  fail_unless(gst_buffer_memcmp(passed, 0, sound->data, gst_buffer_get_size(passed)) == 0);

  g_autoptr(GPtrArray) messages = rig_take_messages(rig, FALSE);
  gint percent = 0;
  for (guint i = 0; i < messages->len; i++) {
    gint before = percent;
    fail_unless(gst_structure_get_int(messages->pdata[i], "percent", &percent) &&
                percent >= before);
    fail_unless_equals_string(gst_structure_get_string(messages->pdata[i], "label"), "me");
    fail_unless_equals_int(field_flag(messages->pdata[i], "final"), i == messages->len - 1);
  }
  fail_unless(messages->len > 10 && percent == 100);
  const GstStructure *last = messages->pdata[messages->len - 1];
  fail_unless_equals_string(gst_structure_get_string(last, "model"), path);
  assert_near(field_time(last, "speech"), 6 * GST_SECOND, GST_SECOND / 2);
  return read_file(path);
}

GST_START_TEST(speech_time_ends_the_stream_whatever_the_buffers)
{
  g_autoptr(GBytes) small = enrol_for_a_time(33);
  g_autoptr(GBytes) large = enrol_for_a_time(50000);
  fail_unless(g_bytes_equal(small, large));
}
GST_END_TEST

GST_START_TEST(the_label_changes_while_playing)
{
  g_autofree char *path = rig_scratch_path("team.bin");
  g_autoptr(Rig) rig = rig_new("mpkmtrain", "model", path, "label", "a", NULL);
  rig_push_file(rig, CLIP);
  g_object_set(rig->element, "label", "", NULL);
  rig_push_file(rig, CARLO "vm-sorry.wav");
  g_object_set(rig->element, "label", "overridden", NULL);
  rig_push_clip_event(rig, "label", "c");
  rig_push_file(rig, CARLO "demo-nogo.wav");
  gst_structure_free(rig_finish(rig));
  assert_labels(path, "a", "c");
}
GST_END_TEST

GST_START_TEST(append_adds_a_label)
{
  g_autofree char *path = rig_scratch_path("team.bin");
  for (int i = 0; i < 2; i++) {
    g_autoptr(Rig) rig =
        rig_new("mpkmtrain", "model", path, "label", i ? "b" : "a", "append", TRUE, NULL);
    rig_push_file(rig, i ? CARLO "demo-nogo.wav" : CLIP);
    gst_structure_free(rig_finish(rig));
  }
  assert_labels(path, "a", "b");
}
GST_END_TEST

static void
expect_notice(Rig *rig, const char *text)
{
  g_autoptr(GstMessage) message = gst_bus_pop_filtered(rig->bus, GST_MESSAGE_INFO);
  fail_unless(message != NULL, "no notice of %s", text);
  g_autoptr(GError) notice = NULL;
  gst_message_parse_info(message, &notice, NULL);
  fail_unless(strstr(notice->message, text) != NULL, "%s", notice->message);
}

GST_START_TEST(the_labels_that_go_are_named)
{
  gboolean append = __i__;
  g_autofree char *path = rig_copy_model(team_model);
  g_autoptr(Rig) rig =
      rig_new("mpkmtrain", "model", path, "label", "carlo", "append", append, NULL);
  if (!append)
    expect_notice(rig, "will replace 2 labels: \"allison\" and \"carlo\"");
  rig_push_file(rig, CARLO "demo-nogo.wav");
  rig_push_eos(rig);
  expect_notice(rig, append ? "replaced the label \"carlo\"" : "replaced 2 labels");

  g_autoptr(GPtrArray) finals = rig_take_messages(rig, TRUE);
  fail_unless_equals_string(gst_structure_get_string(finals->pdata[0], "replaced"),
                            append ? "carlo" : "allison\ncarlo");
}
GST_END_TEST

static unsigned
format_of(const char *path)
{
  MpkmModel *model = mpkm_model_load(path, NULL);
  fail_unless(model != NULL);
  unsigned format = mpkm_model_get_format(model);
  mpkm_model_unref(model);
  return format;
}

GST_START_TEST(a_file_in_format_1_keeps_it_until_it_is_replaced)
{
  gboolean append = __i__;
  g_autofree char *path = rig_copy_old_model();
  g_autoptr(Rig) rig = rig_new("mpkmtrain", "model", path, "label", "new", "append", append,
                               "max-vectors", OLD_MODEL_VECTORS, NULL);
  rig_push_file(rig, CLIP);
  g_autoptr(GstStructure) final = rig_finish(rig);
  fail_unless_equals_int(gst_structure_has_field(final, "replaced"), !append);
  fail_unless_equals_int(format_of(path), append ? 1 : 3);

  g_autoptr(Rig) listening = rig_new("mpkmclassify", "model", path, "pause", NO_TIME, NULL);
  rig_push_file(listening, OWN);
  g_autoptr(GstStructure) result = rig_finish(listening);
  fail_unless_equals_string(gst_structure_get_string(result, "label"), "new");
}
GST_END_TEST

/* The file through a dull microphone, beside a wall. */
static GArray *
sound_elsewhere(const char *path)
{
  const guint echo = VOICE_RATE / 400;
  g_autoptr(GArray) direct = sound_of_file(path);
  GArray *sound = g_array_set_size(sound_new(), direct->len);
  double level = 0;
  for (guint i = echo; i < sound->len; i++) {
    level +=
        (g_array_index(direct, gint16, i) + g_array_index(direct, gint16, i - echo) - level) / 4;
    g_array_index(sound, gint16, i) = (gint16)(level / 2);
  }
  return sound;
}

static double
score_elsewhere(const char *model)
{
  g_autoptr(Rig) rig = rig_new("mpkmclassify", "model", model, "pause", NO_TIME, NULL);
  g_autoptr(GArray) sound = sound_elsewhere(OWN);
  rig_push(rig, sound, 400);
  g_autoptr(GstStructure) result = rig_finish(rig);
  return field_score(result);
}

GST_START_TEST(an_update_gains_a_new_place_and_keeps_the_old)
{
  g_autofree char *path = rig_copy_model(allison_model);
  g_autoptr(Rig) rig = rig_new("mpkmtrain", "model", path, "update", TRUE, NULL);
  g_autoptr(GArray) sound = sound_elsewhere(CLIP);
  rig_push(rig, sound, 400);
  g_autoptr(GstStructure) final = rig_finish(rig);
  fail_if(gst_structure_has_field(final, "replaced"));
  assert_labels(path, "allison", NULL);
  fail_unless(score_elsewhere(path) > score_elsewhere(allison_model));

  g_autofree char *afresh = rig_scratch_path("afresh.bin");
  g_autoptr(Rig) forgetful = rig_new("mpkmtrain", "model", afresh, NULL);
  rig_push(forgetful, sound, 400);
  gst_structure_free(rig_finish(forgetful));
  fail_unless(rig_score(path, OWN) > MAX(rig_score(afresh, OWN), 0) && rig_score(path, OTHER) < 0);
}
GST_END_TEST

static void
take_speech(const char *name, double value, void *speech)
{
  if (g_str_equal(name, "speech"))
    *(double *)speech = value;
}

static double
speech_in(const char *path)
{
  g_autoptr(MpkmModel) model = mpkm_model_load(path, NULL);
  double speech = 0;
  mpkm_model_describe(model, "allison", take_speech, &speech);
  return speech;
}

GST_START_TEST(two_updates_at_once_both_count)
{
  g_autofree char *path = rig_copy_model(allison_model);
  g_autoptr(Rig) early = rig_new("mpkmtrain", "model", path, "update", TRUE, NULL);
  g_autoptr(Rig) late = rig_new("mpkmtrain", "model", path, "update", TRUE, NULL);
  rig_push_file(early, OWN);
  rig_push_file(late, CLIP);
  double first = speech_in(path);
  gst_structure_free(rig_finish(early));
  double second = speech_in(path);
  g_autoptr(GstStructure) final = rig_finish(late);
  fail_if(gst_structure_has_field(final, "replaced"));

  g_autofree char *alone_path = rig_scratch_path("alone.bin");
  g_autoptr(MpkmModel) model = mpkm_model_load(allison_model, NULL);
  fail_unless(mpkm_model_save(model, alone_path, NULL));
  g_autoptr(Rig) alone = rig_new("mpkmtrain", "model", alone_path, "update", TRUE, NULL);
  rig_push_file(alone, CLIP);
  gst_structure_free(rig_finish(alone));
  fail_unless(second > first + 1);
  fail_unless(ABS(speech_in(path) - second - (speech_in(alone_path) - first)) < 0.01);
}
GST_END_TEST

GST_START_TEST(an_update_adds_a_label_only_with_append)
{
  gboolean append = __i__;
  g_autofree char *path = rig_copy_model(allison_model);
  g_autoptr(Rig) rig =
      rig_new("mpkmtrain", "model", path, "label", "carlo", "update", TRUE, "append", append, NULL);
  g_autoptr(GArray) sound = sound_of_file(CARLO "demo-nogo.wav");
  fail_unless_equals_int(rig_push(rig, sound, 400), append ? GST_FLOW_OK : GST_FLOW_ERROR);
  rig_push_eos(rig);
  if (!append)
    rig_expect(rig->bus, GST_MESSAGE_ERROR, "no label \"carlo\" to update");
  assert_labels(path, "allison", append ? "carlo" : NULL);
}
GST_END_TEST

GST_START_TEST(an_update_that_cannot_work_is_refused_at_the_start)
{
  g_autofree char *old = rig_copy_old_model();
  g_autofree char *missing = rig_scratch_path("missing.bin");
  rig_expect_refusal("copy.bin: it has format 1", "mpkmtrain", "model", old, "update", TRUE, NULL);
  rig_expect_refusal("no model to update", "mpkmtrain", "model", missing, "update", TRUE, NULL);
  rig_expect_refusal("no label \"bob\"", "mpkmtrain", "model", team_model, "update", TRUE, "target",
                     "bob", NULL);
}
GST_END_TEST

static char *
take_warning(Rig *rig)
{
  g_autoptr(GstMessage) message =
      gst_bus_pop_filtered(rig->bus, GST_MESSAGE_WARNING | GST_MESSAGE_ERROR);
  fail_unless(message && GST_MESSAGE_TYPE(message) == GST_MESSAGE_WARNING, "no warning");
  g_autoptr(GError) warning = NULL;
  gst_message_parse_warning(message, &warning, NULL);
  return g_strdup(warning->message);
}

GST_START_TEST(a_warning_names_the_clips)
{
  g_autofree char *path = rig_scratch_path("me.bin");
  g_autoptr(Rig) rig = rig_new("mpkmtrain", "model", path, NULL);
  for (guint i = 0; i < 3; i++) {
    rig_push_clip_event(rig, "path", __i__ ? CLIP : NULL);
    rig_push_file(rig, CLIP);
  }
  rig_push_eos(rig);
  g_autofree char *warning = take_warning(rig);
  fail_unless(g_str_has_prefix(warning, "repeated audio: ") &&
                  g_str_has_suffix(warning, __i__ ? " (" CLIP ", " CLIP ")" : " (clip 2, clip 3)"),
              "%s", warning);
  g_autoptr(GPtrArray) finals = rig_take_messages(rig, TRUE);
  fail_unless_equals_string(gst_structure_get_string(finals->pdata[0], "warnings"), warning);
  assert_labels(path, "me", NULL);
}
GST_END_TEST

GST_START_TEST(warnings_take_in_the_labels_of_the_file)
{
  g_autofree char *path = rig_copy_model(allison_model);
  g_autoptr(Rig) rig =
      rig_new("mpkmtrain", "model", path, "label", "Allison", "append", TRUE, NULL);
  rig_push_file(rig, CARLO "demo-nogo.wav");
  rig_push_eos(rig);
  g_autofree char *warning = take_warning(rig);
  fail_unless(g_str_has_prefix(warning, "similar label: ") && strstr(warning, "\"allison\""), "%s",
              warning);
}
GST_END_TEST

static int
lock_scratch_folder(void)
{
  int folder = open(test_scratch_folder(), O_RDONLY | O_CLOEXEC);
  fail_unless(folder >= 0 && flock(folder, LOCK_SH) == 0);
  return folder;
}

/* While the folder is locked, the training cannot end. */
static Rig *
start_training_live(const char *path)
{
  Rig *rig =
      rig_new("mpkmtrain", "model", path, "speech-time", 6 * GST_SECOND, "send-eos", FALSE, NULL);
  gst_harness_set_live(rig->harness, TRUE);
  rig_push_file(rig, CLIP);
  g_autoptr(GstBuffer) passed = gst_harness_take_all_data_as_buffer(rig->harness);
  fail_unless_equals_uint64(gst_buffer_get_size(passed) / 2 * (GST_SECOND / VOICE_RATE), rig->time);
  return rig;
}

GST_START_TEST(live_audio_passes_during_the_training)
{
  g_autofree char *path = rig_scratch_path("me.bin");
  int lock = lock_scratch_folder();
  g_autoptr(Rig) rig = start_training_live(path);
  g_autoptr(GPtrArray) finals = rig_take_messages(rig, TRUE);
  fail_unless_equals_int(finals->len, 0);
  if (__i__ == 2) { /* which cancels it, until more audio comes */
    rig_flush(rig, 0);
    rig_push_file(rig, OWN);
  }
  close(lock);
  if (__i__ == 0) {
    g_autoptr(GstMessage) last =
        gst_bus_timed_pop_filtered(rig->bus, GST_CLOCK_TIME_NONE, GST_MESSAGE_ELEMENT);
    fail_unless(field_flag(gst_message_get_structure(last), "final"));
  } else {
    gst_structure_free(rig_finish(rig));
  }
  g_autoptr(GBytes) live = read_file(path);
  g_autoptr(GBytes) offline = enrol_for_a_time(400);
  fail_unless(g_bytes_equal(live, offline));
}
GST_END_TEST

GST_START_TEST(silence_gets_advice_and_then_a_refusal)
{
  g_autofree char *path = rig_scratch_path("me.bin");
  g_autoptr(Rig) rig = rig_new("mpkmtrain", "model", path, NULL);
  g_autoptr(GArray) silence = sound_new();
  sound_add_silence(silence, 8);
  rig_push(rig, silence, 400);
  g_autoptr(GPtrArray) messages = rig_take_messages(rig, FALSE);
  fail_unless_equals_string(gst_structure_get_string(messages->pdata[messages->len - 1], "advice"),
                            "no speech");
  rig_push_eos(rig);
  rig_expect(rig->bus, GST_MESSAGE_ERROR, "me.bin: not written");
  fail_if(g_file_test(path, G_FILE_TEST_EXISTS));
}
GST_END_TEST

static gpointer
push_eos(gpointer rig)
{
  gst_harness_push_event(((Rig *)rig)->harness, gst_event_new_eos());
  return NULL;
}

/* The plain C backend takes far longer to train than this takes to stop it. */
GST_START_TEST(an_interrupted_enrolment_leaves_the_old_model)
{
  enum {
    BACKEND_REFERENCE = 1
  };
  g_autoptr(GBytes) old = read_file(carlo_model);
  g_autoptr(Rig) rig =
      rig_new("mpkmtrain", "model", carlo_model, "backend", BACKEND_REFERENCE, NULL);
  rig_push_file(rig, ALLISON "demo-congrats.wav");
  g_ptr_array_unref(rig_take_messages(rig, FALSE));

  GThread *training = __i__ ? g_thread_new("training", push_eos, rig) : NULL;
  if (training) /* The end of the clip is reported just before the training. */
    gst_message_unref(
        gst_bus_timed_pop_filtered(rig->bus, GST_CLOCK_TIME_NONE, GST_MESSAGE_ELEMENT));
  gst_element_set_state(rig->element, GST_STATE_NULL);
  if (training)
    g_thread_join(training);

  g_autoptr(GPtrArray) finals = rig_take_messages(rig, TRUE);
  g_autoptr(GBytes) now = read_file(carlo_model);
  fail_unless(finals->len == 0 && g_bytes_equal(old, now));
}
GST_END_TEST

/* Had stopping waited for the lock, the writer would have given up with an error. */
GST_START_TEST(a_lock_on_the_folder_does_not_hold_up_stopping)
{
  g_autofree char *path = rig_copy_model(team_model);
  int lock = lock_scratch_folder();
  g_autoptr(Rig) rig =
      __i__ ? start_training_live(path) : rig_new("mpkmtrain", "model", path, NULL);
  GThread *ending = NULL;
  if (!__i__) {
    rig_push_file(rig, CLIP);
    ending = g_thread_new("ending", push_eos, rig);
  }
  for (gboolean waiting = FALSE; !waiting;) {
    g_autoptr(GstMessage) notice =
        gst_bus_timed_pop_filtered(rig->bus, GST_CLOCK_TIME_NONE, GST_MESSAGE_INFO);
    const char *text = gst_structure_get_string(gst_message_get_structure(notice), "debug");
    waiting = strstr(text, "waiting for another program's lock") != NULL;
  }
  gst_element_set_state(rig->element, GST_STATE_NULL);
  close(lock);
  if (ending)
    g_thread_join(ending);

  g_autoptr(GPtrArray) finals = rig_take_messages(rig, TRUE);
  g_autoptr(GBytes) old = read_file(team_model);
  g_autoptr(GBytes) now = read_file(path);
  fail_unless(finals->len == 0 && g_bytes_equal(old, now));
}
GST_END_TEST

GST_START_TEST(bad_files_are_refused_at_the_start)
{
  g_autofree char *notes = rig_scratch_path("notes.txt");
  fail_unless(g_file_set_contents(notes, "notes", -1, NULL));
  rig_expect_refusal("no model", "mpkmtrain", NULL, NULL);
  rig_expect_refusal("nowhere/me.bin", "mpkmtrain", "model", "nowhere/me.bin", NULL);
  rig_expect_refusal("is not a model", "mpkmtrain", "model", notes, NULL);
  rig_expect_refusal(notes, "mpkmtrain", "model", notes, "append", TRUE, NULL);
  rig_expect_refusal("no clip list", "mpkmclipsrc", NULL, NULL);
  rig_expect_refusal("missing.csv", "mpkmclipsrc", "location", "missing.csv", NULL);
  rig_expect_refusal(notes, "mpkmclipsrc", "location", notes, NULL);
}
GST_END_TEST

GST_START_TEST(clips_follow_their_events_in_one_timeline)
{
  g_autofree char *list = rig_scratch_path("clips.csv");
  fail_unless(g_file_set_contents(
      list, "path,label\n" CLIP ",a\nmissing.wav,b\n" CARLO "vm-sorry.wav,c\n", -1, NULL));
  g_autoptr(GArray) sound = sound_of_file(CLIP);
  sound_add_file(sound, CARLO "vm-sorry.wav");

  GstHarness *harness = gst_harness_new_with_padnames("mpkmclipsrc", NULL, "src");
  g_object_set(harness->element, "location", list, NULL);
  gst_harness_play(harness);
  for (gsize done = 0; done < sound->len;) {
    g_autoptr(GstBuffer) buffer = gst_harness_pull(harness);
    gsize size = gst_buffer_get_size(buffer);
    fail_unless_equals_uint64(GST_BUFFER_PTS(buffer), done * (GST_SECOND / VOICE_RATE));
    fail_unless(gst_buffer_memcmp(buffer, 0, &g_array_index(sound, gint16, done), size) == 0);
    done += size / sizeof(gint16);
  }

  g_autoptr(GString) order = g_string_new(NULL);
  while (!g_str_has_suffix(order->str, "eos ")) {
    g_autoptr(GstEvent) event = gst_harness_pull_event(harness);
    g_string_append_printf(order, "%s ",
                           gst_event_has_name(event, "mpkm-clip")
                               ? gst_structure_get_string(gst_event_get_structure(event), "label")
                               : GST_EVENT_TYPE_NAME(event));
  }
  fail_unless_equals_string(order->str, "stream-start caps segment a c eos ");
  gst_harness_teardown(harness);
}
GST_END_TEST

Suite *
test_suite(void)
{
  Suite *suite = suite_create("train");
  TCase *tcase = rig_case(suite, "train");
  if (!tcase)
    return suite;
  tcase_add_test(tcase, speech_time_ends_the_stream_whatever_the_buffers);
  tcase_add_test(tcase, the_label_changes_while_playing);
  tcase_add_test(tcase, append_adds_a_label);
  tcase_add_loop_test(tcase, the_labels_that_go_are_named, 0, 2);
  tcase_add_loop_test(tcase, a_file_in_format_1_keeps_it_until_it_is_replaced, 0, 2);
  tcase_add_test(tcase, an_update_gains_a_new_place_and_keeps_the_old);
  tcase_add_test(tcase, two_updates_at_once_both_count);
  tcase_add_loop_test(tcase, an_update_adds_a_label_only_with_append, 0, 2);
  tcase_add_test(tcase, an_update_that_cannot_work_is_refused_at_the_start);
  tcase_add_loop_test(tcase, a_warning_names_the_clips, 0, 2);
  tcase_add_test(tcase, warnings_take_in_the_labels_of_the_file);
  tcase_add_loop_test(tcase, live_audio_passes_during_the_training, 0, 3);
  tcase_add_test(tcase, silence_gets_advice_and_then_a_refusal);
  tcase_add_loop_test(tcase, an_interrupted_enrolment_leaves_the_old_model, 0, 2);
  tcase_add_loop_test(tcase, a_lock_on_the_folder_does_not_hold_up_stopping, 0, 2);
  tcase_add_test(tcase, bad_files_are_refused_at_the_start);
  tcase_add_test(tcase, clips_follow_their_events_in_one_timeline);
  return suite;
}
