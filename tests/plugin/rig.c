/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "tests/plugin/rig.h"

#include <glib/gstdio.h>
#include <mpkm/mpkm.h>

#define WAV_HEADER 44

char *allison_model;
char *carlo_model;
char *team_model;

char *
rig_scratch_path(const char *name)
{
  return g_build_filename(test_scratch_folder(), name, NULL);
}

char *
rig_copy_model(const char *model)
{
  char *path = rig_scratch_path("copy.bin");
  g_autofree char *bytes = NULL;
  gsize size;
  fail_unless(g_file_get_contents(model, &bytes, &size, NULL) &&
              g_file_set_contents(path, bytes, (gssize)size, NULL));
  return path;
}

char *
rig_copy_old_model(void)
{
  g_autofree char *model =
      g_build_filename(g_getenv("MPKM_SOURCE_ROOT"), "tests/promises/format-1/speaker.bin", NULL);
  return rig_copy_model(model);
}

static char *
build_path(const char *name)
{
  return g_build_filename(g_getenv("MPKM_BUILD_ROOT"), name, NULL);
}

static time_t
modified(const char *name)
{
  g_autofree char *path = build_path(name);
  GStatBuf status;
  return g_stat(path, &status) == 0 ? status.st_mtime : 0;
}

/* Training is slow under a sanitizer, so the programs of one build share their models. */
static char *
make_model(const char *label, const char *clip)
{
  g_autofree char *name = g_strconcat("tests/plugin/", label, ".bin", NULL);
  g_autofree char *shared = build_path(name);
  time_t built = MAX(modified("plugin/libgstmpkm.so"), modified("mpkm/libmpkm.so"));
  char *path = rig_scratch_path(label);
  gboolean stale = modified(name) <= built;
  if (stale) {
    g_autoptr(Rig) rig = rig_new("mpkmtrain", "model", path, NULL);
    rig_push_file(rig, clip);
    gst_structure_free(rig_finish(rig));
  }

  MpkmModel *model = mpkm_model_load(stale ? path : shared, NULL);
  fail_unless(model && mpkm_model_save(model, stale ? shared : path, NULL) &&
              mpkm_model_append(model, team_model, NULL));
  mpkm_model_unref(model);
  return path;
}

char *
rig_write_network(void)
{
  char *path = rig_scratch_path("net.onnx");
  fail_unless(g_file_set_contents(path, "1", -1, NULL));
  return path;
}

char *
rig_make_encoder_model(void)
{
  g_autofree char *network = rig_write_network();
  char *path = rig_scratch_path("encoded.bin");
  g_autoptr(Rig) rig =
      rig_new("mpkmtrain", "model", path, "encoder", network, "label", "allison", NULL);
  rig_expect(rig->bus, GST_MESSAGE_WARNING, "general constants");
  rig_push_file(rig, ALLISON "demo-nogo.wav");
  g_object_set(rig->element, "label", "carlo", NULL);
  rig_push_file(rig, CARLO "demo-nogo.wav");
  gst_structure_free(rig_finish(rig));
  return path;
}

static void
set_up(void)
{
  g_autofree char *stand_in = build_path("tests/encoder/stand-in.so");
  g_setenv("MPKM_ONNX_MODULE", stand_in, TRUE);
  g_autofree char *path = build_path("plugin/libgstmpkm.so");
  g_autoptr(GError) error = NULL;
  GstPlugin *plugin = gst_plugin_load_file(path, &error);
  fail_unless(plugin != NULL, "%s", error ? error->message : "");
  gst_object_unref(plugin);

  team_model = rig_scratch_path("team");
  allison_model = make_model("allison", ALLISON "demo-congrats.wav");
  carlo_model = make_model("carlo", CARLO "demo-congrats.wav");
}

TCase *
rig_case(Suite *suite, const char *name)
{
  if (!g_file_test(ALLISON, G_FILE_TEST_IS_DIR) || !g_file_test(CARLO, G_FILE_TEST_IS_DIR)) {
    test_skip(name, "needs Debian's Asterisk voices");
    return NULL;
  }
  TCase *tcase = test_case(suite, name);
  tcase_add_unchecked_fixture(tcase, set_up, NULL);
  return tcase;
}

GArray *
sound_new(void)
{
  return g_array_new(FALSE, TRUE, sizeof(gint16));
}

void
sound_add_file(GArray *sound, const char *path)
{
  g_autofree char *wav = NULL;
  gsize size;
  fail_unless(g_file_get_contents(path, &wav, &size, NULL) && size > WAV_HEADER);
  for (gsize at = WAV_HEADER; at + 1 < size; at += 2)
    g_array_append_vals(sound, &(gint16){(gint16)GST_READ_UINT16_LE(wav + at)}, 1);
}

void
sound_add_silence(GArray *sound, double seconds)
{
  g_array_set_size(sound, sound->len + (guint)(seconds * VOICE_RATE));
}

