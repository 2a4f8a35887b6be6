/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* A method is all that differs between voices, format-1 voices and sounds. It is chosen once, when
 * a model loads or an enrolment starts, and the code in this folder calls it through here. */
#ifndef MPKM_VOICE_STREAM_METHOD_H
#define MPKM_VOICE_STREAM_METHOD_H

#include "mpkm/voice/common/augment.h"
#include "mpkm/voice/common/tally.h"
#include "mpkm/voice/common/training.h"
#include "mpkm/voice/common/utterance.h"
#include "mpkm/voice/stream/decision.h"

typedef struct MpkmMethod MpkmMethod;
typedef struct MpkmTracker MpkmTracker;
typedef struct MpkmCollector MpkmCollector;
typedef struct MpkmTrainingSet MpkmTrainingSet;

/* What a model's settings section says. */
typedef struct MpkmVoiceSetup {
  const MpkmMethod *method;
  unsigned format; /* of the file, for a method that has several */
  MpkmVoiceSettings settings;
  const struct MpkmTables *tables;         /* the method's own, if it has any */
  unsigned max_vectors;                    /* the cap on the stored vectors of a decision */
  const MpkmAnswerWeights *answer_weights; /* NULL for a method without probabilities */
  bool rivals;                             /* its labels count against each other */
} MpkmVoiceSetup;

/* The functions that may be NULL say so. */
typedef struct MpkmHearing {
  size_t state_size;    /* of the tracker's `state`, which starts zeroed */
  size_t block_samples; /* the most that a block gives one machine */
  MpkmTallyShape tally;
  /* Takes the tracker's model, which is new, and forgets the sound so far. Both may be NULL. */
  void (*prepare)(MpkmTracker *tracker);
  void (*reset)(MpkmTracker *tracker);
  /* Gets what the machines of one band need from the extractor's last block. */
  void (*extract)(MpkmTracker *tracker, uint64_t index, unsigned band, MpkmFeatures *features);
  /* Adds the evidence of further machines to that of the band's block machine. May be NULL. */
  bool (*score_blocks)(MpkmTracker *tracker, unsigned band, const MpkmScoring *blocks, size_t count,
                       MpkmError *error);
  /* Adds a pending block's evidence to the tally's sums. */
  void (*add)(const MpkmTracker *tracker, MpkmTally *tally, uint64_t index, float weight);
  /* Scores every label. The tally is not empty. */
  void (*score)(const MpkmTracker *tracker, const MpkmTally *tally, double *scores);
  bool follows_voices;        /* it names the speaker, and a change of voice ends an utterance */
  uint64_t longest_utterance; /* in samples, or 0 for no limit */
} MpkmHearing;

typedef struct MpkmTeaching {
  uint64_t least; /* the samples that a new label needs */
  uint64_t recommended;
  /* The copies of its speech that a label is trained on. The first is the speech itself. */
  const MpkmCopy *copies;
  size_t copy_count;
  size_t state_size;            /* of the collector's `state`, which is zeroed for each clip */
  size_t statistics_size;       /* of a label's `statistics`, which are floats that add up */
  MpkmSegmenterFunc take_block; /* its data is the collector */
  /* Gives a new model its format, its settings section and machines without a head. */
  bool (*init_model)(MpkmModel *model, const MpkmVoiceSetup *setup, MpkmCpuLevel level,
                     MpkmError *error);
  /* Adds the label's heads in the problem's band. */
  bool (*train)(MpkmModel *model, uint32_t label, const MpkmTrainingSet *set,
                const MpkmHeadProblem *problem, MpkmError *error);
  /* Adds its sections. May be NULL. */
  bool (*finish_label)(MpkmModel *model, uint32_t label, const MpkmTrainingSet *set,
                       MpkmError *error);
  /* Checks that labels with this cap can join the base. May be NULL. */
  bool (*check_base)(const MpkmModel *base, bool update, unsigned cap, MpkmError *error);
  const char *no_update; /* why a label cannot be updated, or NULL if it can */
  /* Where there is no update, this learns from an utterance's features, and changes the model in
   * place. A label of -1 stands for an impostor. */
  bool (*learn)(MpkmModel *model, const MpkmUtterance *utterance, int label, MpkmBackend *backend,
                MpkmError *error);
} MpkmTeaching;

#define MPKM_VOICE_HYSTERESIS 0.15

struct MpkmMethod {
  MpkmTask task;
  bool speech; /* it listens for speech, and not for any sound */
  /* Fills in the setup of a model, or for NULL that of a new one. */
  bool (*read_setup)(MpkmVoiceSetup *setup, const MpkmModel *model, MpkmError *error);
  /* Checks more than the block machines of a model from a file, and completes it. May be NULL. */
  bool (*check)(MpkmModel *model, const MpkmVoiceSetup *setup, MpkmError *error);
  MpkmDetectorInit *init_detector;
  const MpkmHearing *hearing;
  const MpkmTeaching *teaching;
  /* Scores on a second or two waver, so the monitor holds a label down to this far below the
   * threshold. */
  double hysteresis;
  const MpkmMethod *older; /* that of the old files which a new label may be appended to, or NULL */
};

/* NULL for a table. */
const MpkmMethod *mpkm_method_of(const MpkmModel *model);
const MpkmMethod *mpkm_method_for_task(MpkmTask task);

bool mpkm_voice_setup_init(MpkmVoiceSetup *setup, const MpkmMethod *method, MpkmError *error);
bool mpkm_voice_setup_read(MpkmVoiceSetup *setup, const MpkmModel *model, MpkmError *error);
/* Fails with the message for machines that do not suit their method. */
bool mpkm_check_machines(bool fit, MpkmError *error);

#endif
