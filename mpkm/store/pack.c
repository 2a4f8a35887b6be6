/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "mpkm/store/pack.h"

#define CHANCE_BITS 12
#define LEARNING_SHIFT 6
#define CONTEXTS 8

typedef struct Coder {
  uint32_t low;
  uint32_t high;
  /* That the next bit is 1, by the byte's context and its bits so far. */
  uint16_t chances[CONTEXTS][256];
} Coder;

static void
init(Coder *coder)
{
  coder->low = 0;
  coder->high = UINT32_MAX;
  for (size_t context = 0; context < CONTEXTS; context++) {
    for (size_t i = 0; i < 256; i++)
      coder->chances[context][i] = 1 << (CHANCE_BITS - 1);
  }
}

/* A machine's weights take two bytes each, and are much like the one before. The codes of session
 * vectors come in runs of the largest values. */
static uint16_t *
chances_at(Coder *coder, const uint8_t *bytes, size_t at)
{
  if (at < 4)
    return coder->chances[0];
  bool code = bytes[at - 1] == INT8_MAX || bytes[at - 1] == (uint8_t)-INT8_MAX;
  return coder->chances[(bytes[at - 2] == bytes[at - 4]) | (bytes[at - 1] == bytes[at - 3]) << 1 |
                        code << 2];
}

static uint32_t
split(const Coder *coder, uint16_t chance)
{
  return coder->low + (uint32_t)((uint64_t)(coder->high - coder->low) * chance >> CHANCE_BITS);
}

static void
narrow(Coder *coder, uint16_t *chance, bool bit)
{
  uint32_t middle = split(coder, *chance);
  if (bit) {
    coder->high = middle;
    *chance += ((1 << CHANCE_BITS) - *chance) >> LEARNING_SHIFT;
  } else {
    coder->low = middle + 1;
    *chance -= *chance >> LEARNING_SHIFT;
  }
}

/* Takes out the top byte, once it is settled. */
static bool
shift(Coder *coder, uint8_t *byte)
{
  if ((coder->low ^ coder->high) >> 24)
    return false;
  *byte = (uint8_t)(coder->low >> 24);
  coder->low <<= 8;
  coder->high = coder->high << 8 | UINT8_MAX;
  return true;
}

void
mpkm_pack(MpkmWriter *packed, const uint8_t *bytes, size_t size)
{
  Coder coder;
  init(&coder);
  for (size_t at = 0; at < size; at++) {
    uint16_t *chances = chances_at(&coder, bytes, at);
    for (unsigned node = 1, place = 8; place-- > 0;) {
      bool bit = bytes[at] >> place & 1;
      narrow(&coder, &chances[node], bit);
      node = node << 1 | bit;
      for (uint8_t byte; shift(&coder, &byte);)
        mpkm_write_bytes(packed, &byte, 1);
    }
  }
  for (unsigned place = 32; place > 0; place -= 8)
    mpkm_write_bytes(packed, &(uint8_t){(uint8_t)(coder.low >> (place - 8))}, 1);
}

static uint32_t
read_on(MpkmReader *packed, uint32_t window)
{
  const uint8_t *byte = mpkm_read_bytes(packed, 1);
  return window << 8 | (byte ? *byte : 0);
}

void
mpkm_unpack(MpkmReader *packed, uint8_t *bytes, size_t size)
{
  Coder coder;
  init(&coder);
  uint32_t window = 0;
  for (size_t i = 0; i < sizeof window; i++)
    window = read_on(packed, window);
  for (size_t at = 0; at < size && !packed->failed; at++) {
    uint16_t *chances = chances_at(&coder, bytes, at);
    unsigned node = 1;
    while (node < 256) {
      bool bit = window <= split(&coder, chances[node]);
      narrow(&coder, &chances[node], bit);
      node = node << 1 | bit;
      for (uint8_t byte; shift(&coder, &byte);)
        window = read_on(packed, window);
    }
    bytes[at] = (uint8_t)node;
  }
}
