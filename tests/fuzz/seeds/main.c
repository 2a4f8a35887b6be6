/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* make-seeds TARGET FOLDER: writes well-formed inputs for a fuzz target to start from. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "fpga/host/frame.h"
#include "mpkm/store/edit.h"
#include "tests/support/models.h"
#include "tests/voice/audio.h"

static void
write_seed(const void *bytes, size_t size)
{
  static int count;
  char name[16];
  snprintf(name, sizeof name, "%d", ++count);
  FILE *file = bytes ? fopen(name, "wb") : NULL;
  if (!file || fwrite(bytes, 1, size, file) != size || fclose(file) != 0) {
    perror("cannot write a seed");
    exit(EXIT_FAILURE);
  }
}

/* Only a model that was really enrolled can be updated. It has a counter-example, and as an
 * update of a base, a rival and undo records too. Takes the base. */
static MpkmModel *
enrol(MpkmModel *base)
{
  MpkmBackend *backend = mpkm_backend_open(NULL, NULL, NULL);
  MpkmEnroller *enroller = mpkm_enroller_new(MPKM_TASK_SPEAKER, NULL);
  bool ok = backend && enroller && mpkm_enroller_set_max_vectors(enroller, 64, NULL) &&
            (!base || mpkm_enroller_set_base(enroller, base, true, NULL));
  const char *other = base ? "rival" : NULL;
  for (unsigned talker = 0; ok && talker < 2; talker++) {
    Audio audio = {0};
    audio_add_talk(&audio, talker, 0, SECONDS(6));
    ok = mpkm_enroller_begin_clip(enroller, talker ? "me" : other, NULL) &&
         mpkm_enroller_push(enroller, audio.samples, audio.count, NULL);
    audio_clear(&audio);
  }
  MpkmModel *model = ok ? mpkm_enroller_train(enroller, backend, NULL, NULL, NULL) : NULL;
  if (model && base) {
    ok = mpkm_edit_append(&base, model, NULL);
    mpkm_model_unref(model);
    model = ok ? base : NULL;
  }
  if (!model) {
    fputs("cannot enrol a seed\n", stderr);
    exit(EXIT_FAILURE);
  }
  mpkm_enroller_free(enroller);
  mpkm_backend_close(backend);
  return model;
}

static MpkmModel *
enrol_sound(void)
{
  MpkmBackend *backend = mpkm_backend_open(NULL, NULL, NULL);
  MpkmEnroller *enroller = mpkm_enroller_new(MPKM_TASK_SOUND, NULL);
  Audio audio = {0};
  audio_add_talk(&audio, 0, 0, SECONDS(6));
  bool ok = backend && enroller && mpkm_enroller_set_max_vectors(enroller, 64, NULL) &&
            mpkm_enroller_begin_clip(enroller, "talk", NULL) &&
            mpkm_enroller_push(enroller, audio.samples, audio.count, NULL);
  MpkmModel *model = ok ? mpkm_enroller_train(enroller, backend, NULL, NULL, NULL) : NULL;
  if (!model)
    abort();
  audio_clear(&audio);
  mpkm_enroller_free(enroller);
  mpkm_backend_close(backend);
  return model;
}

static void
seed_model(void)
{
  const char *const labels[] = {"me", "\xc3\xa9\xe2\x82\xac", NULL};
  MpkmModel *models[] = {
      test_audio_model(MPKM_TASK_SPEAKER, labels),
      test_audio_model(MPKM_TASK_SOUND, labels),
      test_format2_model(labels),
      test_format2_model(labels + 1),
      test_encoder_model(labels),
      enrol_sound(),
      enrol(NULL),
      enrol(enrol(NULL)),
      test_table_model(2, 6),
      test_table_model(3, 12),
      test_table_model(3, MPKM_WIDTH_FLOAT),
      NULL,
  };
  for (MpkmModel **model = models; *model; model++) {
    size_t size = 0;
    void *bytes = mpkm_model_to_bytes(*model, &size, NULL);
    write_seed(bytes, size);
    free(bytes);
    mpkm_model_unref(*model);
  }
}

static void
seed_serial(void)
{
  static const size_t counts[] = {1, 2, MPKM_FRAME_MAX_DATA};
  for (size_t i = 0; i < sizeof counts / sizeof *counts; i++) {
    MpkmFrame frame = {.count = 1 + counts[i]};
    frame.words[0] = mpkm_frame_header(i == 1, 4, counts[i], 7);
    /* Every value of a byte, and so those that must be escaped. */
    for (uint32_t word = 0; word < counts[i]; word++)
      frame.words[1 + word] = 0x03020100 + 0x04040404 * word;
    uint8_t bytes[MPKM_FRAME_MAX_BYTES];
    write_seed(bytes, mpkm_frame_encode(&frame, bytes));
  }
}

static void
seed_table(void)
{
  static const char *const texts[] = {
      "a,b,label\n1,2.5,x\n-3e2,4,\"y \"\"z\"\"\"\n",
      "\xef\xbb\xbfThe title\r\na;b;label\r\n1,5;2;x\r\n",
      "a\tb\tday\tlabel\n7\t1\t2\t2024-05-01\tx\n",
      "path,label\na.wav,me\n\"b,\nc.wav\",you\n",
  };
  for (size_t i = 0; i < sizeof texts / sizeof *texts; i++)
    write_seed(texts[i], strlen(texts[i]));

  char utf16[128] = "\xff\xfe";
  for (size_t i = 0; texts[0][i]; i++)
    utf16[2 + 2 * i] = texts[0][i];
  write_seed(utf16, 2 + 2 * strlen(texts[0]));
}

int
main(int argc, char **argv)
{
  static const struct {
    const char *name;
    void (*seed)(void);
  } targets[] = {{"model", seed_model}, {"serial", seed_serial}, {"table", seed_table}};

  if (argc != 3 || chdir(argv[2]) != 0) {
    fputs("usage: make-seeds TARGET FOLDER\n", stderr);
    return EXIT_FAILURE;
  }
  for (size_t i = 0; i < sizeof targets / sizeof *targets; i++) {
    if (strcmp(argv[1], targets[i].name) == 0) {
      targets[i].seed();
      return EXIT_SUCCESS;
    }
  }
  fprintf(stderr, "%s has no seeds for %s\n", __FILE__, argv[1]);
  return EXIT_FAILURE;
}
