/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* mpkmclassify behind a live source. The clock is the test's, so the machine's load cannot matter.
 */
#include "tests/plugin/rig.h"

#define PACKET 160
#define PACKET_TIME (20 * GST_MSECOND)
#define PAUSE (700 * GST_MSECOND)

static Rig *
live_rig(gboolean gate)
{
  Rig *rig = rig_new("mpkmclassify", "model", allison_model, "gate", gate, "threshold",
                     rig_fair_threshold(), NULL);
  gst_harness_set_live(rig->harness, TRUE);
  gst_harness_set_upstream_latency(rig->harness, PACKET_TIME);
  return rig;
}

static GArray *
whole_packets(const char *path)
{
  GArray *sound = sound_of_file(path);
  return g_array_set_size(sound, sound->len / PACKET * PACKET);
}

/* Moves the clock, and returns once the element has done all that was due by then. It must be
 * waiting for audio. */
static void
pass_time(Rig *rig, GstClockTime time)
{
  g_autoptr(GstTestClock) clock = gst_harness_get_testclock(rig->harness);
  gst_test_clock_set_time(clock, time);
  for (gboolean due = TRUE; due;) {
    GstClockID alarm;
    gst_test_clock_wait_for_next_pending_id(clock, &alarm);
    due = gst_clock_id_get_time(alarm) <= time;
    gst_clock_id_unref(alarm);
    if (due && (alarm = gst_test_clock_process_next_clock_id(clock)))
      gst_clock_id_unref(alarm);
  }
}

/* Sends the packets in bursts, each as soon as its last packet is complete. */
static void
send_live(Rig *rig, const GArray *sound, guint burst)
{
  for (guint i = 0; i < sound->len / PACKET; i++) {
    GstClockTime arrival = rig->time + burst * PACKET_TIME;
    if (rig->time == 0)
      gst_harness_set_time(rig->harness, arrival);
    else if (i % burst == 0)
      pass_time(rig, arrival);
    GstBuffer *packet = rig_make_buffer(rig, &g_array_index(sound, gint16, i * PACKET), PACKET);
    fail_unless_equals_int(gst_harness_push(rig->harness, packet), GST_FLOW_OK);
  }
}

static GPtrArray *
results_offline(const GArray *sound)
{
  g_autoptr(Rig) rig =
      rig_new("mpkmclassify", "model", allison_model, "threshold", rig_fair_threshold(), NULL);
  rig_push(rig, sound, sound->len);
  return rig_take_messages(rig, FALSE);
}

GST_START_TEST(a_sender_that_stops_is_played_out_in_time_and_judged)
{
  g_autoptr(Rig) rig = live_rig(__i__);
  g_autoptr(GArray) sound = whole_packets(OWN);
  send_live(rig, sound, 1);

  GstClockTime latency = gst_harness_query_latency(rig->harness);
  GstClockTime played = 0;
  for (GstClockTime now = rig->time; now < rig->time + PAUSE + GST_SECOND; now += 5 * GST_MSECOND) {
    pass_time(rig, now);
    for (; played < rig->time && played + latency <= now; played += PACKET_TIME) {
      g_autoptr(GstBuffer) out = gst_harness_pull(rig->harness);
      fail_unless(out && GST_BUFFER_PTS(out) == played);
    }
  }
  g_autoptr(GPtrArray) results = rig_take_messages(rig, FALSE);
  sound_add_silence(sound, 2);
  g_autoptr(GPtrArray) expected = results_offline(sound);
  assert_same_results(expected, results);
  fail_unless(field_flag(results->pdata[results->len - 1], "final"));
}
GST_END_TEST

