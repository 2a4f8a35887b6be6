/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "mpkm/voice/speaker/tables.h"

#include "mpkm/core/error.h"

static void
read_floats(MpkmReader *reader, float *values, size_t count)
{
  for (size_t i = 0; i < count; i++)
    values[i] = mpkm_read_f32(reader);
}

static uint32_t
read_count(MpkmReader *reader, uint32_t largest)
{
  uint32_t count = mpkm_read_u32(reader);
  reader->failed |= count > largest;
  return reader->failed ? 0 : count;
}

static void
read_mixture(MpkmReader *reader, MpkmMixture *mixture, uint32_t bands)
{
  mfcc_dct_init(&mixture->dct, bands);
  mixture->count = read_count(reader, MPKM_MAX_GAUSSIANS);
  read_floats(reader, mixture->offset, MPKM_CEPSTRA);
  read_floats(reader, mixture->scale, MPKM_CEPSTRA);
  for (size_t row = 0; row < sizeof mixture->density / sizeof *mixture->density; row++)
    read_floats(reader, mixture->density[row], mixture->count);
  read_floats(reader, mixture->shares, mixture->count);
  mixture->session_step = mpkm_read_f32(reader);
  read_floats(reader, mixture->session_gains, MPKM_SESSION_RANK);
  mixture->gaussians = mpkm_read_bytes(reader, mixture->count * sizeof(MpkmGaussian));
}

static void
read_cohort(MpkmReader *reader, MpkmCohort *cohort)
{
  cohort->least_variance = mpkm_read_f32(reader);
  for (size_t row = 0; row < MPKM_COHORT_RANK; row++)
    read_floats(reader, cohort->voices[row], MPKM_COHORT_VOICES);
}

static void
read_calibration(MpkmReader *reader, MpkmCalibration *calibration)
{
  float values[sizeof *calibration / sizeof(float)];
  read_floats(reader, values, sizeof values / sizeof *values);
  memcpy(calibration, values, sizeof values);
}

static MpkmReader
read_part(MpkmReader *reader)
{
  uint32_t size = mpkm_read_u32(reader);
  const uint8_t *bytes = mpkm_read_bytes(reader, size);
  return (MpkmReader){bytes, bytes ? size : 0, !bytes};
}

bool
mpkm_tables_parse(MpkmTables *tables, const void *bytes, size_t size, MpkmError *error)
{
  MpkmReader reader = {bytes, size, false};
  MpkmReader activity = read_part(&reader);
  MpkmReader background = read_part(&reader);
  bool ok = !reader.failed &&
            mpkm_activity_table_parse(&tables->activity, activity.next, activity.left, NULL) &&
            mpkm_background_parse(&tables->background, background.next, background.left, NULL);
  tables->background.settings.spectra = 1;
  for (unsigned band = 0; ok && band < MPKM_BANDS; band++) {
    read_mixture(&reader, &tables->mixtures[band],
                 tables->background.settings.band[band].bands.count);
    read_cohort(&reader, &tables->mixtures[band].cohort);
    read_calibration(&reader, &tables->calibrations[band]);
  }
  /* Working the checksum out would page in the tables of bands that are never used. */
  tables->checksum = mpkm_read_u32(&reader);
  return (ok && !reader.failed && reader.left == 0) ||
         mpkm_fail(error, MPKM_ERROR_FORMAT, "the built-in background is damaged");
}
