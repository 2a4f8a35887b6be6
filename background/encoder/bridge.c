/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Lets the trainer see what the library's fusion adds up. listening.py is the other side. */
#include <math.h>

#include "mfcc/framer.h"
#include "mpkm/voice/embedding/fusion.h"
#include "mpkm/voice/stream/tracker.h"

typedef struct Cues {
  double margin; /* of the built-in machines */
  double likeness;
  double band;
  double heard;  /* the seconds of speech that the encoder got */
  double speech; /* all of them */
} Cues;

MPKM_API const MpkmFingerprint *bridge_get_fingerprint(const MpkmEncoder *encoder);
MPKM_API bool bridge_get_fusion_cues(MpkmTracker *tracker, const float *samples, size_t count,
                                     Cues *cues);

const MpkmFingerprint *
bridge_get_fingerprint(const MpkmEncoder *encoder)
{
  return mpkm_encoder_get_fingerprint(encoder);
}

/* Judges a clip as a whole, and writes each label's cues. False for a clip with too little speech.
 */
bool
bridge_get_fusion_cues(MpkmTracker *tracker, const float *samples, size_t count, Cues *cues)
{
  static const MpkmFusionWeights always = {.clear_stranger = -INFINITY, .clear_owner = INFINITY};
  const MpkmVoiceSettings *settings = &tracker->setup.settings;
  MfccFramer framer;
  mfcc_framer_init(&framer, mpkm_block_span(settings), mpkm_block_step(settings));
  mpkm_tracker_reset(tracker);
  mpkm_tracker_open(tracker, 0);
  for (const float *block; (block = mfcc_framer_next(&framer, &samples, &count));)
    mpkm_tracker_push(tracker, block, NULL);
  tracker->detector.ops->finish(tracker->detector.state);
  const MpkmTally *tally = mpkm_tracker_tally_utterance(tracker, tracker->blocks, NULL);
  if (!tally || tally->blocks == 0)
    return false;

  double scores[MPKM_MAX_LABELS];
  tracker->hearing->score(tracker, tally, scores);
  for (size_t label = 0; label < tally->labels; label++)
    cues[label].margin = mpkm_margin_of(scores[label]);
  MpkmFusion *fusion = tracker->fusion;
  fusion->weights = &always;
  if (!mpkm_tracker_score(tracker, MPKM_ON_THE_WHOLE, tally, 0, scores, NULL) ||
      fusion->asked == MPKM_NOT_ASKED)
    return false;

  const MpkmOpinion *opinion = &fusion->opinions[MPKM_ON_THE_WHOLE];
  double speech = (double)(tally->blocks * mpkm_block_step(settings)) / MPKM_SAMPLE_RATE;
  for (size_t label = 0; label < tally->labels; label++) {
    MpkmEmbeddingBand band = mpkm_fusion_choose_band(fusion, label, opinion->widest);
    if (band == MPKM_EMBEDDING_BANDS)
      return false;
    cues[label] = (Cues){cues[label].margin, opinion->likenesses[band][label], band,
                         opinion->seconds, speech};
  }
  return true;
}
