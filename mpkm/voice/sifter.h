/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Hands out a clip's blocks once it is settled whether they are speech, as the tracker settles it.
 * Enrolment can wait for that, and so transforms a block only then. */
#ifndef MPKM_VOICE_SIFTER_H
#define MPKM_VOICE_SIFTER_H

#include "mfcc/framer.h"
#include "mpkm/voice/features.h"

typedef enum MpkmVerdict {
  MPKM_SILENT, /* not worth a transform */
  MPKM_FAINT,  /* transformed, but not speech after all */
  MPKM_SPEECH
} MpkmVerdict;

/* Unless the block is silent, it is the extractor's last. */
typedef void (*MpkmSiftedFunc)(MpkmVerdict verdict, void *data);

typedef struct MpkmSifter {
  MpkmExtractor extractor;
  MfccFramer framer;
  MfccDetector detector;
  MpkmSiftedFunc func;
  void *data;

  uint64_t settled; /* blocks handed out */
  float pending[MPKM_SETTLE_BLOCKS][MFCC_MAX_SPAN];
} MpkmSifter;

/* The settings are valid, and outlive the sifter. */
MpkmSifter *mpkm_sifter_new(const MpkmVoiceSettings *settings, MpkmSiftedFunc func, void *data,
                            MpkmError *error);
void mpkm_sifter_free(MpkmSifter *sifter);

/* Takes samples as mfcc_framer_next() does, and returns the block that they completed, if any. */
const float *mpkm_sifter_next(MpkmSifter *sifter, const float **samples, size_t *count);
/* Hands out the rest of the clip, and gets ready for another. */
void mpkm_sifter_finish(MpkmSifter *sifter);

/* How many of the blocks not yet handed out seem to be speech. */
unsigned mpkm_sifter_pending_speech(const MpkmSifter *sifter);

#endif
