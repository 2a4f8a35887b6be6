/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "mpkm/core/bytes.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#define CRC32_POLYNOMIAL 0xedb88320U

void
mpkm_write_bytes(MpkmWriter *writer, const void *bytes, size_t size)
{
  if (writer->failed || size == 0)
    return;
  if (size > writer->capacity - writer->size) {
    size_t capacity = writer->size + writer->size / 2 + size;
    uint8_t *grown = realloc(writer->bytes, capacity);
    if (!grown) {
      writer->failed = true;
      return;
    }
    writer->bytes = grown;
    writer->capacity = capacity;
  }
  memcpy(writer->bytes + writer->size, bytes, size);
  writer->size += size;
}

static void
store_number(uint8_t *bytes, uint64_t value, size_t size)
{
  for (size_t i = 0; i < size; i++)
    bytes[i] = (uint8_t)(value >> (8 * i));
}

static void
write_number(MpkmWriter *writer, uint64_t value, size_t size)
{
  uint8_t bytes[sizeof value];
  store_number(bytes, value, size);
  mpkm_write_bytes(writer, bytes, size);
}

void
mpkm_write_i16(MpkmWriter *writer, int16_t value)
{
  write_number(writer, (uint16_t)value, sizeof value);
}

void
mpkm_write_u32(MpkmWriter *writer, uint32_t value)
{
  write_number(writer, value, sizeof value);
}

void
mpkm_write_i32(MpkmWriter *writer, int32_t value)
{
  write_number(writer, (uint32_t)value, sizeof value);
}

void
mpkm_write_f32(MpkmWriter *writer, float value)
{
  uint32_t bits;
  memcpy(&bits, &value, sizeof bits);
  write_number(writer, bits, sizeof bits);
}

void
mpkm_write_f64(MpkmWriter *writer, double value)
{
  uint64_t bits;
  memcpy(&bits, &value, sizeof bits);
  write_number(writer, bits, sizeof bits);
}

void
mpkm_write_string(MpkmWriter *writer, const char *string)
{
  mpkm_write_bytes(writer, string, strlen(string) + 1);
}

void
mpkm_write_u32_at(MpkmWriter *writer, size_t offset, uint32_t value)
{
  if (!writer->failed)
    store_number(writer->bytes + offset, value, sizeof value);
}

const void *
mpkm_read_bytes(MpkmReader *reader, size_t size)
{
  if (reader->failed || size > reader->left) {
    reader->failed = true;
    return NULL;
  }
  const uint8_t *bytes = reader->next;
  reader->next += size;
  reader->left -= size;
  return bytes;
}

static uint64_t
read_number(MpkmReader *reader, size_t size)
{
  const uint8_t *bytes = mpkm_read_bytes(reader, size);
  uint64_t value = 0;
  for (size_t i = 0; bytes && i < size; i++)
    value |= (uint64_t)bytes[i] << (8 * i);
  return value;
}

int16_t
mpkm_read_i16(MpkmReader *reader)
{
  return (int16_t)read_number(reader, sizeof(int16_t));
}

uint32_t
mpkm_read_u32(MpkmReader *reader)
{
  return (uint32_t)read_number(reader, sizeof(uint32_t));
}

int32_t
mpkm_read_i32(MpkmReader *reader)
{
  return (int32_t)read_number(reader, sizeof(int32_t));
}

float
mpkm_read_f32(MpkmReader *reader)
{
  uint32_t bits = mpkm_read_u32(reader);
  float value;
  memcpy(&value, &bits, sizeof value);
  reader->failed |= !isfinite(value);
  return reader->failed ? 0 : value;
}

double
mpkm_read_f64(MpkmReader *reader)
{
  uint64_t bits = read_number(reader, sizeof bits);
  double value;
  memcpy(&value, &bits, sizeof value);
  reader->failed |= !isfinite(value);
  return reader->failed ? 0 : value;
}

const char *
mpkm_read_string(MpkmReader *reader)
{
  size_t length = reader->left ? strnlen((const char *)reader->next, reader->left) : 0;
  const char *string = mpkm_read_bytes(reader, length + 1);
  return string ? string : "";
}

uint32_t
mpkm_crc32(const void *bytes, size_t size)
{
  uint32_t table[256];
  for (uint32_t i = 0; i < 256; i++) {
    uint32_t entry = i;
    for (int bit = 0; bit < 8; bit++)
      entry = (entry >> 1) ^ (entry & 1 ? CRC32_POLYNOMIAL : 0);
    table[i] = entry;
  }

  uint32_t crc = UINT32_MAX;
  for (size_t i = 0; i < size; i++)
    crc = (crc >> 8) ^ table[(crc ^ ((const uint8_t *)bytes)[i]) & 0xff];
  return ~crc;
}
