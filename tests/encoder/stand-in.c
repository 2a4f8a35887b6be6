/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Takes the ONNX module's place through MPKM_ONNX_MODULE, so that all that is built on an encoder
 * is tested without a runtime. Its embedding is the shape of the mean spectrum.
 *
 * A network is a file that starts with a number, and each number gives other embeddings. A test
 * stalls it by holding an exclusive flock() on the file, and breaks it by emptying the file. It
 * adds L for a load, E for an embedding and R for a release to the file of that name with ".log".
 */
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/file.h>
#include <unistd.h>

#include "mfcc/fbank.h"
#include "mpkm/core/error.h"
#include "mpkm/core/random.h"
#include "mpkm/encoder/runtime.h"

#define SIZE 64
#define SPAN 4 /* bands */

typedef struct Network {
  char *path;
  int log;
} Network;

static void
note(const Network *network, char event)
{
  if (write(network->log, &event, 1) != 1)
    abort();
}

static unsigned long
read_number(const Network *network)
{
  char text[32] = "";
  int file = open(network->path, O_RDONLY | O_CLOEXEC);
  bool ok = file >= 0 && flock(file, LOCK_SH) == 0 && read(file, text, sizeof text - 1) > 0;
  if (file >= 0)
    close(file);
  return ok ? strtoul(text, NULL, 10) : 0;
}

static size_t
embed(void *data, const float *samples, size_t count, float *embedding, size_t capacity,
      MpkmError *error)
{
  note(data, 'E');
  MpkmRandom random = {read_number(data)};
  if (random.state == 0)
    return mpkm_fail(error, MPKM_ERROR_FORMAT, "the stand-in is broken");

  size_t frames = mfcc_fbank_count_frames(count);
  float *features = malloc(frames * MFCC_FBANK_BANDS * sizeof *features);
  if (capacity < SIZE || !features ||
      !mfcc_fbank_compute((MfccFbankOptions){MFCC_WINDOW_POVEY, 1}, samples, count, features))
    abort();
  for (size_t i = 0; i < SIZE; i++) {
    /* The bands that a telephone has, and each against its neighbours. */
    const float *band = features + SPAN + i % 48;
    float sum = 0;
    for (size_t frame = 0; frame < frames; frame++, band += MFCC_FBANK_BANDS)
      sum += 2 * band[0] - band[-SPAN] - band[SPAN];
    embedding[i] = mpkm_random_below(&random, 2) ? sum : -sum;
  }
  free(features);
  return SIZE;
}

static void
release(void *data)
{
  Network *network = data;
  note(network, 'R');
  close(network->log);
  free(network->path);
  free(network);
}

void *
mpkm_onnx_load_v1(const char *path, MpkmEncoderFuncs *funcs, MpkmError *error)
{
  (void)error;
  char *log;
  Network *network = malloc(sizeof *network);
  if (!network || asprintf(&log, "%s.log", path) < 0)
    abort();
  network->path = realpath(path, NULL);
  network->log = open(log, O_WRONLY | O_CREAT | O_APPEND | O_CLOEXEC, 0600);
  free(log);
  note(network, 'L');
  *funcs = (MpkmEncoderFuncs){embed, release};
  return network;
}
