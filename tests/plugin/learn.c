/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* mpkmclassify's learn and save signals. */
#include <mpkm/mpkm.h>
#include <stdio.h>

#include "tests/plugin/rig.h"

#define CLIP ALLISON "vm-intro.wav"

static gboolean
act(GstElement *element, const char *signal, const char *argument)
{
  gboolean done = FALSE;
  g_signal_emit_by_name(element, signal, argument, &done);
  return done;
}

static Rig *
rig_on_copy(const char *path)
{
  MpkmModel *model = mpkm_model_load(allison_model, NULL);
  fail_unless(mpkm_model_save(model, path, NULL));
  mpkm_model_unref(model);
  return rig_new("mpkmclassify", "model", path, "pause", NO_TIME, NULL);
}

static Rig *
rig_on_old_copy(const char *path)
{
  g_autoptr(Rig) rig = rig_new("mpkmtrain", "model", path, "label", "allison", "append", TRUE,
                               "max-vectors", OLD_MODEL_VECTORS, NULL);
  rig_push_file(rig, ALLISON "demo-nogo.wav");
  gst_structure_free(rig_finish(rig));
  return rig_new("mpkmclassify", "model", path, "pause", NO_TIME, NULL);
}

static GstStructure *
hear_file(Rig *rig, const char *path)
{
  rig_flush(rig, 0);
  rig_push_file(rig, path);
  return rig_finish(rig);
}

static double
hear_clip(Rig *rig)
{
  g_autoptr(GstStructure) result = hear_file(rig, CLIP);
  return field_score(result);
}

/* Lessons are learnt on another thread, which may post at any time. */
static void
wait_for_warning(Rig *rig, const char *text)
{
  g_autoptr(GstMessage) message =
      gst_bus_timed_pop_filtered(rig->bus, 60 * GST_SECOND, GST_MESSAGE_WARNING);
  fail_unless(message, "no warning on %s", text);
  g_autoptr(GError) error = NULL;
  gst_message_parse_warning(message, &error, NULL);
  fail_unless(strstr(error->message, text), "%s", error->message);
}

GST_START_TEST(the_running_model_learns_and_save_stores_it)
{
  const char *label = __i__ % 2 ? "" : "allison";
  gboolean format_1 = __i__ >= 2;
  g_autofree char *path = format_1 ? rig_copy_old_model() : rig_scratch_path("model.bin");
  g_autoptr(Rig) rig = format_1 ? rig_on_old_copy(path) : rig_on_copy(path);
  double before = hear_clip(rig);
  fail_unless(act(rig->element, "learn", label));
  g_autoptr(GstMessage) learnt =
      gst_bus_timed_pop_filtered(rig->bus, GST_CLOCK_TIME_NONE, GST_MESSAGE_ELEMENT);
  fail_unless(gst_message_has_name(learnt, "mpkmlearn"));

  double after = hear_clip(rig);
  fail_unless(*label ? after > before : after < before);
  fail_unless(rig_score(path, CLIP) == before);
  fail_unless(act(rig->element, "save", NULL));
  fail_unless(rig_score(path, CLIP) == after);
}
GST_END_TEST

static void
teach_twice_and_save(GstElement *element)
{
  fail_unless(act(element, "learn", "allison") && act(element, "learn", "allison"));
  fail_unless(act(element, "save", ""));
}

static void
on_result(GstElement *element, const GstStructure *result, G_GNUC_UNUSED gpointer data)
{
  if (field_flag(result, "final"))
    teach_twice_and_save(element);
}

/* It also saves from the thread that learns. */
static GstBusSyncReply
on_message(G_GNUC_UNUSED GstBus *bus, GstMessage *message, G_GNUC_UNUSED gpointer data)
{
  if (gst_message_has_name(message, "mpkmclassify"))
    on_result(GST_ELEMENT(GST_MESSAGE_SRC(message)), gst_message_get_structure(message), NULL);
  else if (gst_message_has_name(message, "mpkmlearn"))
    act(GST_ELEMENT(GST_MESSAGE_SRC(message)), "save", "");
  return GST_BUS_PASS;
}

GST_START_TEST(any_handler_may_learn_and_save)
{
  g_autofree char *expected = rig_scratch_path("expected.bin");
  g_autoptr(Rig) plain = rig_on_copy(expected);
  hear_clip(plain);
  fail_unless(act(plain->element, "learn", "allison") && act(plain->element, "learn", "allison"));
  gst_element_set_state(plain->element, GST_STATE_NULL);
  fail_unless(act(plain->element, "save", NULL));

  g_autofree char *path = rig_scratch_path("model.bin");
  g_autoptr(Rig) rig = rig_on_copy(path);
  if (__i__)
    g_signal_connect(rig->element, "result", G_CALLBACK(on_result), NULL);
  else
    gst_bus_set_sync_handler(rig->bus, on_message, NULL, NULL);
  double before = rig_score(path, CLIP);
  rig_push_file(rig, CLIP);
  rig_push_eos(rig);
  wait_for_warning(rig, "known audio");
  fail_unless(rig_score(path, CLIP) > before);
  fail_unless(rig_score(path, CLIP) == rig_score(expected, CLIP));
}
GST_END_TEST

