/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "mpkm/voice/stream/advice.h"

#include <math.h>

#include "mfcc/lanes.h"
#include "mfcc/wide.h"

/* Speech that peaks below this is lost in the last bits of 16-bit audio. */
#define QUIET_PEAK_DB (-45)
#define NOISY_CONTRAST_DB 18
/* A shorter stretch may hold no pause, and so shows neither the noise nor a lack of speech. */
#define BLOCKS_TO_JUDGE 50

/* A block is clipped with this many samples near full scale, and speech with this share of such. */
#define CLIP_LEVEL 0.97F
#define CLIPPED_SAMPLES 3
#define CLIPPED_SHARE 0.05F

/* A rejection is put down to noise below this mean weight of its blocks, and to its length below
 * this much speech. Either at least doubles how often an owner is rejected. */
#define NOISY_CLARITY 0.8
#define LITTLE_SPEECH (MPKM_SAMPLE_RATE * 7 / 10)

#define RECENT_FADE (1 - 1.0F / MFCC_DETECTOR_MEMORY)
#define LEVEL_FADE 0.7F
#define LOWEST_LEVEL_DB (-100)

const char *
mpkm_advice_to_string(MpkmAdvice advice)
{
  static const char *const names[] = {"",
                                      "too quiet",
                                      "clipping",
                                      "too noisy",
                                      "no speech",
                                      "several voices",
                                      "repeated audio",
                                      "no words",
                                      "known voice",
                                      "similar label",
                                      "too little speech",
                                      "narrow band",
                                      "few words",
                                      "wrong rate"};
  return (size_t)advice < sizeof names / sizeof *names ? names[advice] : "";
}

MpkmAdvice
mpkm_advice_for_warning(MpkmWarningKind kind)
{
  static const MpkmAdvice advice[] = {MPKM_ADVICE_NONE,           MPKM_ADVICE_SEVERAL_VOICES,
                                      MPKM_ADVICE_REPEATED_AUDIO, MPKM_ADVICE_NO_WORDS,
                                      MPKM_ADVICE_KNOWN_VOICE,    MPKM_ADVICE_SIMILAR_LABEL,
                                      MPKM_ADVICE_FEW_WORDS,      MPKM_ADVICE_WRONG_RATE};
  return (size_t)kind < sizeof advice / sizeof *advice ? advice[kind] : MPKM_ADVICE_NONE;
}

const char *
mpkm_warning_kind_to_string(MpkmWarningKind kind)
{
  static const char *const of_updates[] = {"other voice", "known audio", "left out"};
  if (kind >= MPKM_WARNING_OTHER_VOICE && kind <= MPKM_WARNING_LEFT_OUT)
    return of_updates[kind - MPKM_WARNING_OTHER_VOICE];
  return mpkm_advice_to_string(mpkm_advice_for_warning(kind));
}

void
mpkm_adviser_init(MpkmAdviser *adviser)
{
  *adviser = (MpkmAdviser){.recent.peak = -INFINITY, .clip.peak = -INFINITY};
}

MFCC_WIDE static unsigned
count_clipped(const float *samples, size_t count)
{
  unsigned found = 0;
  for (size_t i = 0; i < count; i++)
    found += samples[i] * samples[i] >= CLIP_LEVEL * CLIP_LEVEL;
  return found;
}

bool
mpkm_is_clipped(const float *samples, size_t count)
{
  return count_clipped(samples, count) >= CLIPPED_SAMPLES;
}

static void
count_block(MpkmConditions *conditions, float fade, bool active, bool clipped)
{
  conditions->blocks++;
  conditions->active = conditions->active * fade + active;
  conditions->clipped = conditions->clipped * fade + clipped;
}

void
mpkm_adviser_push(MpkmAdviser *adviser, const MpkmSegmenter *segmenter, const float *samples)
{
  const MpkmDetector *detector = &segmenter->detector;
  size_t count = segmenter->framer.hop;
  float power = 0;
  for (size_t i = 0; i < count; i++)
    power += samples[i] * samples[i];
  adviser->power = LEVEL_FADE * adviser->power + (1 - LEVEL_FADE) * power / count;

  bool active = mpkm_detector_is_speech(detector, detector->blocks - 1);
  bool clipped = mpkm_is_clipped(samples, count);
  count_block(&adviser->recent, RECENT_FADE, active, clipped);
  count_block(&adviser->clip, 1, active, clipped);

  adviser->recent.peak = segmenter->levels.peak;
  float contrast = mpkm_detector_contrast(detector);
  adviser->recent.contrast = contrast >= detector->settings->detector.activity ? contrast : 0;
  adviser->clip.peak = fmaxf(adviser->clip.peak, adviser->recent.peak);
  adviser->clip.contrast = fmaxf(adviser->clip.contrast, adviser->recent.contrast);
}

static MpkmAdvice
advise(const MpkmConditions *conditions, bool speech)
{
  if (conditions->clipped > 1 + CLIPPED_SHARE * conditions->active)
    return MPKM_ADVICE_CLIPPING;
  if (speech && conditions->contrast == 0)
    return MPKM_ADVICE_NO_SPEECH;
  if (conditions->peak < QUIET_PEAK_DB)
    return MPKM_ADVICE_TOO_QUIET;
  if (speech && conditions->blocks >= BLOCKS_TO_JUDGE && conditions->contrast < NOISY_CONTRAST_DB)
    return MPKM_ADVICE_TOO_NOISY;
  return MPKM_ADVICE_NONE;
}

MpkmAdvice
mpkm_advise_on_recent(const MpkmAdviser *adviser, bool speech)
{
  return adviser->recent.blocks < BLOCKS_TO_JUDGE ? MPKM_ADVICE_NONE
                                                  : advise(&adviser->recent, speech);
}

MpkmAdvice
mpkm_advise_on_clip(const MpkmAdviser *adviser, bool speech)
{
  return advise(&adviser->clip, speech);
}

/* Whether most of the speech lacks the widest band that the label was enrolled in. */
static bool
is_narrower(const MpkmModel *model, const MpkmTally *tally, const char *label)
{
  uint64_t wider = tally->filled[MPKM_WIDE];
  for (unsigned band = MPKM_WIDE; 2 * wider < tally->blocks; wider += tally->filled[++band]) {
    if (mpkm_machine_find_head(&model->machines[band], mpkm_model_find_label(model, label)))
      return true;
  }
  return false;
}

MpkmAdvice
mpkm_advise_on_result(const MpkmTracker *tracker, const MpkmTally *tally, const MpkmResult *result)
{
  bool speech = tracker->setup.method->speech;
  if (result->accepted)
    return MPKM_ADVICE_NONE;
  if (tally->blocks == 0)
    return MPKM_ADVICE_NO_SPEECH;
  if ((float)tally->clipped > 1 + CLIPPED_SHARE * (float)tally->blocks)
    return MPKM_ADVICE_CLIPPING;
  if (tracker->blocks >= BLOCKS_TO_JUDGE && tally->weight < NOISY_CLARITY * (double)tally->blocks)
    return MPKM_ADVICE_TOO_NOISY;
  if (speech && tally->blocks * mpkm_block_step(&tracker->setup.settings) < LITTLE_SPEECH)
    return MPKM_ADVICE_TOO_LITTLE_SPEECH;
  return is_narrower(tracker->scorer.model, tally, result->closest) ? MPKM_ADVICE_NARROW_BAND
                                                                    : MPKM_ADVICE_NONE;
}

double
mpkm_adviser_level(const MpkmAdviser *adviser)
{
  return fmin(0, fmax(LOWEST_LEVEL_DB, mfcc_decibels(adviser->power)));
}
