/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The public side of enrolment: clips, progress, advice and warnings. */
#include "mpkm/voice/stream/enroller.h"

#include <stdio.h>
#include <stdlib.h>

#include "mpkm/core/error.h"
#include "mpkm/voice/audit/audit.h"
#include "mpkm/voice/audit/review.h"
#include "mpkm/voice/stream/advice.h"
#include "mpkm/voice/stream/lesson.h"

#define LEAST_UPDATE MPKM_SAMPLE_RATE
/* Each costs as much to listen for as a label, so a long list of other people gives only a few. */
#define MOST_HIDDEN 9

typedef struct Shortfall {
  MpkmWarning warning;
  char message[MPKM_SHORTFALL_SIZE];
} Shortfall;

struct MpkmEnroller {
  unsigned max_vectors;
  MpkmModel *base; /* may be NULL */
  bool based;      /* it has been set */
  bool update;
  bool lesson;
  Shortfall *shortfalls; /* one for each label if short ones are left out, and otherwise NULL */
  char target[MPKM_MAX_LABEL_BYTES + 1]; /* "" for all labels */

  MpkmCollector *collector;
  MpkmCollector *twin; /* for the older method, unless it is known where the model will go */
  MpkmAdviser adviser;
  MpkmAudit *audit;
  MpkmReview *review; /* for an update of a base */
  bool begun;
  bool in_clip;

  MpkmProgress progress;
};

static const MpkmMethod *
method_of(const MpkmEnroller *enroller)
{
  return enroller->collector->setup.method;
}

static bool
init(MpkmEnroller *enroller, const MpkmMethod *method, MpkmError *error)
{
  if (!method)
    return mpkm_fail(error, MPKM_ERROR_ARGUMENT, "only speakers and sounds can be enrolled");
  enroller->max_vectors = MPKM_MAX_VECTORS;
  enroller->progress.minimum = method->teaching->least;
  enroller->progress.recommended = method->teaching->recommended;
  mpkm_adviser_init(&enroller->adviser);

  enroller->audit = mpkm_audit_new(method->speech, error);
  enroller->collector = enroller->audit ? mpkm_collector_new(method, error) : NULL;
  if (!enroller->collector || !method->older || enroller->lesson)
    return enroller->collector != NULL;
  enroller->twin = mpkm_collector_new(method->older, error);
  return enroller->twin != NULL;
}

static MpkmEnroller *
create(MpkmTask task, bool lesson, MpkmError *error)
{
  MpkmEnroller *enroller = calloc(1, sizeof *enroller);
  if (enroller)
    enroller->lesson = lesson;
  if (enroller ? init(enroller, mpkm_method_for_task(task), error) : mpkm_fail_memory(error))
    return enroller;
  mpkm_enroller_free(enroller);
  return NULL;
}

MpkmEnroller *
mpkm_enroller_new(MpkmTask task, MpkmError *error)
{
  return create(task, false, error);
}

MpkmEnroller *
mpkm_enroller_new_for_lesson(MpkmError *error)
{
  return create(MPKM_TASK_SPEAKER, true, error);
}

void
mpkm_enroller_free(MpkmEnroller *enroller)
{
  if (!enroller)
    return;
  mpkm_audit_free(enroller->audit);
  mpkm_review_free(enroller->review);
  free(enroller->shortfalls);
  mpkm_collector_free(enroller->collector);
  mpkm_collector_free(enroller->twin);
  mpkm_model_unref(enroller->base);
  free(enroller);
}

static bool
check_cap(const MpkmModel *base, bool update, unsigned cap, MpkmError *error)
{
  const MpkmTeaching *teaching = base ? mpkm_method_of(base)->teaching : NULL;
  return !teaching || !teaching->check_base || teaching->check_base(base, update, cap, error);
}

bool
mpkm_enroller_set_max_vectors(MpkmEnroller *enroller, unsigned count, MpkmError *error)
{
  if (count < MPKM_LEAST_VECTORS || count > MPKM_MAX_VECTORS)
    return mpkm_fail(error, MPKM_ERROR_LIMIT, "the cap on stored vectors must be from %d to %d",
                     MPKM_LEAST_VECTORS, MPKM_MAX_VECTORS);
  if (!check_cap(enroller->base, enroller->update, count, error))
    return false;
  enroller->max_vectors = count;
  return true;
}

