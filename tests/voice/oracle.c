/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "tests/voice/oracle.h"

#include <math.h>

#include "mpkm/core/error.h"
#include "mpkm/core/random.h"
#include "tests/support/runner.h"

/* A frame holds whole periods of each tone. They are too faint for the built-in machines. */
#define FRAME 480
#define FIRST_BIN 90
#define AMPLITUDE 0.004

static double
phase(unsigned person, size_t sample)
{
  return 2 * M_PI * (double)((FIRST_BIN + 3 * person) * sample % FRAME) / FRAME;
}

void
oracle_mark(Audio *audio, size_t first, unsigned person)
{
  for (size_t i = first; i < audio->count; i++)
    audio->samples[i] += (float)(AMPLITUDE * sin(phase(person, i)));
}

static double
measure_tone(const float *samples, size_t count, unsigned person)
{
  double folded[FRAME] = {0};
  for (size_t i = 0; i < count; i++)
    folded[i % FRAME] += samples[i];
  double real = 0;
  double imaginary = 0;
  for (size_t i = 0; i < FRAME; i++) {
    real += folded[i] * cos(phase(person, i));
    imaginary += folded[i] * sin(phase(person, i));
  }
  return hypot(real, imaginary);
}

static size_t
embed(void *data, const float *samples, size_t count, float *embedding, size_t capacity,
      MpkmError *error)
{
  Oracle *oracle = data;
  ck_assert_uint_ge(capacity, oracle->size);
  if (oracle->broken)
    return mpkm_fail(error, MPKM_ERROR_FORMAT, "the oracle is broken");
  oracle->calls++;
  oracle->longest = count > oracle->longest ? count : oracle->longest;
  MpkmRandom random = {oracle->network};
  for (unsigned person = 0; person < ORACLE_PEOPLE; person++) {
    double tone = measure_tone(samples, count, person);
    for (size_t i = 0; i < oracle->size; i++)
      embedding[i] =
          (person ? embedding[i] : 0) + (float)(tone * tone * mpkm_random_normal(&random));
  }
  return oracle->size;
}

MpkmEncoder *
oracle_open(Oracle *oracle)
{
  MpkmEncoder *encoder =
      mpkm_encoder_new("oracle.onnx", &(MpkmEncoderFuncs){embed, NULL}, oracle, NULL);
  ck_assert_ptr_nonnull(encoder);
  oracle->calls = 0;
  oracle->longest = 0;
  return encoder;
}

void
oracle_adopt(MpkmModel *model)
{
  static Oracle oracle = {.size = ORACLE_SIZE};
  if (!mpkm_model_get_encoder_name(model))
    return;
  MpkmEncoder *encoder = oracle_open(&oracle);
  ck_assert(mpkm_model_set_encoder(model, encoder, NULL));
  mpkm_encoder_unref(encoder);
}
