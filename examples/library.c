/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The library alone: enrols a voice from one recording, and judges others.
 *
 *   cc library.c $(pkg-config --cflags --libs mpkm) -o library
 *   sox me.wav -r 16000 -c 1 me.f32
 *   ./library me.f32 somebody.f32...
 */
#include <mpkm/mpkm.h>
#include <stdio.h>
#include <stdlib.h>

#define BLOCK 1024

static void
require(bool ok, const MpkmError *error)
{
  if (!ok) {
    fprintf(stderr, "%s\n", error->message);
    exit(EXIT_FAILURE);
  }
}

static FILE *
open_audio(const char *path)
{
  FILE *file = fopen(path, "rb");
  if (!file) {
    perror(path);
    exit(EXIT_FAILURE);
  }
  return file;
}

static MpkmModel *
enrol(const char *path, MpkmBackend *backend)
{
  MpkmError error;
  MpkmEnroller *enroller = mpkm_enroller_new(MPKM_TASK_SPEAKER, &error);
  require(enroller && mpkm_enroller_begin_clip(enroller, "me", &error), &error);

  FILE *file = open_audio(path);
  float samples[BLOCK];
  for (size_t count; (count = fread(samples, sizeof *samples, BLOCK, file)) > 0;)
    require(mpkm_enroller_push(enroller, samples, count, &error), &error);
  fclose(file);

  MpkmModel *model = mpkm_enroller_train(enroller, backend, NULL, NULL, &error);
  require(model != NULL, &error);
  mpkm_enroller_free(enroller);
  return model;
}

static void
print_result(const MpkmResult *result, void *path)
{
  if (result->final)
    printf("%s: %s (score %.2f)\n", (const char *)path, result->accepted ? "accepted" : "rejected",
           result->score);
}

static void
judge(MpkmListener *listener, char *path)
{
  MpkmError error;
  mpkm_listener_set_callback(listener, print_result, path);

  FILE *file = open_audio(path);
  float samples[BLOCK];
  for (size_t count; (count = fread(samples, sizeof *samples, BLOCK, file)) > 0;)
    require(mpkm_listener_push(listener, samples, count, &error), &error);
  fclose(file);
  require(mpkm_listener_finish(listener, &error), &error);
}

int
main(int argc, char **argv)
{
  if (argc < 3) {
    fputs("usage: library ENROL.f32 TEST.f32...  (raw mono floats at 16 kHz)\n", stderr);
    return EXIT_FAILURE;
  }

  MpkmError error;
  MpkmBackend *backend = mpkm_backend_open("cpu", NULL, &error);
  require(backend != NULL, &error);
  MpkmModel *model = enrol(argv[1], backend);
  MpkmListener *listener = mpkm_listener_new(model, backend, &error);
  require(listener != NULL, &error);

  mpkm_listener_set_pause(listener, 0); /* one result for each file */
  for (int i = 2; i < argc; i++)
    judge(listener, argv[i]);

  mpkm_listener_free(listener);
  mpkm_model_unref(model);
  mpkm_backend_close(backend);
  return EXIT_SUCCESS;
}
