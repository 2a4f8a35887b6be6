/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "mpkm/core/voices.h"

#include <stdlib.h>
#include <string.h>

#include "mpkm/core/error.h"

MpkmModel *
mpkm_model_new_like(const MpkmModel *model, MpkmError *error)
{
  MpkmModel *like = mpkm_model_new(model->task, error);
  if (!like)
    return NULL;
  like->format = model->format;
  like->built_in = model->built_in;
  like->machine_count = model->machine_count;
  mpkm_write_bytes(&like->settings, model->settings.bytes, model->settings.size);
  bool ok = !like->settings.failed || mpkm_fail_memory(error);
  for (uint32_t m = 0; ok && m < model->machine_count; m++) {
    MpkmMachine bare = model->machines[m];
    bare.head_count = 0;
    ok = mpkm_machine_copy(&like->machines[m], &bare, error);
  }
  if (ok && mpkm_model_inherit(like, model, error))
    return like;
  mpkm_model_unref(like);
  return NULL;
}

static bool
same_bytes(const void *a, const void *b, size_t size)
{
  return size == 0 || memcmp(a, b, size) == 0;
}

/* Whatever changes a head changes its vectors or its weights. */
static bool
same_head(const MpkmMachine *machine, const MpkmHead *a, const MpkmHead *b)
{
  if (!a || !b)
    return a == b;
  size_t weights = (machine->shared_count + a->own_count) * sizeof **a->weights;
  return a->own_count == b->own_count && a->speech_ms == b->speech_ms &&
         same_bytes(a->own, b->own, (size_t)a->own_count * machine->features) &&
         same_bytes(a->weights[MPKM_PLUS], b->weights[MPKM_PLUS], weights) &&
         same_bytes(a->weights[MPKM_MINUS], b->weights[MPKM_MINUS], weights);
}

/* The owner's next section from that place on, or the end of them all. */
static uint32_t
next_section(const MpkmSections *sections, uint32_t owner, uint32_t at)
{
  while (at < sections->count && sections->items[at].owner != owner)
    at++;
  return at;
}

static uint32_t
next_of_voice(const MpkmSections *sections, uint32_t owner, uint32_t at)
{
  at = next_section(sections, owner, at);
  while (at < sections->count && strcmp(sections->items[at].tag, MPKM_TAG_UNDO) == 0)
    at = next_section(sections, owner, at + 1);
  return at;
}

static bool
same_sections(const MpkmSections *a, uint32_t owner_a, const MpkmSections *b, uint32_t owner_b)
{
  for (uint32_t i = 0, j = 0;; i++, j++) {
    i = next_of_voice(a, owner_a, i);
    j = next_of_voice(b, owner_b, j);
    if (i == a->count || j == b->count)
      return i == a->count && j == b->count;
    if (a->items[i].size != b->items[j].size ||
        !same_bytes(a->items[i].bytes, b->items[j].bytes, a->items[i].size))
      return false;
  }
}

bool
mpkm_model_same_voice(const MpkmModel *a, const MpkmModel *b, const char *label)
{
  int in_a = a ? mpkm_model_find_label(a, label) : -1;
  int in_b = b ? mpkm_model_find_label(b, label) : -1;
  if (in_a < 0 || in_b < 0)
    return in_a == in_b;
  bool same =
      mpkm_model_same_settings(a, b) && same_sections(&a->sections, in_a, &b->sections, in_b);
  for (uint32_t m = 0; same && m < a->machine_count; m++) {
    const MpkmMachine *machine = &a->machines[m];
    same = machine->shared_count == b->machines[m].shared_count &&
           machine->features == b->machines[m].features &&
           same_head(machine, mpkm_machine_find_head(machine, in_a),
                     mpkm_machine_find_head(&b->machines[m], in_b));
  }
  return same;
}

static bool
replace_head(MpkmMachine *machine, uint32_t label, const MpkmHead *head, MpkmError *error)
{
  MpkmHead *copy = head ? mpkm_machine_copy_head(machine, head, error) : NULL;
  if (head && !copy)
    return false;
  if (copy)
    copy->label = label;
  MpkmHead *old = mpkm_machine_find_head(machine, label);
  if (old == copy)
    return true;
  if (copy) {
    MpkmHead swapped = *old;
    *old = *copy;
    *copy = swapped;
  }
  mpkm_machine_remove_head(machine, (uint32_t)((copy ? copy : old) - machine->heads));
  return true;
}

/* The new sections take the places of the old ones, so that a change which is taken back leaves the
 * same file. */
static bool
replace_sections(MpkmSections *sections, uint32_t owner, const MpkmSections *from,
                 uint32_t from_owner, MpkmError *error)
{
  const uint32_t spare = MPKM_WHOLE_MODEL - 1;
  uint32_t first = sections->count;
  if (!mpkm_sections_inherit(sections, spare, from, from_owner, error))
    return false;
  uint32_t end = sections->count;
  for (uint32_t at = 0; at < first; at++) {
    if (sections->items[at].owner == owner)
      sections->items[at].owner = spare;
  }
  for (uint32_t at = 0, added = first; added < end; added++) {
    MpkmSection section = sections->items[added];
    at = at < first ? next_section(sections, spare, at) : added;
    at = at < first ? at : added;
    sections->items[added] = sections->items[at];
    section.owner = owner;
    sections->items[at] = section;
  }
  mpkm_sections_drop(sections, NULL, spare);
  return true;
}

bool
mpkm_model_replace_voice(MpkmModel *model, uint32_t label, const MpkmModel *from,
                         uint32_t from_label, MpkmError *error)
{
  bool ok = true;
  for (uint32_t m = 0; ok && m < model->machine_count; m++)
    ok = replace_head(&model->machines[m], label,
                      mpkm_machine_find_head(&from->machines[m], from_label), error);
  return ok && (model->format < 3 ||
                replace_sections(&model->sections, label, &from->sections, from_label, error));
}