static bool
check_base(const MpkmEnroller *enroller, const MpkmModel *base, bool update, MpkmError *error)
{
  if (enroller->begun || enroller->based)
    return mpkm_fail(error, MPKM_ERROR_ARGUMENT, "the base model is set once, before any clip");
  if (base && base->task != method_of(enroller)->task)
    return mpkm_fail(error, MPKM_ERROR_ARGUMENT, "it is a model for another task");
  const char *refusal = (base ? mpkm_method_of(base) : method_of(enroller))->teaching->no_update;
  if (update && refusal)
    return mpkm_fail(error, MPKM_ERROR_ARGUMENT, "%s", refusal);
  return check_cap(base, update, enroller->max_vectors, error);
}

static bool
check_encoder(const MpkmModel *base, MpkmEncoder *encoder, MpkmError *error)
{
  MpkmBinding binding;
  return !base || (mpkm_model_check_takes_encoder(base, error) &&
                   (!mpkm_model_get_binding(base, &binding) ||
                    mpkm_encoder_check(encoder, binding.name, &binding.fingerprint, error)));
}

bool
mpkm_enroller_set_encoder(MpkmEnroller *enroller, MpkmEncoder *encoder, MpkmError *error)
{
  if (!encoder || enroller->begun)
    return mpkm_fail(error, MPKM_ERROR_ARGUMENT, "an encoder is set before any clip");
  if (!method_of(enroller)->speech)
    return mpkm_fail(error, MPKM_ERROR_ARGUMENT, "an encoder is for voices, and not for sounds");
  if (!check_encoder(enroller->base, encoder, error) ||
      !mpkm_collector_set_encoder(enroller->collector, encoder, error))
    return false;
  /* Format 1 cannot hold the result. */
  mpkm_collector_free(enroller->twin);
  enroller->twin = NULL;
  return true;
}

static bool
use_base(MpkmEnroller *enroller, MpkmModel *base, bool update, MpkmError *error)
{
  MpkmVoiceSetup setup = {0};
  if ((base && !mpkm_voice_setup_read(&setup, base, error)) ||
      !mpkm_audit_set_base(enroller->audit, base, error) ||
      (update && base && !(enroller->review = mpkm_review_new(base, error))))
    return false;
  if (base && mpkm_method_of(base) != method_of(enroller)) {
    mpkm_collector_free(enroller->collector);
    enroller->collector = enroller->twin;
  } else {
    mpkm_collector_free(enroller->twin);
  }
  enroller->twin = NULL;
  if (base) {
    enroller->collector->setup.format = base->format;
    enroller->collector->setup.rivals = setup.rivals;
  }
  mpkm_model_unref(enroller->base);
  enroller->base = base ? mpkm_model_ref(base) : NULL;
  enroller->based = true;
  enroller->update = enroller->collector->updating = update;
  return true;
}

bool
mpkm_enroller_set_base(MpkmEnroller *enroller, MpkmModel *base, bool update, MpkmError *error)
{
  MpkmEncoder *given = enroller->collector->encoder;
  if (!check_base(enroller, base, update, error) || (given && !check_encoder(base, given, error)))
    return false;
  if (!base || !mpkm_model_get_encoder_name(base))
    return use_base(enroller, base, update, error);

  /* The copy has the encoder, so that it is looked for once. */
  MpkmModel *copy = mpkm_model_copy(base, error);
  bool ok =
      copy &&
      (given ? mpkm_model_set_encoder(copy, given, error)
             : copy->encoder_chosen || mpkm_model_open_encoder(copy, NULL, error)) &&
      (!copy->encoder || mpkm_collector_set_encoder(enroller->collector, copy->encoder, error)) &&
      use_base(enroller, copy, update, error);
  mpkm_model_unref(copy);
  return ok;
}

