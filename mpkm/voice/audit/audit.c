/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "mpkm/voice/audit/audit.h"

#include <math.h>
#include <stdlib.h>

#include "mpkm/core/error.h"
#include "mpkm/voice/audit/label.h"
#include "mpkm/voice/audit/spelling.h"
#include "mpkm/voice/audit/split.h"
#include "mpkm/voice/audit/weights.h"

/* A voice is compared with others from 3 s of speech on. */
#define LEAST_COMPARED_BLOCKS 100
/* A base in format 1 listens to this much of each label's audio. */
#define MOST_LISTENED (30 * (uint64_t)MPKM_SAMPLE_RATE)
/* Each clip is another chance of a false warning, so its pace must be plainly wrong. */
#define CLIP_PACE_MARGIN 4
/* Up to this many segments, the advice is judged afresh after every clip. */
#define FEW_SEGMENTS 64

struct MpkmAudit {
  /* For voices: */
  const MpkmTables *tables;
  MpkmRecorder *recorder;
  MpkmSplitter *splitter;

  const MpkmModel *base;
  /* Format 1 keeps no offsets of its voices, so such a base has to listen. */
  MpkmBackend *backend;
  MpkmListener *listener;
  uint64_t listened; /* how far the current label's audio has come, in samples */

  MpkmAuditedLabel *labels[MPKM_MAX_LABELS];
  size_t count;
  MpkmAuditedLabel *current; /* NULL for a counter-example */
  size_t clips;              /* begun so far */
  size_t old_landmarks;      /* of its label, before the last clip */
  bool advised;              /* since the last clip, on its label */
  bool judged;               /* and on all labels */
};

MpkmAudit *
mpkm_audit_new(bool voices, MpkmError *error)
{
  MpkmAudit *audit = calloc(1, sizeof *audit);
  bool ok = audit || mpkm_fail_memory(error);
  if (ok && voices) {
    audit->tables = mpkm_tables_built_in(error);
    audit->recorder = audit->tables ? mpkm_recorder_new(audit->tables, error) : NULL;
    audit->splitter = malloc(sizeof *audit->splitter);
    ok = audit->recorder && (audit->splitter || mpkm_fail_memory(error));
  }
  if (ok)
    return audit;
  mpkm_audit_free(audit);
  return NULL;
}

static void
free_label(MpkmAuditedLabel *label)
{
  for (size_t kind = 0; kind < MPKM_WARNING_KINDS; kind++)
    free(label->findings[kind].clips);
  mpkm_record_clear(&label->record);
  free(label->embeddings);
  free(label->base_scores);
  free(label->clips);
  free(label);
}

void
mpkm_audit_free(MpkmAudit *audit)
{
  if (!audit)
    return;
  for (size_t i = 0; i < audit->count; i++)
    free_label(audit->labels[i]);
  mpkm_listener_free(audit->listener);
  mpkm_backend_close(audit->backend);
  mpkm_recorder_free(audit->recorder);
  free(audit->splitter);
  free(audit);
}

static void
add_base_scores(const MpkmResult *result, void *data)
{
  MpkmAuditedLabel *label = ((MpkmAudit *)data)->current;
  for (size_t i = 0; i < result->score_count; i++)
    label->base_scores[i] += result->scores[i] * (double)result->speech;
  label->base_speech += result->speech;
}

bool
mpkm_audit_set_base(MpkmAudit *audit, MpkmModel *base, MpkmError *error)
{
  if (base && base->format == 1 && audit->tables) {
    audit->backend = audit->backend ? audit->backend : mpkm_backend_open("cpu", NULL, error);
    audit->listener = audit->backend ? mpkm_listener_new(base, audit->backend, error) : NULL;
    if (!audit->listener)
      return false;
    mpkm_listener_set_pause(audit->listener, 0);
    mpkm_listener_set_interval(audit->listener, 0);
    mpkm_listener_set_callback(audit->listener, add_base_scores, audit);
  }
  audit->base = base;
  return true;
}

