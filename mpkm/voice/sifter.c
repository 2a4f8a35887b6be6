/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "mpkm/voice/sifter.h"

#include <stdlib.h>

#include "mpkm/core/error.h"

static void
start_clip(MpkmSifter *sifter)
{
  const MpkmVoiceSettings *settings = sifter->extractor.settings;
  mfcc_framer_init(&sifter->framer, mpkm_block_span(settings), mpkm_block_step(settings));
  mfcc_detector_init(&sifter->detector, &settings->detector);
  mpkm_extractor_reset(&sifter->extractor);
  sifter->settled = 0;
}

MpkmSifter *
mpkm_sifter_new(const MpkmVoiceSettings *settings, MpkmSiftedFunc func, void *data,
                MpkmError *error)
{
  MpkmSifter *sifter = malloc(sizeof *sifter);
  if (!sifter) {
    mpkm_fail_memory(error);
    return NULL;
  }
  if (!mpkm_extractor_init(&sifter->extractor, settings, error)) {
    mpkm_sifter_free(sifter);
    return NULL;
  }
  sifter->func = func;
  sifter->data = data;
  start_clip(sifter);
  return sifter;
}

void
mpkm_sifter_free(MpkmSifter *sifter)
{
  if (sifter)
    mpkm_extractor_clear(&sifter->extractor);
  free(sifter);
}

static MpkmVerdict
judge(const MpkmSifter *sifter, uint64_t index)
{
  if (!mfcc_detector_is_candidate(&sifter->detector, index))
    return MPKM_SILENT;
  return mfcc_detector_is_speech(&sifter->detector, index) ? MPKM_SPEECH : MPKM_FAINT;
}

static void
settle_oldest(MpkmSifter *sifter)
{
  uint64_t index = sifter->settled++;
  MpkmVerdict verdict = judge(sifter, index);
  if (verdict != MPKM_SILENT)
    mpkm_extractor_push(&sifter->extractor, sifter->pending[index % MPKM_SETTLE_BLOCKS]);
  sifter->func(verdict, sifter->data);
}

const float *
mpkm_sifter_next(MpkmSifter *sifter, const float **samples, size_t *count)
{
  const float *block = mfcc_framer_next(&sifter->framer, samples, count);
  if (!block)
    return NULL;
  if (sifter->detector.frames >= MPKM_SETTLE_BLOCKS)
    settle_oldest(sifter);

  memcpy(sifter->pending[sifter->detector.frames % MPKM_SETTLE_BLOCKS], block,
         sifter->framer.length * sizeof *block);
  mfcc_detector_push(&sifter->detector, mfcc_level(block, sifter->framer.length));
  return block;
}

void
mpkm_sifter_finish(MpkmSifter *sifter)
{
  while (sifter->settled < sifter->detector.frames)
    settle_oldest(sifter);
  start_clip(sifter);
}

unsigned
mpkm_sifter_pending_speech(const MpkmSifter *sifter)
{
  unsigned count = 0;
  for (uint64_t index = sifter->settled; index < sifter->detector.frames; index++)
    count += judge(sifter, index) == MPKM_SPEECH;
  return count;
}
