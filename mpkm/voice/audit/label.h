/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* All that an audit knows of one label. */
#ifndef MPKM_VOICE_AUDIT_LABEL_H
#define MPKM_VOICE_AUDIT_LABEL_H

#include "mpkm/voice/audit/embeddings.h"
#include "mpkm/voice/audit/likeness.h"
#include "mpkm/voice/audit/record.h"

#define MPKM_WARNING_KINDS MPKM_WARNING_WRONG_RATE

typedef struct MpkmAuditedClip {
  size_t number;
  MpkmAmounts amounts;
  int pace; /* as mpkm_pace_judge() has it */
} MpkmAuditedClip;

/* A warning and what it points to. Its kind is 0 while there is nothing to warn of. */
typedef struct MpkmFinding {
  MpkmWarning warning;
  size_t *clips; /* with room for all of the label's */
  char message[2 * MPKM_MAX_LABEL_BYTES + 200];
} MpkmFinding;

typedef struct MpkmAuditedLabel {
  const char *name;
  uint64_t spelling;
  bool in_base;     /* it replaces or updates one of the base's */
  uint64_t minimum; /* in samples */
  uint64_t counted; /* the same, of what training takes for its speech */

  MpkmAuditedClip *clips;
  size_t clip_count;
  size_t clip_room;
  MpkmAmounts amounts; /* of all of them */
  MpkmPaceSums pace;
  MpkmRecord record;
  MpkmEmbeddings *embeddings; /* NULL without an encoder */
  unsigned band; /* to compare its voice in, or MPKM_BANDS while there is too little of it */

  /* With a base in format 1, its scores for this label's speech, times that speech's length. */
  double *base_scores;
  uint64_t base_speech;

  /* Each is worked out on demand, and notes how many segments had been offered by then. */
  uint32_t split_at;
  uint32_t offsets_at[MPKM_BANDS];
  MpkmOffsets offsets[MPKM_BANDS];

  MpkmFinding findings[MPKM_WARNING_KINDS];
} MpkmAuditedLabel;

/* Each of these sets or clears one of the label's findings. */

/* Takes which of its segments seem to be of other voices, and their blocks. An encoder may overrule
 * that. */
void mpkm_note_several_voices(MpkmAuditedLabel *label, const bool *others, unsigned blocks);
void mpkm_note_repeated_audio(MpkmAuditedLabel *label);
void mpkm_note_no_words(MpkmAuditedLabel *label);
/* Takes the blocks of its segments that are left if each word counts once. */
void mpkm_note_few_words(MpkmAuditedLabel *label, unsigned distinct);
void mpkm_note_wrong_rate(MpkmAuditedLabel *label);
/* The other label is NULL for none. */
void mpkm_note_known_voice(MpkmAuditedLabel *label, const char *other, bool in_base);
void mpkm_note_similar_label(MpkmAuditedLabel *label, const char *other, bool in_base);

#endif
