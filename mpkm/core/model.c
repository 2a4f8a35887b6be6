/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "mpkm/core/model.h"

#include <stdlib.h>
#include <string.h>

#include "mpkm/core/error.h"

MpkmModel *
mpkm_model_new(MpkmTask task, MpkmError *error)
{
  MpkmModel *model = calloc(1, sizeof *model);
  if (!model) {
    mpkm_fail_memory(error);
    return NULL;
  }
  atomic_init(&model->references, 1);
  model->format = 1;
  model->task = task;
  return model;
}

MpkmModel *
mpkm_model_ref(MpkmModel *model)
{
  atomic_fetch_add(&model->references, 1);
  return model;
}

void
mpkm_model_unref(MpkmModel *model)
{
  if (!model || atomic_fetch_sub(&model->references, 1) != 1)
    return;
  for (uint32_t i = 0; i < model->label_count; i++)
    free(model->labels[i]);
  for (uint32_t i = 0; i < MPKM_MAX_MACHINES; i++)
    mpkm_machine_clear(&model->machines[i]);
  if (model->twin)
    model->twin->free(model->twin);
  mpkm_sections_clear(&model->sections);
  mpkm_encoder_unref(model->encoder);
  free(model->path);
  free(model->labels);
  free(model->settings.bytes);
  free(model);
}

static bool
copy_origin(MpkmModel *model, const MpkmModel *parent, MpkmError *error)
{
  if (parent->encoder_chosen && !model->encoder_chosen) {
    model->encoder_chosen = true;
    model->encoder = parent->encoder ? mpkm_encoder_ref(parent->encoder) : NULL;
  }
  if (model->path || !parent->path)
    return true;
  model->path = strdup(parent->path);
  return model->path || mpkm_fail_memory(error);
}

bool
mpkm_model_inherit(MpkmModel *model, const MpkmModel *parent, MpkmError *error)
{
  return copy_origin(model, parent, error) &&
         mpkm_sections_inherit(&model->sections, MPKM_WHOLE_MODEL, &parent->sections,
                               MPKM_WHOLE_MODEL, error);
}

MpkmModel *
mpkm_model_copy(const MpkmModel *model, MpkmError *error)
{
  MpkmModel *copy = mpkm_model_new(model->task, error);
  if (!copy)
    return NULL;

  copy->format = model->format;
  copy->built_in = model->built_in;
  copy->machine_count = model->machine_count;
  mpkm_write_bytes(&copy->settings, model->settings.bytes, model->settings.size);
  bool ok = !copy->settings.failed || mpkm_fail_memory(error);
  for (uint32_t i = 0; ok && i < model->label_count; i++)
    ok = mpkm_model_add_label(copy, model->labels[i], error);
  for (uint32_t i = 0; ok && i < model->machine_count; i++)
    ok = mpkm_machine_copy(&copy->machines[i], &model->machines[i], error);
  copy->hidden_count = model->hidden_count;
  for (uint32_t i = 0; ok && i < model->sections.count; i++) {
    const MpkmSection *section = &model->sections.items[i];
    ok = mpkm_sections_add(&copy->sections, section->tag, section->owner, section->bytes,
                           section->size, error);
  }
  if (ok && copy_origin(copy, model, error))
    return copy;
  mpkm_model_unref(copy);
  return NULL;
}

/* The length of the well-formed UTF-8 character at text, or 0. */
static size_t
character_length(const unsigned char *text)
{
  static const uint32_t least[] = {0, 0, 0x80, 0x800, 0x10000};
  if (text[0] < 0x80)
    return 1;
  if (text[0] < 0xc0 || text[0] >= 0xf8)
    return 0;

  size_t length = 2 + (text[0] >= 0xe0) + (text[0] >= 0xf0);
  uint32_t code = text[0] & (0x7fU >> length);
  for (size_t i = 1; i < length; i++) {
    if ((text[i] & 0xc0) != 0x80)
      return 0;
    code = code << 6 | (text[i] & 0x3f);
  }
  bool surrogate = code >= 0xd800 && code <= 0xdfff;
  return code < least[length] || code > 0x10ffff || surrogate ? 0 : length;
}

bool
mpkm_label_check(const char *label, MpkmError *error)
{
  if (!label || !*label)
    return mpkm_fail(error, MPKM_ERROR_ARGUMENT, "a label cannot be empty");
  if (strlen(label) > MPKM_MAX_LABEL_BYTES)
    return mpkm_fail(error, MPKM_ERROR_LIMIT, "a label has %zu bytes, and the limit is %d",
                     strlen(label), MPKM_MAX_LABEL_BYTES);
  while (*label) {
    size_t length = character_length((const unsigned char *)label);
    if (length == 0)
      return mpkm_fail(error, MPKM_ERROR_ARGUMENT, "a label is not valid UTF-8");
    label += length;
  }
  return true;
}

