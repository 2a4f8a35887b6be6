/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* embed NETWORK: prints the embedding of the 32-bit floats on standard input, a value a line.
 * embed NETWORK OTHER: does so only if a model that was enrolled with OTHER would take NETWORK. */
#include <stdio.h>

#include "mpkm/encoder/encoder.h"

static float samples[4 * MPKM_ENCODER_MAX_SAMPLES];

static bool
is_like(const MpkmEncoder *encoder, const char *path, MpkmError *error)
{
  MpkmEncoder *other = mpkm_encoder_open(path, error);
  bool like = other && mpkm_encoder_check(encoder, mpkm_encoder_get_name(other),
                                          mpkm_encoder_get_fingerprint(other), error);
  mpkm_encoder_unref(other);
  return like;
}

int
main(int argc, char **argv)
{
  MpkmError error;
  float embedding[MPKM_MAX_EMBEDDING];
  size_t size = 0;
  MpkmEncoder *encoder = mpkm_encoder_open(argv[1], &error);
  if (encoder && (argc < 3 || is_like(encoder, argv[2], &error))) {
    size_t count = fread(samples, sizeof *samples, sizeof samples / sizeof *samples, stdin);
    size = mpkm_encoder_embed(encoder, samples, count, embedding, &error);
  }
  for (size_t i = 0; i < size; i++)
    printf("%.7f\n", embedding[i]);
  if (size == 0)
    fprintf(stderr, "%s\n", error.message);
  mpkm_encoder_unref(encoder);
  return size ? 0 : 2;
}
