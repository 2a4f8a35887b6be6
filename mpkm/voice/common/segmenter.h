/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Hands out a clip's blocks once it is settled whether they are speech, as the tracker settles it.
 */
#ifndef MPKM_VOICE_COMMON_SEGMENTER_H
#define MPKM_VOICE_COMMON_SEGMENTER_H

#include "mfcc/framer.h"
#include "mpkm/voice/common/detector.h"

typedef enum MpkmVerdict {
  MPKM_SILENT, /* not worth a transform */
  MPKM_FAINT,  /* transformed, but not speech after all */
  MPKM_SPEECH
} MpkmVerdict;

/* The block's number is the segmenter's `settled`. Unless it is silent, it is the extractor's last.
 */
typedef void (*MpkmSegmenterFunc)(MpkmVerdict verdict, void *data);

typedef struct MpkmSegmenter {
  MpkmExtractor extractor;
  MfccFramer framer;
  MpkmDetector detector;
  MfccDetector levels; /* the peak and floor of all sound, whatever the detector */
  MpkmSegmenterFunc func;
  void *data;

  uint64_t settled; /* blocks handed out */
  struct {
    bool transformed;
    unsigned band;
    float power[MPKM_MAX_BLOCK_FRAMES][MFCC_PADDED_BINS];
  } pending[MPKM_SETTLE_BLOCKS];
} MpkmSegmenter;

/* The settings are valid, and outlive the segmenter.  */
MpkmSegmenter *mpkm_segmenter_new(const MpkmVoiceSettings *settings,
                                  MpkmDetectorInit *init_detector, MpkmSegmenterFunc func,
                                  void *data, MpkmError *error);
void mpkm_segmenter_free(MpkmSegmenter *segmenter);

/* Takes samples as mfcc_framer_next() does, and returns the block that they completed, if any. */
const float *mpkm_segmenter_next(MpkmSegmenter *segmenter, const float **samples, size_t *count);
/* Hands out the rest of the clip, and gets ready for another. */
void mpkm_segmenter_finish(MpkmSegmenter *segmenter);

/* How many of the blocks not yet handed out seem to be speech. */
unsigned mpkm_segmenter_pending_speech(const MpkmSegmenter *segmenter);

#endif
