/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* mpkmclassify: its results, and its conduct as an element. */
#include <math.h>

#include "tests/plugin/rig.h"

#define CLIP ALLISON "demo-nogo.wav"
#define SHORT_CLIP ALLISON "vm-sorry.wav"

static Rig *
whole_clip_rig(const char *model)
{
  return rig_new("mpkmclassify", "model", model, "pause", NO_TIME, NULL);
}

static GPtrArray *
results_of(const GArray *sound, gsize piece, const char *backend, GstClockTime first_time)
{
  g_autoptr(Rig) rig = rig_new("mpkmclassify", "model", team_model, NULL);
  gst_element_set_state(rig->element, GST_STATE_NULL);
  gst_util_set_object_arg(G_OBJECT(rig->element), "backend", backend);
  gst_element_set_state(rig->element, GST_STATE_PLAYING);
  gst_harness_push_event(rig->harness, gst_event_new_stream_start("again"));
  gst_harness_set_src_caps(rig->harness, gst_audio_info_to_caps(&rig->info));
  rig->time = first_time;
  fail_unless_equals_int(rig_push(rig, sound, piece), GST_FLOW_OK);
  rig_push_eos(rig);
  return rig_take_messages(rig, FALSE);
}

GST_START_TEST(buffer_sizes_backends_and_timestamps_change_no_result)
{
  g_autoptr(GArray) sound = sound_of_file(SHORT_CLIP);
  sound_add_silence(sound, 1.5);
  sound_add_file(sound, CARLO "vm-sorry.wav");
  g_autoptr(GPtrArray) expected = results_of(sound, sound->len, "cpu", 0);
  for (gsize piece = 1; piece < 10000; piece = piece * 17 + 2) {
    g_autoptr(GPtrArray) cut = results_of(sound, piece, "cpu", 0);
    assert_same_results(expected, cut);
  }
  g_autoptr(GPtrArray) reference = results_of(sound, 512, "reference", 0);
  assert_same_results(expected, reference);
  g_autoptr(GPtrArray) untimed = results_of(sound, 512, "cpu", GST_CLOCK_TIME_NONE);
  assert_same_results(expected, untimed);
}
GST_END_TEST

GST_START_TEST(every_format_passes_untouched_and_scores_alike)
{
  g_autoptr(GArray) sound = sound_of_file(SHORT_CLIP);
  double expected = rig_score(allison_model, SHORT_CLIP);
  for (GstAudioFormat format = GST_AUDIO_FORMAT_S8; format <= GST_AUDIO_FORMAT_F64BE; format++) {
    g_autoptr(Rig) rig = whole_clip_rig(allison_model);
    rig_set_format(rig, format, 2, __i__);
    for (gsize done = 0; done < sound->len; done += 999) {
      g_autoptr(GstBuffer) in =
          rig_make_buffer(rig, &g_array_index(sound, gint16, done), MIN(999, sound->len - done));
      gpointer bytes;
      gsize size;
      gst_buffer_extract_dup(in, 0, -1, &bytes, &size);
      g_autoptr(GstBuffer) out = gst_harness_push_and_pull(rig->harness, gst_buffer_ref(in));
      fail_unless(gst_buffer_get_size(out) == size && gst_buffer_memcmp(out, 0, bytes, size) == 0);
      fail_unless_equals_uint64(GST_BUFFER_PTS(out), GST_BUFFER_PTS(in));
      g_free(bytes);
    }
    g_autoptr(GstStructure) result = rig_finish(rig);
    fail_unless(field_score(result) == expected || GST_AUDIO_INFO_DEPTH(&rig->info) == 8, "%s",
                GST_AUDIO_INFO_NAME(&rig->info));
  }
}
GST_END_TEST

static void
keep_result(G_GNUC_UNUSED GstElement *element, const GstStructure *result, GPtrArray *results)
{
  g_ptr_array_add(results, gst_structure_copy(result));
}

static gboolean
keep_meta(G_GNUC_UNUSED GstBuffer *buffer, GstMeta **meta, gpointer results)
{
  if (gst_meta_info_is_custom((*meta)->info))
    keep_result(NULL, gst_custom_meta_get_structure((GstCustomMeta *)*meta), results);
  return TRUE;
}

