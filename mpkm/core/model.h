/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* A model: labels, machines, and settings that only its task can read. */
#ifndef MPKM_CORE_MODEL_H
#define MPKM_CORE_MODEL_H

#include <stdatomic.h>

#include <mpkm/encoder.h>
#include <mpkm/model.h>

#include "mpkm/core/bytes.h"
#include "mpkm/core/machine.h"
#include "mpkm/core/sections.h"

#define MPKM_MAX_MACHINES 6

/* A model that was just trained keeps what it heard, so that it can make its twin in format 1, to
 * be appended to a file of that format. mpkm/voice/stream/lesson.h extends this. */
typedef struct MpkmTwin MpkmTwin;
struct MpkmTwin {
  MpkmModel *(*train)(const MpkmTwin *twin, MpkmError *error); /* may be NULL */
  void (*free)(MpkmTwin *twin);
};

/* It may be changed only until someone else can see it. */
struct MpkmModel {
  atomic_uint references;
  uint32_t format;
  MpkmTask task;
  uint32_t label_count;
  uint32_t hidden_count; /* the last labels: rivals that are scored, but never named or listed */
  char **labels;         /* all different */
  uint32_t machine_count;
  MpkmMachine machines[MPKM_MAX_MACHINES]; /* in each, a label has at most one head */
  MpkmWriter settings;                     /* the task's section of the file */
  uint32_t built_in;     /* a bit for each machine whose shared vectors the task supplies */
  MpkmSections sections; /* from format 3 on */

  /* These are not stored. */
  MpkmTwin *twin;       /* may be NULL; not copied either */
  char *path;           /* that it was loaded from, or NULL */
  bool encoder_chosen;  /* otherwise the encoder is looked for when it is needed */
  MpkmEncoder *encoder; /* may be NULL */
};

/* What a task knows about its models. */
typedef struct MpkmTaskOps {
  /* Checks the settings, and that the machines suit them, in a model that came from a file. Fills
   * in the shared vectors that are built in. */
  bool (*check)(MpkmModel *model, MpkmError *error);
  /* Reports the task's part of mpkm_model_describe(); label is an index, or -1. */
  void (*describe)(const MpkmModel *model, int label, MpkmSettingFunc func, void *data);
} MpkmTaskOps;

/* Its format is 1 until it is changed. */
MpkmModel *mpkm_model_new(MpkmTask task, MpkmError *error);
MpkmModel *mpkm_model_copy(const MpkmModel *model, MpkmError *error);

/* Gives a model the path, the encoder and the whole-model sections of the one that it comes from.
 */
bool mpkm_model_inherit(MpkmModel *model, const MpkmModel *parent, MpkmError *error);

/* As mpkm_model_find_label(), but among the hidden labels too. */
int mpkm_model_find_voice(const MpkmModel *model, const char *label);
/* Adds a label after those that are not hidden. Refuses one that is invalid, already there or one
 * too many. */
bool mpkm_model_add_label(MpkmModel *model, const char *label, MpkmError *error);
/* Hides a label, which becomes the last. That needs format 3, and another label that is not hidden.
 */
void mpkm_model_hide_label(MpkmModel *model, uint32_t label);
/* Drops the label with its heads and sections, and renumbers the rest. */
void mpkm_model_drop_label(MpkmModel *model, uint32_t label);

/* The label's head in that machine, or NULL. */
MpkmHead *mpkm_machine_find_head(const MpkmMachine *machine, uint32_t label);

bool mpkm_model_same_settings(const MpkmModel *a, const MpkmModel *b);

#endif
