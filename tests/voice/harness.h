/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Enrolling and listening in one call each. They fail the test on any error. */
#ifndef MPKM_TESTS_VOICE_HARNESS_H
#define MPKM_TESTS_VOICE_HARNESS_H

#include "tests/support/runner.h"
#include "tests/voice/audio.h"

#define MAX_RESULTS 256

/* A result that outlasts its callback. */
typedef struct Heard {
  uint64_t start;
  uint64_t length;
  uint64_t speech;
  bool final;
  bool accepted;
  bool asked;
  MpkmAdvice advice;
  char closest[32];
  double score;
  size_t score_count;
} Heard;

typedef struct Log {
  size_t count;
  Heard results[MAX_RESULTS];
} Log;

/* A MpkmResultFunc for a zeroed Log. */
void log_result(const MpkmResult *result, void *data);

/* The "cpu" backend, for the life of the test. */
MpkmBackend *cpu(void);

/* Synthetic speech for a model of that format: babble for 1, and talk for the others. */
void add_talker(Audio *audio, unsigned format, unsigned talker, unsigned seed, size_t count);

/* These take the audio over, and clear it. */
void enrol_clip(MpkmEnroller *enroller, const char *label, Audio *audio);
void push_all(MpkmListener *listener, Audio *audio);
/* The one result of the clip as a whole. */
Heard judge_clip(MpkmModel *model, Audio *audio);
/* A new model that has learnt whose the clip is. */
MpkmModel *learn_clip(MpkmModel *model, const char *label, Audio *audio);

/* An enroller of speakers that trains in that format. */
MpkmEnroller *enroller_in_format(unsigned format);

/* This frees the enroller. */
MpkmModel *train(MpkmEnroller *enroller);
/* Each alone: from the first ENROLLED_PROMPTS prompts, or from 10 s of a talker with seed 0. */
#define ENROLLED_PROMPTS 20
MpkmModel *enrol_speaker(int speaker);
MpkmModel *enrol_speaker_in_format(int speaker, unsigned format);
MpkmModel *enrol_talker(unsigned format, unsigned talker, const char *label);

Heard judge_prompt(MpkmModel *model, int speaker, unsigned index);
Heard judge_talker(MpkmModel *model, unsigned talker, unsigned seed);

bool same_bytes(const MpkmModel *a, const MpkmModel *b);
size_t file_size(const MpkmModel *model);

#define add_with_prompts(tcase, test) add_loop_with_prompts(tcase, test, 0, 1)
#define add_loop_with_prompts(tcase, test, first, end)                                             \
  do {                                                                                             \
    if (audio_has_prompts())                                                                       \
      tcase_add_loop_test(tcase, test, first, end);                                                \
    else                                                                                           \
      test_skip(#test, "needs asterisk-core-sounds-{en,fr,it}-wav");                               \
  } while (0)

#endif
