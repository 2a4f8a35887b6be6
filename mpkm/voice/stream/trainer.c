/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "mpkm/voice/stream/trainer.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#include "mpkm/core/error.h"
#include "mpkm/core/merge.h"

/* A head gets at most this many rows of the other labels together. */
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
seconds(const MpkmTrainingSet *set, uint64_t blocks)
{
  return (double)blocks * mpkm_block_step(&set->setup->settings) / MPKM_SAMPLE_RATE;
}

/* Every block fills the last band. */
static uint64_t
all_blocks(const MpkmTrainingSet *set, const MpkmExamples *examples)
{
  return examples->blocks[set->setup->settings.bands - 1];
}

typedef enum Role {
  NAMED,
  HIDDEN,
  COUNTER
} Role;

static Role
role_of(const MpkmTrainingSet *set, const MpkmExamples *examples)
{
  if (!examples->hidden)
    return NAMED;
  return all_blocks(set, examples) >= examples->least_blocks ? HIDDEN : COUNTER;
}

/* A shallow copy, in which the labels have the order of the model's. */
static MpkmExamples *
sort_by_role(const MpkmTrainingSet *set)
{
  MpkmExamples *sorted = malloc(set->count * sizeof *sorted);
  if (!sorted)
    return NULL;
  MpkmExamples *next = sorted;
  *next++ = set->examples[0];
  for (Role role = NAMED; role <= COUNTER; role++) {
    for (size_t i = 1; i < set->count; i++) {
      if (role_of(set, &set->examples[i]) == role)
        *next++ = set->examples[i];
    }
  }
  return sorted;
}

bool
mpkm_find_shortfall(const MpkmTrainingSet *set, const MpkmExamples *examples,
                    char message[MPKM_SHORTFALL_SIZE])
{
  uint64_t blocks = all_blocks(set, examples);
  if (blocks >= examples->least_blocks || examples->hidden)
    return false;
  snprintf(message, MPKM_SHORTFALL_SIZE, "%s%s%s %.1f s of %s: at least %.1f s more is needed",
           examples->label ? "\"" : "", examples->label ? examples->label : "the counter-examples",
           examples->label ? "\" has" : " have", floor(10 * seconds(set, blocks)) / 10,
           set->setup->method->speech ? "speech" : "sound",
           ceil(10 * seconds(set, examples->least_blocks - blocks)) / 10);
  return true;
}

/* Names as many as the message has room for. */
static bool
check_shortfalls(const MpkmTrainingSet *set, MpkmError *error)
{
  char all[sizeof error->message - 40];
  size_t length = 0;
  size_t unnamed = 0;
  for (size_t i = 0; i < set->count; i++) {
    char one[MPKM_SHORTFALL_SIZE];
    if (!mpkm_find_shortfall(set, &set->examples[i], one))
      continue;
    if (length + strlen(one) + 3 > sizeof all)
      unnamed++;
    else
      length +=
          (size_t)snprintf(all + length, sizeof all - length, "%s%s", length ? "; " : "", one);
  }
  if (unnamed > 0)
    return mpkm_fail(error, MPKM_ERROR_TOO_LITTLE, "%s; and %zu more labels", all, unnamed);
  return length == 0 || mpkm_fail(error, MPKM_ERROR_TOO_LITTLE, "%s", all);
}

static bool
check_amounts(const MpkmTrainingSet *set, MpkmError *error)
{
  const char *what = set->setup->method->speech ? "speech" : "sound";
  if (set->count == 1 || set->examples[1].hidden)
    return mpkm_fail(error, MPKM_ERROR_TOO_LITTLE,
                     "there is no labelled %s to enrol: at least %.1f s more is needed", what,
                     seconds(set, set->least_blocks));
  return true;
}

/* Telephone speech has a few blocks that seem wide, such as clicks. They make no wide model. */
static bool
often_in_band(const MpkmTrainingSet *set, const MpkmExamples *examples, unsigned band)
{
  return 4 * examples->blocks[band] >= all_blocks(set, examples);
}

