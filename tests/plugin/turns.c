/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Measures mpkmclassify's gate on people who take turns with no gap:
 *
 *   GST_PLUGIN_PATH=build/plugin build/tests/plugin/turns [OPTION...] ENROL.csv TEST.csv
 *
 * Each label of the first list is enrolled alone, and is the owner of one conversation, in which
 * the owner and the other labels speak alternately. A turn is one person's test clips, with the
 * silence at their ends cut off, joined until the turn is long enough. Speech is the frames of 20
 * ms within 30 dB of their clip's 95th percentile. The output is a table's rows: the look-ahead,
 * the share of the owner's speech that passed, and the share of the others' that leaked. */
#include <glib/gstdio.h>
#include <gst/check/gstharness.h>
#include <mpkm/voice.h>
#include <stdlib.h>
#include <string.h>

#include "media/clips.h"
#include "media/converter.h"
#include "media/decoder.h"

#define FRAMES_PER_SECOND 50
#define FRAME (MPKM_SAMPLE_RATE / FRAMES_PER_SECOND)
#define SPEECH_RANGE 1e-3 /* in power */
#define CAPS "audio/x-raw,format=" GST_AUDIO_NE(F32) ",rate=16000,channels=1,layout=interleaved"

typedef struct Frame {
  float samples[FRAME];
  double power;
  bool speech;
  bool own;
} Frame;

typedef struct Person {
  const char *label;
  GPtrArray *clips; /* arrays of Frame */
  guint next;
} Person;

typedef struct Tally {
  guint speech[2]; /* frames, by Frame.own */
  guint passed[2];
} Tally;

static double turn_seconds = 5;
static int turn_count = 4;
static double loss_percent;
static double threshold;
static char *encoder;
static double guests = MPKM_GUESTS_UNSET;
static int family_size = G_MAXINT;
static gboolean rivals;
static char *lookahead_list;

static const GOptionEntry options[] = {
    {"turn", 0, 0, G_OPTION_ARG_DOUBLE, &turn_seconds, "The least length of a turn (5)", "SECONDS"},
    {"turns", 0, 0, G_OPTION_ARG_INT, &turn_count, "The turns of each owner (4)", "COUNT"},
    {"loss", 0, 0, G_OPTION_ARG_DOUBLE, &loss_percent, "Lose packets of 20 ms (0)", "PERCENT"},
    {"encoder", 0, 0, G_OPTION_ARG_FILENAME, &encoder, "Enrol and listen with it", "FILE"},
    {"threshold", 0, 0, G_OPTION_ARG_DOUBLE, &threshold, "The element's threshold (0)", "SCORE"},
    {"guests", 0, 0, G_OPTION_ARG_DOUBLE, &guests, "The element's share of guests", "SHARE"},
    {"family", 0, 0, G_OPTION_ARG_INT, &family_size, "Talk only with the next SIZE - 1", "SIZE"},
    {"rivals", 0, 0, G_OPTION_ARG_NONE, &rivals, "Have those in the model too", NULL},
    {"lookahead", 0, 0, G_OPTION_ARG_STRING, &lookahead_list, "What to try (0.2,0.6,1.2)", "LIST"},
    G_OPTION_ENTRY_NULL,
};

static void
must(bool ok, const char *message)
{
  if (!ok) {
    g_printerr("turns: %s\n", message);
    exit(EXIT_FAILURE);
  }
}

static void
check(const GError *error)
{
  must(!error, error ? error->message : "");
}

static bool
keep_samples(const float *samples, size_t count, void *array, G_GNUC_UNUSED GError **error)
{
  g_array_append_vals(array, samples, count);
  return true;
}

static GArray *
decode(MediaDecoder *decoder, const char *path)
{
  GArray *samples = g_array_new(FALSE, FALSE, sizeof(float));
  g_autoptr(MediaConverter) converter = media_converter_new(keep_samples, samples);
  g_autoptr(GError) error = NULL;
  media_decoder_open(decoder, path, &error);
  for (GstSample *sample; !error && (sample = media_decoder_read(decoder, &error));) {
    GstAudioInfo info;
    gst_audio_info_from_caps(&info, gst_sample_get_caps(sample));
    if (media_converter_configure(converter, &info, MEDIA_MIX_CHANNELS, &error))
      media_converter_push(converter, gst_sample_get_buffer(sample), &error);
    gst_sample_unref(sample);
  }
  check(error);
  media_converter_drain(converter, NULL);
  return samples;
}

static double
power_of(const float *samples)
{
  double sum = 0;
  for (guint i = 0; i < FRAME; i++)
    sum += samples[i] * samples[i];
  return sum;
}

