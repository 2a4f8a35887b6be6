/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Sorts what it hears by label, and keeps what one method trains from: a bounded sample of
 * features, and any statistics of its own. */
#ifndef MPKM_VOICE_STREAM_COLLECTOR_H
#define MPKM_VOICE_STREAM_COLLECTOR_H

#include "mpkm/voice/embedding/pieces.h"
#include "mpkm/voice/stream/trainer.h"

struct MpkmCollector {
  MpkmVoiceSetup setup;

  MpkmCpuLevel level;
  MpkmSegmenter *segmenter;
  MpkmAugmenter *augmenter; /* NULL for a method without copies */
  void *state;              /* the method's */

  MpkmEncoder *encoder; /* these two may be NULL */
  MpkmPieces *pieces;
  MpkmError failure; /* the encoder's first */

  MpkmExamples *examples; /* the counter-examples, then each label's */
  size_t count;
  MpkmExamples *current;
  uint64_t least_blocks; /* that a new label needs */
  bool updating;         /* old voices will hear the counter-examples too */
  bool out_of_memory;
};

MpkmCollector *mpkm_collector_new(const MpkmMethod *method, MpkmError *error);
void mpkm_collector_free(MpkmCollector *collector); /* takes NULL too */

bool mpkm_collector_set_encoder(MpkmCollector *collector, MpkmEncoder *encoder, MpkmError *error);

/* Makes the label current, or the counter-examples for NULL. Audio then goes to the segmenter. */
bool mpkm_collector_begin_clip(MpkmCollector *collector, const char *label, MpkmError *error);
void mpkm_collector_end_clip(MpkmCollector *collector);

/* The current label's speech so far, in samples. */
uint64_t mpkm_collector_speech(const MpkmCollector *collector);

/* It points into the collector. */
MpkmTrainingSet mpkm_collector_get_set(const MpkmCollector *collector);

/* Adds what was heard under one label to a sum of such. Returns false if memory is short. */
bool mpkm_examples_add(MpkmExamples *sum, const MpkmExamples *examples,
                       const MpkmVoiceSetup *setup);
/* Frees an array of examples and all that they hold. */
void mpkm_examples_free(MpkmExamples *examples, size_t count);

/* For a method's take_block(): these add to the current label's sample. The second is an
 * MpkmCopiedFunc for the collector. */
void mpkm_collector_keep(MpkmCollector *collector, unsigned band, const MpkmFeatures *features);
void mpkm_collector_keep_copy(const MpkmCopied *copied, void *data);

#endif