bool
mpkm_enroller_skip_short_labels(MpkmEnroller *enroller, MpkmError *error)
{
  if (!enroller->shortfalls)
    enroller->shortfalls = calloc(1 + MPKM_MAX_LABELS, sizeof *enroller->shortfalls);
  return enroller->shortfalls || mpkm_fail_memory(error);
}

static bool
in_base(const MpkmEnroller *enroller, const char *label)
{
  return enroller->base && mpkm_model_find_label(enroller->base, label) >= 0;
}

/* The speech that a label needs, in samples. */
static uint64_t
find_minimum(const MpkmEnroller *enroller, const char *label)
{
  bool known = enroller->update && in_base(enroller, label);
  if (enroller->lesson && (known || !label))
    return mpkm_block_step(&enroller->collector->setup.settings);
  return known || enroller->lesson ? LEAST_UPDATE : method_of(enroller)->teaching->least;
}

bool
mpkm_enroller_set_target(MpkmEnroller *enroller, const char *label, MpkmError *error)
{
  if (enroller->begun)
    return mpkm_fail(error, MPKM_ERROR_ARGUMENT, "the target is set before any clip");
  if (label && !mpkm_label_check(label, error))
    return false;
  snprintf(enroller->target, sizeof enroller->target, "%s", label ? label : "");
  return true;
}

/* For a label that the target leaves out. One that the base names is a rival already. */
static bool
can_hide(const MpkmEnroller *enroller, const char *label)
{
  const MpkmCollector *collector = enroller->collector;
  if (!collector->setup.rivals || !mpkm_label_check(label, NULL) || enroller->update ||
      in_base(enroller, label))
    return false;
  size_t hidden = 0;
  for (size_t i = 1; i < collector->count; i++)
    hidden += collector->examples[i].hidden && strcmp(collector->examples[i].label, label) != 0;
  return hidden < MOST_HIDDEN;
}

/* The current clip's, or NULL for a counter-example. */
static const char *
enrolled_label(const MpkmEnroller *enroller)
{
  return enroller->collector->current->hidden ? NULL : enroller->collector->current->label;
}

bool
mpkm_enroller_begin_clip(MpkmEnroller *enroller, const char *label, MpkmError *error)
{
  bool left_out = label && *enroller->target && strcmp(label, enroller->target) != 0;
  /* A person in the base keeps their name as a counter-example, so that they can be removed. */
  bool named = left_out && enroller->collector->setup.rivals && in_base(enroller, label);
  const char *rival = named || (left_out && can_hide(enroller, label)) ? label : NULL;
  label = left_out ? NULL : label;
  MpkmCollector *collector = enroller->collector;
  if (!mpkm_enroller_end_clip(enroller, error) ||
      !mpkm_collector_begin_clip(collector, rival ? rival : label, error) ||
      (enroller->twin && !mpkm_collector_begin_clip(enroller->twin, label, error)))
    return false;
  collector->current->hidden = rival != NULL;

  enroller->progress.minimum = find_minimum(enroller, label);
  if (collector->current->label)
    collector->current->least_blocks =
        named ? UINT64_MAX
              : enroller->progress.minimum / mpkm_block_step(&collector->setup.settings);
  if (enroller->review && !mpkm_review_begin_clip(enroller->review, label, error))
    return false;
  if (!mpkm_audit_begin_clip(enroller->audit, enrolled_label(enroller), enroller->progress.minimum,
                             error))
    return false;
  enroller->begun = enroller->in_clip = true;
  enroller->progress.speech = mpkm_collector_speech(collector);
  mpkm_adviser_init(&enroller->adviser);
  return true;
}

static bool
check_collectors(const MpkmEnroller *enroller, MpkmError *error)
{
  bool short_of_it =
      enroller->collector->out_of_memory || (enroller->twin && enroller->twin->out_of_memory);
  const MpkmError *failure = &enroller->collector->failure;
  if (failure->code)
    return mpkm_fail(error, failure->code, "%s", failure->message);
  return !short_of_it || mpkm_fail_memory(error);
}

static bool
follow_encoder(MpkmEnroller *enroller, MpkmError *error)
{
  return mpkm_audit_follow_encoder(enroller->audit, enroller->collector->current->embeddings,
                                   error);
}