static int
compare_doubles(const void *a, const void *b)
{
  return (*(const double *)a > *(const double *)b) - (*(const double *)a < *(const double *)b);
}

static GArray *
read_frames(MediaDecoder *decoder, const char *path)
{
  g_autoptr(GArray) samples = decode(decoder, path);
  guint count = samples->len / FRAME;
  must(count > 0, "a clip is shorter than a frame");
  GArray *clip = g_array_set_size(g_array_new(FALSE, TRUE, sizeof(Frame)), count);
  Frame *frames = (Frame *)clip->data;
  g_autofree double *powers = g_new(double, count);
  for (guint i = 0; i < count; i++) {
    memcpy(frames[i].samples, &g_array_index(samples, float, i *FRAME), sizeof frames->samples);
    powers[i] = frames[i].power = power_of(frames[i].samples);
  }
  qsort(powers, count, sizeof *powers, compare_doubles);
  for (guint i = 0; i < count; i++)
    frames[i].speech = frames[i].power >= powers[count * 95 / 100] * SPEECH_RANGE;
  return clip;
}

static Person *
find_person(GArray *people, const char *label)
{
  for (guint i = 0; i < people->len; i++) {
    if (g_strcmp0(g_array_index(people, Person, i).label, label) == 0)
      return &g_array_index(people, Person, i);
  }
  return NULL;
}

static GArray *
read_people(const char *path)
{
  g_autoptr(GError) error = NULL;
  g_autoptr(GPtrArray) list = media_clips_read(path, &error);
  g_autoptr(MediaDecoder) decoder = list ? media_decoder_new(&error) : NULL;
  check(error);
  GArray *people = g_array_new(FALSE, FALSE, sizeof(Person));
  for (guint i = 0; list && i < list->len; i++) {
    const MpkmClip *clip = list->pdata[i];
    if (!find_person(people, clip->label))
      g_array_append_vals(people, &(Person){g_intern_string(clip->label), g_ptr_array_new(), 0}, 1);
    g_ptr_array_add(find_person(people, clip->label)->clips, read_frames(decoder, clip->path));
  }
  return people;
}

static GstHarness *
start(GstElement *element)
{
  must(element, "the plugin is not on GST_PLUGIN_PATH");
  GstHarness *harness = gst_harness_new_with_element(element, "sink", "src");
  gst_object_unref(element);
  gst_harness_set_live(harness, FALSE);
  gst_harness_set_src_caps_str(harness, CAPS);
  return harness;
}

static void
push_frames(GstHarness *harness, const GArray *frames, GRand *losses)
{
  for (guint i = 0; i < frames->len; i++) {
    if (losses && g_rand_double_range(losses, 0, 100) < loss_percent)
      continue;
    const Frame *frame = &g_array_index(frames, Frame, i);
    GstBuffer *buffer = gst_buffer_new_memdup(frame->samples, sizeof frame->samples);
    GST_BUFFER_PTS(buffer) = media_samples_to_time((guint64)i * FRAME);
    must(gst_harness_push(harness, buffer) == GST_FLOW_OK, "the element refused its audio");
  }
}

static void
enrol(const Person *person, const char *model)
{
  GstHarness *harness =
      start(gst_element_factory_make_full("mpkmtrain", "model", model, "label", person->label,
                                          "append", TRUE, "encoder", encoder, NULL));
  gst_harness_set_drop_buffers(harness, TRUE);
  for (guint i = 0; i < person->clips->len; i++) {
    gst_harness_push_event(harness, gst_event_new_custom(GST_EVENT_CUSTOM_DOWNSTREAM,
                                                         gst_structure_new_empty("mpkm-clip")));
    push_frames(harness, person->clips->pdata[i], NULL);
  }
  gst_harness_push_event(harness, gst_event_new_eos());
  gst_harness_teardown(harness);
}

static void
add_turn(GArray *talk, Person *person, bool own)
{
  guint start = talk->len;
  while (talk->len - start < turn_seconds * FRAMES_PER_SECOND) {
    const GArray *clip = person->clips->pdata[person->next++ % person->clips->len];
    const Frame *first = (Frame *)clip->data, *last = first + clip->len - 1;
    while (!first->speech)
      first++;
    while (!last->speech)
      last--;
    g_array_append_vals(talk, first, last - first + 1);
  }
  for (guint i = start; i < talk->len; i++)
    g_array_index(talk, Frame, i).own = own;
}

static guint
count_family(const GArray *people)
{
  return MIN((guint)family_size, people->len);
}

/* The owner is relative 0. */
static Person *
relative(GArray *people, const Person *owner, guint number)
{
  return &g_array_index(people, Person, (owner - (Person *)people->data + number) % people->len);
}

