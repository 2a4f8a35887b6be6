/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Enrolling from clips, for enroll and eval. A call that fails has said what is wrong. */
#ifndef MPKM_TOOLS_ENROLMENT_H
#define MPKM_TOOLS_ENROLMENT_H

#include <mpkm/voice.h>

#include "tools/input.h"

typedef struct EnrolmentOptions {
  char *task_name; /* for g_free() */
  int max_vectors;
  MpkmTask task; /* set by enrolment_check_options() */
} EnrolmentOptions;

#define ENROLMENT_MAX_VECTORS 1024
#define ENROLMENT_DEFAULTS                                                                         \
  {                                                                                                \
    .max_vectors = ENROLMENT_MAX_VECTORS                                                           \
  }
#define ENROLMENT_OPTIONS(options)                                                                 \
  {"task",                                                                                         \
   0,                                                                                              \
   0,                                                                                              \
   G_OPTION_ARG_FILENAME,                                                                          \
   &(options)->task_name,                                                                          \
   "What to tell apart: speaker (default) or sound",                                               \
   "TASK"},                                                                                        \
  {                                                                                                \
    "max-vectors", 0, 0, G_OPTION_ARG_INT, &(options)->max_vectors,                                \
        "Store at most N vectors for a decision, 64 to 1024 (default)", "N"                        \
  }

void enrolment_clear_options(EnrolmentOptions *options);
G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC(EnrolmentOptions, enrolment_clear_options)

bool enrolment_check_options(EnrolmentOptions *options);
/* Refuses more labels than a model can hold, before any decoding. */
bool enrolment_check_labels(const GPtrArray *clips, const char *list_path);

/* The model that the new labels will join, which decides their format, and which labels will. */
typedef struct EnrolmentBase {
  MpkmModel *model; /* NULL for none */
  const char *path;
  bool update;        /* its labels keep their old speech */
  const char *target; /* the one label to enrol, or NULL */
} EnrolmentBase;

typedef struct Enrolment {
  MpkmEnroller *enroller;
  const char *target;
  GArray *clips; /* a HeardClip for each that was begun */
} Enrolment;

Enrolment *enrolment_start(const EnrolmentOptions *options, EnrolmentBase base);
void enrolment_free(Enrolment *enrolment);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(Enrolment, enrolment_free)

/* Borrows the name and the label. This call alone leaves its error to the caller. */
bool enrolment_begin_clip(Enrolment *enrolment, const char *name, const char *label,
                          MpkmError *error);

/* Hears every clip; one without a label is a counter-example. It names each bad clip, and then
 * fails unless skip_bad. With several workers, other threads decode ahead. */
bool enrolment_add_clips(Enrolment *enrolment, Input *input, const GPtrArray *clips, bool skip_bad,
                         guint workers);

/* Gives the warnings on all that was heard, and trains. An error starts with the context. It
 * names each label that has too little, and then fails unless skip_bad. */
MpkmModel *enrolment_train(Enrolment *enrolment, MpkmBackend *backend, bool skip_bad,
                           const char *context);

#endif