bool
mpkm_enroller_push(MpkmEnroller *enroller, const float *samples, size_t count, MpkmError *error)
{
  if (!enroller->in_clip)
    return mpkm_fail(error, MPKM_ERROR_ARGUMENT, "audio came before any clip was begun");

  if (!mpkm_audit_push(enroller->audit, samples, count, error) ||
      (enroller->review && !mpkm_review_push(enroller->review, samples, count, error)))
    return false;
  enroller->collector->current->heard |= count > 0;
  const float *again = samples;
  for (size_t left = count; enroller->twin && left > 0;)
    mpkm_segmenter_next(enroller->twin->segmenter, &again, &left);

  MpkmSegmenter *segmenter = enroller->collector->segmenter;
  for (const float *block; (block = mpkm_segmenter_next(segmenter, &samples, &count));) {
    mpkm_adviser_push(&enroller->adviser, segmenter, block);
    if (!follow_encoder(enroller, error))
      return false;
    if (enroller->collector->pieces)
      mpkm_pieces_push(enroller->collector->pieces, block);
    /* The detector may take back a block or two, but progress should not run backwards. */
    uint64_t speech = mpkm_collector_speech(enroller->collector);
    if (speech > enroller->progress.speech)
      enroller->progress.speech = speech;
  }
  return check_collectors(enroller, error);
}

static bool
review_clip(MpkmEnroller *enroller, MpkmError *error)
{
  size_t count;
  const MpkmLandmark *landmarks = mpkm_audit_get_landmarks(enroller->audit, &count);
  MpkmExamples *examples = enroller->collector->current;
  if (count > 0 && !examples->marks && !(examples->marks = calloc(1, sizeof *examples->marks)))
    return mpkm_fail_memory(error);
  mpkm_mark_clip(examples->marks, landmarks, count);
  if (!enroller->review)
    return true;
  bool ok = mpkm_review_end_clip(enroller->review, landmarks, count, error);
  examples->missed += mpkm_review_get_miss(enroller->review);
  return ok;
}

bool
mpkm_enroller_end_clip(MpkmEnroller *enroller, MpkmError *error)
{
  if (enroller->in_clip) {
    mpkm_collector_end_clip(enroller->collector);
    if (enroller->twin)
      mpkm_collector_end_clip(enroller->twin);
    enroller->in_clip = false;
    enroller->progress.speech = mpkm_collector_speech(enroller->collector);
    if (!follow_encoder(enroller, error) ||
        !mpkm_audit_end_clip(enroller->audit, enroller->progress.speech, error) ||
        !review_clip(enroller, error))
      return false;
  }
  return check_collectors(enroller, error);
}

const MpkmProgress *
mpkm_enroller_get_progress(MpkmEnroller *enroller)
{
  MpkmProgress *progress = &enroller->progress;
  const char *label = enrolled_label(enroller);
  progress->label = label ? label : "";
  progress->level = mpkm_adviser_level(&enroller->adviser);
  progress->advice = enroller->in_clip
                         ? mpkm_advise_on_recent(&enroller->adviser, method_of(enroller)->speech)
                         : mpkm_advise_on_clip(&enroller->adviser, method_of(enroller)->speech);
  if (!enroller->in_clip && progress->advice == MPKM_ADVICE_NONE) {
    const MpkmWarning *warning = mpkm_audit_get_latest(enroller->audit);
    progress->advice = warning ? mpkm_advice_for_warning(warning->kind) : MPKM_ADVICE_NONE;
  }
  return progress;
}

/* An update in which no label has any audio tells of a guest. */
static bool
tells_of_guest(const MpkmEnroller *enroller)
{
  const MpkmCollector *collector = enroller->collector;
  bool guest =
      enroller->base && enroller->update && collector->examples->heard && !*enroller->target;
  for (size_t i = 1; guest && i < collector->count; i++)
    guest = !collector->examples[i].heard && in_base(enroller, collector->examples[i].label);
  return guest;
}