GST_START_TEST(the_next_to_push_to_talk_is_judged_afresh)
{
  g_autoptr(Rig) rig = live_rig(TRUE);
  g_autoptr(GArray) own = whole_packets(OWN);
  g_autoptr(GArray) other = whole_packets(OTHER);
  send_live(rig, own, 1);
  rig->time += 2 * GST_SECOND;
  GstClockTime change = rig->time;
  send_live(rig, other, 1);
  rig_push_eos(rig);

  g_autoptr(GPtrArray) finals = rig_take_messages(rig, TRUE);
  fail_unless_equals_int(finals->len, 2);
  fail_unless(field_flag(finals->pdata[0], "accepted") &&
              !field_flag(finals->pdata[1], "accepted"));
  assert_near(field_time(finals->pdata[1], "timestamp"), change, GST_SECOND / 2);
  fail_unless_equals_int(gst_harness_buffers_received(rig->harness),
                         (own->len + other->len) / PACKET);
  for (GstBuffer *out; (out = gst_harness_try_pull(rig->harness)); gst_buffer_unref(out))
    fail_unless(GST_BUFFER_PTS(out) < change || GST_BUFFER_FLAG_IS_SET(out, GST_BUFFER_FLAG_GAP));
}
GST_END_TEST

GST_START_TEST(a_source_that_delivers_in_late_bursts_has_not_stopped)
{
  g_autoptr(Rig) rig = live_rig(__i__);
  g_autoptr(GArray) sound = whole_packets(ALLISON "demo-nogo.wav");
  send_live(rig, sound, 50);
  g_autoptr(GPtrArray) results = rig_take_messages(rig, FALSE);
  g_autoptr(GPtrArray) expected = results_offline(sound);
  assert_same_results(expected, results);
}
GST_END_TEST

GST_START_TEST(audio_that_was_only_late_keeps_its_times)
{
  g_autoptr(Rig) rig = live_rig(TRUE);
  g_autoptr(GArray) sound = whole_packets(OWN);
  send_live(rig, sound, 1);
  pass_time(rig, rig->time + 2 * GST_SECOND);
  GstClockTime change = rig->time;
  rig_push(rig, sound, PACKET);
  rig_push_eos(rig);

  g_autoptr(GPtrArray) finals = rig_take_messages(rig, TRUE);
  fail_unless_equals_int(finals->len, 2);
  assert_near(field_end(finals->pdata[1]), change + field_end(finals->pdata[0]), GST_SECOND / 5);
  fail_unless_equals_int(gst_harness_buffers_received(rig->harness), 2 * sound->len / PACKET);
}
GST_END_TEST

static GstPadProbeReturn
stay_blocked(G_GNUC_UNUSED GstPad *pad, G_GNUC_UNUSED GstPadProbeInfo *info,
             G_GNUC_UNUSED gpointer data)
{
  return GST_PAD_PROBE_OK;
}

static gulong
block_output(Rig *rig)
{
  return gst_pad_add_probe(rig->harness->sinkpad,
                           GST_PAD_PROBE_TYPE_BLOCK | GST_PAD_PROBE_TYPE_BUFFER, stay_blocked, NULL,
                           NULL);
}

GST_START_TEST(an_event_that_meets_a_stopping_element_is_no_error)
{
  g_autoptr(Rig) rig = live_rig(__i__);
  g_autoptr(GArray) sound = sound_new();
  sound_add_silence(sound, 0.02);
  g_autoptr(GstPad) source = gst_element_get_static_pad(rig->element, "src");
  gst_pad_set_active(source, FALSE);
  gst_harness_push_event(rig->harness, gst_event_new_tag(gst_tag_list_new_empty()));
  fail_unless_equals_int(rig_push(rig, sound, PACKET), GST_FLOW_FLUSHING);
}
GST_END_TEST

GST_START_TEST(the_gate_can_hold_all_the_latency_that_it_reports)
{
  g_autoptr(Rig) rig = live_rig(TRUE);
  g_object_set(rig->element, "lookahead", 2 * GST_SECOND, NULL);
  gulong block = block_output(rig);
  g_autoptr(GArray) sound = sound_new();
  sound_add_silence(sound, 3);
  send_live(rig, sound, 1);
  fail_unless(rig->time > gst_harness_query_latency(rig->harness));

  gst_pad_remove_probe(rig->harness->sinkpad, block);
  g_autoptr(GstQuery) drain = gst_query_new_drain();
  gst_pad_peer_query(rig->harness->srcpad, drain);
  fail_unless_equals_int(gst_harness_buffers_received(rig->harness), sound->len / PACKET);
}
GST_END_TEST