/* Returns false if the owner gave too little speech. */
static bool
enrol_family(GArray *owners, GArray *people, const Person *owner, const char *model)
{
  g_unlink(model);
  for (guint i = 0; i < (rivals ? count_family(people) : 1); i++) {
    const Person *member = find_person(owners, relative(people, owner, i)->label);
    if (member)
      enrol(member, model);
    if (!g_file_test(model, G_FILE_TEST_EXISTS))
      return false;
  }
  return true;
}

static GArray *
make_talk(GArray *people, Person *owner, GRand *random)
{
  GArray *talk = g_array_new(FALSE, FALSE, sizeof(Frame));
  for (int i = 0; i < turn_count; i++) {
    guint other = g_rand_int_range(random, 1, (gint32)count_family(people));
    add_turn(talk, owner, true);
    add_turn(talk, relative(people, owner, other), false);
  }
  return talk;
}

static void
measure(const char *model, const char *target, const GArray *talk, double lookahead, Tally *tally)
{
  GstHarness *harness = start(gst_element_factory_make_full(
      "mpkmclassify", "model", model, "target", target, "guests", guests, "encoder", encoder,
      "gate", TRUE, "threshold", threshold, "lookahead",
      (guint64)(lookahead * 1000 + 0.5) * GST_MSECOND, NULL));
  g_autoptr(GRand) losses = g_rand_new_with_seed(talk->len);
  push_frames(harness, talk, losses);
  gst_harness_push_event(harness, gst_event_new_eos());

  for (GstBuffer *buffer; (buffer = gst_harness_try_pull(harness)); gst_buffer_unref(buffer)) {
    float samples[FRAME];
    gst_buffer_extract(buffer, 0, samples, sizeof samples);
    const Frame *frame =
        &g_array_index(talk, Frame, media_time_to_samples(GST_BUFFER_PTS(buffer)) / FRAME);
    tally->speech[frame->own] += frame->speech;
    tally->passed[frame->own] += frame->speech && power_of(samples) > frame->power / 4;
  }
  gst_harness_teardown(harness);
}

int
main(int argc, char **argv)
{
  g_autoptr(GError) error = NULL;
  g_autoptr(GOptionContext) context = g_option_context_new("ENROL.csv TEST.csv");
  g_option_context_add_main_entries(context, options, NULL);
  g_option_context_parse(context, &argc, &argv, &error);
  check(error);
  must(argc == 3 && turn_seconds > 0 && turn_count > 0 && family_size > 1, "see --help");
  gst_init(NULL, NULL);
  /* Before any decoder, which may bring a C++ library that is too old for the runtime. */
  MpkmError failure = {0};
  MpkmEncoder *network = encoder ? mpkm_encoder_open(encoder, &failure) : NULL;
  must(network || !encoder, failure.message);

  g_auto(GStrv) lookaheads = g_strsplit(lookahead_list ? lookahead_list : "0.2,0.6,1.2", ",", -1);
  Tally *tallies = g_new0(Tally, g_strv_length(lookaheads));
  GArray *owners = read_people(argv[1]);
  GArray *people = read_people(argv[2]);
  must(people->len > 1, "it takes two to take turns");
  g_autofree char *folder = g_dir_make_tmp("mpkm-turns-XXXXXX", &error);
  check(error);
  g_autofree char *model = g_build_filename(folder, "owner.bin", NULL);

  g_autoptr(GRand) random = g_rand_new_with_seed(1);
  for (guint i = 0; i < owners->len; i++) {
    const Person *enrolled = &g_array_index(owners, Person, i);
    Person *owner = find_person(people, enrolled->label);
    if (!owner || !enrol_family(owners, people, owner, model)) {
      g_printerr("turns: leaving out %s, who has too little speech\n", enrolled->label);
      continue;
    }
    g_autoptr(GArray) talk = make_talk(people, owner, random);
    for (guint k = 0; lookaheads[k]; k++)
      measure(model, owner->label, talk, g_ascii_strtod(lookaheads[k], NULL), &tallies[k]);
  }
  g_unlink(model);
  g_rmdir(folder);
  mpkm_encoder_unref(network);

  for (guint k = 0; lookaheads[k]; k++) {
    const Tally *tally = &tallies[k];
    must(tally->speech[true] > 0, "nobody was enrolled");
    g_print("| %s | %.1f | %.1f |\n", lookaheads[k],
            100.0 * tally->passed[true] / tally->speech[true],
            100.0 * tally->passed[false] / tally->speech[false]);
  }
  g_free(tallies);
  return EXIT_SUCCESS;
}
