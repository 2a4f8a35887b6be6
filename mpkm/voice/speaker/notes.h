/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* What the two heads of a format-2 voice keep beside their vectors: the cues that its scores are
 * calibrated with, and how much speech each vector rests on, so that more can be added. */
#ifndef MPKM_VOICE_SPEAKER_NOTES_H
#define MPKM_VOICE_SPEAKER_NOTES_H

#include "mpkm/voice/common/probe.h"
#include "mpkm/voice/speaker/session.h"

/* A format-2 model has a block machine for each band, and then a session machine for each. */
#define MPKM_SESSION_MACHINE(band) (MPKM_BANDS + (band))

typedef struct MpkmBlockNotes {
  MpkmBlockCues cues;
  uint8_t usage[MPKM_MAX_VECTORS]; /* of each own vector, with 255 for the most used */
} MpkmBlockNotes;

/* A count of blocks is kept as this many times its square root. */
#define MPKM_COUNT_ROOT_ONE 8

typedef struct MpkmSessionNotes {
  float oddness; /* the length of the voice's offsets, before they were scaled to own vectors */
  uint8_t count_roots[MPKM_MAX_GAUSSIANS];
} MpkmSessionNotes;

/* Reading returns false for notes that are damaged. */
bool mpkm_block_notes_read(MpkmBlockNotes *notes, const MpkmHead *head);
bool mpkm_session_notes_read(MpkmSessionNotes *notes, const MpkmHead *head);
bool mpkm_block_notes_write(const MpkmBlockNotes *notes, MpkmHead *head, MpkmError *error);
bool mpkm_session_notes_write(const MpkmSessionNotes *notes, MpkmHead *head, MpkmError *error);

#endif