/* What becomes of an index when the label at `from` moves to `to`. */
static uint32_t
renumber(uint32_t index, uint32_t from, uint32_t to)
{
  if (index == from)
    return to;
  return index - (from < index && index <= to) + (to <= index && index < from);
}

static void
move_label(MpkmModel *model, uint32_t from, uint32_t to)
{
  if (from == to)
    return;
  char *name = model->labels[from];
  for (uint32_t i = from; i < to; i++)
    model->labels[i] = model->labels[i + 1];
  for (uint32_t i = from; i > to; i--)
    model->labels[i] = model->labels[i - 1];
  model->labels[to] = name;

  for (MpkmMachine *machine = model->machines; machine < model->machines + model->machine_count;
       machine++) {
    for (uint32_t h = 0; h < machine->head_count; h++)
      machine->heads[h].label = renumber(machine->heads[h].label, from, to);
  }
  for (uint32_t i = 0; i < model->sections.count; i++)
    model->sections.items[i].owner = renumber(model->sections.items[i].owner, from, to);
}

bool
mpkm_model_add_label(MpkmModel *model, const char *label, MpkmError *error)
{
  if (!mpkm_label_check(label, error))
    return false;
  if (mpkm_model_find_voice(model, label) >= 0)
    return mpkm_fail(error, MPKM_ERROR_ARGUMENT, "the label \"%s\" comes twice", label);
  if (model->label_count == MPKM_MAX_LABELS)
    return mpkm_fail(error, MPKM_ERROR_LIMIT, "a model holds at most %d labels", MPKM_MAX_LABELS);

  char **labels = realloc(model->labels, (model->label_count + 1) * sizeof *labels);
  if (!labels)
    return mpkm_fail_memory(error);
  model->labels = labels;
  labels[model->label_count] = strdup(label);
  if (!labels[model->label_count])
    return mpkm_fail_memory(error);
  move_label(model, model->label_count, model->label_count - model->hidden_count);
  model->label_count++;
  return true;
}

void
mpkm_model_hide_label(MpkmModel *model, uint32_t label)
{
  move_label(model, label, model->label_count - 1);
  model->hidden_count++;
}

void
mpkm_model_drop_label(MpkmModel *model, uint32_t label)
{
  model->hidden_count -= label >= mpkm_model_get_label_count(model);
  uint32_t last = --model->label_count;
  move_label(model, label, last);
  for (MpkmMachine *machine = model->machines; machine < model->machines + model->machine_count;
       machine++) {
    const MpkmHead *head = mpkm_machine_find_head(machine, last);
    if (head)
      mpkm_machine_remove_head(machine, (uint32_t)(head - machine->heads));
  }
  mpkm_sections_drop(&model->sections, NULL, last);
  free(model->labels[last]);
}

MpkmHead *
mpkm_machine_find_head(const MpkmMachine *machine, uint32_t label)
{
  for (uint32_t h = 0; h < machine->head_count; h++) {
    if (machine->heads[h].label == label)
      return &machine->heads[h];
  }
  return NULL;
}

bool
mpkm_model_same_settings(const MpkmModel *a, const MpkmModel *b)
{
  /* Format 3 only adds sections to format 2. */
  return (a->format == 1) == (b->format == 1) && a->task == b->task &&
         a->machine_count == b->machine_count && a->settings.size == b->settings.size &&
         (a->settings.size == 0 ||
          memcmp(a->settings.bytes, b->settings.bytes, a->settings.size) == 0);
}

unsigned
mpkm_model_get_format(const MpkmModel *model)
{
  return model->format;
}

MpkmTask
mpkm_model_get_task(const MpkmModel *model)
{
  return model->task;
}

size_t
mpkm_model_get_label_count(const MpkmModel *model)
{
  return model->label_count - model->hidden_count;
}

const char *
mpkm_model_get_label(const MpkmModel *model, size_t index)
{
  return index < mpkm_model_get_label_count(model) ? model->labels[index] : NULL;
}

int
mpkm_model_find_label(const MpkmModel *model, const char *label)
{
  int index = mpkm_model_find_voice(model, label);
  return index < (int)mpkm_model_get_label_count(model) ? index : -1;
}

int
mpkm_model_find_voice(const MpkmModel *model, const char *label)
{
  for (uint32_t i = 0; label && i < model->label_count; i++) {
    if (strcmp(model->labels[i], label) == 0)
      return (int)i;
  }
  return -1;
}
