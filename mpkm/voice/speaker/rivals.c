/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "mpkm/voice/speaker/rivals.h"

#include <stdlib.h>

#include "mpkm/core/error.h"
#include "mpkm/voice/speaker/voiceprint.h"

/* The section lists the checksums of the rivals' names. Past this many it is empty, which stands
 * for anybody. */
#define MOST_RIVALS 64

/* The rows that are made up of all remaining rivals together. */
#define RIVAL_ROWS 4096

static uint32_t
hash(const char *name)
{
  return mpkm_crc32(name, strlen(name));
}

/* The place of the name in a list, or the list's size. */
static size_t
find(const uint8_t *list, size_t size, const char *name)
{
  uint32_t wanted = hash(name);
  for (MpkmReader reader = {list, size, false}; reader.left >= sizeof wanted;) {
    if (mpkm_read_u32(&reader) == wanted)
      return size - reader.left - sizeof wanted;
  }
  return size;
}

static const MpkmSection *
find_list(const MpkmModel *model, uint32_t label)
{
  return mpkm_sections_find(&model->sections, MPKM_TAG_RIVALS, label);
}

static bool
store_list(MpkmModel *model, uint32_t label, MpkmWriter *list, bool anybody, MpkmError *error)
{
  anybody = anybody || list->size > MOST_RIVALS * sizeof(uint32_t);
  mpkm_sections_drop(&model->sections, MPKM_TAG_RIVALS, label);
  bool ok = (!list->failed || mpkm_fail_memory(error)) &&
            ((list->size == 0 && !anybody) ||
             mpkm_sections_add(&model->sections, MPKM_TAG_RIVALS, label, list->bytes,
                               anybody ? 0 : list->size, error));
  free(list->bytes);
  return ok;
}

bool
mpkm_rivals_note(MpkmModel *model, uint32_t label, const MpkmTrainingSet *set, MpkmError *error)
{
  int old = set->updated ? mpkm_model_find_label(set->updated, model->labels[label]) : -1;
  const MpkmSection *had = old < 0 ? NULL : find_list(set->updated, old);
  MpkmWriter list = {0};
  if (had && had->size > 0)
    mpkm_write_bytes(&list, had->bytes, had->size);
  size_t most = MOST_RIVALS * sizeof(uint32_t);
  for (const MpkmExamples *rival = set->examples + 1;
       rival < set->examples + set->count && list.size <= most; rival++) {
    if (strcmp(rival->label, model->labels[label]) != 0 && rival->blocks[MPKM_BANDS - 1] > 0 &&
        find(list.bytes, list.size, rival->label) == list.size)
      mpkm_write_u32(&list, hash(rival->label));
  }
  return store_list(model, label, &list, had && had->size == 0, error);
}

bool
mpkm_rivals_include(const MpkmModel *model, uint32_t label, const char *name)
{
  const MpkmSection *list = find_list(model, label);
  return list && (list->size == 0 || find(list->bytes, list->size, name) < list->size);
}

bool
mpkm_rivals_mention(const MpkmModel *model, const char *name)
{
  for (uint32_t label = 0; label < model->label_count; label++) {
    const MpkmSection *list = find_list(model, label);
    if (list && find(list->bytes, list->size, name) < list->size)
      return true;
  }
  return false;
}

void
mpkm_rivals_rename(MpkmModel *model, const char *name, const char *new_name)
{
  for (uint32_t label = 0; label < model->label_count; label++) {
    const MpkmSection *list = find_list(model, label);
    size_t at = list ? find(list->bytes, list->size, name) : 0;
    if (list && at < list->size)
      mpkm_write_u32_at(&(MpkmWriter){list->bytes, list->size, list->size, false}, at,
                        hash(new_name));
  }
}

static bool
renew_band(MpkmModel *model, uint32_t label, const MpkmVoiceSetup *setup, const uint32_t *rivals,
           size_t count, MpkmHeadProblem problem, MpkmError *error)
{
  const MpkmMachine *machine = &model->machines[problem.band];
  MpkmFeatures *rows = malloc(RIVAL_ROWS * sizeof *rows);
  bool ok = rows || mpkm_fail_memory(error);
  for (size_t i = 0; ok && i < count; i++) {
    const MpkmHead *head = mpkm_machine_find_head(machine, rivals[i]);
    if (!head)
      continue;
    ok = mpkm_speaker_draw_rows(machine, head, setup, rows + problem.apart, RIVAL_ROWS / count,
                                error);
    problem.apart += RIVAL_ROWS / count;
  }
  problem.others = (MpkmRows){rows, problem.apart};
  ok = ok && mpkm_speaker_replace_rivals(model, label, setup, &problem, error);
  free(rows);
  return ok;
}

bool
mpkm_rivals_renew(MpkmModel *model, uint32_t label, MpkmBackend *backend, MpkmError *error)
{
  uint32_t rivals[MPKM_MAX_LABELS];
  size_t count = 0;
  MpkmWriter list = {0};
  for (uint32_t other = 0; other < model->label_count; other++) {
    if (other != label && mpkm_rivals_include(model, label, model->labels[other])) {
      rivals[count++] = other;
      mpkm_write_u32(&list, hash(model->labels[other]));
    }
  }
  MpkmVoiceSetup setup;
  bool ok =
      store_list(model, label, &list, false, error) && mpkm_voice_setup_read(&setup, model, error);
  for (unsigned band = 0; ok && band < MPKM_BANDS; band++)
    ok = renew_band(model, label, &setup, rivals, count,
                    (MpkmHeadProblem){.backend = backend, .band = band}, error);
  return ok;
}
