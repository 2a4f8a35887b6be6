/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "mpkm/voice/audit/review.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#include "mpkm/core/error.h"

/* Below these scores, without and with an encoder, speech is taken for somebody else's. They were
 * chosen on the training speakers who came on several days. */
#define OTHER_VOICE (-0.36)
#define OTHER_VOICE_FUSED (-0.25)
/* A guest teaches the closest voice, and every other that gives them this score. */
#define NEAR_GUEST (-0.2)

/* A copy may lack a landmark or two between those of a mark. */
#define MOST_SKIPPED 2

typedef struct Finding {
  MpkmWarning warning;
  size_t *clips;
  char message[2 * MPKM_MAX_LABEL_BYTES + 200];
} Finding;

/* Of a label of the base that has had a clip. */
typedef struct Voice {
  double speech;
  double scores; /* times their speech */
  int taken_for; /* another label that accepted a clip which this one did not, or -1 */
  Finding other_voice;
  Finding known_audio;
} Voice;

struct MpkmReview {
  MpkmModel *base;
  double other_voice;
  MpkmBackend *backend;
  MpkmListener *listener; /* from the first clip that needs it */
  Voice *voices[MPKM_MAX_LABELS];
  double guest_scores[MPKM_MAX_LABELS]; /* each label's highest */
  bool closest_to_guest[MPKM_MAX_LABELS];

  size_t clips;  /* begun so far */
  bool labelled; /* one of them had a label */
  bool listening;
  int label;     /* of the current clip, or -1 */
  double missed; /* as mpkm_review_get_miss() gives it */
  bool doubtful; /* it does not sound like that label */
};

MpkmReview *
mpkm_review_new(MpkmModel *base, MpkmError *error)
{
  MpkmReview *review = calloc(1, sizeof *review);
  if (!review) {
    mpkm_fail_memory(error);
    return NULL;
  }
  review->base = base;
  bool fused = mpkm_model_get_encoder_name(base) && (base->encoder || !base->encoder_chosen);
  review->other_voice = fused ? OTHER_VOICE_FUSED : OTHER_VOICE;
  for (uint32_t i = 0; i < base->label_count; i++)
    review->guest_scores[i] = -INFINITY;
  return review;
}

void
mpkm_review_free(MpkmReview *review)
{
  if (!review)
    return;
  for (size_t i = 0; i < MPKM_MAX_LABELS; i++) {
    if (review->voices[i]) {
      free(review->voices[i]->other_voice.clips);
      free(review->voices[i]->known_audio.clips);
    }
    free(review->voices[i]);
  }
  mpkm_listener_free(review->listener);
  mpkm_backend_close(review->backend);
  free(review);
}

static void
take_result(const MpkmResult *result, void *data)
{
  MpkmReview *review = data;
  if (result->score_count == 0)
    return;
  int closest = mpkm_model_find_label(review->base, result->closest);
  if (review->label < 0) {
    for (size_t i = 0; i < result->score_count; i++)
      review->guest_scores[i] = fmax(review->guest_scores[i], result->scores[i]);
    if (closest >= 0)
      review->closest_to_guest[closest] = true;
    return;
  }

  Voice *voice = review->voices[review->label];
  double score = result->scores[review->label];
  voice->speech += (double)result->speech;
  voice->scores += score * (double)result->speech;
  bool taken = result->accepted && closest != review->label && score < 0;
  voice->taken_for = taken ? closest : voice->taken_for;
  review->doubtful = taken || score < review->other_voice;
  if (!review->doubtful)
    review->missed = fmax(0, -score) * (double)result->speech / MPKM_SAMPLE_RATE;
}

static bool
open_listener(MpkmReview *review, MpkmError *error)
{
  review->backend = review->backend ? review->backend : mpkm_backend_open("cpu", NULL, error);
  review->listener =
      review->backend ? mpkm_listener_new(review->base, review->backend, error) : NULL;
  if (!review->listener)
    return false;
  mpkm_listener_set_pause(review->listener, 0);
  mpkm_listener_set_interval(review->listener, 0);
  mpkm_listener_set_callback(review->listener, take_result, review);
  return true;
}

bool
mpkm_review_begin_clip(MpkmReview *review, const char *label, MpkmError *error)
{
  int index = mpkm_model_find_label(review->base, label);
  bool listening = label ? index >= 0 : !review->labelled;
  if (listening && !review->listener && !open_listener(review, error))
    return false;
  if (index >= 0 && !review->voices[index]) {
    if (!(review->voices[index] = calloc(1, sizeof(Voice))))
      return mpkm_fail_memory(error);
    review->voices[index]->taken_for = -1;
  }
  review->clips++;
  review->labelled |= label != NULL;
  review->listening = listening;
  review->label = index;
  review->doubtful = false;
  review->missed = 0;
  return true;
}

