/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "mpkm/core/sections.h"

#include <stdlib.h>
#include <string.h>

#include "mpkm/core/error.h"

static bool
matches(const MpkmSection *section, const char *tag, uint32_t owner)
{
  return section->owner == owner && (!tag || memcmp(section->tag, tag, MPKM_TAG_SIZE) == 0);
}

const MpkmSection *
mpkm_sections_find(const MpkmSections *sections, const char *tag, uint32_t owner)
{
  for (uint32_t i = 0; i < sections->count; i++) {
    if (matches(&sections->items[i], tag, owner))
      return &sections->items[i];
  }
  return NULL;
}

bool
mpkm_sections_add(MpkmSections *sections, const char *tag, uint32_t owner, const void *bytes,
                  size_t size, MpkmError *error)
{
  if (sections->count == MPKM_MAX_SECTIONS)
    return mpkm_fail(error, MPKM_ERROR_LIMIT, "a model holds at most %d sections",
                     MPKM_MAX_SECTIONS);
  MpkmSection section = {.owner = owner, .size = (uint32_t)size, .bytes = malloc(size + 1)};
  memcpy(section.tag, tag, MPKM_TAG_SIZE);
  MpkmSection *items =
      section.bytes ? realloc(sections->items, (sections->count + 1) * sizeof *items) : NULL;
  if (!items) {
    free(section.bytes);
    return mpkm_fail_memory(error);
  }
  if (size > 0)
    memcpy(section.bytes, bytes, size);
  sections->items = items;
  items[sections->count++] = section;
  return true;
}

bool
mpkm_sections_set(MpkmSections *sections, const char *tag, uint32_t owner, const void *bytes,
                  size_t size, MpkmError *error)
{
  mpkm_sections_drop(sections, tag, owner);
  return mpkm_sections_add(sections, tag, owner, bytes, size, error);
}

bool
mpkm_sections_inherit(MpkmSections *sections, uint32_t new_owner, const MpkmSections *from,
                      uint32_t owner, MpkmError *error)
{
  uint32_t had = sections->count;
  for (uint32_t i = 0; i < from->count; i++) {
    const MpkmSection *section = &from->items[i];
    if (section->owner == owner &&
        !mpkm_sections_find(&(MpkmSections){had, sections->items}, section->tag, new_owner) &&
        !mpkm_sections_add(sections, section->tag, new_owner, section->bytes, section->size, error))
      return false;
  }
  return true;
}

void
mpkm_sections_drop(MpkmSections *sections, const char *tag, uint32_t owner)
{
  uint32_t kept = 0;
  for (uint32_t i = 0; i < sections->count; i++) {
    if (matches(&sections->items[i], tag, owner))
      free(sections->items[i].bytes);
    else
      sections->items[kept++] = sections->items[i];
  }
  sections->count = kept;
}

void
mpkm_sections_clear(MpkmSections *sections)
{
  for (uint32_t i = 0; i < sections->count; i++)
    free(sections->items[i].bytes);
  free(sections->items);
  *sections = (MpkmSections){0};
}