GArray *
sound_of_file(const char *path)
{
  GArray *sound = sound_new();
  sound_add_file(sound, path);
  return sound;
}

GstClockTime
sound_duration(const GArray *sound)
{
  return sound->len * (GST_SECOND / VOICE_RATE);
}

static GstElement *
make_element(const char *factory, GstBus *bus, const char *first_property, va_list properties)
{
  GstElement *element = gst_object_ref_sink(gst_element_factory_make(factory, NULL));
  gst_element_set_bus(element, bus);
  if (first_property)
    g_object_set_valist(G_OBJECT(element), first_property, properties);
  return element;
}

Rig *
rig_new(const char *factory, const char *first_property, ...)
{
  Rig *rig = g_new0(Rig, 1);
  rig->bus = gst_bus_new();
  va_list properties;
  va_start(properties, first_property);
  rig->element = make_element(factory, rig->bus, first_property, properties);
  va_end(properties);
  rig->harness = gst_harness_new_with_element(rig->element, "sink", "src");
  gst_harness_set_live(rig->harness, FALSE);
  rig_set_format(rig, GST_AUDIO_FORMAT_S16, 1, GST_AUDIO_LAYOUT_INTERLEAVED);
  return rig;
}

void
rig_free(Rig *rig)
{
  gst_harness_teardown(rig->harness);
  gst_bus_set_flushing(rig->bus, TRUE);
  gst_object_unref(rig->element);
  gst_object_unref(rig->bus);
  g_free(rig);
}

void
rig_set_format(Rig *rig, GstAudioFormat format, int channels, GstAudioLayout layout)
{
  gboolean first = rig->info.rate == 0;
  gst_audio_info_set_format(&rig->info, format, VOICE_RATE, channels, NULL);
  rig->info.layout = layout;
  g_autoptr(GstCaps) caps = gst_audio_info_to_caps(&rig->info);
  if (first)
    gst_harness_set_src_caps(rig->harness, g_steal_pointer(&caps));
  else
    fail_unless(gst_harness_push_event(rig->harness, gst_event_new_caps(caps)));
}

GstBuffer *
rig_make_buffer(Rig *rig, const gint16 *samples, gsize frames)
{
  const GstAudioFormatInfo *format = rig->info.finfo;
  gboolean planar = rig->info.layout == GST_AUDIO_LAYOUT_NON_INTERLEAVED;
  gsize count = frames * rig->info.channels;
  gdouble *reals = g_new(gdouble, count);
  gint32 *wholes = g_new(gint32, count);
  for (gsize i = 0; i < count; i++) {
    gint16 sample = samples[planar ? i % frames : i / rig->info.channels];
    reals[i] = sample / 32768.0;
    wholes[i] = sample * 65536;
  }
  gpointer packed = g_malloc(frames * rig->info.bpf);
  format->pack_func(format, GST_AUDIO_PACK_FLAG_NONE,
                    GST_AUDIO_FORMAT_INFO_IS_FLOAT(format) ? (gpointer)reals : (gpointer)wholes,
                    packed, (gint)count);
  g_free(reals);
  g_free(wholes);

  GstBuffer *buffer = gst_buffer_new_wrapped(packed, frames * rig->info.bpf);
  if (planar)
    gst_buffer_add_audio_meta(buffer, &rig->info, frames, NULL);
  if (GST_CLOCK_TIME_IS_VALID(rig->time)) {
    GST_BUFFER_PTS(buffer) = rig->time;
    GST_BUFFER_DURATION(buffer) = frames * (GST_SECOND / VOICE_RATE);
    rig->time += GST_BUFFER_DURATION(buffer);
  }
  return buffer;
}

GstFlowReturn
rig_push(Rig *rig, const GArray *sound, gsize piece)
{
  GstFlowReturn flow = GST_FLOW_OK;
  for (gsize done = 0; flow == GST_FLOW_OK && done < sound->len; done += piece) {
    const gint16 *samples = &g_array_index(sound, gint16, done);
    flow = gst_harness_push(rig->harness,
                            rig_make_buffer(rig, samples, MIN(piece, sound->len - done)));
  }
  return flow;
}

void
rig_push_file(Rig *rig, const char *path)
{
  g_autoptr(GArray) sound = sound_of_file(path);
  fail_unless_equals_int(rig_push(rig, sound, 400), GST_FLOW_OK);
}

void
rig_push_clip_event(Rig *rig, const char *field, const char *value)
{
  GstStructure *clip = gst_structure_new("mpkm-clip", field, G_TYPE_STRING, value, NULL);
  gst_harness_push_event(rig->harness, gst_event_new_custom(GST_EVENT_CUSTOM_DOWNSTREAM, clip));
}

void
rig_push_eos(Rig *rig)
{
  fail_unless(gst_harness_push_event(rig->harness, gst_event_new_eos()));
}