static bool
is_enrolled(const MpkmAudit *audit, const char *name)
{
  for (size_t i = 0; i < audit->count; i++) {
    if (audit->labels[i]->in_base && strcmp(audit->labels[i]->name, name) == 0)
      return true;
  }
  return false;
}

static void
compare_spelling(const MpkmAudit *audit, MpkmAuditedLabel *label)
{
  for (size_t i = 0; i < audit->count; i++) {
    if (audit->labels[i]->spelling == label->spelling) {
      mpkm_note_similar_label(label, audit->labels[i]->name, false);
      return;
    }
  }
  for (uint32_t i = 0;
       audit->base && !label->in_base && i < mpkm_model_get_label_count(audit->base); i++) {
    if (mpkm_spelling_hash(audit->base->labels[i]) == label->spelling) {
      mpkm_note_similar_label(label, audit->base->labels[i], true);
      return;
    }
  }
}

static MpkmAuditedLabel *
find_label(MpkmAudit *audit, const char *name)
{
  for (size_t i = 0; i < audit->count; i++) {
    if (strcmp(audit->labels[i]->name, name) == 0)
      return audit->labels[i];
  }

  MpkmAuditedLabel *label = calloc(1, sizeof *label);
  if (label && audit->listener)
    label->base_scores =
        calloc(mpkm_model_get_label_count(audit->base), sizeof *label->base_scores);
  if (!label || (audit->listener && !label->base_scores)) {
    free(label);
    return NULL;
  }
  label->name = name;
  label->band = MPKM_BANDS;
  label->spelling = mpkm_spelling_hash(name);
  label->in_base = audit->base && mpkm_model_find_label(audit->base, name) >= 0;
  compare_spelling(audit, label);
  return audit->labels[audit->count++] = label;
}

/* Findings get their room here, so that judging cannot fail. */
static bool
make_room_for_clip(MpkmAuditedLabel *label)
{
  if (label->clip_count < label->clip_room)
    return true;
  size_t room = 2 * label->clip_room + 8;
  for (MpkmFinding *finding = label->findings; finding < label->findings + MPKM_WARNING_KINDS;
       finding++) {
    size_t *numbers = realloc(finding->clips, room * sizeof *numbers);
    if (!numbers)
      return false;
    finding->warning.clips = finding->clips = numbers;
  }
  MpkmAuditedClip *clips = realloc(label->clips, room * sizeof *clips);
  if (!clips)
    return false;
  label->clips = clips;
  label->clip_room = room;
  return true;
}

bool
mpkm_audit_begin_clip(MpkmAudit *audit, const char *label, uint64_t minimum, MpkmError *error)
{
  MpkmAuditedLabel *current = label ? find_label(audit, label) : NULL;
  if (label && !(current && make_room_for_clip(current)))
    return mpkm_fail_memory(error);
  audit->current = current;
  audit->advised = audit->judged = false;
  audit->clips++;
  if (current && audit->recorder) {
    current->minimum = minimum;
    audit->old_landmarks = current->record.landmarks.count;
    audit->listened = current->base_speech;
    mpkm_recorder_begin_clip(audit->recorder, &current->record, audit->clips - 1);
  }
  return true;
}

bool
mpkm_audit_push(MpkmAudit *audit, const float *samples, size_t count, MpkmError *error)
{
  if (!audit->current || !audit->recorder)
    return true;
  mpkm_recorder_push(audit->recorder, samples, count);
  if (!audit->listener || audit->listened >= MOST_LISTENED)
    return true;
  count = count < MOST_LISTENED - audit->listened ? count : MOST_LISTENED - audit->listened;
  audit->listened += count;
  return mpkm_listener_push(audit->listener, samples, count, error);
}

bool
mpkm_audit_follow_encoder(MpkmAudit *audit, const MpkmEmbeddingSums *sums, MpkmError *error)
{
  MpkmAuditedLabel *label = audit->current;
  if (!label || !sums)
    return true;
  if (!label->embeddings && !(label->embeddings = calloc(1, sizeof *label->embeddings)))
    return mpkm_fail_memory(error);
  mpkm_embeddings_follow(label->embeddings, sums, audit->clips - 1);
  return true;
}

