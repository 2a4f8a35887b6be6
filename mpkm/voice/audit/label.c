/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "mpkm/voice/audit/label.h"

#include <inttypes.h>
#include <stdarg.h>
#include <stdio.h>

#include "mpkm/voice/audit/weights.h"

/* In a clip that is mostly the label's own, another voice must have 3 s and a quarter of it. */
#define LEAST_GUEST_BLOCKS 100

/* Among clips at the right rate, those at a wrong one must have 5 s. */
#define LEAST_MISPACED_BLOCKS 166

/* Less than a second is not worth a warning. */
#define LEAST_BLOCKS 33

static MpkmFinding *
clear(MpkmAuditedLabel *label, MpkmWarningKind kind)
{
  MpkmFinding *finding = &label->findings[kind - 1];
  finding->warning = (MpkmWarning){
      .label = label->name, .other = "", .clips = finding->clips, .message = finding->message};
  return finding;
}

__attribute__((format(printf, 3, 4))) static void
warn(MpkmFinding *finding, MpkmWarningKind kind, const char *format, ...)
{
  va_list arguments;
  va_start(arguments, format);
  vsnprintf(finding->message, sizeof finding->message, format, arguments);
  va_end(arguments);
  finding->warning.kind = kind;
}

static void
name_clip(MpkmFinding *finding, size_t number)
{
  finding->clips[finding->warning.clip_count++] = number;
}

typedef struct Seconds {
  char text[24];
} Seconds;

/* With a point, whatever the program's locale. */
static Seconds
seconds(uint64_t blocks)
{
  Seconds result;
  uint64_t tenths = blocks * MPKM_REPEAT_STEP * 10 / MPKM_SAMPLE_RATE;
  snprintf(result.text, sizeof result.text, "%" PRIu64 ".%" PRIu64, tenths / 10, tenths % 10);
  return result;
}

static void
name_clips_by_segments(MpkmAuditedLabel *label, MpkmFinding *finding, const bool *others)
{
  const MpkmSegments *segments = &label->record.segments;
  size_t worst_clip = 0;
  unsigned worst = 0;
  for (size_t i = 0; i < segments->count;) {
    size_t clip = segments->all[i]->clip;
    unsigned all = 0;
    unsigned foreign = 0;
    for (; i < segments->count && segments->all[i]->clip == clip; i++) {
      all += segments->all[i]->count;
      foreign += others[i] ? segments->all[i]->count : 0;
    }
    if (2 * foreign >= all || (foreign >= LEAST_GUEST_BLOCKS && 4 * foreign >= all))
      name_clip(finding, clip);
    worst_clip = foreign > worst ? clip : worst_clip;
    worst = foreign > worst ? foreign : worst;
  }
  if (finding->warning.clip_count == 0)
    name_clip(finding, worst_clip);
}

/* Returns the other voices' share of the speech, by the encoder where that is sure. */
static float
ask_encoder(const MpkmEmbeddings *embeddings, MpkmFinding *finding, float share)
{
  bool others[MPKM_MAX_PIECES];
  float found = mpkm_embeddings_find_others(embeddings, others);
  size_t *count = &finding->warning.clip_count;
  if (found == 0)
    return mpkm_embeddings_are_one_voice(embeddings, finding->clips, *count) ? 0 : share;
  *count = 0;
  for (size_t i = 0; i < embeddings->count; i++) {
    if (others[i] && (*count == 0 || finding->clips[*count - 1] != embeddings->clips[i]))
      name_clip(finding, embeddings->clips[i]);
  }
  return found;
}

void
mpkm_note_several_voices(MpkmAuditedLabel *label, const bool *others, unsigned blocks)
{
  MpkmFinding *finding = clear(label, MPKM_WARNING_SEVERAL_VOICES);
  float share = 0;
  if (blocks > 0) {
    name_clips_by_segments(label, finding, others);
    share = (float)blocks / (float)mpkm_segments_count_blocks(&label->record.segments);
  }
  if (label->embeddings)
    share = ask_encoder(label->embeddings, finding, share);
  if (share > 0)
    warn(finding, MPKM_WARNING_SEVERAL_VOICES,
         "\"%s\" seems to have more than one voice, and each would be accepted: about %u%% of its "
         "speech does not fit the rest",
         label->name, (unsigned)(100 * share));
}

