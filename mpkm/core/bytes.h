/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Little-endian writing and reading. A failure sticks, so callers check once, at the end. */
#ifndef MPKM_CORE_BYTES_H
#define MPKM_CORE_BYTES_H

#include <mpkm/base.h>

/* Starts zeroed. The caller frees bytes. */
typedef struct MpkmWriter {
  uint8_t *bytes;
  size_t size;
  size_t capacity;
  bool failed; /* out of memory */
} MpkmWriter;

void mpkm_write_bytes(MpkmWriter *writer, const void *bytes, size_t size);
void mpkm_write_i16(MpkmWriter *writer, int16_t value);
void mpkm_write_u32(MpkmWriter *writer, uint32_t value);
void mpkm_write_i32(MpkmWriter *writer, int32_t value);
void mpkm_write_f32(MpkmWriter *writer, float value);
void mpkm_write_f64(MpkmWriter *writer, double value);
/* With its closing NUL. */
void mpkm_write_string(MpkmWriter *writer, const char *string);
/* Overwrites four bytes that were written before. */
void mpkm_write_u32_at(MpkmWriter *writer, size_t offset, uint32_t value);

typedef struct MpkmReader {
  const uint8_t *next;
  size_t left;
  bool failed; /* it ran out of bytes, or met a float that is not finite */
} MpkmReader;

/* After a failure these give NULL, 0 or "". Pointers lead into the reader's bytes. */
const void *mpkm_read_bytes(MpkmReader *reader, size_t size);
int16_t mpkm_read_i16(MpkmReader *reader);
uint32_t mpkm_read_u32(MpkmReader *reader);
int32_t mpkm_read_i32(MpkmReader *reader);
float mpkm_read_f32(MpkmReader *reader);
double mpkm_read_f64(MpkmReader *reader);
const char *mpkm_read_string(MpkmReader *reader);

/* The CRC-32 of zlib and Ethernet. */
uint32_t mpkm_crc32(const void *bytes, size_t size);

#endif