GST_START_TEST(message_signal_and_meta_agree)
{
  g_autoptr(GPtrArray) signalled =
      g_ptr_array_new_with_free_func((GDestroyNotify)gst_structure_free);
  g_autoptr(GPtrArray) attached =
      g_ptr_array_new_with_free_func((GDestroyNotify)gst_structure_free);
  g_autoptr(Rig) rig = rig_new("mpkmclassify", "model", team_model, "pause", 2 * GST_SECOND, NULL);
  g_signal_connect(rig->element, "result", G_CALLBACK(keep_result), signalled);
  g_autoptr(GArray) sound = sound_new();
  sound_add_silence(sound, 2);
  sound_add_file(sound, CLIP);
  sound_add_silence(sound, 3);
  rig_push(rig, sound, 4000);

  g_autoptr(GPtrArray) posted = rig_take_messages(rig, FALSE);
  for (GstBuffer *buffer; (buffer = gst_harness_try_pull(rig->harness)); gst_buffer_unref(buffer))
    gst_buffer_foreach_meta(buffer, keep_meta, attached);
  assert_same_results(posted, signalled);
  assert_same_results(posted, attached);

  const GstStructure *last = posted->pdata[posted->len - 1];
  fail_unless(posted->len > 10 && !field_flag(posted->pdata[0], "final"));
  fail_unless(gst_structure_has_name(last, "mpkmclassify"));
  fail_unless(field_flag(last, "final") && field_flag(last, "accepted"));
  fail_unless_equals_string(gst_structure_get_string(last, "label"), "allison");
  assert_near(field_time(last, "timestamp"), 2 * GST_SECOND, GST_SECOND / 2);
  assert_near(field_time(last, "duration"), sound_duration(sound) - 5 * GST_SECOND, GST_SECOND);

  g_object_set(rig->element, "post-messages", FALSE, "interval", NO_TIME, NULL);
  rig_push(rig, sound, 4000);
  g_autoptr(GPtrArray) none = rig_take_messages(rig, FALSE);
  fail_unless(none->len == 0 && signalled->len == posted->len + 1);
}
GST_END_TEST

static GstBuffer *
pass_as_one_buffer(Rig *rig, const GArray *sound)
{
  return gst_harness_push_and_pull(rig->harness,
                                   rig_make_buffer(rig, (gint16 *)sound->data, sound->len));
}

GST_START_TEST(the_first_meta_is_the_newest_final_result)
{
  g_autoptr(Rig) rig = rig_new("mpkmclassify", "model", team_model, NULL);
  g_autoptr(GArray) sound = sound_of_file(OTHER);
  for (int i = 0; i < 2; i++) {
    sound_add_silence(sound, 1.5);
    sound_add_file(sound, OWN);
  }
  g_autoptr(GstBuffer) buffer = pass_as_one_buffer(rig, sound);
  g_autoptr(GPtrArray) finals = rig_take_messages(rig, TRUE);
  fail_unless_equals_int(finals->len, 2);
  GstCustomMeta *meta = gst_buffer_get_custom_meta(buffer, "mpkmclassify");
  fail_unless(gst_structure_is_equal(gst_custom_meta_get_structure(meta), finals->pdata[1]));
  fail_unless(gst_buffer_get_n_meta(buffer, meta->meta.info->api) > 6);

  g_object_set(rig->element, "attach-meta", FALSE, NULL);
  g_autoptr(GstBuffer) bare = pass_as_one_buffer(rig, sound);
  g_autoptr(GPtrArray) more = rig_take_messages(rig, TRUE);
  fail_unless(more->len > 0 && !gst_buffer_get_custom_meta(bare, "mpkmclassify"));
}
GST_END_TEST

static void
keep_pointer(GPtrArray *results, GstStructure *result, G_GNUC_UNUSED GstElement *element)
{
  g_ptr_array_add(results, result);
}

GST_START_TEST(a_handler_can_keep_results_beyond_the_element)
{
  g_autoptr(GPtrArray) kept = g_ptr_array_new();
  Rig *rig = rig_new("mpkmclassify", "model", team_model, NULL);
  g_signal_connect_swapped(rig->element, "result", G_CALLBACK(keep_pointer), kept);
  rig_push_file(rig, CLIP);
  g_autoptr(GPtrArray) posted = rig_take_messages(rig, FALSE);
  rig_free(rig);
  assert_same_results(posted, kept);
}
GST_END_TEST

