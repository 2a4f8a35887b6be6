/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Follows an enrolment, and works out its warnings when they are asked for. It only listens, so it
 * cannot change a model. */
#ifndef MPKM_VOICE_AUDIT_AUDIT_H
#define MPKM_VOICE_AUDIT_AUDIT_H

#include <mpkm/voice.h>

#include "mpkm/voice/audit/repeats.h"
#include "mpkm/voice/embedding/embedding.h"

typedef struct MpkmAudit MpkmAudit;

MpkmAudit *mpkm_audit_new(bool voices, MpkmError *error);
void mpkm_audit_free(MpkmAudit *audit); /* takes NULL too */

/* Before the first clip. The base may be NULL, and outlives the audit's use of it. */
bool mpkm_audit_set_base(MpkmAudit *audit, MpkmModel *base, MpkmError *error);

/* The label is valid, one of at most MPKM_MAX_LABELS, and outlives the audit. It is NULL for a
 * counter-example. The minimum is the speech that it needs, in samples. */
bool mpkm_audit_begin_clip(MpkmAudit *audit, const char *label, uint64_t minimum, MpkmError *error);
bool mpkm_audit_push(MpkmAudit *audit, const float *samples, size_t count, MpkmError *error);
/* Takes the sums of the label's embeddings after each block and clip, or NULL while it has none. */
bool mpkm_audit_follow_encoder(MpkmAudit *audit, const MpkmEmbeddingSums *sums, MpkmError *error);
/* Takes the samples that training has so far counted as the label's speech. */
bool mpkm_audit_end_clip(MpkmAudit *audit, uint64_t counted, MpkmError *error);

/* These are for between clips. */

/* Those of the last clip, but for any that repeat earlier ones. */
const MpkmLandmark *mpkm_audit_get_landmarks(const MpkmAudit *audit, size_t *count);

/* Counts the index down past its warnings, and returns the one at which that reaches 0, or NULL. */
const MpkmWarning *mpkm_audit_find_warning(MpkmAudit *audit, size_t *index);
/* The first warning on the last clip's label, or NULL. It is cheap enough to ask after every clip,
 * because a label with much speech has its voice judged again only once that has grown. */
const MpkmWarning *mpkm_audit_get_latest(MpkmAudit *audit);

#endif