/* Every other label gets the same room, and the counter-examples as much as all of them. */
static void
gather_others(const MpkmTrainingSet *set, size_t own, unsigned band, bool keep_apart,
              MpkmFeatures *rows, MpkmHeadProblem *problem)
{
  size_t labels = set->count - 2;
  size_t room =
      labels > 0 && set->examples[0].kept[band].count > 0 ? MAX_OTHER_ROWS / 2 : MAX_OTHER_ROWS;
  size_t count = 0;
  for (size_t i = 0; i < set->count; i++) {
    const MpkmReservoir *kept = &set->examples[i].kept[band];
    if (i == own || !often_in_band(set, &set->examples[i], band))
      continue;
    size_t share = i == 0 || labels == 0 ? room : room / labels;
    share = share < kept->count ? share : kept->count;
    mpkm_spread_rows((MpkmRows){kept->rows, kept->count}, rows + count, share);
    count += share;
    problem->rivals += share > 0;
    problem->has_counter_examples |= i == 0 && share > 0;
    problem->apart += i > 0 && keep_apart ? share : 0;
  }
  problem->others = (MpkmRows){rows, count};
}

static bool
init_model(const MpkmTrainingSet *set, MpkmModel *model, MpkmCpuLevel level, MpkmError *error)
{
  bool ok = set->setup->method->teaching->init_model(model, set->setup, level, error) &&
            (!model->settings.failed || mpkm_fail_memory(error));
  for (size_t i = 1; ok && i < set->count && role_of(set, &set->examples[i]) != COUNTER; i++) {
    ok = mpkm_model_add_label(model, set->examples[i].label, error);
    if (ok && set->examples[i].hidden)
      mpkm_model_hide_label(model, (uint32_t)mpkm_model_get_label_count(model) - 1);
  }
  return ok;
}

/* An update that adds too little in a band leaves the label's heads there as they were. */
static bool
keep_old_heads(const MpkmTrainingSet *set, uint32_t old, unsigned band, MpkmModel *model,
               uint32_t label, MpkmError *error)
{
  for (uint32_t m = band; m < model->machine_count; m += set->setup->settings.bands) {
    MpkmHead *copy = mpkm_machine_copy_head(
        &model->machines[m], mpkm_machine_find_head(&set->updated->machines[m], old), error);
    if (!copy)
      return false;
    copy->label = label;
  }
  return true;
}

/* A label without speech of its own learns of the counter-examples alone. */
static bool
adds_to_band(const MpkmTrainingSet *set, const MpkmExamples *own, unsigned band)
{
  const MpkmExamples *heard = all_blocks(set, own) > 0 ? own : set->examples;
  return heard->kept[band].count > 0 && often_in_band(set, heard, band);
}

/* A wider band takes over from the narrower ones, so a little speech must not start one for a voice
 * that has much. The label is `old` in the updated model, or -1. */
static bool
starts_band(const MpkmTrainingSet *set, const MpkmExamples *own, unsigned band, int old)
{
  if (!often_in_band(set, own, band))
    return false;
  if (old < 0)
    return 2 * own->blocks[band] >= own->least_blocks;
  const MpkmMachine *last = &set->updated->machines[set->setup->settings.bands - 1];
  double enough = (double)set->setup->method->teaching->recommended / MPKM_SAMPLE_RATE;
  double had = mpkm_machine_find_head(last, old)->speech_ms / 1000.0;
  return 2 * own->blocks[band] >= set->least_blocks &&
         seconds(set, own->blocks[band]) >= fmin(had / 3, enough / 2);
}

