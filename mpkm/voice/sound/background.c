/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "mpkm/voice/sound/background.h"

#include "mpkm/core/error.h"

static size_t
rows_before(const MpkmSoundBackground *background, unsigned kind)
{
  size_t count = 0;
  for (unsigned earlier = 0; earlier < kind; earlier++)
    count += background->counts[earlier];
  return count;
}

MpkmRows
mpkm_sound_background_rows(const MpkmSoundBackground *background, MpkmSoundKind first,
                           MpkmSoundKind last)
{
  size_t start = rows_before(background, first);
  return (MpkmRows){background->rows + start, rows_before(background, last + 1) - start};
}

void
mpkm_sound_background_write(const MpkmSoundBackground *background, MpkmWriter *writer)
{
  for (unsigned kind = 0; kind < MPKM_SOUND_KINDS; kind++)
    mpkm_write_u32(writer, background->counts[kind]);
  mpkm_write_bytes(writer, background->rows,
                   rows_before(background, MPKM_SOUND_KINDS) * sizeof(MpkmFeatures));
}

static void
read_band(MpkmSoundBackground *background, MpkmReader *reader)
{
  for (unsigned kind = 0; kind < MPKM_SOUND_KINDS; kind++) {
    background->counts[kind] = mpkm_read_u32(reader);
    reader->failed |= background->counts[kind] == 0 && kind != MPKM_SOUND_EVENT;
  }
  background->rows =
      mpkm_read_bytes(reader, rows_before(background, MPKM_SOUND_KINDS) * sizeof(MpkmFeatures));
}

bool
mpkm_sound_background_parse(MpkmSoundBackground *background, unsigned band, const void *bytes,
                            size_t size, MpkmError *error)
{
  MpkmReader reader = {bytes, size, false};
  MpkmSoundBackground other;
  for (unsigned b = 0; b < MPKM_SOUND_BANDS; b++)
    read_band(b == band ? background : &other, &reader);
  return (!reader.failed && reader.left == 0) ||
         mpkm_fail(error, MPKM_ERROR_FORMAT, "the built-in background for sounds is damaged");
}