GST_START_TEST(each_clip_gets_one_final_result)
{
  g_autoptr(Rig) rig = whole_clip_rig(allison_model);
  g_autoptr(GArray) silence = sound_new();
  sound_add_silence(silence, 1);
  rig_push_clip_event(rig, "path", "silent");
  rig_push(rig, silence, 400);
  rig_push_clip_event(rig, "path", "spoken");
  rig_push_file(rig, SHORT_CLIP);
  rig_push_eos(rig);

  g_autoptr(GPtrArray) finals = rig_take_messages(rig, TRUE);
  fail_unless_equals_int(finals->len, 2);
  fail_unless_equals_string(gst_structure_get_string(finals->pdata[0], "clip"), "silent");
  fail_unless_equals_string(gst_structure_get_string(finals->pdata[0], "closest"), "");
  fail_unless_equals_string(gst_structure_get_string(finals->pdata[0], "advice"), "no speech");
  fail_if(gst_structure_has_field(finals->pdata[0], "score"));
  fail_unless_equals_uint64(field_time(finals->pdata[1], "timestamp"), GST_SECOND);
  fail_unless(field_score(finals->pdata[1]) == rig_score(allison_model, SHORT_CLIP));

  g_autoptr(Rig) idle = whole_clip_rig(allison_model);
  g_autoptr(GstStructure) nothing = rig_finish(idle);
  fail_unless_equals_uint64(field_time(nothing, "duration"), 0);
}
GST_END_TEST

GST_START_TEST(a_flush_forgets_and_the_segment_sets_the_times)
{
  g_autoptr(Rig) rig = whole_clip_rig(allison_model);
  rig_push_file(rig, CARLO "vm-sorry.wav");
  rig_flush(rig, 60 * GST_SECOND);
  rig->time += GST_SECOND;
  rig_push_file(rig, SHORT_CLIP);
  g_autoptr(GstStructure) result = rig_finish(rig);
  fail_unless(field_score(result) == rig_score(allison_model, SHORT_CLIP));
  fail_unless_equals_uint64(field_time(result, "timestamp"), 61 * GST_SECOND);
  fail_unless_equals_uint64(field_time(result, "stream-time"), 61 * GST_SECOND);
  fail_unless_equals_uint64(field_time(result, "running-time"), GST_SECOND);
}
GST_END_TEST

GST_START_TEST(a_stranger_who_takes_over_ends_the_utterance)
{
  g_autoptr(Rig) rig = rig_new("mpkmclassify", "model", __i__ ? team_model : allison_model, "pause",
                               5 * GST_SECOND, NULL);
  rig_push_file(rig, ALLISON "demo-nogo.wav");
  GstClockTime change = rig->time;
  rig_push_file(rig, CARLO "demo-nogo.wav");
  rig_push_eos(rig);
  g_autoptr(GPtrArray) finals = rig_take_messages(rig, TRUE);
  fail_unless_equals_int(finals->len, 2);
  fail_unless_equals_string(gst_structure_get_string(finals->pdata[0], "label"), "allison");
  fail_unless_equals_string(gst_structure_get_string(finals->pdata[1], "label"),
                            __i__ ? "carlo" : "");
  assert_near(field_end(finals->pdata[0]), change, GST_SECOND / 2);
}
GST_END_TEST

GST_START_TEST(a_hole_ends_the_utterance)
{
  g_autoptr(Rig) rig = rig_new("mpkmclassify", "model", team_model, "pause", 2 * GST_SECOND, NULL);
  rig_push_file(rig, SHORT_CLIP);
  if (__i__ == 1) {
    gst_harness_push_event(rig->harness, gst_event_new_gap(rig->time, 3 * GST_SECOND));
    g_autoptr(GPtrArray) at_once = rig_take_messages(rig, TRUE);
    fail_unless_equals_int(at_once->len, 1);
  }
  rig->time = 100 * GST_SECOND;
  rig_push_file(rig, CARLO "vm-sorry.wav");
  rig_push_eos(rig);

  g_autoptr(GPtrArray) finals = rig_take_messages(rig, TRUE);
  fail_unless_equals_int(finals->len, 2 - __i__);
  const GstStructure *last = finals->pdata[finals->len - 1];
  fail_unless_equals_string(gst_structure_get_string(last, "closest"), "carlo");
  assert_near(field_time(last, "timestamp"), 100 * GST_SECOND, GST_SECOND / 2);
}
GST_END_TEST

