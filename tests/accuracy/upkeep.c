/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Measures the keeping of a voice, and prints rows of the tables in docs/accuracy.md:
 *
 *   upkeep steps|misses|guests|warnings ENROL.csv TEST.csv PEOPLE [ENCODER]
 *
 * The first PEOPLE labels are each enrolled alone. */
#include <mpkm/mpkm.h>
#include <stdio.h>
#include <string.h>

#include "media/clips.h"
#include "mpkm/core/merge.h"
#include "mpkm/store/edit.h"
#include "tools/input.h"

#define LESSONS 500
#define UPDATES 100
/* Every third test clip of a speaker is a trial, and never taught. */
#define TRIAL_RANK(rank) ((rank) % 3 == 0)
/* Short clips are joined until an update has this much audio. */
#define UPDATE_SAMPLES (2 * MPKM_SAMPLE_RATE)
#define STRANGERS 3

typedef struct Clip {
  const char *label;
  guint rank; /* among the list's clips with that label */
  const MpkmClip *entry;
  GArray *samples; /* once they were needed */
} Clip;

typedef struct Share {
  guint some;
  guint all;
  double scores;
} Share;

static MpkmError error;
static MpkmBackend *backend;
static MpkmEncoder *encoder;
static Input *input;
static GPtrArray *enrolment;
static GPtrArray *tests;
static GPtrArray *people;

static void
must(bool ok, const char *message)
{
  if (!ok) {
    g_printerr("upkeep: %s\n", message);
    exit(EXIT_FAILURE);
  }
}

static double
percent(Share share)
{
  return 100.0 * share.some / share.all;
}

static bool
keep_samples(const float *samples, size_t count, void *array, G_GNUC_UNUSED GError **failure)
{
  g_array_append_vals(array, samples, count);
  return true;
}

static const GArray *
audio_of(Clip *clip)
{
  if (!clip->samples) {
    g_autoptr(GError) failure = NULL;
    clip->samples = g_array_new(FALSE, FALSE, sizeof(float));
    bool ok = input_read_clip(input, clip->entry, keep_samples, clip->samples, &failure);
    must(ok, failure ? failure->message : "");
  }
  return clip->samples;
}

static GPtrArray *
read_list(const char *path)
{
  g_autoptr(GError) failure = NULL;
  GPtrArray *list = media_clips_read(path, &failure);
  must(list, failure ? failure->message : "");
  GPtrArray *clips = g_ptr_array_new();
  for (guint i = 0; i < list->len; i++) {
    Clip *clip = g_new0(Clip, 1);
    clip->entry = list->pdata[i];
    clip->label = g_intern_string(clip->entry->label);
    for (guint j = 0; j < i; j++)
      clip->rank += ((Clip *)clips->pdata[j])->label == clip->label;
    g_ptr_array_add(clips, clip);
  }
  return clips;
}

typedef enum Part {
  ALL,
  TAUGHT,
  TRIALS
} Part;

static GPtrArray *
clips_of(const GPtrArray *list, const char *label, Part part)
{
  GPtrArray *clips = g_ptr_array_new();
  for (guint i = 0; i < list->len; i++) {
    Clip *clip = list->pdata[i];
    if (clip->label == label && (part == ALL || TRIAL_RANK(clip->rank) == (part == TRIALS)))
      g_ptr_array_add(clips, clip);
  }
  return clips;
}

static MpkmEnroller *
begin(MpkmModel *updated)
{
  MpkmEnroller *enroller = mpkm_enroller_new(MPKM_TASK_SPEAKER, &error);
  must(enroller && (updated || !encoder || mpkm_enroller_set_encoder(enroller, encoder, &error)) &&
           mpkm_enroller_set_base(enroller, updated, updated != NULL, &error),
       error.message);
  return enroller;
}

static size_t
add_clip(MpkmEnroller *enroller, const char *label, Clip *clip)
{
  const GArray *audio = audio_of(clip);
  must(mpkm_enroller_begin_clip(enroller, label, &error) &&
           mpkm_enroller_push(enroller, (float *)audio->data, audio->len, &error) &&
           mpkm_enroller_end_clip(enroller, &error),
       error.message);
  return audio->len;
}

static MpkmModel *
enrol(const char *label, const GPtrArray *more)
{
  g_autoptr(GPtrArray) clips = clips_of(enrolment, label, ALL);
  if (more)
    g_ptr_array_extend(clips, (GPtrArray *)more, NULL, NULL);
  MpkmEnroller *enroller = begin(NULL);
  for (guint i = 0; i < clips->len; i++)
    add_clip(enroller, label, clips->pdata[i]);
  MpkmModel *model = mpkm_enroller_train(enroller, backend, NULL, NULL, &error);
  must(model, error.message);
  mpkm_enroller_free(enroller);
  return model;
}