bool
mpkm_audit_end_clip(MpkmAudit *audit, uint64_t counted, MpkmError *error)
{
  MpkmAuditedLabel *label = audit->current;
  if (!label || !audit->recorder)
    return true;
  MpkmAuditedClip *clip = &label->clips[label->clip_count++];
  clip->number = audit->clips - 1;
  MpkmPaceSums pace;
  bool ok =
      mpkm_recorder_end_clip(audit->recorder, &clip->amounts, &pace) || mpkm_fail_memory(error);
  clip->pace = mpkm_pace_judge(&pace, CLIP_PACE_MARGIN);
  mpkm_pace_add(&label->pace, &pace);
  label->amounts.speech += clip->amounts.speech;
  label->amounts.copied += clip->amounts.copied;
  label->amounts.voiced += clip->amounts.voiced;
  label->amounts.other += clip->amounts.other;
  label->counted = counted;
  if (mpkm_segments_count_blocks(&label->record.segments) >= LEAST_COMPARED_BLOCKS)
    label->band = mpkm_segments_band(&label->record.segments);
  return (!audit->listener || mpkm_listener_finish(audit->listener, error)) && ok;
}

const MpkmLandmark *
mpkm_audit_get_landmarks(const MpkmAudit *audit, size_t *count)
{
  const MpkmLandmarks *landmarks = audit->current ? &audit->current->record.landmarks : NULL;
  *count = landmarks ? landmarks->count - audit->old_landmarks : 0;
  return *count > 0 ? landmarks->all + audit->old_landmarks : NULL;
}

/* Whether something that was worked out from that many segments should be again. */
static bool
is_stale(const MpkmAuditedLabel *label, uint32_t segments, bool exact)
{
  uint32_t now = label->record.segments.offered;
  return now != segments && (exact || now <= FEW_SEGMENTS || now - segments > segments / 4);
}

static void
compare_segments(MpkmAudit *audit, MpkmAuditedLabel *label, bool exact)
{
  if (!is_stale(label, label->split_at, exact))
    return;
  MpkmSegments *segments = &label->record.segments;
  unsigned band = mpkm_segments_band(segments);
  bool others[MPKM_MAX_SEGMENTS];
  mpkm_splitter_load(audit->splitter, segments, &audit->tables->mixtures[band], band);
  mpkm_note_few_words(label, mpkm_splitter_count_distinct(audit->splitter));
  unsigned blocks = mpkm_splitter_find_others(audit->splitter, band, others);
  mpkm_note_several_voices(label, others, blocks);
  label->split_at = segments->offered;
}

static const MpkmOffsets *
get_offsets(const MpkmAudit *audit, MpkmAuditedLabel *label, unsigned band, bool exact)
{
  if (is_stale(label, label->offsets_at[band], exact)) {
    mpkm_offsets_from_segments(&label->offsets[band], &label->record.segments,
                               &audit->tables->mixtures[band], band);
    label->offsets_at[band] = label->record.segments.offered;
  }
  return &label->offsets[band];
}

/* How many labels each one is compared with. */
static size_t
count_rivals(const MpkmAudit *audit)
{
  return audit->count - 1 + (audit->base ? mpkm_model_get_label_count(audit->base) : 0);
}

/* These two are above 0 for the same voice. */

static double
compare_with_base(const MpkmAudit *audit, MpkmAuditedLabel *label, uint32_t index, bool exact)
{
  if (audit->listener)
    return label->base_speech
               ? label->base_scores[index] / (double)label->base_speech - MPKM_FORMAT1_SAME_VOICE
               : 0;
  MpkmEmbeddingSums sums;
  float embedded = label->embeddings && mpkm_embedding_sums_read(&sums, audit->base, index)
                       ? mpkm_embeddings_compare(&label->embeddings->total, &sums)
                       : NAN;
  if (!isnan(embedded))
    return embedded;
  MpkmOffsets old;
  for (unsigned band = label->band; band < MPKM_BANDS; band++) {
    if (mpkm_offsets_from_model(&old, audit->base, index, band))
      return mpkm_likeness(get_offsets(audit, label, band, exact), &old,
                           &audit->tables->mixtures[band], band, count_rivals(audit));
  }
  return 0;
}

