/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The voice activity detector. It finds the foreground voice, in three steps:
 *
 * 1. A block that rises above the noise floor is worth a transform (activity_levels.h).
 * 2. An MP machine says from its spectrum how much it sounds like a voice (activity_features.h),
 *    and the evidence is smoothed along the stream, forwards and backwards.
 * 3. Of the voice, only what comes near the loudest voice of the last seconds is speech.
 *
 * Blocks are 480 samples apart at 16 kHz, span 720, and are numbered from 0 after each reset. A
 * verdict can be had at once, and may change until MPKM_ACTIVITY_SETTLE more blocks have come. All
 * results are the same bits on every CPU. */
#ifndef MPKM_VOICE_SPEAKER_ACTIVITY_H
#define MPKM_VOICE_SPEAKER_ACTIVITY_H

#include "mfcc/block.h"
#include "mpkm/voice/speaker/activity_table.h"

#define MPKM_ACTIVITY_SETTLE 48 /* blocks */

typedef struct MpkmActivity MpkmActivity;

/* It copies the table, and allocates nothing afterwards. The machine runs on this CPU. */
MpkmActivity *mpkm_activity_new(const MpkmActivityTable *table, MpkmError *error);
void mpkm_activity_free(MpkmActivity *activity); /* takes NULL too */
void mpkm_activity_reset(MpkmActivity *activity);

/* Takes the next block's mfcc_block_level(). If it returns true, give it the block's spectrum
 * before anything else. If false, the block is never speech, and needs no transform. */
bool mpkm_activity_push(MpkmActivity *activity, float level);
/* From mfcc_block_spectrum_compute(), with a pre-emphasis of 0.97. */
void mpkm_activity_push_spectrum(MpkmActivity *activity, const float power[MFCC_PADDED_BINS]);
/* Says that the clip is over, which settles a doubt about a very short one. */
void mpkm_activity_finish(MpkmActivity *activity);

/* How many blocks were pushed since the last reset. */
uint64_t mpkm_activity_blocks(const MpkmActivity *activity);
/* The signal-to-noise ratio: how far the voice of the last 3 s peaks above the noise floor, from 0
 * to 60 dB. */
float mpkm_activity_contrast(const MpkmActivity *activity);

/* These take the number of one of the last MPKM_ACTIVITY_SETTLE blocks. Any other gives false or 0.
 */

/* What mpkm_activity_push() returned for it. */
bool mpkm_activity_is_candidate(const MpkmActivity *activity, uint64_t block);
bool mpkm_activity_is_speech(const MpkmActivity *activity, uint64_t block);
/* Speech clear enough to start an utterance, or keep one going. */
bool mpkm_activity_is_active(const MpkmActivity *activity, uint64_t block);
/* A sound well above the noise floor that is no voice, such as a breath, a knock or music. */
bool mpkm_activity_is_other_sound(const MpkmActivity *activity, uint64_t block);
/* How far above the noise floor the block, or the voice around it, rises, in dB. */
float mpkm_activity_prominence(const MpkmActivity *activity, uint64_t block);

#endif
