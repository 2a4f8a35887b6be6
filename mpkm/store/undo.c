/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "mpkm/store/undo.h"

#include <stdlib.h>

#include "mpkm/core/error.h"
#include "mpkm/core/merge.h"
#include "mpkm/core/voices.h"
#include "mpkm/store/pack.h"
#include "mpkm/voice/speaker/rivals.h"

/* A packed byte never stands for more than this many. */
#define MOST_PACKING 64

static MpkmReader
open_record(const MpkmModel *model, uint32_t label)
{
  const MpkmSection *section = mpkm_sections_find(&model->sections, MPKM_TAG_UNDO, label);
  return section ? (MpkmReader){section->bytes, section->size, false}
                 : (MpkmReader){.failed = true};
}

uint32_t
mpkm_undo_get_step(const MpkmModel *model, int label)
{
  uint32_t last = 0;
  for (uint32_t i = 0; i < mpkm_model_get_label_count(model); i++) {
    if (label >= 0 && i != (uint32_t)label)
      continue;
    MpkmReader record = open_record(model, i);
    uint32_t step = mpkm_read_u32(&record);
    last = step > last ? step : last;
  }
  return last;
}

void
mpkm_undo_set_step(MpkmModel *model, uint32_t label, uint32_t step)
{
  const MpkmSection *section = mpkm_sections_find(&model->sections, MPKM_TAG_UNDO, label);
  if (section && section->size >= sizeof step)
    mpkm_write_u32_at(&(MpkmWriter){section->bytes, section->size, section->size, false}, 0, step);
}

/* The voice as a model file of its own. That holds no name, its own or a rival's, so that renaming
 * need not look into it. */
static void *
write_voice(const MpkmModel *model, uint32_t label, size_t *size, MpkmError *error)
{
  MpkmModel *alone = mpkm_model_new_like(model, error);
  void *bytes = NULL;
  if (alone && mpkm_model_add_label(alone, "-", error) &&
      mpkm_model_replace_voice(alone, 0, model, label, error)) {
    mpkm_sections_drop(&alone->sections, MPKM_TAG_UNDO, 0);
    const MpkmSection *rivals = mpkm_sections_find(&alone->sections, MPKM_TAG_RIVALS, 0);
    if (rivals)
      ((MpkmSection *)rivals)->size = 0;
    bytes = mpkm_model_to_bytes(alone, size, error);
  }
  mpkm_model_unref(alone);
  return bytes;
}

static bool
write_record(const MpkmModel *model, int label, uint32_t step, MpkmWriter *record, MpkmError *error)
{
  size_t size = 0;
  uint8_t *bytes = label < 0 ? NULL : write_voice(model, label, &size, error);
  if (label >= 0 && !bytes)
    return false;
  mpkm_write_u32(record, step);
  mpkm_write_u32(record, (uint32_t)size);
  if (bytes)
    mpkm_pack(record, bytes, size);
  free(bytes);
  return !record->failed || mpkm_fail_memory(error);
}

bool
mpkm_undo_take_step(MpkmModel *model, int label, const MpkmModel *from, uint32_t from_label,
                    uint32_t step, MpkmError *error)
{
  MpkmWriter record = {0};
  bool ok = (model->format < 3 || write_record(model, label, step, &record, error)) &&
            (label < 0 ? mpkm_model_copy_voice(model, from, from_label, error)
                       : mpkm_model_replace_voice(model, label, from, from_label, error));
  if (ok && record.size > 0)
    ok = mpkm_sections_set(&model->sections, MPKM_TAG_UNDO,
                           mpkm_model_find_label(model, from->labels[from_label]), record.bytes,
                           record.size, error);
  free(record.bytes);
  return ok;
}

bool
mpkm_undo_started_voice(const MpkmModel *model, uint32_t label)
{
  MpkmReader record = open_record(model, label);
  mpkm_read_u32(&record);
  return mpkm_read_u32(&record) == 0 && !record.failed;
}

static MpkmModel *
read_voice(const MpkmModel *model, uint32_t label)
{
  MpkmReader record = open_record(model, label);
  mpkm_read_u32(&record);
  uint32_t size = mpkm_read_u32(&record);
  uint8_t *bytes = size <= MPKM_MAX_MODEL_BYTES && size / MOST_PACKING <= record.left
                       ? malloc((size_t)size + 1)
                       : NULL;
  if (bytes)
    mpkm_unpack(&record, bytes, size);
  MpkmModel *voice = bytes && !record.failed ? mpkm_model_from_bytes(bytes, size, NULL) : NULL;
  free(bytes);
  return voice;
}

/* A voice's rivals only grow from step to step, so the old voice takes the new one's list. */
static bool
keep_rivals(const MpkmModel *model, uint32_t label, MpkmModel *old, MpkmError *error)
{
  const MpkmSection *list = mpkm_sections_find(&model->sections, MPKM_TAG_RIVALS, label);
  MpkmSection *kept = (MpkmSection *)mpkm_sections_find(&old->sections, MPKM_TAG_RIVALS, 0);
  if (!list || !kept)
    return true;
  uint8_t *bytes = realloc(kept->bytes, (size_t)list->size + 1);
  if (!bytes)
    return mpkm_fail_memory(error);
  kept->bytes = memcpy(bytes, list->bytes, list->size);
  kept->size = list->size;
  return true;
}

bool
mpkm_undo_restore(MpkmModel *model, uint32_t label, MpkmError *error)
{
  MpkmModel *old = read_voice(model, label);
  bool ok = ((old && mpkm_model_check_alike(model, old, NULL)) ||
             mpkm_fail(error, MPKM_ERROR_FORMAT, "the undo record of \"%s\" is damaged",
                       model->labels[label])) &&
            keep_rivals(model, label, old, error) &&
            mpkm_model_replace_voice(model, label, old, 0, error);
  mpkm_model_unref(old);
  return ok;
}
