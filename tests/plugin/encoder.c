/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The elements with an encoder: the stand-in, which a test stalls by locking its file. A push that
 * waited for it would never return. */
#include <fcntl.h>
#include <glib/gstdio.h>
#include <mpkm/mpkm.h>
#include <sys/file.h>

#include "tests/plugin/rig.h"

#define PACKET 160
#define ELEMENTS 10

static char *network;
static char *enrolled;
static char *model;

static void
enrol_once(void)
{
  enrolled = rig_make_encoder_model();
}

/* Each test has a network and a log of its own. */
static void
set_up(void)
{
  model = rig_copy_model(enrolled);
  network = rig_write_network();
}

/* How often the stand-in has logged this event. */
static guint
count_events(char event)
{
  g_autofree char *path = g_strconcat(network, ".log", NULL);
  g_autofree char *log = NULL;
  guint count = 0;
  if (g_file_get_contents(path, &log, NULL, NULL))
    for (const char *c = log; *c; c++)
      count += *c == event;
  return count;
}

/* Returns a file to close, which ends the stall. */
static int
stall(void)
{
  int file = open(network, O_RDONLY | O_CLOEXEC);
  fail_unless(file >= 0 && flock(file, LOCK_EX) == 0);
  return file;
}

/* Eight seconds, which the built-in machines are unsure of. */
static GArray *
doubtful_talk(void)
{
  GArray *sound = sound_new();
  sound_add_file(sound, ALLISON "vm-goodbye.wav");
  sound_add_silence(sound, 1);
  g_autoptr(GArray) own = sound_of_file(OWN);
  g_autoptr(GArray) other = sound_of_file(OTHER);
  for (guint i = 0; i < MIN(own->len, other->len); i++)
    g_array_append_vals(sound,
                        &(gint16){(gint16)(g_array_index(own, gint16, i) / 2 +
                                           g_array_index(other, gint16, i) / 2)},
                        1);
  sound_add_silence(sound, 1);
  sound_add_file(sound, OWN);
  return g_array_set_size(sound, 8 * VOICE_RATE);
}

static guint
count_asked(const GPtrArray *results)
{
  guint count = 0;
  for (guint i = 0; i < results->len; i++)
    count += field_flag(results->pdata[i], "asked");
  return count;
}

static GPtrArray *
judge_as_file(const GArray *sound, const char *encoder, gboolean gate)
{
  g_autoptr(Rig) rig =
      rig_new("mpkmclassify", "model", model, "encoder", encoder, "gate", gate, NULL);
  fail_unless_equals_int(rig_push(rig, sound, sound->len), GST_FLOW_OK);
  rig_push_eos(rig);
  return rig_take_messages(rig, FALSE);
}

GST_START_TEST(results_say_whether_it_was_asked)
{
  g_autoptr(GArray) sound = doubtful_talk();
  g_autoptr(GPtrArray) with = judge_as_file(sound, NULL, FALSE);
  fail_unless(count_asked(with) > 0);

  fail_unless_equals_int(g_unlink(network), 0);
  rig_expect_refusal("get the net.onnx", "mpkmclassify", "model", model, NULL);
  g_autoptr(GPtrArray) without = judge_as_file(sound, "none", FALSE);
  fail_unless(without->len > 0 && count_asked(without) == 0);
}
GST_END_TEST

GST_START_TEST(a_model_whose_encoder_is_missing_does_not_replace_one_in_use)
{
  g_autoptr(Rig) rig = rig_new("mpkmclassify", "model", allison_model, NULL);
  fail_unless(g_file_set_contents(network, "2", -1, NULL));
  g_object_set(rig->element, "model", model, NULL);
  rig_expect(rig->bus, GST_MESSAGE_WARNING, "a different network");
  rig_push_file(rig, OWN);
  g_autoptr(GstStructure) result = rig_finish(rig);
  fail_unless_equals_float(field_score(result), rig_score(allison_model, OWN));
}
GST_END_TEST

GST_START_TEST(ten_elements_share_one_network)
{
  Rig *rigs[ELEMENTS];
  for (int i = 0; i < ELEMENTS; i++)
    rigs[i] = rig_new("mpkmclassify", "model", model, NULL);
  fail_unless_equals_int(count_events('L'), 1);
  for (int i = 0; i < ELEMENTS; i++)
    rig_free(rigs[i]);
  fail_unless_equals_int(count_events('R'), 1);
}
GST_END_TEST

GST_START_TEST(silence_is_never_encoded)
{
  g_autoptr(Rig) rig = rig_new("mpkmclassify", "model", model, "gate", TRUE, NULL);
  guint before = count_events('E');
  g_autoptr(GArray) sound = sound_new();
  sound_add_silence(sound, 20);
  rig_push(rig, sound, VOICE_RATE);
  rig_push_eos(rig);
  fail_unless_equals_int(count_events('E'), before);
}
GST_END_TEST

/* How long a stall lasts depends on the machine's load, and so does this warning. */
static GstBusSyncReply
drop_pace_warning(GstBus *bus, GstMessage *message, gpointer data)
{
  g_autoptr(GError) warning = NULL;
  if (GST_MESSAGE_TYPE(message) == GST_MESSAGE_WARNING)
    gst_message_parse_warning(message, &warning, NULL);
  if (!warning || !strstr(warning->message, "cannot keep up"))
    return GST_BUS_PASS;
  gst_message_unref(message);
  return GST_BUS_DROP;
}

