/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "mpkm/voice/common/marks.h"

#include <stdlib.h>

#include "mpkm/core/error.h"

#define MOST_WRONG_SIGNS 16
/* Resampling moves a peak by a sample or two. */
#define LAG_TOLERANCE 2

void
mpkm_marks_add(MpkmMarks *marks, const MpkmMark *added, size_t count)
{
  for (size_t i = 0; i < count; i++) {
    if (marks->count == MPKM_MAX_MARKS) {
      marks->count = 0;
      for (size_t j = 0; j < MPKM_MAX_MARKS; j += j < MPKM_MAX_MARKS / 2 ? 2 : 1)
        marks->all[marks->count++] = marks->all[j];
    }
    marks->all[marks->count++] = added[i];
  }
}

bool
mpkm_marks_include(const MpkmMarks *marks, const MpkmMark *mark)
{
  for (const MpkmMark *old = marks->all; old < marks->all + marks->count; old++) {
    if (abs(old->lag - mark->lag) <= LAG_TOLERANCE &&
        __builtin_popcountll(old->signs[0] ^ mark->signs[0]) +
                __builtin_popcountll(old->signs[1] ^ mark->signs[1]) <=
            MOST_WRONG_SIGNS)
      return true;
  }
  return false;
}

void
mpkm_marks_read(MpkmMarks *marks, const MpkmModel *model, int label)
{
  marks->count = 0;
  const MpkmSection *section =
      label < 0 ? NULL : mpkm_sections_find(&model->sections, MPKM_TAG_MARKS, label);
  if (!section)
    return;
  for (MpkmReader reader = {section->bytes, section->size, false}; marks->count < MPKM_MAX_MARKS;) {
    MpkmMark mark = {0};
    for (unsigned word = 0; word < 4; word++)
      mark.signs[word / 2] |= (uint64_t)mpkm_read_u32(&reader) << word % 2 * 32;
    mark.lag = mpkm_read_i16(&reader);
    if (reader.failed)
      return;
    marks->all[marks->count++] = mark;
  }
}

bool
mpkm_marks_write(const MpkmMarks *marks, MpkmModel *model, uint32_t label, MpkmError *error)
{
  MpkmWriter writer = {0};
  for (const MpkmMark *mark = marks->all; mark < marks->all + marks->count; mark++) {
    for (unsigned word = 0; word < 4; word++)
      mpkm_write_u32(&writer, (uint32_t)(mark->signs[word / 2] >> word % 2 * 32));
    mpkm_write_i16(&writer, mark->lag);
  }
  bool ok =
      (!writer.failed || mpkm_fail_memory(error)) &&
      mpkm_sections_set(&model->sections, MPKM_TAG_MARKS, label, writer.bytes, writer.size, error);
  free(writer.bytes);
  return ok;
}
