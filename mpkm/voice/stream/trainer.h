/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* From all that an enroller heard to a model: a head for each label in each band. */
#ifndef MPKM_VOICE_STREAM_TRAINER_H
#define MPKM_VOICE_STREAM_TRAINER_H

#include "mpkm/voice/common/marks.h"
#include "mpkm/voice/embedding/embedding.h"
#include "mpkm/voice/stream/method.h"

/* What was heard under one label. */
typedef struct MpkmExamples {
  char *label;                 /* NULL for the counter-examples */
  uint64_t blocks[MPKM_BANDS]; /* of speech that fills each band */
  uint64_t least_blocks;       /* that the label needs */
  bool hidden;                 /* a rival, which is left out if it has too little */
  MpkmReservoir kept[MPKM_BANDS];
  void *statistics;              /* the method's, from malloc(), or NULL */
  MpkmEmbeddingSums *embeddings; /* from malloc(), or NULL */
  double missed;                 /* in an update: the sum of mpkm_review_get_miss() */
  MpkmMarks *marks;              /* from malloc(), or NULL */
  bool heard;                    /* any audio at all */
} MpkmExamples;

struct MpkmTrainingSet {
  const MpkmVoiceSetup *setup;

  MpkmEncoder *encoder;         /* that gave the embeddings, or NULL */
  const MpkmModel *updated;     /* whose labels keep their old speech, or NULL */
  const MpkmExamples *examples; /* the counter-examples, then each label's */
  size_t count;
  uint64_t least_blocks; /* that a new label needs */
};

/* If the label has too little to be trained on, says by how much, and returns true. */
#define MPKM_SHORTFALL_SIZE (MPKM_MAX_LABEL_BYTES + 100)
bool mpkm_find_shortfall(const MpkmTrainingSet *set, const MpkmExamples *examples,
                         char message[MPKM_SHORTFALL_SIZE]);

MpkmModel *mpkm_train_model(const MpkmTrainingSet *set, MpkmBackend *backend, MpkmTrainFunc func,
                            void *data, MpkmError *error);

#endif
