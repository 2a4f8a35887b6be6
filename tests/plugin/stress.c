/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Seeded changes of everything while playing. The leaks tracer watches each test, and
 * `./run races` repeats them under ThreadSanitizer. */
#include "tests/plugin/rig.h"

#define CHANGES 300
#define CLOCK_SPEED 1000

static char *network; /* or NULL */

typedef struct Stage {
  GstElement *pipeline;
  GstElement *train;
  GstElement *classify;
  char *saved;
  gint results; /* atomic, as is the next */
  gint errors;
} Stage;

static void
on_result(GstElement *classify, const GstStructure *result, Stage *stage)
{
  gboolean queued;
  if (g_atomic_int_add(&stage->results, 1) % 8 == 0 && field_flag(result, "final"))
    g_signal_emit_by_name(classify, "learn", "", &queued);
}

static GstBusSyncReply
on_message(G_GNUC_UNUSED GstBus *bus, GstMessage *message, gpointer data)
{
  Stage *stage = data;
  if (GST_MESSAGE_TYPE(message) == GST_MESSAGE_ERROR) {
    g_autoptr(GError) error = NULL;
    g_autofree char *debug = NULL;
    gst_message_parse_error(message, &error, &debug);
    /* A seek can leave too little to enrol from. */
    if (!strstr(error->message, "not written")) {
      g_printerr("%s\n%s\n", error->message, debug);
      g_atomic_int_inc(&stage->errors);
    }
  }
  gst_message_unref(message);
  return GST_BUS_DROP;
}

static void
change_property(Stage *stage, GRand *random)
{
  const char *models[] = {allison_model, carlo_model, team_model, "missing.bin"};
  const char *labels[] = {NULL, "allison", "carlo", ""};
  int pick = g_rand_int_range(random, 0, 4);
  switch (g_rand_int_range(random, 0, 5)) {
  case 0:
    g_object_set(stage->classify, "model", models[pick], NULL);
    break;
  case 1:
    g_object_set(stage->classify, "target", labels[pick], "threshold", pick - 2.0, NULL);
    break;
  case 2:
    g_object_set(stage->classify, "pause", pick * GST_SECOND / 10, "interval",
                 (3 - pick) * GST_SECOND / 10, NULL);
    break;
  case 3:
    g_object_set(stage->classify, "gate", pick > 0, "channel", pick / 2 - 1, "lookahead",
                 g_rand_int_range(random, 0, 20) * GST_SECOND / 10, "attach-meta", pick % 2, NULL);
    break;
  default:
    g_object_set(stage->train, "label", labels[pick], "post-messages", pick % 2, NULL);
  }
}

static void
change_something(Stage *stage, GRand *random)
{
  gboolean done;
  switch (g_rand_int_range(random, 0, 12)) {
  case 0:
    gst_element_set_state(stage->pipeline,
                          g_rand_int_range(random, GST_STATE_NULL, GST_STATE_PLAYING));
    /* A target that the model lacks would stop it from starting. */
    g_object_set(stage->classify, "model", team_model, NULL);
    gst_element_set_state(stage->pipeline, GST_STATE_PLAYING);
    break;
  case 1:
    gst_element_get_state(stage->pipeline, NULL, NULL, GST_SECOND);
    gst_element_seek_simple(stage->pipeline, GST_FORMAT_TIME, GST_SEEK_FLAG_FLUSH,
                            g_rand_int_range(random, 0, 60) * GST_SECOND);
    break;
  case 2:
    g_signal_emit_by_name(stage->classify, "learn", "allison", &done);
    break;
  case 3:
    g_signal_emit_by_name(stage->classify, "save", stage->saved, &done);
    break;
  default:
    change_property(stage, random);
  }
}

static GstPadProbeReturn
act_live(G_GNUC_UNUSED GstPad *pad, GstPadProbeInfo *info, G_GNUC_UNUSED gpointer data)
{
  if (info->type & GST_PAD_PROBE_TYPE_BUFFER) {
    g_usleep(GST_BUFFER_PTS(info->data) / (GST_SECOND / 4) % 64 == 7 ? 3000 : 0);
  } else if (GST_QUERY_TYPE(info->data) == GST_QUERY_LATENCY) {
    gst_query_set_latency(info->data, TRUE, 0, GST_CLOCK_TIME_NONE);
    return GST_PAD_PROBE_HANDLED;
  }
  return GST_PAD_PROBE_OK;
}

/* A file that claims to be live, and stalls now and then by a fast clock, can still be sought in,
 * and brings in the threads that the elements keep for live streams. */
