/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "mpkm/voice/speaker/activity_table.h"

#include <stdlib.h>

#include "mfcc/wide.h"
#include "mpkm/core/error.h"

#define ROW_GROUP 8

void
mpkm_activity_table_write(const MpkmActivityTable *table, MpkmWriter *writer)
{
  for (size_t row = 0; row < MPKM_ACTIVITY_INPUTS; row++) {
    for (size_t i = 0; i < MPKM_ACTIVITY_FEATURES; i++)
      mpkm_write_i16(writer, table->projection[row][i]);
  }
  for (size_t row = 0; row < MPKM_ACTIVITY_INPUTS; row++)
    mpkm_write_i32(writer, table->offsets[row]);
  mpkm_write_i32(writer, table->kernel_gamma);
  mpkm_write_i32(writer, table->decision_gamma);
  mpkm_write_i32(writer, table->norm_gamma);
  mpkm_write_bytes(writer, table->vectors, sizeof table->vectors);
  for (int side = 0; side < MPKM_SIDES; side++) {
    for (size_t j = 0; j < MPKM_ACTIVITY_VECTORS; j++)
      mpkm_write_i16(writer, table->weights[side][j]);
  }
  if (!writer->failed)
    mpkm_write_u32(writer, mpkm_crc32(writer->bytes, writer->size));
}

static bool
projection_cannot_overflow(const MpkmActivityTable *table)
{
  for (size_t row = 0; row < MPKM_ACTIVITY_INPUTS; row++) {
    int64_t reach = llabs(table->offsets[row]);
    for (size_t i = 0; i < MPKM_ACTIVITY_FEATURES; i++)
      reach += (int64_t)abs(table->projection[row][i]) * MPKM_ACTIVITY_FEATURE_LIMIT;
    if (reach > INT32_MAX)
      return false;
  }
  return true;
}

bool
mpkm_activity_table_parse(MpkmActivityTable *table, const void *bytes, size_t size,
                          MpkmError *error)
{
  MpkmReader reader = {bytes, size, false};
  for (size_t row = 0; row < MPKM_ACTIVITY_INPUTS; row++) {
    for (size_t i = 0; i < MPKM_ACTIVITY_FEATURES; i++)
      table->projection[row][i] = mpkm_read_i16(&reader);
  }
  for (size_t row = 0; row < MPKM_ACTIVITY_INPUTS; row++)
    table->offsets[row] = mpkm_read_i32(&reader);
  table->kernel_gamma = mpkm_read_i32(&reader);
  table->decision_gamma = mpkm_read_i32(&reader);
  table->norm_gamma = mpkm_read_i32(&reader);
  const void *vectors = mpkm_read_bytes(&reader, sizeof table->vectors);
  if (vectors)
    memcpy(table->vectors, vectors, sizeof table->vectors);
  for (int side = 0; side < MPKM_SIDES; side++) {
    for (size_t j = 0; j < MPKM_ACTIVITY_VECTORS; j++)
      table->weights[side][j] = mpkm_read_i16(&reader);
  }
  uint32_t checksum = mpkm_read_u32(&reader);
  return (!reader.failed && reader.left == 0 &&
          checksum == mpkm_crc32(bytes, size - sizeof checksum) &&
          projection_cannot_overflow(table)) ||
         mpkm_fail(error, MPKM_ERROR_FORMAT, "the voice activity detector's table is damaged");
}

bool
mpkm_activity_table_build_machine(const MpkmActivityTable *table, MpkmMachine *machine,
                                  MpkmError *error)
{
  machine->width = MPKM_DEFAULT_WIDTH;
  machine->features = MPKM_ACTIVITY_INPUTS;
  machine->kernel_gamma = table->kernel_gamma;
  machine->norm_gamma = table->norm_gamma;
  if (!mpkm_machine_alloc_shared(machine, MPKM_ACTIVITY_VECTORS, error))
    return false;
  memcpy(machine->shared, table->vectors, sizeof table->vectors);

  MpkmHead *head = mpkm_machine_add_head(machine, 0, 0, error);
  if (!head)
    return false;
  head->decision_gamma = table->decision_gamma;
  for (int side = 0; side < MPKM_SIDES; side++)
    memcpy(head->weights[side], table->weights[side], sizeof table->weights[side]);
  return mpkm_machine_check(machine, error);
}

MFCC_WIDE static void
project(const MpkmActivityTable *table, const int16_t *features,
        int8_t inputs[MPKM_ACTIVITY_INPUTS])
{
  /* Rows go in groups, which share the loads of the features. */
  int32_t sums[MPKM_ACTIVITY_INPUTS];
  for (size_t first = 0; first < MPKM_ACTIVITY_INPUTS; first += ROW_GROUP) {
    int32_t group[ROW_GROUP] = {0};
    for (size_t i = 0; i < MPKM_ACTIVITY_FEATURES; i++) {
      for (size_t row = 0; row < ROW_GROUP; row++)
        group[row] += table->projection[first + row][i] * features[i];
    }
    memcpy(sums + first, group, sizeof group);
  }

  for (size_t row = 0; row < MPKM_ACTIVITY_INPUTS; row++) {
    int32_t input = (table->offsets[row] + sums[row]) >> MPKM_ACTIVITY_PROJECTION_BITS;
    input = input < INT8_MAX ? input : INT8_MAX;
    inputs[row] = (int8_t)(input > -INT8_MAX ? input : -INT8_MAX);
  }
}

void
mpkm_activity_table_project(const MpkmActivityTable *table, const int16_t *features,
                            int8_t inputs[MPKM_ACTIVITY_INPUTS])
{
  project(table, features, inputs);
}
