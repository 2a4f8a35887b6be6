/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* An encoder's life, and the checks on what goes into a network and what comes out. */
#include "mpkm/encoder/encoder.h"

#include <limits.h>
#include <math.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>

#include "mpkm/core/error.h"

struct MpkmEncoder {
  atomic_uint references;
  MpkmEncoderFuncs funcs;
  void *data;
  MpkmFingerprint fingerprint; /* its size is 0 until the first embedding */
  char path[];                 /* as it was opened, or else only its name */
};

bool
mpkm_encoder_name_is_valid(const char *name)
{
  return name && *name && strlen(name) <= NAME_MAX && !strchr(name, '/') &&
         strcmp(name, ".") != 0 && strcmp(name, "..") != 0;
}

static bool
all_finite(const float *values, size_t count)
{
  for (size_t i = 0; i < count; i++)
    if (!isfinite(values[i]))
      return false;
  return true;
}

static bool
normalise(float *embedding, size_t size, MpkmError *error)
{
  if (!all_finite(embedding, size))
    return mpkm_fail(error, MPKM_ERROR_FORMAT, "its output is not finite");
  double squares = 0;
  for (size_t i = 0; i < size; i++)
    squares += (double)embedding[i] * embedding[i];
  if (squares == 0)
    return mpkm_fail(error, MPKM_ERROR_FORMAT, "its output is all zeros");
  for (size_t i = 0; i < size; i++)
    embedding[i] = (float)(embedding[i] / sqrt(squares));
  return true;
}

static bool
check_size(const MpkmEncoder *encoder, size_t size, MpkmError *error)
{
  if (size < MPKM_MIN_EMBEDDING || size > MPKM_MAX_EMBEDDING)
    return mpkm_fail(error, MPKM_ERROR_FORMAT,
                     "its output has a size of %zu, and a speaker encoder's must be %d to %d", size,
                     MPKM_MIN_EMBEDDING, MPKM_MAX_EMBEDDING);
  if (encoder->fingerprint.size && size != encoder->fingerprint.size)
    return mpkm_fail(error, MPKM_ERROR_FORMAT,
                     "it is no speaker encoder: its output changed in size from %u to %zu",
                     encoder->fingerprint.size, size);
  return true;
}

/* Runs the network once. */
static size_t
embed_piece(const MpkmEncoder *encoder, const float *samples, size_t count, float *embedding,
            MpkmError *error)
{
  MpkmError cause = {0};
  memset(embedding, 0, MPKM_MAX_EMBEDDING * sizeof *embedding);
  size_t size =
      encoder->funcs.embed(encoder->data, samples, count, embedding, MPKM_MAX_EMBEDDING, &cause);
  if (size == 0) {
    cause.message[sizeof cause.message - 1] = '\0';
    mpkm_error_set(error, cause.code ? cause.code : MPKM_ERROR_FORMAT, "%s",
                   *cause.message ? cause.message : "it gave no embedding");
    return 0;
  }
  return check_size(encoder, size, error) && normalise(embedding, size, error) ? size : 0;
}

/* Padding with silence would move the mean that networks take out of each band. */
static size_t
embed_repeated(const MpkmEncoder *encoder, const float *samples, size_t count, float *embedding,
               MpkmError *error)
{
  float repeated[MPKM_ENCODER_MIN_SAMPLES];
  for (size_t i = 0; i < MPKM_ENCODER_MIN_SAMPLES; i++)
    repeated[i] = samples[i % count];
  return embed_piece(encoder, repeated, MPKM_ENCODER_MIN_SAMPLES, embedding, error);
}

static size_t
embed_pieces(const MpkmEncoder *encoder, const float *samples, size_t count, float *embedding,
             MpkmError *error)
{
  size_t size = encoder->fingerprint.size;
  size_t pieces = (count - 1) / MPKM_ENCODER_MAX_SAMPLES + 1;
  memset(embedding, 0, MPKM_MAX_EMBEDDING * sizeof *embedding);
  for (; pieces > 0; pieces--) {
    float piece[MPKM_MAX_EMBEDDING];
    size_t length = count / pieces;
    if (!embed_piece(encoder, samples, length, piece, error))
      return 0;
    for (size_t i = 0; i < size; i++)
      embedding[i] += piece[i];
    samples += length;
    count -= length;
  }
  return normalise(embedding, size, error) ? size : 0;
}

