/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "mpkm/voice/speaker/detector.h"

#include <stdlib.h>

#include "mpkm/core/error.h"
#include "mpkm/voice/speaker/tables.h"

_Static_assert(MPKM_ACTIVITY_SETTLE == MPKM_SETTLE_BLOCKS, "all detectors settle alike");

/* Other sounds have this much of speech's say in the choice of band. */
#define OTHER_SOUND_SAY 0.001F

typedef struct State {
  MpkmActivity *activity;
  MfccBlockSpectrum *spectrum;
  unsigned speech_band; /* of the last speech, or MPKM_BANDS */
} State;

static MpkmActivity *
activity_of(const void *state)
{
  return ((const State *)state)->activity;
}

static void
free_state(void *state)
{
  mpkm_activity_free(activity_of(state));
  free(((State *)state)->spectrum);
  free(state);
}

static void
reset(MpkmDetector *detector)
{
  State *state = detector->state;
  detector->blocks = 0;
  state->speech_band = MPKM_BANDS;
  mpkm_activity_reset(state->activity);
}

static bool
push(MpkmDetector *detector, MpkmExtractor *extractor, const float *block)
{
  State *state = detector->state;
  uint64_t index = detector->blocks++;
  detector->level = mfcc_block_level(block);
  if (!mpkm_activity_push(state->activity, detector->level))
    return false;
  float *power = extractor->power[0];
  mfcc_block_spectrum_compute(state->spectrum, block, power);
  mpkm_activity_push_spectrum(state->activity, power);

  bool speech = mpkm_activity_is_speech(state->activity, index);
  float faint[MFCC_PADDED_BINS];
  for (size_t i = 0; !speech && i < MFCC_PADDED_BINS; i++)
    faint[i] = power[i] * OTHER_SOUND_SAY;
  mpkm_extractor_choose_band(extractor, speech ? power : faint, state->speech_band);
  if (speech)
    state->speech_band = extractor->band;
  return true;
}

static void
finish(void *state)
{
  mpkm_activity_finish(activity_of(state));
}

static float
contrast(const void *state)
{
  return mpkm_activity_contrast(activity_of(state));
}

static bool
is_speech(const void *state, uint64_t block)
{
  return mpkm_activity_is_speech(activity_of(state), block);
}

static bool
is_active(const void *state, uint64_t block)
{
  return mpkm_activity_is_active(activity_of(state), block);
}

static float
prominence(const void *state, uint64_t block)
{
  return mpkm_activity_prominence(activity_of(state), block);
}

bool
mpkm_voice_detector_init(MpkmDetector *detector, const MpkmVoiceSettings *settings,
                         MpkmError *error)
{
  static const MpkmDetectorOps ops = {free_state, reset,     push,      finish,    true,
                                      contrast,   is_speech, is_active, prominence};
  State *state = calloc(1, sizeof *state);
  *detector = (MpkmDetector){.ops = &ops, .state = state, .settings = settings};
  if (!state)
    return mpkm_fail_memory(error);
  const MpkmTables *tables = mpkm_tables_built_in(error);
  state->activity = tables ? mpkm_activity_new(&tables->activity, error) : NULL;
  state->spectrum = mfcc_block_spectrum_new(settings->preemphasis);
  return state->activity && (state->spectrum || mpkm_fail_memory(error));
}

const MpkmActivity *
mpkm_voice_detector_get_activity(const MpkmDetector *detector)
{
  return activity_of(detector->state);
}
