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

/* These take the audio over, and clear it. */
void enrol_clip(MpkmEnroller *enroller, const char *label, Audio *audio);
void push_all(MpkmListener *listener, Audio *audio);
/* The one result of the clip as a whole. */
Heard judge_clip(MpkmModel *model, Audio *audio);

/* This frees the enroller. */
MpkmModel *train(MpkmEnroller *enroller);
/* Each alone: from the first ENROLLED_PROMPTS prompts, or from 10 s of babble with seed 0. */
#define ENROLLED_PROMPTS 20
MpkmModel *enrol_speaker(int speaker);
MpkmModel *enrol_talker(unsigned talker, const char *label);

Heard judge_prompt(MpkmModel *model, int speaker, unsigned index);
Heard judge_babble(MpkmModel *model, unsigned talker, unsigned seed);

bool same_bytes(const MpkmModel *a, const MpkmModel *b);

#define add_with_prompts(tcase, test)                                                              \
  do {                                                                                             \
    if (audio_has_prompts())                                                                       \
      tcase_add_test(tcase, test);                                                                 \
    else                                                                                           \
      test_skip(#test, "needs asterisk-core-sounds-{en,fr,it}-wav");                               \
  } while (0)

#endif