bool
mpkm_review_push(MpkmReview *review, const float *samples, size_t count, MpkmError *error)
{
  return !review->listening || mpkm_listener_push(review->listener, samples, count, error);
}

static bool
make_mark(const MpkmLandmark *first, const MpkmLandmark *second, MpkmMark *mark)
{
  int64_t lag = second->time - first->time;
  *mark = (MpkmMark){{first->signs[1], second->signs[1]}, (int16_t)lag};
  return lag <= INT16_MAX;
}

void
mpkm_mark_clip(MpkmMarks *marks, const MpkmLandmark *landmarks, size_t count)
{
  int64_t due = 0;
  for (size_t i = 0; i + 1 < count; i++) {
    MpkmMark mark;
    if (landmarks[i].time >= due && make_mark(&landmarks[i], &landmarks[i + 1], &mark)) {
      mpkm_marks_add(marks, &mark, 1);
      due = landmarks[i].time + MPKM_SAMPLE_RATE;
    }
  }
}

static bool
is_known_audio(const MpkmReview *review, const MpkmLandmark *landmarks, size_t count)
{
  MpkmMarks marks;
  mpkm_marks_read(&marks, review->base, review->label);
  for (size_t i = 0; i < count; i++) {
    for (size_t j = i + 1; j < count && j <= i + 1 + MOST_SKIPPED; j++) {
      MpkmMark mark;
      if (make_mark(&landmarks[i], &landmarks[j], &mark) && mpkm_marks_include(&marks, &mark))
        return true;
    }
  }
  return false;
}

static bool
name_clip(Finding *finding, size_t clip, MpkmError *error)
{
  size_t *clips = realloc(finding->clips, (finding->warning.clip_count + 1) * sizeof *clips);
  if (!clips)
    return mpkm_fail_memory(error);
  clips[finding->warning.clip_count++] = clip;
  finding->warning.clips = finding->clips = clips;
  return true;
}

static void
conclude(Finding *finding, MpkmWarningKind kind, const char *label, const char *other)
{
  finding->warning.kind = kind;
  finding->warning.label = label;
  finding->warning.other = other;
  finding->warning.message = finding->message;
}

static void
judge(const MpkmReview *review, Voice *voice)
{
  const char *label = review->base->labels[review->label];
  const char *other = voice->taken_for < 0 ? "" : review->base->labels[voice->taken_for];
  Finding *finding = &voice->other_voice;
  bool unlike = *other || voice->scores < review->other_voice * voice->speech;
  conclude(finding, unlike ? MPKM_WARNING_OTHER_VOICE : 0, label, other);
  if (*other)
    snprintf(finding->message, sizeof finding->message,
             "new speech for \"%s\" sounds like the voice of \"%s\"", label, other);
  else
    snprintf(finding->message, sizeof finding->message,
             "the new speech for \"%s\" sounds like another voice, or comes from a very different "
             "place",
             label);

  finding = &voice->known_audio;
  conclude(finding, finding->warning.clip_count > 0 ? MPKM_WARNING_KNOWN_AUDIO : 0, label, "");
  snprintf(finding->message, sizeof finding->message,
           "\"%s\" already has this audio, which now counts twice", label);
}

bool
mpkm_review_end_clip(MpkmReview *review, const MpkmLandmark *landmarks, size_t count,
                     MpkmError *error)
{
  if (review->listening && !mpkm_listener_finish(review->listener, error))
    return false;
  if (review->label < 0)
    return true;
  Voice *voice = review->voices[review->label];
  bool ok = (!review->doubtful || name_clip(&voice->other_voice, review->clips - 1, error)) &&
            (!is_known_audio(review, landmarks, count) ||
             name_clip(&voice->known_audio, review->clips - 1, error));
  judge(review, voice);
  return ok;
}

const MpkmWarning *
mpkm_review_find_warning(MpkmReview *review, size_t *index)
{
  for (uint32_t i = 0; i < review->base->label_count; i++) {
    const Voice *voice = review->voices[i];
    if (voice && voice->other_voice.warning.kind != 0 && (*index)-- == 0)
      return &voice->other_voice.warning;
    if (voice && voice->known_audio.warning.kind != 0 && (*index)-- == 0)
      return &voice->known_audio.warning;
  }
  return NULL;
}

double
mpkm_review_get_miss(const MpkmReview *review)
{
  return review->missed;
}

bool
mpkm_review_resembles_guest(const MpkmReview *review, uint32_t label)
{
  return review->closest_to_guest[label] || review->guest_scores[label] >= NEAR_GUEST;
}