static void
make_live(Stage *stage)
{
  g_autoptr(GstPad) sink = gst_element_get_static_pad(stage->train, "sink");
  gst_pad_add_probe(
      sink, GST_PAD_PROBE_TYPE_BUFFER | GST_PAD_PROBE_TYPE_QUERY_UPSTREAM | GST_PAD_PROBE_TYPE_PUSH,
      act_live, NULL, NULL);
  g_autoptr(GstClock) clock = gst_object_ref_sink(g_object_new(GST_TYPE_SYSTEM_CLOCK, NULL));
  gst_clock_set_calibration(clock, gst_clock_get_internal_time(clock), 0, CLOCK_SPEED, 1);
  gst_pipeline_use_clock(GST_PIPELINE(stage->pipeline), clock);
  g_object_set(stage->train, "target", "allison", "speech-time", 6 * GST_SECOND, "send-eos", FALSE,
               NULL);
}

static void
play_and_change(const char *source, const char *location, gboolean live, guint32 seed)
{
  g_autofree char *description = g_strconcat(
      source,
      " ! mpkmtrain name=train max-vectors=64 ! queue ! mpkmclassify name=classify ! fakesink",
      NULL);
  g_autofree char *trained = rig_scratch_path("trained.bin");
  Stage stage = {.pipeline = gst_parse_launch(description, NULL),
                 .saved = rig_scratch_path("saved.bin")};
  g_autoptr(GstElement) file = gst_bin_get_by_name(GST_BIN(stage.pipeline), "file");
  stage.train = gst_bin_get_by_name(GST_BIN(stage.pipeline), "train");
  stage.classify = gst_bin_get_by_name(GST_BIN(stage.pipeline), "classify");
  g_object_set(file, "location", location, NULL);
  g_object_set(stage.train, "model", trained, "encoder", network, NULL);
  g_object_set(stage.classify, "model", team_model, NULL);
  g_signal_connect(stage.classify, "result", G_CALLBACK(on_result), &stage);
  gst_bus_set_sync_handler(GST_ELEMENT_BUS(stage.pipeline), on_message, &stage, NULL);
  if (live)
    make_live(&stage);

  g_autoptr(GRand) random = g_rand_new_with_seed(seed);
  gst_element_set_state(stage.pipeline, GST_STATE_PLAYING);
  /* An encoder is slow under ThreadSanitizer. */
  int changes = network ? CHANGES / 3 : CHANGES;
  for (int i = 0; i < changes || g_atomic_int_get(&stage.results) < changes / 3; i++) {
    change_something(&stage, random);
    g_usleep(g_rand_int_range(random, 0, 3000));
  }
  gst_element_set_state(stage.pipeline, GST_STATE_NULL);
  fail_unless_equals_int(g_atomic_int_get(&stage.errors), 0);

  gst_object_unref(stage.train);
  gst_object_unref(stage.classify);
  gst_object_unref(stage.pipeline);
  g_free(stage.saved);
}

/* Tracers are chosen before GStreamer starts, which the runner's main() does first. */
__attribute__((constructor)) static void
trace_leaks(void)
{
  g_setenv("GST_TRACERS", "leaks", TRUE);
}

/* The tracer warns of leaks as the test's process exits, and a warning fails it. */
static void
assert_leaks_are_traced(void)
{
  GList *tracers = gst_tracing_get_active_tracers();
  fail_unless(tracers != NULL, "the leaks tracer is missing");
  g_list_free_full(tracers, gst_object_unref);
}

GST_START_TEST(a_file_survives_changes_and_seeks)
{
  play_and_change("filesrc name=file ! wavparse", ALLISON "demo-instruct.wav", __i__, 1);
  assert_leaks_are_traced();
}
GST_END_TEST

GST_START_TEST(a_live_stream_with_an_encoder_survives_changes_and_seeks)
{
  g_free(team_model);
  team_model = rig_make_encoder_model();
  network = rig_scratch_path("net.onnx");
  play_and_change("filesrc name=file ! wavparse", ALLISON "demo-instruct.wav", TRUE, 3);
  assert_leaks_are_traced();
}
GST_END_TEST

GST_START_TEST(a_folder_survives_changes)
{
  play_and_change("mpkmclipsrc name=file", CARLO "digits", FALSE, 2);
  assert_leaks_are_traced();
}
GST_END_TEST

Suite *
test_suite(void)
{
  Suite *suite = suite_create("stress");
  TCase *tcase = rig_case(suite, "stress");
  if (!tcase)
    return suite;
  tcase_add_loop_test(tcase, a_file_survives_changes_and_seeks, FALSE, TRUE + 1);
  tcase_add_test(tcase, a_live_stream_with_an_encoder_survives_changes_and_seeks);
  tcase_add_test(tcase, a_folder_survives_changes);
  return suite;
}
