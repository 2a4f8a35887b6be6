/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "tests/voice/harness.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

void
log_result(const MpkmResult *result, void *data)
{
  Log *log = data;
  ck_assert_uint_lt(log->count, MAX_RESULTS);
  ck_assert_str_eq(result->label, result->accepted ? result->closest : "");

  /* Field by field, so that the padding stays zero and logs compare as bytes. */
  Heard *heard = &log->results[log->count++];
  heard->start = result->start;
  heard->length = result->length;
  heard->speech = result->speech;
  heard->final = result->final;
  heard->accepted = result->accepted;
  heard->asked = result->asked;
  heard->advice = result->advice;
  heard->score = result->score;
  heard->score_count = result->score_count;
  snprintf(heard->closest, sizeof heard->closest, "%s", result->closest);
}

MpkmBackend *
cpu(void)
{
  static MpkmBackend *backend;
  if (!backend)
    backend = mpkm_backend_open("cpu", NULL, NULL);
  return backend;
}

void
add_talker(Audio *audio, unsigned format, unsigned talker, unsigned seed, size_t count)
{
  (format == 1 ? audio_add_babble : audio_add_talk)(audio, talker, seed, count);
}

void
enrol_clip(MpkmEnroller *enroller, const char *label, Audio *audio)
{
  ck_assert(mpkm_enroller_begin_clip(enroller, label, NULL));
  ck_assert(mpkm_enroller_push(enroller, audio->samples, audio->count, NULL));
  ck_assert(mpkm_enroller_end_clip(enroller, NULL));
  audio_clear(audio);
}

void
push_all(MpkmListener *listener, Audio *audio)
{
  ck_assert(mpkm_listener_push(listener, audio->samples, audio->count, NULL));
  audio_clear(audio);
}

Heard
judge_clip(MpkmModel *model, Audio *audio)
{
  Log log = {0};
  MpkmListener *listener = mpkm_listener_new(model, cpu(), NULL);
  ck_assert_ptr_nonnull(listener);
  mpkm_listener_set_pause(listener, 0);
  mpkm_listener_set_interval(listener, 0);
  mpkm_listener_set_callback(listener, log_result, &log);
  push_all(listener, audio);
  ck_assert(mpkm_listener_finish(listener, NULL));
  mpkm_listener_free(listener);
  ck_assert_uint_eq(log.count, 1);
  ck_assert(log.results[0].final);
  return log.results[0];
}

MpkmModel *
learn_clip(MpkmModel *model, const char *label, Audio *audio)
{
  MpkmListener *listener = mpkm_listener_new(model, cpu(), NULL);
  mpkm_listener_set_pause(listener, 0);
  push_all(listener, audio);
  ck_assert(mpkm_listener_finish(listener, NULL));
  MpkmUtterance *utterance = mpkm_listener_copy_utterance(listener, NULL);
  ck_assert_ptr_nonnull(utterance);
  MpkmModel *learnt = mpkm_model_learn(model, utterance, label, cpu(), NULL);
  ck_assert_ptr_nonnull(learnt);
  mpkm_utterance_free(utterance);
  mpkm_listener_free(listener);
  return learnt;
}

MpkmEnroller *
enroller_in_format(unsigned format)
{
  MpkmEnroller *enroller = mpkm_enroller_new(MPKM_TASK_SPEAKER, NULL);
  MpkmModel *base = NULL;
  if (format < 3) {
    char path[4096];
    snprintf(path, sizeof path, "%s/tests/promises/format-%u/speaker.bin",
             getenv("MPKM_SOURCE_ROOT"), format);
    base = mpkm_model_load(path, NULL);
    ck_assert_ptr_nonnull(base);
  }
  ck_assert(mpkm_enroller_set_base(enroller, base, false, NULL));
  mpkm_model_unref(base);
  return enroller;
}

MpkmModel *
train(MpkmEnroller *enroller)
{
  MpkmError error = {0};
  MpkmModel *model = mpkm_enroller_train(enroller, cpu(), NULL, NULL, &error);
  ck_assert_msg(model, "%s", error.message);
  mpkm_enroller_free(enroller);
  return model;
}

MpkmModel *
enrol_speaker(int speaker)
{
  return enrol_speaker_in_format(speaker, 3);
}

MpkmModel *
enrol_speaker_in_format(int speaker, unsigned format)
{
  MpkmEnroller *enroller = enroller_in_format(format);
  for (unsigned i = 0; i < ENROLLED_PROMPTS; i++) {
    Audio audio = {0};
    audio_add_prompt(&audio, speaker, i);
    enrol_clip(enroller, speaker_names[speaker], &audio);
  }
  return train(enroller);
}

MpkmModel *
enrol_talker(unsigned format, unsigned talker, const char *label)
{
  MpkmEnroller *enroller = enroller_in_format(format);
  Audio audio = {0};
  add_talker(&audio, format, talker, 0, SECONDS(10));
  enrol_clip(enroller, label, &audio);
  return train(enroller);
}

Heard
judge_prompt(MpkmModel *model, int speaker, unsigned index)
{
  Audio audio = {0};
  audio_add_prompt(&audio, speaker, index);
  return judge_clip(model, &audio);
}

Heard
judge_talker(MpkmModel *model, unsigned talker, unsigned seed)
{
  Audio audio = {0};
  add_talker(&audio, mpkm_model_get_format(model), talker, seed, SECONDS(2));
  return judge_clip(model, &audio);
}

bool
same_bytes(const MpkmModel *a, const MpkmModel *b)
{
  size_t size_a = 0;
  size_t size_b = 0;
  void *bytes_a = mpkm_model_to_bytes(a, &size_a, NULL);
  void *bytes_b = mpkm_model_to_bytes(b, &size_b, NULL);
  bool same = bytes_a && bytes_b && size_a == size_b && memcmp(bytes_a, bytes_b, size_a) == 0;
  free(bytes_a);
  free(bytes_b);
  return same;
}

size_t
file_size(const MpkmModel *model)
{
  size_t size = SIZE_MAX;
  free(mpkm_model_to_bytes(model, &size, NULL));
  return size;
}