GST_START_TEST(many_small_jumps_keep_the_times_true)
{
  g_autoptr(Rig) rig = whole_clip_rig(allison_model);
  g_autoptr(GArray) sound = sound_of_file(SHORT_CLIP);
  for (gsize done = 0; done < sound->len; done += 100) {
    rig->time += 5 * GST_MSECOND;
    GstBuffer *buffer =
        rig_make_buffer(rig, &g_array_index(sound, gint16, done), MIN(100, sound->len - done));
    GST_BUFFER_FLAG_SET(buffer, GST_BUFFER_FLAG_DISCONT);
    gst_harness_push(rig->harness, buffer);
    fail_unless_equals_int(gst_harness_push(rig->harness, gst_buffer_new()), GST_FLOW_OK);
  }
  g_autoptr(GstStructure) result = rig_finish(rig);
  fail_unless(field_score(result) == rig_score(allison_model, SHORT_CLIP));
  fail_unless_equals_uint64(field_time(result, "timestamp"), 5 * GST_MSECOND);
  fail_unless_equals_uint64(field_time(result, "duration"), rig->time - 5 * GST_MSECOND);
}
GST_END_TEST

/* More jumps than the timeline keeps come before the utterance, and hundreds within it. */
GST_START_TEST(an_utterance_among_many_jumps_is_dated_truly)
{
  enum {
    PIECE = 80,
    SILENT_SECONDS = 60
  };
  GstClockTime step = 2 * GST_MSECOND;
  g_autoptr(GArray) sound = sound_new();
  sound_add_silence(sound, SILENT_SECONDS);
  sound_add_file(sound, OWN);
  sound_add_silence(sound, 2);
  g_autoptr(Rig) even = rig_new("mpkmclassify", "model", allison_model, NULL);
  rig_push(even, sound, sound->len);
  g_autoptr(GstStructure) expected = rig_finish(even);

  g_autoptr(Rig) rig = rig_new("mpkmclassify", "model", allison_model, NULL);
  gst_harness_set_drop_buffers(rig->harness, TRUE);
  for (gsize done = 0; done + PIECE <= sound->len; done += PIECE) {
    GstBuffer *buffer = rig_make_buffer(rig, &g_array_index(sound, gint16, done), PIECE);
    GST_BUFFER_FLAG_SET(buffer, GST_BUFFER_FLAG_DISCONT);
    gst_harness_push(rig->harness, buffer);
    rig->time = __i__ ? rig->time - step : rig->time + step;
  }
  g_autoptr(GstStructure) result = rig_finish(rig);
  guint tenths = __i__ ? 8 : 12;
  assert_near(field_time(result, "timestamp"), field_time(expected, "timestamp") * tenths / 10,
              step);
  assert_near(field_end(result), field_end(expected) * tenths / 10, __i__ ? GST_SECOND : step);
}
GST_END_TEST

GST_START_TEST(only_a_segment_with_new_times_ends_the_utterance)
{
  g_autoptr(Rig) rig = rig_new("mpkmclassify", "model", team_model, "pause", 2 * GST_SECOND, NULL);
  GstSegment segment;
  gst_segment_init(&segment, GST_FORMAT_TIME);
  for (int i = 0; i < 3; i++) {
    rig_push_file(rig, OWN);
    if (i == 1) /* the same times, said another way */
      segment.start = segment.time = segment.base = segment.position = rig->time;
    if (i == 2)
      segment.time += GST_SECOND;
    gst_harness_push_event(rig->harness, gst_event_new_segment(&segment));
    g_autoptr(GPtrArray) finals = rig_take_messages(rig, TRUE);
    fail_unless_equals_int(finals->len, i == 2);
  }
}
GST_END_TEST