void
rig_flush(Rig *rig, GstClockTime new_start)
{
  GstSegment segment;
  gst_segment_init(&segment, GST_FORMAT_TIME);
  segment.start = segment.time = rig->time = new_start;
  gst_harness_push_event(rig->harness, gst_event_new_flush_start());
  gst_harness_push_event(rig->harness, gst_event_new_flush_stop(TRUE));
  gst_harness_push_event(rig->harness, gst_event_new_segment(&segment));
}

GPtrArray *
rig_take_messages(Rig *rig, gboolean finals)
{
  GPtrArray *structures = g_ptr_array_new_with_free_func((GDestroyNotify)gst_structure_free);
  for (GstMessage *message; (message = gst_bus_pop(rig->bus)); gst_message_unref(message)) {
    const GstStructure *structure = gst_message_get_structure(message);
    if (GST_MESSAGE_TYPE(message) & (GST_MESSAGE_ERROR | GST_MESSAGE_WARNING))
      fail("%s", gst_structure_to_string(structure));
    if (GST_MESSAGE_TYPE(message) == GST_MESSAGE_ELEMENT &&
        (!finals || field_flag(structure, "final")))
      g_ptr_array_add(structures, gst_structure_copy(structure));
  }
  return structures;
}

GstStructure *
rig_finish(Rig *rig)
{
  rig_push_eos(rig);
  g_autoptr(GPtrArray) finals = rig_take_messages(rig, TRUE);
  fail_unless_equals_int(finals->len, 1);
  return g_ptr_array_steal_index(finals, 0);
}

void
rig_expect(GstBus *bus, GstMessageType type, const char *text)
{
  g_autoptr(GstMessage) message =
      gst_bus_pop_filtered(bus, GST_MESSAGE_ERROR | GST_MESSAGE_WARNING);
  fail_unless(message && GST_MESSAGE_TYPE(message) == type, "no message on %s", text);
  g_autoptr(GError) error = NULL;
  g_autofree char *debug = NULL;
  gst_structure_get(gst_message_get_structure(message), "gerror", G_TYPE_ERROR, &error, "debug",
                    G_TYPE_STRING, &debug, NULL);
  fail_unless(debug && strstr(debug, "\nmpkm") && !strchr(debug, '\033'), "bad debug text");
  fail_unless(error->domain == GST_RESOURCE_ERROR && strstr(error->message, text), "%s",
              error->message);
}

void
rig_expect_refusal(const char *text, const char *factory, const char *first_property, ...)
{
  g_autoptr(GstBus) bus = gst_bus_new();
  va_list properties;
  va_start(properties, first_property);
  g_autoptr(GstElement) element = make_element(factory, bus, first_property, properties);
  va_end(properties);
  fail_unless_equals_int(gst_element_set_state(element, GST_STATE_PAUSED),
                         GST_STATE_CHANGE_FAILURE);
  rig_expect(bus, GST_MESSAGE_ERROR, text);
  gst_element_set_state(element, GST_STATE_NULL);
  gst_bus_set_flushing(bus, TRUE);
}

double
rig_score(const char *model, const char *path)
{
  g_autoptr(Rig) rig =
      rig_new("mpkmclassify", "model", model, "pause", NO_TIME, "all-scores", TRUE, NULL);
  rig_push_file(rig, path);
  g_autoptr(GstStructure) result = rig_finish(rig);
  /* The closest label's own, in which other labels have no say. */
  const GValue *scores = gst_structure_get_value(result, "scores");
  fail_unless(gst_value_array_get_size(scores) > 0);
  double best = -G_MAXDOUBLE;
  for (guint i = 0; i < gst_value_array_get_size(scores); i++)
    best = MAX(best, g_value_get_double(gst_value_array_get_value(scores, i)));
  return best;
}

double
rig_fair_threshold(void)
{
  return (rig_score(allison_model, OWN) + rig_score(allison_model, OTHER)) / 2;
}

void
assert_same_results(const GPtrArray *a, const GPtrArray *b)
{
  fail_unless(a->len > 0 && a->len == b->len, "%u and %u results", a->len, b->len);
  for (guint i = 0; i < a->len; i++)
    fail_unless(gst_structure_is_equal(a->pdata[i], b->pdata[i]), "%s is not %s",
                gst_structure_to_string(b->pdata[i]), gst_structure_to_string(a->pdata[i]));
}

guint64
field_end(const GstStructure *result)
{
  return field_time(result, "timestamp") + field_time(result, "duration");
}

guint64
field_time(const GstStructure *structure, const char *name)
{
  guint64 time = 0;
  fail_unless(gst_structure_get_uint64(structure, name, &time));
  return time;
}

double
field_score(const GstStructure *structure)
{
  double score = 0;
  fail_unless(gst_structure_get_double(structure, "score", &score));
  return score;
}

gboolean
field_flag(const GstStructure *structure, const char *name)
{
  gboolean flag = FALSE;
  return gst_structure_get_boolean(structure, name, &flag) && flag;
}