static bool
train_heads(const MpkmTrainingSet *set, MpkmModel *model, MpkmBackend *backend, Progress *progress,
            MpkmError *error)
{
  MpkmFeatures *others = malloc(MAX_OTHER_ROWS * sizeof *others);
  bool ok = others || mpkm_fail_memory(error);

  unsigned bands = set->setup->settings.bands;
  uint32_t heads = model->label_count * bands;
  for (uint32_t i = 0; ok && i < heads; i++) {
    uint32_t label = i / bands;
    unsigned band = i % bands;
    const MpkmExamples *own = &set->examples[label + 1];
    int old = set->updated ? mpkm_model_find_label(set->updated, own->label) : -1;
    bool known = old >= 0 && mpkm_machine_find_head(&set->updated->machines[band], old);
    if (!(known ? adds_to_band(set, own, band) : starts_band(set, own, band, old))) {
      ok = !known || keep_old_heads(set, old, band, model, label, error);
      continue;
    }

    MpkmHeadProblem problem = {.backend = backend,
                               .band = band,
                               .max_vectors = set->setup->max_vectors,
                               .own = {own->kept[band].rows, own->kept[band].count},
                               .seconds = seconds(set, own->blocks[band]),
                               .guest_seconds = seconds(set, set->examples->blocks[band]),
                               .missed = own->missed,
                               .observe = keep_going,
                               .data = progress};
    gather_others(set, label + 1, band, model->format > 2, others, &problem);
    ok = report(progress, (double)i / heads, error) &&
         set->setup->method->teaching->train(model, label, set, &problem, error);
  }
  free(others);
  const MpkmTeaching *teaching = set->setup->method->teaching;
  for (uint32_t label = 0; ok && teaching->finish_label && label < model->label_count; label++)
    ok = teaching->finish_label(model, label, set, error);
  return ok && report(progress, 1, error);
}

static bool
add_embeddings(const MpkmTrainingSet *set, MpkmModel *model, MpkmError *error)
{
  if (!mpkm_model_check_takes_encoder(model, error) ||
      !mpkm_model_bind_encoder(model, set->encoder, error))
    return false;
  for (uint32_t label = 0; label < model->label_count; label++) {
    const MpkmEmbeddingSums *own = set->examples[label + 1].embeddings;
    MpkmEmbeddingSums sums;
    bool old = mpkm_embedding_sums_read(&sums, model, label);
    mpkm_embedding_sums_fade(&sums);
    if (own)
      mpkm_embedding_sums_add(&sums, own);
    else if (old && set->examples->embeddings)
      mpkm_embedding_sums_oppose(&sums, set->examples->embeddings);
    if ((own || old) && !mpkm_embedding_sums_write(&sums, model, label, error))
      return false;
  }
  return true;
}

/* An updated voice keeps the sections that were not made anew, known or not. */
static bool
keep_old_sections(const MpkmModel *updated, MpkmModel *model, MpkmError *error)
{
  bool ok = mpkm_model_inherit(model, updated, error);
  for (uint32_t label = 0; ok && label < model->label_count; label++) {
    int old = mpkm_model_find_label(updated, model->labels[label]);
    ok = old < 0 || mpkm_sections_inherit(&model->sections, label, &updated->sections, old, error);
  }
  return ok;
}

static MpkmModel *
train_sorted(const MpkmTrainingSet *set, MpkmBackend *backend, MpkmTrainFunc func, void *data,
             MpkmError *error)
{
  if (!check_shortfalls(set, error) || !check_amounts(set, error))
    return NULL;

  Progress progress = {func, data, 0};
  MpkmModel *model = mpkm_model_new(set->setup->method->task, error);
  if (model && init_model(set, model, backend->level, error) &&
      (!set->updated || mpkm_model_check_alike(set->updated, model, error)) &&
      train_heads(set, model, backend, &progress, error) &&
      (!set->updated || keep_old_sections(set->updated, model, error)) &&
      (!set->encoder || add_embeddings(set, model, error)))
    return model;
  mpkm_model_unref(model);
  return NULL;
}

MpkmModel *
mpkm_train_model(const MpkmTrainingSet *set, MpkmBackend *backend, MpkmTrainFunc func, void *data,
                 MpkmError *error)
{
  MpkmExamples *examples = sort_by_role(set);
  if (!examples) {
    mpkm_fail_memory(error);
    return NULL;
  }
  MpkmTrainingSet sorted = *set;
  sorted.examples = examples;
  MpkmModel *model = train_sorted(&sorted, backend, func, data, error);
  free(examples);
  return model;
}