static Rig *
live_rig(gboolean gate)
{
  Rig *rig = rig_new("mpkmclassify", "model", model, "gate", gate, NULL);
  gst_harness_set_live(rig->harness, TRUE);
  gst_bus_set_sync_handler(rig->bus, drop_pace_warning, NULL, NULL);
  return rig;
}

GST_START_TEST(a_live_source_goes_on_during_a_stall_and_gets_a_files_results)
{
  gboolean gate = __i__;
  g_autoptr(GArray) sound = doubtful_talk();
  g_autoptr(GPtrArray) expected = judge_as_file(sound, NULL, gate);
  fail_unless(count_asked(expected) > 0);

  g_autoptr(Rig) rig = live_rig(gate);
  int lock = stall();
  fail_unless_equals_int(rig_push(rig, sound, PACKET), GST_FLOW_OK);
  fail_unless(gate || gst_harness_buffers_received(rig->harness) == sound->len / PACKET);
  close(lock);
  rig_push_eos(rig);
  g_autoptr(GPtrArray) results = rig_take_messages(rig, FALSE);
  assert_same_results(expected, results);
  fail_unless_equals_int(gst_harness_buffers_received(rig->harness), sound->len / PACKET);
}
GST_END_TEST

GST_START_TEST(a_change_during_a_stall_waits_for_its_end)
{
  g_autoptr(GArray) sound = doubtful_talk();
  g_autoptr(Rig) rig = live_rig(TRUE);
  int lock = stall();
  rig_push(rig, sound, PACKET);
  g_object_set(rig->element, "model", carlo_model, "gate", FALSE, NULL);
  fail_unless_equals_int(rig_push(rig, g_array_set_size(sound, VOICE_RATE), PACKET), GST_FLOW_OK);
  close(lock);

  rig_flush(rig, 0);
  g_ptr_array_unref(rig_take_messages(rig, FALSE));
  rig_push_file(rig, OTHER);
  g_autoptr(GstStructure) result = rig_finish(rig);
  fail_unless_equals_string(gst_structure_get_string(result, "closest"), "carlo");
}
GST_END_TEST

GST_START_TEST(an_encoder_that_fails_ends_the_stream_with_an_error)
{
  g_autoptr(GArray) sound = doubtful_talk();
  g_autoptr(Rig) rig = live_rig(FALSE);
  gst_harness_set_live(rig->harness, __i__);
  fail_unless_equals_int(truncate(network, 0), 0);
  if (rig_push(rig, sound, PACKET) == GST_FLOW_OK)
    rig_push_eos(rig);
  rig_expect(rig->bus, GST_MESSAGE_ERROR, "net.onnx: the stand-in is broken");
}
GST_END_TEST

/* Returns the model, after a change of label under way. */
static GBytes *
enrol(gboolean live, GPtrArray **messages)
{
  g_autofree char *path = rig_scratch_path("new.bin");
  g_unlink(path);
  g_autoptr(Rig) rig =
      rig_new("mpkmtrain", "model", path, "encoder", network, "label", "allison", NULL);
  rig_expect(rig->bus, GST_MESSAGE_WARNING, "mpkm eval");
  gst_harness_set_live(rig->harness, live);
  g_autoptr(GArray) own = sound_of_file(ALLISON "demo-congrats.wav");
  g_autoptr(GArray) other = sound_of_file(OTHER);

  int lock = live ? stall() : -1;
  rig_push(rig, g_array_set_size(own, 7 * VOICE_RATE), PACKET);
  g_object_set(rig->element, "label", "", NULL);
  rig_push(rig, g_array_set_size(other, 2 * VOICE_RATE), PACKET);
  fail_unless_equals_int(gst_harness_buffers_received(rig->harness), 9 * VOICE_RATE / PACKET);
  if (live)
    close(lock);
  rig_push_eos(rig);
  *messages = rig_take_messages(rig, FALSE);

  char *bytes;
  gsize size;
  fail_unless(g_file_get_contents(path, &bytes, &size, NULL));
  return g_bytes_new_take(bytes, size);
}

GST_START_TEST(a_live_enrolment_goes_on_during_a_stall_and_gives_a_files_model)
{
  g_autoptr(GPtrArray) expected_messages = NULL;
  g_autoptr(GPtrArray) messages = NULL;
  g_autoptr(GBytes) expected = enrol(FALSE, &expected_messages);
  g_autoptr(GBytes) live = enrol(TRUE, &messages);
  fail_unless(g_bytes_equal(expected, live));
  assert_same_results(expected_messages, messages);
}
GST_END_TEST

Suite *
test_suite(void)
{
  Suite *suite = suite_create("encoder");
  TCase *tcase = rig_case(suite, "encoder");
  if (!tcase)
    return suite;
  tcase_add_unchecked_fixture(tcase, enrol_once, NULL);
  tcase_add_checked_fixture(tcase, set_up, NULL);
  tcase_add_test(tcase, results_say_whether_it_was_asked);
  tcase_add_test(tcase, a_model_whose_encoder_is_missing_does_not_replace_one_in_use);
  tcase_add_test(tcase, ten_elements_share_one_network);
  tcase_add_test(tcase, silence_is_never_encoded);
  tcase_add_loop_test(tcase, a_live_source_goes_on_during_a_stall_and_gets_a_files_results, 0, 2);
  tcase_add_test(tcase, a_change_during_a_stall_waits_for_its_end);
  tcase_add_loop_test(tcase, an_encoder_that_fails_ends_the_stream_with_an_error, 0, 2);
  tcase_add_test(tcase, a_live_enrolment_goes_on_during_a_stall_and_gives_a_files_model);
  return suite;
}
