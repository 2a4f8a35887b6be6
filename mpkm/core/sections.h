/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The sections that format 3 adds to a model. Each belongs to one label or to the whole model, and
 * goes where its owner goes.
 *
 * As in PNG, a tag that starts with a capital must be known to read the model. Any other may be
 * skipped, and is kept. */
#ifndef MPKM_CORE_SECTIONS_H
#define MPKM_CORE_SECTIONS_H

#include <mpkm/base.h>

#define MPKM_TAG_SIZE 4
#define MPKM_WHOLE_MODEL UINT32_MAX
#define MPKM_MAX_SECTIONS 16384

/* The tags that must be known. docs/model-format.md lays the sections out. */
#define MPKM_TAG_HIDDEN "HIDE"
#define MPKM_TAG_ENCODER "ENCO"
#define MPKM_TAG_EMBEDDING "EMBD"

typedef struct MpkmSection {
  char tag[MPKM_TAG_SIZE + 1];
  uint32_t owner; /* a label's index, or MPKM_WHOLE_MODEL */
  uint32_t size;
  uint8_t *bytes; /* never NULL */
} MpkmSection;

/* Starts zeroed. */
typedef struct MpkmSections {
  uint32_t count;
  MpkmSection *items;
} MpkmSections;

/* The first of that tag and owner, or NULL. It lasts until the sections change. */
const MpkmSection *mpkm_sections_find(const MpkmSections *sections, const char *tag,
                                      uint32_t owner);

/* These two copy the bytes. The second replaces any section of that tag and owner. */
bool mpkm_sections_add(MpkmSections *sections, const char *tag, uint32_t owner, const void *bytes,
                       size_t size, MpkmError *error);
bool mpkm_sections_set(MpkmSections *sections, const char *tag, uint32_t owner, const void *bytes,
                       size_t size, MpkmError *error);

/* Gives new_owner copies of an owner's sections in another list, but for tags that it has already.
 */
bool mpkm_sections_inherit(MpkmSections *sections, uint32_t new_owner, const MpkmSections *from,
                           uint32_t owner, MpkmError *error);

/* Drops the owner's sections of that tag, or all of them for NULL. */
void mpkm_sections_drop(MpkmSections *sections, const char *tag, uint32_t owner);
void mpkm_sections_clear(MpkmSections *sections);

#endif
