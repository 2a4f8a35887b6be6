/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "mpkm/voice/course.h"

#include <math.h>
#include <stdlib.h>

#include "mpkm/core/error.h"
#include "mpkm/voice/sound.h"
#include "mpkm/voice/speaker.h"

/* A lesson gets at most this many rows of the other labels together. */
#define MAX_OTHER_ROWS 16384

typedef struct Progress {
  MpkmTrainFunc func;
  void *data;
  double done;
} Progress;

static bool
keep_going(const MpkmStep *step, void *data)
{
  (void)step;
  const Progress *progress = data;
  return !progress->func || progress->func(progress->done, progress->data);
}

static bool
report(Progress *progress, double done, MpkmError *error)
{
  progress->done = done;
  return keep_going(NULL, progress) ||
         mpkm_fail(error, MPKM_ERROR_CANCELLED, "training was cancelled");
}

static double
seconds(const MpkmCourse *course, uint64_t blocks)
{
  return (double)blocks * mpkm_block_step(course->settings) / MPKM_SAMPLE_RATE;
}

/* Every block fills the last band. */
static uint64_t
all_blocks(const MpkmCourse *course, const MpkmExamples *examples)
{
  return examples->blocks[mpkm_band_count(course->settings) - 1];
}

static bool
check_amounts(const MpkmCourse *course, MpkmError *error)
{
  const char *what = course->settings->task == MPKM_TASK_SPEAKER ? "speech" : "sound";
  if (course->count == 1)
    return mpkm_fail(error, MPKM_ERROR_TOO_LITTLE,
                     "there is no labelled %s to enrol: at least %.1f s more is needed", what,
                     seconds(course, course->least_blocks));

  for (size_t i = 1; i < course->count; i++) {
    uint64_t blocks = all_blocks(course, &course->examples[i]);
    if (blocks < course->least_blocks)
      return mpkm_fail(error, MPKM_ERROR_TOO_LITTLE,
                       "\"%s\" has %.1f s of %s: at least %.1f s more is needed",
                       course->examples[i].label, floor(10 * seconds(course, blocks)) / 10, what,
                       ceil(10 * seconds(course, course->least_blocks - blocks)) / 10);
  }
  return true;
}

/* Telephone speech has a few blocks that seem wide, such as clicks. They make no wide model. */
static bool
often_in_band(const MpkmCourse *course, const MpkmExamples *examples, unsigned band)
{
  return 4 * examples->blocks[band] >= all_blocks(course, examples);
}

/* Every other label gets the same room, and the counter-examples as much as all of them. */
static void
gather_others(const MpkmCourse *course, size_t own, unsigned band, MpkmFeatures *rows,
              MpkmLesson *lesson)
{
  size_t labels = course->count - 2;
  size_t room =
      labels > 0 && course->examples[0].kept[band].count > 0 ? MAX_OTHER_ROWS / 2 : MAX_OTHER_ROWS;
  size_t count = 0;
  for (size_t i = 0; i < course->count; i++) {
    const MpkmReservoir *kept = &course->examples[i].kept[band];
    if (i == own || !often_in_band(course, &course->examples[i], band))
      continue;
    size_t share = i == 0 || labels == 0 ? room : room / labels;
    share = share < kept->count ? share : kept->count;
    mpkm_spread_rows((MpkmRows){kept->rows, kept->count}, rows + count, share);
    count += share;
    lesson->rivals += share > 0;
    lesson->has_counter_examples |= i == 0 && share > 0;
  }
  lesson->others = (MpkmRows){rows, count};
}

static bool
init_model(const MpkmCourse *course, MpkmModel *model, MpkmCpuLevel level, MpkmError *error)
{
  mpkm_voice_settings_write(course->settings, &model->settings);
  bool ok = !model->settings.failed || mpkm_fail_memory(error);
  for (size_t i = 1; ok && i < course->count; i++)
    ok = mpkm_model_add_label(model, course->examples[i].label, error);

  model->machine_count = mpkm_band_count(course->settings);
  if (model->task == MPKM_TASK_SOUND) {
    mpkm_sound_machine_init(model->machines);
    return ok && mpkm_machine_alloc_shared(model->machines, 0, error);
  }
  for (unsigned band = 0; ok && band < MPKM_BANDS; band++)
    ok = mpkm_speaker_machine_init(&model->machines[band], &course->background->band[band], level,
                                   course->max_vectors, error);
  return ok;
}

static bool
train_head(const MpkmCourse *course, MpkmModel *model, uint32_t label, const MpkmLesson *lesson,
           MpkmError *error)
{
  MpkmMachine *machine = &model->machines[lesson->band];
  bool ok = model->task == MPKM_TASK_SOUND
                ? mpkm_sound_train(machine, label, lesson, error)
                : mpkm_speaker_train(machine, label, &course->background->band[lesson->band],
                                     lesson, error);
  MpkmHead *head = mpkm_machine_find_head(machine, label);
  if (head)
    head->notes[MPKM_NOTE_SPEECH] = (int32_t)lround(fmin(1000 * lesson->seconds, INT32_MAX));
  return ok;
}

static bool
train_heads(const MpkmCourse *course, MpkmModel *model, MpkmBackend *backend, Progress *progress,
            MpkmError *error)
{
  MpkmFeatures *others = malloc(MAX_OTHER_ROWS * sizeof *others);
  bool ok = others || mpkm_fail_memory(error);

  uint32_t lessons = model->label_count * model->machine_count;
  for (uint32_t i = 0; ok && i < lessons; i++) {
    uint32_t label = i / model->machine_count;
    unsigned band = i % model->machine_count;
    const MpkmExamples *own = &course->examples[label + 1];
    if (!often_in_band(course, own, band) || 2 * own->blocks[band] < course->least_blocks)
      continue;

    MpkmLesson lesson = {.backend = backend,
                         .band = band,
                         .max_vectors = course->max_vectors,
                         .own = {own->kept[band].rows, own->kept[band].count},
                         .seconds = seconds(course, own->blocks[band]),
                         .observe = keep_going,
                         .data = progress};
    gather_others(course, label + 1, band, others, &lesson);
    ok = report(progress, (double)i / lessons, error) &&
         train_head(course, model, label, &lesson, error);
  }
  free(others);
  return ok && report(progress, 1, error);
}

MpkmModel *
mpkm_course_run(const MpkmCourse *course, MpkmBackend *backend, MpkmTrainFunc func, void *data,
                MpkmError *error)
{
  if (!check_amounts(course, error))
    return NULL;

  Progress progress = {func, data, 0};
  MpkmModel *model = mpkm_model_new(course->settings->task, error);
  if (model && init_model(course, model, backend->level, error) &&
      train_heads(course, model, backend, &progress, error))
    return model;
  mpkm_model_unref(model);
  return NULL;
}