static void
count_return(gpointer returned, G_GNUC_UNUSED GstMiniObject *object)
{
  g_atomic_int_inc((gint *)returned);
}

/* Lends a buffer as itself, as the parent of another or as memory, and counts its return. */
static GstBuffer *
lend(GstBuffer *buffer, guint way, gint *returned)
{
  GstMiniObject *lent =
      way == 2 ? GST_MINI_OBJECT(gst_buffer_peek_memory(buffer, 0)) : GST_MINI_OBJECT(buffer);
  gst_mini_object_weak_ref(lent, count_return, returned);
  if (way != 1)
    return buffer;
  GstBuffer *child = gst_buffer_copy(buffer);
  gst_buffer_add_parent_buffer_meta(child, buffer);
  gst_buffer_unref(buffer);
  return child;
}

/* Once the gate is off, audio still waits for the element's thread. */
GST_START_TEST(a_source_has_each_buffer_back_at_once)
{
  static const gint16 silence[PACKET];
  g_autoptr(Rig) rig = live_rig(TRUE);
  gulong block = block_output(rig);
  gint returned = 0;
  for (gint sent = 1; sent <= 12; sent++) {
    g_object_set(rig->element, "gate", sent <= 6, NULL);
    GstBuffer *packet = lend(rig_make_buffer(rig, silence, PACKET), sent % 3, &returned);
    fail_unless_equals_int(gst_harness_push(rig->harness, packet), GST_FLOW_OK);
    fail_unless_equals_int(g_atomic_int_get(&returned), sent);
  }
  gst_pad_remove_probe(rig->harness->sinkpad, block);
  rig_push_eos(rig);
  fail_unless_equals_int(gst_harness_buffers_received(rig->harness), 12);
}
GST_END_TEST

static gpointer
push_a_minute(gpointer rig)
{
  g_autoptr(GArray) sound = sound_new();
  sound_add_silence(sound, 60);
  return GINT_TO_POINTER(rig_push(rig, sound, PACKET));
}

GST_START_TEST(a_stuck_sink_holds_up_the_source_until_a_flush)
{
  g_autoptr(Rig) rig = live_rig(TRUE);
  gulong block = block_output(rig);
  GThread *source = g_thread_new("source", push_a_minute, rig);
  while (!gst_pad_is_blocking(rig->harness->sinkpad))
    g_usleep(1000);
  g_usleep(100000);
  gst_harness_push_event(rig->harness, gst_event_new_flush_start());
  fail_unless_equals_int(GPOINTER_TO_INT(g_thread_join(source)), GST_FLOW_FLUSHING);
  fail_unless(rig->time < 5 * GST_SECOND);

  gst_pad_remove_probe(rig->harness->sinkpad, block);
  rig_flush(rig, 0);
  g_autoptr(GArray) sound = whole_packets(OWN);
  fail_unless_equals_int(rig_push(rig, sound, PACKET), GST_FLOW_OK);
  gst_structure_free(rig_finish(rig));
  fail_unless_equals_int(gst_harness_buffers_received(rig->harness), sound->len / PACKET);
}
GST_END_TEST

Suite *
test_suite(void)
{
  Suite *suite = suite_create("live");
  TCase *tcase = rig_case(suite, "live");
  if (!tcase)
    return suite;
  tcase_add_loop_test(tcase, a_sender_that_stops_is_played_out_in_time_and_judged, 0, 2);
  tcase_add_test(tcase, the_next_to_push_to_talk_is_judged_afresh);
  tcase_add_loop_test(tcase, a_source_that_delivers_in_late_bursts_has_not_stopped, 0, 2);
  tcase_add_test(tcase, audio_that_was_only_late_keeps_its_times);
  tcase_add_loop_test(tcase, an_event_that_meets_a_stopping_element_is_no_error, FALSE, TRUE + 1);
  tcase_add_test(tcase, the_gate_can_hold_all_the_latency_that_it_reports);
  tcase_add_test(tcase, a_source_has_each_buffer_back_at_once);
  tcase_add_test(tcase, a_stuck_sink_holds_up_the_source_until_a_flush);
  return suite;
}