GST_START_TEST(audio_played_backwards_gets_no_result_and_shuts_the_gate)
{
  g_autoptr(Rig) rig =
      rig_new("mpkmclassify", "model", allison_model, "gate", TRUE, "threshold", -9.0, NULL);
  g_autoptr(GArray) sound = sound_of_file(OWN);
  GstSegment segment;
  gst_segment_init(&segment, GST_FORMAT_TIME);
  segment.rate = -1;
  segment.stop = 4 * sound_duration(sound);
  gst_harness_push_event(rig->harness, gst_event_new_segment(&segment));
  for (guint i = 4; i-- > 0;) {
    rig->time = i * sound_duration(sound);
    g_autoptr(GstBuffer) out = pass_as_one_buffer(rig, sound);
    fail_unless(GST_BUFFER_FLAG_IS_SET(out, GST_BUFFER_FLAG_GAP));
  }
  g_autoptr(GstMessage) notice =
      gst_bus_pop_filtered(rig->bus, GST_MESSAGE_INFO | GST_MESSAGE_ELEMENT);
  fail_unless_equals_int(GST_MESSAGE_TYPE(notice), GST_MESSAGE_INFO);
  g_autoptr(GPtrArray) none = rig_take_messages(rig, FALSE);
  fail_unless_equals_int(none->len, 0);

  rig_flush(rig, 0);
  rig_push(rig, sound, 400);
  g_autoptr(GstStructure) result = rig_finish(rig);
  fail_unless(field_flag(result, "accepted") && field_end(result) <= sound_duration(sound));
}
GST_END_TEST

GST_START_TEST(a_bad_channel_set_while_playing_warns_once)
{
  g_autoptr(Rig) rig = whole_clip_rig(allison_model);
  g_autoptr(GArray) sound = sound_of_file(OWN);
  rig_push_file(rig, OWN);
  g_object_set(rig->element, "channel", 5, NULL);
  rig_push_file(rig, OWN);
  rig_expect(rig->bus, GST_MESSAGE_WARNING, "no channel 5");
  g_autoptr(GstStructure) result = rig_finish(rig);
  fail_unless_equals_uint64(field_time(result, "duration"), 2 * sound_duration(sound));
}
GST_END_TEST

GST_START_TEST(wild_samples_and_new_caps_poison_nothing)
{
  static const float wild[] = {NAN, INFINITY, -INFINITY, 3e38F, 1, -1, 1, -1};
  g_autoptr(Rig) rig =
      rig_new("mpkmclassify", "model", allison_model, "pause", 2 * GST_SECOND, NULL);
  rig->time = GST_CLOCK_TIME_NONE;
  rig_set_format(rig, GST_AUDIO_FORMAT_F32, 2, GST_AUDIO_LAYOUT_INTERLEAVED);
  for (int i = 0; i < 500; i++)
    gst_harness_push(rig->harness, gst_buffer_new_memdup(wild, sizeof wild));
  g_autoptr(GArray) silence = sound_new();
  sound_add_silence(silence, 3);
  rig_push(rig, silence, 400);
  g_ptr_array_unref(rig_take_messages(rig, FALSE));

  rig_push_file(rig, CLIP);
  rig_set_format(rig, GST_AUDIO_FORMAT_S24BE, 3, GST_AUDIO_LAYOUT_NON_INTERLEAVED);
  rig_push_file(rig, SHORT_CLIP);
  g_autoptr(GstStructure) result = rig_finish(rig);
  fail_unless(field_flag(result, "accepted") && isfinite(field_score(result)));
  fail_unless(field_time(result, "duration") > 13 * GST_SECOND);
}
GST_END_TEST