/* Frees the enroller. An update with too little speech changes nothing. */
static void
update(MpkmModel **model, MpkmEnroller *enroller)
{
  MpkmModel *addition = mpkm_enroller_train(enroller, backend, NULL, NULL, &error);
  mpkm_enroller_free(enroller);
  if (!addition && error.code == MPKM_ERROR_TOO_LITTLE)
    return;
  MpkmModel *updated = addition ? mpkm_model_copy(*model, &error) : NULL;
  must(updated && mpkm_edit_append(&updated, addition, &error), error.message);
  mpkm_model_unref(addition);
  mpkm_model_unref(*model);
  *model = updated;
}

static void
take_result(const MpkmResult *result, void *data)
{
  Share *accepted = data;
  accepted->some += result->accepted;
  accepted->all++;
  accepted->scores += result->score;
}

static MpkmListener *
open_listener(MpkmModel *model)
{
  MpkmListener *listener = mpkm_listener_new(model, backend, &error);
  must(listener, error.message);
  mpkm_listener_set_pause(listener, 0);
  mpkm_listener_set_interval(listener, 0);
  return listener;
}

static void
hear(MpkmListener *listener, Clip *clip, Share *accepted)
{
  const GArray *audio = audio_of(clip);
  mpkm_listener_set_callback(listener, accepted ? take_result : NULL, accepted);
  must(mpkm_listener_push(listener, (float *)audio->data, audio->len, &error) &&
           mpkm_listener_finish(listener, &error),
       error.message);
}

static void
learn(MpkmModel **model, Clip *clip, const char *label)
{
  MpkmListener *listener = open_listener(*model);
  hear(listener, clip, NULL);
  MpkmUtterance *utterance = mpkm_listener_copy_utterance(listener, NULL);
  mpkm_listener_free(listener);
  if (!utterance)
    return;
  MpkmModel *learnt = mpkm_model_learn(*model, utterance, label, backend, &error);
  must(learnt, error.message);
  mpkm_utterance_free(utterance);
  mpkm_model_unref(*model);
  *model = learnt;
}

/* Tries the trials of the owner and of everybody else. With `first`, only each stranger's first. */
static void
try_model(MpkmModel *model, bool first, Share *owner, Share *strangers)
{
  MpkmListener *listener = open_listener(model);
  for (guint i = 0; i < tests->len; i++) {
    Clip *clip = tests->pdata[i];
    bool own = g_str_equal(clip->label, mpkm_model_get_label(model, 0));
    if (TRIAL_RANK(clip->rank) && (own ? owner != NULL : !first || clip->rank == 0))
      hear(listener, clip, own ? owner : strangers);
  }
  mpkm_listener_free(listener);
}

static void
print_errors(const char *name, Share owner, Share strangers)
{
  printf("| %s | %.1f | %.1f | %.2f |\n", name, 100 - percent(owner), percent(strangers),
         owner.scores / owner.all);
}

/* Many small steps, which go round the speaker's clips, beside one enrolment from those clips. */
static void
measure_steps(void)
{
  static const char *const names[] = {"First enrolment", "One enrolment of all", "500 lessons",
                                      "100 updates"};
  Share owner[G_N_ELEMENTS(names)] = {0};
  Share strangers[G_N_ELEMENTS(names)] = {0};
  for (guint p = 0; p < people->len; p++) {
    const char *label = people->pdata[p];
    g_autoptr(GPtrArray) clips = clips_of(tests, label, TAUGHT);
    MpkmModel *first = enrol(label, NULL);
    MpkmModel *models[] = {first, enrol(label, clips), mpkm_model_ref(first),
                           mpkm_model_ref(first)};
    for (guint i = 0; i < LESSONS; i++)
      learn(&models[2], clips->pdata[i % clips->len], label);
    for (guint i = 0, next = 0; i < UPDATES; i++) {
      MpkmEnroller *enroller = begin(models[3]);
      for (size_t heard = 0; heard < (size_t)UPDATE_SAMPLES;)
        heard += add_clip(enroller, label, clips->pdata[next++ % clips->len]);
      update(&models[3], enroller);
    }
    for (size_t i = 0; i < G_N_ELEMENTS(names); i++) {
      try_model(models[i], false, &owner[i], &strangers[i]);
      mpkm_model_unref(models[i]);
    }
  }
  for (size_t i = 0; i < G_N_ELEMENTS(names); i++)
    print_errors(names[i], owner[i], strangers[i]);
}