static size_t
embed(const MpkmEncoder *encoder, const float *samples, size_t count, float *embedding,
      MpkmError *error)
{
  if (count == 0 || !all_finite(samples, count)) {
    mpkm_error_set(error, MPKM_ERROR_ARGUMENT, "it was given %s",
                   count ? "samples that are not finite" : "no samples");
    return 0;
  }
  if (count < MPKM_ENCODER_MIN_SAMPLES)
    return embed_repeated(encoder, samples, count, embedding, error);
  if (count > MPKM_ENCODER_MAX_SAMPLES)
    return embed_pieces(encoder, samples, count, embedding, error);
  return embed_piece(encoder, samples, count, embedding, error);
}

size_t
mpkm_encoder_embed(const MpkmEncoder *encoder, const float *samples, size_t count,
                   float embedding[MPKM_MAX_EMBEDDING], MpkmError *error)
{
  size_t size = embed(encoder, samples, count, embedding, error);
  if (size == 0)
    mpkm_error_prefix(error, encoder->path);
  return size;
}

/* A second run, on less of the signal, finds a network that gives a value for each frame or that
 * takes one length only. It then fails now, and not in the middle of a stream. */
static bool
take_fingerprint(MpkmEncoder *encoder, MpkmError *error)
{
  float *signal = malloc(MPKM_FINGERPRINT_SAMPLES * sizeof *signal);
  if (!signal)
    return mpkm_fail_memory(error);
  mpkm_fingerprint_signal(signal);

  float embedding[MPKM_MAX_EMBEDDING];
  size_t size = embed_piece(encoder, signal, MPKM_FINGERPRINT_SAMPLES, embedding, error);
  encoder->fingerprint = mpkm_fingerprint_make(embedding, size);
  bool ok = size && embed_piece(encoder, signal, MPKM_ENCODER_MIN_SAMPLES, embedding, error);
  free(signal);
  return ok;
}

MpkmEncoder *
mpkm_encoder_new_at(const char *path, const MpkmEncoderFuncs *funcs, void *data,
                    MpkmFingerprint *fingerprint, MpkmError *error)
{
  MpkmEncoder *encoder = calloc(1, sizeof *encoder + strlen(path) + 1);
  if (!encoder) {
    mpkm_fail_memory(error);
    return NULL;
  }
  atomic_init(&encoder->references, 1);
  encoder->funcs = *funcs;
  encoder->data = data;
  memcpy(encoder->path, path, strlen(path) + 1);
  encoder->fingerprint = *fingerprint;
  if (fingerprint->size == 0 && !take_fingerprint(encoder, error)) {
    mpkm_error_prefix(error, path);
    free(encoder);
    return NULL;
  }
  *fingerprint = encoder->fingerprint;
  return encoder;
}

MpkmEncoder *
mpkm_encoder_new(const char *name, const MpkmEncoderFuncs *funcs, void *data, MpkmError *error)
{
  if (!mpkm_encoder_name_is_valid(name) || !funcs || !funcs->embed) {
    mpkm_error_set(error, MPKM_ERROR_ARGUMENT,
                   "an encoder needs an embed function, and a file's name without a folder");
    return NULL;
  }
  return mpkm_encoder_new_at(name, funcs, data, &(MpkmFingerprint){0}, error);
}

MpkmEncoder *
mpkm_encoder_ref(MpkmEncoder *encoder)
{
  atomic_fetch_add(&encoder->references, 1);
  return encoder;
}

void
mpkm_encoder_unref(MpkmEncoder *encoder)
{
  if (!encoder || atomic_fetch_sub(&encoder->references, 1) != 1)
    return;
  if (encoder->funcs.release)
    encoder->funcs.release(encoder->data);
  free(encoder);
}

const char *
mpkm_encoder_get_name(const MpkmEncoder *encoder)
{
  return basename(encoder->path);
}

const char *
mpkm_encoder_get_path(const MpkmEncoder *encoder)
{
  return encoder->path;
}

const MpkmFingerprint *
mpkm_encoder_get_fingerprint(const MpkmEncoder *encoder)
{
  return &encoder->fingerprint;
}