GST_START_TEST(bad_settings_are_resource_errors)
{
  g_autofree char *damaged = rig_scratch_path("damaged.bin");
  fail_unless(g_file_set_contents(damaged, "\x89MPKM", -1, NULL));
  rig_expect_refusal("no model", "mpkmclassify", NULL, NULL);
  rig_expect_refusal("missing\\x1b.bin", "mpkmclassify", "model", "missing\033.bin", NULL);
  rig_expect_refusal(damaged, "mpkmclassify", "model", damaged, NULL);
  rig_expect_refusal("\"bob\"", "mpkmclassify", "model", team_model, "target", "bob", NULL);

  g_autoptr(GArray) sound = sound_of_file(SHORT_CLIP);
  g_autoptr(Rig) rig = rig_new("mpkmclassify", "model", team_model, "channel", 1, NULL);
  fail_unless_equals_int(rig_push(rig, sound, 400), GST_FLOW_ERROR);
  rig_expect(rig->bus, GST_MESSAGE_ERROR, "no channel 1");

  g_object_set(rig->element, "channel", 0, NULL);
  gst_harness_push(rig->harness, gst_buffer_new_memdup("odd", 3));
  fail_unless_equals_int(rig_push(rig, sound, 400), GST_FLOW_ERROR);
  rig_expect(rig->bus, GST_MESSAGE_ERROR, "whole frames");
}
GST_END_TEST

static void
assert_closest(Rig *rig, const char *label)
{
  g_ptr_array_unref(rig_take_messages(rig, FALSE));
  rig_push_file(rig, SHORT_CLIP);
  rig_push_clip_event(rig, "path", "next");
  g_autoptr(GPtrArray) finals = rig_take_messages(rig, TRUE);
  fail_unless_equals_int(finals->len, 1);
  fail_unless_equals_string(gst_structure_get_string(finals->pdata[0], "closest"), label);
}

GST_START_TEST(the_model_and_target_change_while_playing)
{
  g_autoptr(Rig) rig = whole_clip_rig(carlo_model);
  g_object_set(rig->element, "model", "missing.bin", NULL);
  rig_expect(rig->bus, GST_MESSAGE_WARNING, "missing.bin");
  g_autofree char *path = NULL;
  g_object_get(rig->element, "model", &path, NULL);
  fail_unless_equals_string(path, carlo_model);
  assert_closest(rig, "carlo");

  g_object_set(rig->element, "model", team_model, NULL);
  assert_closest(rig, "allison");
  g_object_set(rig->element, "target", "carlo", NULL);
  assert_closest(rig, "carlo");

  g_object_set(rig->element, "model", allison_model, NULL);
  rig_push_clip_event(rig, "path", "next");
  rig_expect(rig->bus, GST_MESSAGE_WARNING, "no label \"carlo\"");
  assert_closest(rig, "carlo");
  g_object_set(rig->element, "target", "allison", NULL);
  assert_closest(rig, "allison");
}
GST_END_TEST

Suite *
test_suite(void)
{
  Suite *suite = suite_create("classify");
  TCase *tcase = rig_case(suite, "classify");
  if (!tcase)
    return suite;
  tcase_add_test(tcase, buffer_sizes_backends_and_timestamps_change_no_result);
  tcase_add_loop_test(tcase, every_format_passes_untouched_and_scores_alike,
                      GST_AUDIO_LAYOUT_INTERLEAVED, GST_AUDIO_LAYOUT_NON_INTERLEAVED + 1);
  tcase_add_test(tcase, message_signal_and_meta_agree);
  tcase_add_test(tcase, the_first_meta_is_the_newest_final_result);
  tcase_add_test(tcase, a_handler_can_keep_results_beyond_the_element);
  tcase_add_test(tcase, each_clip_gets_one_final_result);
  tcase_add_test(tcase, a_flush_forgets_and_the_segment_sets_the_times);
  tcase_add_loop_test(tcase, a_stranger_who_takes_over_ends_the_utterance, 0, 2);
  tcase_add_loop_test(tcase, a_hole_ends_the_utterance, 0, 2);
  tcase_add_test(tcase, many_small_jumps_keep_the_times_true);
  tcase_add_loop_test(tcase, an_utterance_among_many_jumps_is_dated_truly, 0, 2);
  tcase_add_test(tcase, only_a_segment_with_new_times_ends_the_utterance);
  tcase_add_test(tcase, audio_played_backwards_gets_no_result_and_shuts_the_gate);
  tcase_add_test(tcase, a_bad_channel_set_while_playing_warns_once);
  tcase_add_test(tcase, wild_samples_and_new_caps_poison_nothing);
  tcase_add_test(tcase, bad_settings_are_resource_errors);
  tcase_add_test(tcase, the_model_and_target_change_while_playing);
  return suite;
}