void
mpkm_note_repeated_audio(MpkmAuditedLabel *label)
{
  MpkmFinding *finding = clear(label, MPKM_WARNING_REPEATED_AUDIO);
  const MpkmAmounts *all = &label->amounts;
  uint64_t least = label->minimum / MPKM_REPEAT_STEP;
  uint64_t fresh = all->speech - all->copied;
  bool reached_by_copies = all->copied > 0 && fresh < least && all->speech >= least;
  if (!reached_by_copies && (all->copied < LEAST_BLOCKS || 3 * all->copied < all->speech))
    return;

  for (const MpkmAuditedClip *clip = label->clips; clip < label->clips + label->clip_count;
       clip++) {
    if (clip->amounts.copied >= LEAST_BLOCKS || 3 * clip->amounts.copied > clip->amounts.speech)
      name_clip(finding, clip->number);
  }
  if (fresh < least)
    warn(finding, MPKM_WARNING_REPEATED_AUDIO,
         "\"%s\" repeats the same audio: only %s s of its speech is different, and it needs %s s",
         label->name, seconds(fresh).text, seconds(least + 1).text);
  else
    warn(finding, MPKM_WARNING_REPEATED_AUDIO,
         "\"%s\" repeats the same audio: only %s s of its %s s of speech is different", label->name,
         seconds(fresh).text, seconds(all->speech).text);
}

/* Words have vowels, so there is only as much of them as the voiced blocks can account for. */
static uint64_t
count_words(const MpkmAmounts *amounts)
{
  uint64_t most = (uint64_t)((double)amounts->voiced / MPKM_LEAST_VOICED_SHARE);
  return amounts->speech < most ? amounts->speech : most;
}

void
mpkm_note_no_words(MpkmAuditedLabel *label)
{
  MpkmFinding *finding = clear(label, MPKM_WARNING_NO_WORDS);
  uint64_t words = 0;
  for (size_t i = 0; i < label->clip_count; i++)
    words += count_words(&label->clips[i].amounts);
  /* Sounds that training left out do no harm, but they explain why there is too little. */
  uint64_t sounds = label->counted / MPKM_REPEAT_STEP;
  if (sounds < label->minimum / MPKM_REPEAT_STEP)
    sounds += label->amounts.other / 2;
  if (sounds < LEAST_BLOCKS || 2 * words >= sounds)
    return;

  for (const MpkmAuditedClip *clip = label->clips; clip < label->clips + label->clip_count;
       clip++) {
    if (2 * count_words(&clip->amounts) < clip->amounts.speech + clip->amounts.other)
      name_clip(finding, clip->number);
  }
  warn(finding, MPKM_WARNING_NO_WORDS,
       "\"%s\" has mostly breaths, clicks or other sounds, and only %s s of words spoken aloud",
       label->name, seconds(words).text);
}

void
mpkm_note_few_words(MpkmAuditedLabel *label, unsigned distinct)
{
  MpkmFinding *finding = clear(label, MPKM_WARNING_FEW_WORDS);
  if (2 * (uint64_t)distinct < label->minimum / MPKM_REPEAT_STEP &&
      3 * distinct < mpkm_segments_count_blocks(&label->record.segments))
    warn(finding, MPKM_WARNING_FEW_WORDS,
         "\"%s\" repeats one word or a few words, so other words would be rejected: enrol varied "
         "sentences",
         label->name);
}

/* The clips are judged together, since each may be short, and each by itself, since few may be
 * wrong. */
void
mpkm_note_wrong_rate(MpkmAuditedLabel *label)
{
  MpkmFinding *finding = clear(label, MPKM_WARNING_WRONG_RATE);
  int pace = mpkm_pace_judge(&label->pace, 0);
  uint64_t wrong = 0;
  const MpkmAuditedClip *end = label->clips + label->clip_count;
  for (const MpkmAuditedClip *clip = label->clips; clip < end; clip++) {
    if (clip->pace != 0) {
      name_clip(finding, clip->number);
      wrong += clip->amounts.speech + clip->amounts.other;
      pace = pace == 0 && wrong >= LEAST_MISPACED_BLOCKS ? clip->pace : pace;
    }
  }
  if (pace != 0)
    warn(finding, MPKM_WARNING_WRONG_RATE,
         "\"%s\" has speech that seems to play far too %s: the sample rate that its audio states "
         "may be too %s",
         label->name, pace < 0 ? "slowly" : "fast", pace < 0 ? "low" : "high");
}

void
mpkm_note_known_voice(MpkmAuditedLabel *label, const char *other, bool in_base)
{
  MpkmFinding *finding = clear(label, MPKM_WARNING_KNOWN_VOICE);
  if (!other)
    return;
  finding->warning.other = other;
  warn(finding, MPKM_WARNING_KNOWN_VOICE, "\"%s\" seems to have the same voice as \"%s\", %s",
       label->name, other,
       in_base ? "which the model already has" : "and the two are trained against each other");
}

void
mpkm_note_similar_label(MpkmAuditedLabel *label, const char *other, bool in_base)
{
  MpkmFinding *finding = clear(label, MPKM_WARNING_SIMILAR_LABEL);
  if (!other)
    return;
  finding->warning.other = other;
  warn(finding, MPKM_WARNING_SIMILAR_LABEL,
       "\"%s\" differs from \"%s\" only in letter case, spacing or encoding, %s", label->name,
       other,
       in_base ? "and the model will have both" : "and the two are trained against each other");
}
