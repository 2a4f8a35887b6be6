/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Makes the module that MPKM_SLOWED_MODULE names as slow as on a small board: a call takes ten
 * times its CPU time, and at least ten times what CAM++ takes on a desktop. It serves one kind of
 * module, through MPKM_ONNX_MODULE. */
#include <dlfcn.h>
#include <math.h>
#include <stdlib.h>
#include <time.h>
#include <unistd.h>

#include <mpkm/voice.h>

#include "mpkm/encoder/runtime.h"

#define FACTOR 10
#define DESKTOP_SPEED 70 /* times real time */

static MpkmEncoderFuncs inner;

static double
cpu_seconds(void)
{
  struct timespec now;
  clock_gettime(CLOCK_THREAD_CPUTIME_ID, &now);
  return (double)now.tv_sec + (double)now.tv_nsec / 1e9;
}

static size_t
embed(void *data, const float *samples, size_t count, float *embedding, size_t capacity,
      MpkmError *error)
{
  double start = cpu_seconds();
  size_t size = inner.embed(data, samples, count, embedding, capacity, error);
  double spent = cpu_seconds() - start;
  double usual = (double)count / MPKM_SAMPLE_RATE / DESKTOP_SPEED;
  usleep((useconds_t)(1e6 * (FACTOR * fmax(spent, usual) - spent)));
  return size;
}

void *
mpkm_onnx_load_v1(const char *path, MpkmEncoderFuncs *funcs, MpkmError *error)
{
  MpkmOnnxLoad *load;
  void *module = dlopen(getenv("MPKM_SLOWED_MODULE"), RTLD_NOW | RTLD_LOCAL);
  if (!module)
    abort();
  *(void **)&load = dlsym(module, "mpkm_onnx_load_v1");
  void *data = load(path, &inner, error);
  *funcs = (MpkmEncoderFuncs){embed, inner.release};
  return data;
}
