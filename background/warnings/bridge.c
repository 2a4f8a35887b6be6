/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Lets the fitting of the warnings, which is in Python, hear speech and find its cues as the
 * library does. library.py is the other side. */
#include <stdlib.h>

#include "mpkm/voice/audit/likeness.h"
#include "mpkm/voice/audit/record.h"
#include "mpkm/voice/audit/split.h"
#include "mpkm/voice/methods.h"
#include "mpkm/voice/stream/collector.h"

MPKM_API MpkmRecord *bridge_hear(const float *samples, size_t count, MpkmAmounts *amounts,
                                 MpkmPaceSums *pace);
MPKM_API bool bridge_split(MpkmRecord *const *clips, size_t count, unsigned band, float *cues);
MPKM_API bool bridge_pace(const MpkmPaceSums *sums, float *cues);
MPKM_API MpkmOffsets *bridge_offsets(MpkmRecord *const *clips, size_t count, unsigned band);
MPKM_API void bridge_compare(const MpkmOffsets *a, const MpkmOffsets *b, unsigned band,
                             float *cues);
MPKM_API MpkmModel *bridge_enrol_format1(const float *samples, size_t count, MpkmBackend *backend);
MPKM_API double bridge_score(MpkmModel *model, const float *samples, size_t count,
                             MpkmBackend *backend);

static void *
required(void *pointer)
{
  if (!pointer)
    abort();
  return pointer;
}

static const MpkmMixture *
get_mixture(unsigned band)
{
  return &mpkm_tables_built_in(NULL)->mixtures[band];
}

/* The record of one clip. Like all that the bridge hands out, it lasts as long as the process. */
MpkmRecord *
bridge_hear(const float *samples, size_t count, MpkmAmounts *amounts, MpkmPaceSums *pace)
{
  MpkmRecord *record = required(calloc(1, sizeof *record));
  MpkmRecorder *recorder = required(mpkm_recorder_new(mpkm_tables_built_in(NULL), NULL));
  mpkm_recorder_begin_clip(recorder, record, 0);
  mpkm_recorder_push(recorder, samples, count);
  if (!mpkm_recorder_end_clip(recorder, amounts, pace))
    abort();
  mpkm_recorder_free(recorder);
  return record;
}

/* It borrows the clips' segments, and numbers them afresh. */
static MpkmSegments
join(MpkmRecord *const *clips, size_t count)
{
  MpkmSegments joined = {0};
  for (size_t c = 0; c < count; c++) {
    for (size_t i = 0; i < clips[c]->segments.count && joined.count < MPKM_MAX_SEGMENTS; i++) {
      clips[c]->segments.all[i]->clip = c;
      joined.all[joined.count++] = clips[c]->segments.all[i];
    }
  }
  return joined;
}

bool
bridge_split(MpkmRecord *const *clips, size_t count, unsigned band, float *cues)
{
  static MpkmSplitter splitter;
  MpkmSegments segments = join(clips, count);
  bool smaller[MPKM_MAX_SEGMENTS];
  mpkm_splitter_load(&splitter, &segments, get_mixture(band), band);
  return mpkm_splitter_split(&splitter, smaller, cues);
}

bool
bridge_pace(const MpkmPaceSums *sums, float *cues)
{
  return mpkm_pace_cues(sums, cues);
}

MpkmOffsets *
bridge_offsets(MpkmRecord *const *clips, size_t count, unsigned band)
{
  MpkmOffsets *offsets = required(malloc(sizeof *offsets));
  MpkmSegments segments = join(clips, count);
  mpkm_offsets_from_segments(offsets, &segments, get_mixture(band), band);
  return offsets;
}

void
bridge_compare(const MpkmOffsets *a, const MpkmOffsets *b, unsigned band, float *cues)
{
  mpkm_likeness_cues(a, b, get_mixture(band), cues);
}

/* NULL if the clip has too little speech. */
MpkmModel *
bridge_enrol_format1(const float *samples, size_t count, MpkmBackend *backend)
{
  MpkmCollector *collector = required(mpkm_collector_new(&mpkm_format1_method, NULL));
  if (!mpkm_collector_begin_clip(collector, "speaker", NULL))
    abort();
  while (count > 0)
    mpkm_segmenter_next(collector->segmenter, &samples, &count);
  mpkm_collector_end_clip(collector);
  MpkmTrainingSet set = mpkm_collector_get_set(collector);
  MpkmModel *model = mpkm_train_model(&set, backend, NULL, NULL, NULL);
  mpkm_collector_free(collector);
  return model;
}

static void
keep_score(const MpkmResult *result, void *score)
{
  *(double *)score = result->score;
}

double
bridge_score(MpkmModel *model, const float *samples, size_t count, MpkmBackend *backend)
{
  double score = 0;
  MpkmListener *listener = required(mpkm_listener_new(model, backend, NULL));
  mpkm_listener_set_pause(listener, 0);
  mpkm_listener_set_interval(listener, 0);
  mpkm_listener_set_callback(listener, keep_score, &score);
  if (!mpkm_listener_push(listener, samples, count, NULL) || !mpkm_listener_finish(listener, NULL))
    abort();
  mpkm_listener_free(listener);
  return score;
}
