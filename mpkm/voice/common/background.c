/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "mpkm/voice/common/background.h"

#include "mpkm/core/error.h"
#include "mpkm/cpu/kmeans.h"

#define KMEANS_ROUNDS 5

static bool
choose(MpkmCpuLevel level, const MpkmFeatures *vectors, uint32_t count, MpkmFeatures *chosen,
       uint32_t wanted, MpkmError *error)
{
  if (wanted > 0 && wanted < count)
    return mpkm_kmeans(level, (const int8_t *)vectors, count, MPKM_FEATURES, (int8_t *)chosen,
                       wanted, KMEANS_ROUNDS, error);
  memcpy(chosen, vectors, wanted * sizeof *chosen);
  return true;
}

bool
mpkm_background_choose_shared(const MpkmBackgroundBand *band, uint32_t voices, uint32_t sounds,
                              MpkmCpuLevel level, MpkmFeatures *shared, MpkmError *error)
{
  return choose(level, band->vectors, band->voice_vectors, shared, voices, error) &&
         choose(level, band->vectors + band->voice_vectors, band->sound_vectors, shared + voices,
                sounds, error);
}

static size_t
vectors_size(const MpkmBackgroundBand *band)
{
  return ((size_t)band->voice_vectors + band->sound_vectors) * sizeof(MpkmFeatures);
}

static size_t
samples_size(const MpkmBackgroundBand *band)
{
  return ((size_t)band->voice_samples + band->sound_samples) * sizeof(MpkmFeatures);
}

void
mpkm_background_write(const MpkmBackground *background, MpkmWriter *writer)
{
  for (const MpkmBackgroundBand *band = background->band; band < background->band + MPKM_BANDS;
       band++) {
    mpkm_write_u32(writer, band->voice_vectors);
    mpkm_write_u32(writer, band->sound_vectors);
    mpkm_write_u32(writer, band->voice_samples);
    mpkm_write_u32(writer, band->sound_samples);
    mpkm_write_bytes(writer, band->vectors, vectors_size(band));
    mpkm_write_bytes(writer, band->samples, samples_size(band));
  }
  mpkm_voice_settings_write(&background->settings, writer);
}

bool
mpkm_background_parse(MpkmBackground *background, const void *bytes, size_t size, MpkmError *error)
{
  MpkmReader reader = {bytes, size, false};
  for (MpkmBackgroundBand *band = background->band; band < background->band + MPKM_BANDS; band++) {
    band->voice_vectors = mpkm_read_u32(&reader);
    band->sound_vectors = mpkm_read_u32(&reader);
    band->voice_samples = mpkm_read_u32(&reader);
    band->sound_samples = mpkm_read_u32(&reader);
    band->vectors = mpkm_read_bytes(&reader, vectors_size(band));
    band->samples = mpkm_read_bytes(&reader, samples_size(band));
  }
  return (!reader.failed && mpkm_voice_settings_parse(&background->settings, MPKM_BANDS,
                                                      reader.next, reader.left, NULL)) ||
         mpkm_fail(error, MPKM_ERROR_FORMAT, "the built-in background is damaged");
}