/* The warning on a label that training will leave out, or NULL. */
static const MpkmWarning *
find_shortfall(MpkmEnroller *enroller, size_t index)
{
  MpkmTrainingSet set = mpkm_collector_get_set(enroller->collector);
  Shortfall *shortfall = enroller->shortfalls ? &enroller->shortfalls[index] : NULL;
  if (!shortfall || !mpkm_find_shortfall(&set, &set.examples[index], shortfall->message) ||
      tells_of_guest(enroller))
    return NULL;
  shortfall->warning = (MpkmWarning){.kind = MPKM_WARNING_LEFT_OUT,
                                     .label = set.examples[index].label,
                                     .other = "",
                                     .message = shortfall->message};
  return &shortfall->warning;
}

const MpkmWarning *
mpkm_enroller_get_warning(MpkmEnroller *enroller, size_t index)
{
  if (enroller->in_clip)
    return NULL;
  const MpkmWarning *warning = mpkm_audit_find_warning(enroller->audit, &index);
  if (!warning && enroller->review)
    warning = mpkm_review_find_warning(enroller->review, &index);
  for (size_t i = 1; !warning && i < enroller->collector->count; i++) {
    const MpkmWarning *shortfall = find_shortfall(enroller, i);
    warning = shortfall && index-- == 0 ? shortfall : NULL;
  }
  return warning;
}

/* Fills in shallow copies of what is to be trained on, and returns how many. */
static size_t
choose_examples(MpkmEnroller *enroller, const MpkmCollector *collector, MpkmExamples *chosen)
{
  bool guest = tells_of_guest(enroller);
  size_t count = 1;
  chosen[0] = collector->examples[0];
  if (guest)
    chosen[0].least_blocks =
        enroller->lesson ? 1 : LEAST_UPDATE / mpkm_block_step(&collector->setup.settings);

  for (size_t i = 1; i < collector->count; i++) {
    const char *label = collector->examples[i].label;
    size_t own = 1;
    while (strcmp(enroller->collector->examples[own].label, label) != 0)
      own++;
    if (!find_shortfall(enroller, own))
      chosen[count++] = guest ? (MpkmExamples){.label = (char *)label} : collector->examples[i];
  }
  for (uint32_t i = 0;
       guest && collector->count == 1 && i < mpkm_model_get_label_count(enroller->base); i++) {
    if (mpkm_review_resembles_guest(enroller->review, i))
      chosen[count++] = (MpkmExamples){.label = enroller->base->labels[i]};
  }
  return count;
}

/* The model keeps an update's own examples, or those for its twin. */
static bool
attach_lesson(MpkmEnroller *enroller, MpkmModel *model, MpkmTrainingSet set, MpkmExamples *chosen,
              MpkmError *error)
{
  if (enroller->twin) {
    enroller->twin->setup.max_vectors = enroller->max_vectors;
    set = mpkm_collector_get_set(enroller->twin);
    set.count = choose_examples(enroller, enroller->twin, chosen);
    set.examples = chosen;
  }
  return !(enroller->twin || enroller->update) ||
         mpkm_lesson_attach(model, &set, enroller->update, error);
}

MpkmModel *
mpkm_enroller_train(MpkmEnroller *enroller, MpkmBackend *backend, MpkmTrainFunc func, void *data,
                    MpkmError *error)
{
  if (!mpkm_enroller_end_clip(enroller, error))
    return NULL;
  MpkmTrainingSet set = mpkm_collector_get_set(enroller->collector);
  MpkmVoiceSetup *setup = &enroller->collector->setup;
  setup->max_vectors = enroller->max_vectors;
  set.updated = enroller->update ? enroller->base : NULL;
  /* An update keeps the cap that the model has. */
  if (set.updated && !mpkm_voice_setup_read(setup, set.updated, error))
    return NULL;
  MpkmExamples *chosen = malloc((1 + MPKM_MAX_LABELS) * sizeof *chosen);
  if (!chosen) {
    mpkm_fail_memory(error);
    return NULL;
  }
  set.examples = chosen;
  set.count = choose_examples(enroller, enroller->collector, chosen);

  MpkmModel *model = mpkm_train_model(&set, backend, func, data, error);
  if (model && !attach_lesson(enroller, model, set, chosen, error)) {
    mpkm_model_unref(model);
    model = NULL;
  }
  free(chosen);
  return model;
}