/* Each clip is judged, and taught if it was missed. Those after a speaker's first miss count. */
static void
measure_misses(void)
{
  static const char *const names[] = {"None", "`learn`", "`--update`"};
  Share later[G_N_ELEMENTS(names)] = {0};
  Share strangers[G_N_ELEMENTS(names)] = {0};
  for (guint p = 0; p < people->len; p++) {
    const char *label = people->pdata[p];
    g_autoptr(GPtrArray) clips = clips_of(tests, label, ALL);
    MpkmModel *first = enrol(label, NULL);
    for (size_t way = 0; way < G_N_ELEMENTS(names); way++) {
      MpkmModel *model = mpkm_model_ref(first);
      bool missed = false;
      for (guint i = 0; i < clips->len; i++) {
        Share now = {0};
        MpkmListener *listener = open_listener(model);
        hear(listener, clips->pdata[i], &now);
        mpkm_listener_free(listener);
        if (missed)
          later[way] = (Share){later[way].some + now.some, later[way].all + 1,
                               later[way].scores + now.scores};
        missed = missed || !now.some;
        if (!now.some && way == 1)
          learn(&model, clips->pdata[i], label);
        if (!now.some && way == 2) {
          MpkmEnroller *enroller = begin(model);
          add_clip(enroller, label, clips->pdata[i]);
          update(&model, enroller);
        }
      }
      if (missed)
        try_model(model, true, NULL, &strangers[way]);
      mpkm_model_unref(model);
    }
    mpkm_model_unref(first);
  }
  for (size_t i = 0; i < G_N_ELEMENTS(names); i++)
    print_errors(names[i], later[i], strangers[i]);
}

/* Every clip of the other speakers that is no trial is taught as a guest's. */
static void
measure_guests(void)
{
  Share owner[2] = {0};
  Share strangers[2] = {0};
  for (guint p = 0; p < people->len; p++) {
    MpkmModel *model = enrol(people->pdata[p], NULL);
    try_model(model, false, &owner[0], &strangers[0]);
    for (guint i = 0; i < tests->len; i++) {
      Clip *clip = tests->pdata[i];
      if (clip->label != people->pdata[p] && !TRIAL_RANK(clip->rank))
        learn(&model, clip, NULL);
    }
    try_model(model, false, &owner[1], &strangers[1]);
    mpkm_model_unref(model);
  }
  print_errors("First enrolment", owner[0], strangers[0]);
  print_errors("Lessons on guests", owner[1], strangers[1]);
}

static void
try_update(MpkmModel *model, Clip *clip, Share *other_voice, Share *known_audio)
{
  MpkmEnroller *enroller = begin(model);
  add_clip(enroller, mpkm_model_get_label(model, 0), clip);
  const MpkmWarning *warning;
  for (size_t i = 0; (warning = mpkm_enroller_get_warning(enroller, i)); i++) {
    other_voice->some += warning->kind == MPKM_WARNING_OTHER_VOICE;
    known_audio->some += warning->kind == MPKM_WARNING_KNOWN_AUDIO;
  }
  other_voice->all++;
  known_audio->all++;
  mpkm_enroller_free(enroller);
}

/* Updates with one clip: each of the owner's, an enrolled one, and one of each of a few strangers.
 */
static void
measure_warnings(void)
{
  static const char *const names[] = {"The owner's", "A stranger's", "Enrolled before"};
  Share other_voice[G_N_ELEMENTS(names)] = {0};
  Share known_audio[G_N_ELEMENTS(names)] = {0};
  for (guint p = 0; p < people->len; p++) {
    MpkmModel *model = enrol(people->pdata[p], NULL);
    for (guint next = 0; next <= STRANGERS && next < people->len; next++) {
      g_autoptr(GPtrArray) clips = clips_of(tests, people->pdata[(p + next) % people->len], ALL);
      for (guint i = 0; i < (next ? MIN(clips->len, 1) : clips->len); i++)
        try_update(model, clips->pdata[(i + next) % clips->len], &other_voice[next > 0],
                   &known_audio[next > 0]);
    }
    g_autoptr(GPtrArray) enrolled = clips_of(enrolment, people->pdata[p], ALL);
    try_update(model, enrolled->pdata[p % enrolled->len], &other_voice[2], &known_audio[2]);
    mpkm_model_unref(model);
  }
  for (size_t i = 0; i < G_N_ELEMENTS(names); i++)
    printf("| %s | %u | %.1f | %.1f |\n", names[i], other_voice[i].all, percent(other_voice[i]),
           percent(known_audio[i]));
}

int
main(int argc, char **argv)
{
  static const struct {
    const char *name;
    void (*run)(void);
  } measures[] = {{"steps", measure_steps},
                  {"misses", measure_misses},
                  {"guests", measure_guests},
                  {"warnings", measure_warnings}};
  must(argc == 5 || argc == 6, "usage: upkeep MEASURE ENROL.csv TEST.csv PEOPLE [ENCODER]");
  input = input_new();
  backend = mpkm_backend_open("cpu", NULL, &error);
  encoder = argc == 6 ? mpkm_encoder_open(argv[5], &error) : NULL;
  must(input && backend && (encoder || argc == 5), error.message);

  enrolment = read_list(argv[2]);
  tests = read_list(argv[3]);
  people = g_ptr_array_new();
  for (guint i = 0; i < enrolment->len && people->len < strtoul(argv[4], NULL, 10); i++) {
    const Clip *clip = enrolment->pdata[i];
    if (clip->rank == 0)
      g_ptr_array_add(people, (char *)clip->label);
  }
  for (size_t i = 0; i < G_N_ELEMENTS(measures); i++) {
    if (g_str_equal(argv[1], measures[i].name)) {
      measures[i].run();
      return EXIT_SUCCESS;
    }
  }
  must(false, "there is no such measure");
}