static double
compare_labels(const MpkmAudit *audit, MpkmAuditedLabel *a, MpkmAuditedLabel *b, bool exact)
{
  float embedded = a->embeddings && b->embeddings
                       ? mpkm_embeddings_compare(&a->embeddings->total, &b->embeddings->total)
                       : NAN;
  if (!isnan(embedded))
    return embedded;
  unsigned band = a->band > b->band ? a->band : b->band;
  if (band == MPKM_BANDS)
    return 0;
  return mpkm_likeness(get_offsets(audit, a, band, exact), get_offsets(audit, b, band, exact),
                       &audit->tables->mixtures[band], band, count_rivals(audit));
}

/* Of two new labels, the later one gets the warning. */
static void
look_for_known_voice(const MpkmAudit *audit, MpkmAuditedLabel *label, bool exact)
{
  const char *closest = NULL;
  double best = 0;
  for (size_t i = 0; audit->labels[i] != label; i++) {
    double likeness = compare_labels(audit, label, audit->labels[i], exact);
    closest = likeness > best ? audit->labels[i]->name : closest;
    best = likeness > best ? likeness : best;
  }

  bool in_base = !closest && audit->base && label->band < MPKM_BANDS;
  for (uint32_t i = 0; in_base && i < mpkm_model_get_label_count(audit->base); i++) {
    double likeness = compare_with_base(audit, label, i, exact);
    if (likeness > best && !is_enrolled(audit, audit->base->labels[i])) {
      closest = audit->base->labels[i];
      best = likeness;
    }
  }
  mpkm_note_known_voice(label, closest, in_base);
}

static void
judge(MpkmAudit *audit, MpkmAuditedLabel *label, bool exact)
{
  if (!audit->tables)
    return;
  mpkm_note_repeated_audio(label);
  mpkm_note_no_words(label);
  mpkm_note_wrong_rate(label);
  compare_segments(audit, label, exact);
  look_for_known_voice(audit, label, exact);
}

static bool
has(const MpkmAuditedLabel *label, MpkmWarningKind kind)
{
  return label->findings[kind - 1].warning.kind != 0;
}

/* What follows from another mistake is not worth a second warning. */
static bool
is_explained(const MpkmAuditedLabel *label, MpkmWarningKind kind)
{
  bool on_voice = kind == MPKM_WARNING_SEVERAL_VOICES || kind == MPKM_WARNING_KNOWN_VOICE ||
                  kind == MPKM_WARNING_FEW_WORDS;
  return on_voice && (has(label, MPKM_WARNING_NO_WORDS) || has(label, MPKM_WARNING_WRONG_RATE));
}

/* Counts the index down past the label's warnings. */
static const MpkmWarning *
find_warning(const MpkmAuditedLabel *label, size_t *index)
{
  for (MpkmWarningKind kind = 1; kind <= MPKM_WARNING_KINDS; kind++) {
    if (has(label, kind) && !is_explained(label, kind) && (*index)-- == 0)
      return &label->findings[kind - 1].warning;
  }
  return NULL;
}

const MpkmWarning *
mpkm_audit_find_warning(MpkmAudit *audit, size_t *index)
{
  for (size_t i = 0; !audit->judged && i < audit->count; i++)
    judge(audit, audit->labels[i], true);
  audit->advised = audit->judged = true;

  const MpkmWarning *warning = NULL;
  for (size_t i = 0; !warning && i < audit->count; i++)
    warning = find_warning(audit->labels[i], index);
  return warning;
}

const MpkmWarning *
mpkm_audit_get_latest(MpkmAudit *audit)
{
  if (!audit->current)
    return NULL;
  if (!audit->advised)
    judge(audit, audit->current, false);
  audit->advised = true;
  return find_warning(audit->current, &(size_t){0});
}