GST_START_TEST(saving_loses_nothing_else)
{
  g_autofree char *path = rig_scratch_path("model.bin");
  g_autoptr(Rig) rig = rig_on_copy(path);
  MpkmModel *carlo = mpkm_model_load(carlo_model, NULL);
  fail_unless(mpkm_model_append(carlo, path, NULL));
  mpkm_model_unref(carlo);
  hear_clip(rig);
  teach_twice_and_save(rig->element);
  wait_for_warning(rig, "known audio");
  fail_unless(rig_score(path, CARLO "vm-intro.wav") ==
              rig_score(carlo_model, CARLO "vm-intro.wav"));

  g_autofree char *notes = rig_scratch_path("notes.txt");
  fail_unless(g_file_set_contents(notes, "notes", -1, NULL));
  fail_if(act(rig->element, "save", notes));
  rig_expect(rig->bus, GST_MESSAGE_WARNING, "is not a model");
}
GST_END_TEST

GST_START_TEST(a_lesson_needs_an_utterance_and_may_start_a_voice)
{
  g_autoptr(Rig) rig = rig_new("mpkmclassify", "model", allison_model, "pause", NO_TIME, NULL);
  fail_if(act(rig->element, "learn", "allison"));
  rig_expect(rig->bus, GST_MESSAGE_WARNING, "no utterance");
  rig_push_file(rig, OTHER);
  gst_structure_free(rig_finish(rig));
  fail_unless(act(rig->element, "learn", "bob"));
  g_autofree char *path = rig_scratch_path("both.bin");
  fail_unless(act(rig->element, "save", path));
  g_autoptr(GstStructure) result = hear_file(rig, CARLO "vm-intro.wav");
  fail_unless_equals_string(gst_structure_get_string(result, "closest"), "bob");

  g_autofree char *old_path = rig_copy_old_model();
  g_autoptr(Rig) old = rig_new("mpkmclassify", "model", old_path, "pause", NO_TIME, NULL);
  hear_clip(old);
  fail_if(act(old->element, "learn", "bob"));
  rig_expect(old->bus, GST_MESSAGE_WARNING, "no label \"bob\"");
}
GST_END_TEST

GST_START_TEST(a_lesson_on_another_voice_is_warned_of)
{
  g_autofree char *path = rig_copy_model(team_model);
  g_autoptr(Rig) rig = rig_new("mpkmclassify", "model", path, "pause", NO_TIME, NULL);
  gst_structure_free(hear_file(rig, CARLO "vm-intro.wav"));
  fail_unless(act(rig->element, "learn", "allison"));
  wait_for_warning(rig, "other voice");
}
GST_END_TEST

GST_START_TEST(a_removed_person_stays_removed)
{
  g_autofree char *path = rig_copy_model(team_model);
  g_autoptr(Rig) rig = rig_new("mpkmclassify", "model", path, "pause", NO_TIME, NULL);
  gst_structure_free(hear_file(rig, OTHER));
  fail_unless(mpkm_model_remove(path, "carlo", NULL));
  fail_unless(act(rig->element, "learn", "carlo") && act(rig->element, "save", NULL));
  wait_for_warning(rig, "lessons on \"carlo\" are dropped");
  fail_if(act(rig->element, "learn", "carlo"));
  rig_expect(rig->bus, GST_MESSAGE_WARNING, "has left");
  MpkmModel *model = mpkm_model_load(path, NULL);
  fail_unless(mpkm_model_find_label(model, "carlo") < 0);
  mpkm_model_unref(model);
}
GST_END_TEST

/* Hears the clip until it gets that verdict. */
static void
wait_for_verdict(Rig *rig, gboolean accepted)
{
  gboolean found = FALSE;
  for (int tries = 0; !found; g_usleep(G_USEC_PER_SEC / 20)) {
    fail_unless(tries++ < 600, "the verdict never became %d", accepted);
    rig_flush(rig, 0);
    rig_push_file(rig, OTHER);
    rig_push_eos(rig);
    for (GstMessage *message; (message = gst_bus_pop(rig->bus)); gst_message_unref(message)) {
      const GstStructure *result = gst_message_get_structure(message);
      if (gst_message_has_name(message, "mpkmclassify") && field_flag(result, "final"))
        found = field_flag(result, "accepted") == accepted;
    }
  }
}

/* The person goes, or the target does, or the whole file. */
GST_START_TEST(watching_follows_the_file)
{
  g_autofree char *path = rig_copy_model(team_model);
  g_autoptr(Rig) rig = rig_new("mpkmclassify", "model", path, "pause", NO_TIME, "watch", TRUE,
                               "target", __i__ == 1 ? "carlo" : NULL, NULL);
  g_object_set(rig->element, __i__ ? "guests" : "threshold", __i__ ? 0.1 : -0.2, NULL);
  wait_for_verdict(rig, TRUE);
  fail_unless(__i__ == 2 ? remove(path) == 0 : mpkm_model_remove(path, "carlo", NULL));
  wait_for_verdict(rig, FALSE);
  g_free(rig_copy_model(team_model));
  wait_for_verdict(rig, TRUE);
}
GST_END_TEST

Suite *
test_suite(void)
{
  Suite *suite = suite_create("learn");
  TCase *tcase = rig_case(suite, "learn");
  if (!tcase)
    return suite;
  tcase_add_loop_test(tcase, the_running_model_learns_and_save_stores_it, 0, 4);
  tcase_add_loop_test(tcase, any_handler_may_learn_and_save, 0, 2);
  tcase_add_test(tcase, saving_loses_nothing_else);
  tcase_add_test(tcase, a_lesson_on_another_voice_is_warned_of);
  tcase_add_test(tcase, a_removed_person_stays_removed);
  tcase_add_loop_test(tcase, watching_follows_the_file, 0, 3);
  tcase_add_test(tcase, a_lesson_needs_an_utterance_and_may_start_a_voice);
  return suite;
}
