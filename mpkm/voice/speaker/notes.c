/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "mpkm/voice/speaker/notes.h"

#include <math.h>
#include <stdlib.h>

#include "mpkm/core/error.h"

/* No cue is larger, which keeps scores finite. */
#define LARGEST_CUE 1e3F

static float
read_cue(MpkmReader *reader)
{
  float cue = mpkm_read_f32(reader);
  reader->failed |= fabsf(cue) > LARGEST_CUE;
  return cue;
}

static void
read_array(MpkmReader *reader, void *array, size_t size)
{
  const void *bytes = mpkm_read_bytes(reader, size);
  if (bytes)
    memcpy(array, bytes, size);
}

bool
mpkm_block_notes_read(MpkmBlockNotes *notes, const MpkmHead *head)
{
  MpkmReader reader = {head->notes, head->notes_size, false};
  *notes = (MpkmBlockNotes){0};
  notes->cues.distance = read_cue(&reader);
  notes->cues.channel = read_cue(&reader);
  read_array(&reader, notes->usage, head->own_count);
  return !reader.failed && reader.left == 0;
}

bool
mpkm_session_notes_read(MpkmSessionNotes *notes, const MpkmHead *head)
{
  MpkmReader reader = {head->notes, head->notes_size, false};
  *notes = (MpkmSessionNotes){0};
  notes->oddness = read_cue(&reader);
  if (head->own_count > MPKM_MAX_GAUSSIANS)
    return false;
  read_array(&reader, notes->count_roots, head->own_count);
  return !reader.failed && reader.left == 0;
}

static void
write_cue(MpkmWriter *writer, float cue)
{
  mpkm_write_f32(writer, fmaxf(-LARGEST_CUE, fminf(LARGEST_CUE, cue)));
}

static bool
attach(MpkmWriter *writer, MpkmHead *head, MpkmError *error)
{
  bool ok = writer->failed ? mpkm_fail_memory(error)
                           : mpkm_head_set_notes(head, writer->bytes, writer->size, error);
  free(writer->bytes);
  return ok;
}

bool
mpkm_block_notes_write(const MpkmBlockNotes *notes, MpkmHead *head, MpkmError *error)
{
  MpkmWriter writer = {0};
  write_cue(&writer, notes->cues.distance);
  write_cue(&writer, notes->cues.channel);
  mpkm_write_bytes(&writer, notes->usage, head->own_count);
  return attach(&writer, head, error);
}

bool
mpkm_session_notes_write(const MpkmSessionNotes *notes, MpkmHead *head, MpkmError *error)
{
  MpkmWriter writer = {0};
  write_cue(&writer, notes->oddness);
  mpkm_write_bytes(&writer, notes->count_roots, head->own_count);
  return attach(&writer, head, error);
}
