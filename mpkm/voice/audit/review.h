/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Holds the clips of an update against the voices that they are to join: is it the same person, has
 * the voice had this audio before, and whom does a guest resemble? */
#ifndef MPKM_VOICE_AUDIT_REVIEW_H
#define MPKM_VOICE_AUDIT_REVIEW_H

#include <mpkm/voice.h>

#include "mpkm/voice/audit/repeats.h"
#include "mpkm/voice/common/marks.h"

typedef struct MpkmReview MpkmReview;

/* The base outlives the review. */
MpkmReview *mpkm_review_new(MpkmModel *base, MpkmError *error);
void mpkm_review_free(MpkmReview *review); /* takes NULL too */

/* The label is NULL for a counter-example. */
bool mpkm_review_begin_clip(MpkmReview *review, const char *label, MpkmError *error);
bool mpkm_review_push(MpkmReview *review, const float *samples, size_t count, MpkmError *error);
bool mpkm_review_end_clip(MpkmReview *review, const MpkmLandmark *landmarks, size_t count,
                          MpkmError *error);

/* Counts the index down past its warnings, and returns the one at which that reaches 0, or NULL. */
const MpkmWarning *mpkm_review_find_warning(MpkmReview *review, size_t *index);

/* By how much the last clip's score fell short of 0, times its seconds of speech. A clip that seems
 * to be somebody else's gives 0. */
double mpkm_review_get_miss(const MpkmReview *review);

/* Whether a label of the base has something to learn from the counter-examples. */
bool mpkm_review_resembles_guest(const MpkmReview *review, uint32_t label);

/* Adds about one mark for each second of a clip. */
void mpkm_mark_clip(MpkmMarks *marks, const MpkmLandmark *landmarks, size_t count);

#endif
