/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* A model stored with any release opens whole, and gives the scores that it gave then.
 *
 * A folder for each format holds such models, made from synthetic sound, and their scores. They
 * never change. For a new format, MPKM_WRITE_MODELS=FOLDER makes this program write voices there.
 */
#include <mpkm/mpkm.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "mpkm/core/model.h"
#include "mpkm/file.h"
#include "tests/voice/harness.h"
#include "tests/voice/oracle.h"

static const char *const kept[] = {"format-1/speaker", "format-1/sound",  "format-1/table",
                                   "format-2/speaker", "format-2/capped", "format-3/speaker",
                                   "format-3/encoder", "format-3/sound"};

enum {
  TALKERS = 4,
  COLUMNS = 2
};

/* A wide voice that was updated in noise, a narrow one, a hidden rival, a counter-example and a
 * section of a later release. */
static void
write_voices(const char *path, MpkmEncoder *encoder)
{
  Audio audio = {0};
  for (unsigned step = 0; step < 3; step++) {
    MpkmModel *base = step ? mpkm_model_load(path, NULL) : NULL;
    MpkmEnroller *enroller = mpkm_enroller_new(MPKM_TASK_SPEAKER, NULL);
    const char *label = step == 1 ? "narrow" : "wíde";
    ck_assert((!encoder || mpkm_enroller_set_encoder(enroller, encoder, NULL)) &&
              mpkm_enroller_set_base(enroller, base, step == 2, NULL) &&
              mpkm_enroller_set_target(enroller, label, NULL));
    audio_add_talk(&audio, step % 2, step, SECONDS(step == 2 ? 4 : 12));
    oracle_mark(&audio, 0, step % 2);
    if (step == 1)
      audio_narrow(&audio);
    if (step == 2)
      audio_mix_noise(&audio, 0.01F);
    enrol_clip(enroller, label, &audio);
    if (step == 0) {
      audio_add_talk(&audio, 2, 0, SECONDS(12));
      oracle_mark(&audio, 0, 2);
      enrol_clip(enroller, "hidden", &audio);
      audio_add_talk(&audio, 3, 0, SECONDS(4));
      enrol_clip(enroller, NULL, &audio);
    }
    MpkmModel *model = train(enroller);
    ck_assert(step > 0 ||
              mpkm_sections_add(&model->sections, "next", MPKM_WHOLE_MODEL, "kept", 4, NULL));
    ck_assert((step ? mpkm_model_append : mpkm_model_save)(model, path, NULL));
    mpkm_model_unref(model);
    mpkm_model_unref(base);
  }
}

static void
write_sounds(const char *path)
{
  MpkmEnroller *enroller = mpkm_enroller_new(MPKM_TASK_SOUND, NULL);
  for (unsigned talker = 0; talker < 2; talker++) {
    Audio audio = {0};
    audio_add_talk(&audio, talker, 0, SECONDS(8));
    enrol_clip(enroller, talker ? "high" : "low", &audio);
  }
  MpkmModel *model = train(enroller);
  ck_assert(mpkm_model_save(model, path, NULL));
  mpkm_model_unref(model);
}

static void
print_table_scores(const MpkmModel *model, FILE *out)
{
  for (int i = 0; i < 8; i++) {
    size_t label;
    double scores[3];
    ck_assert(mpkm_predict(model, NULL, (double[]){0.4 * i, i}, 1, COLUMNS, &label, scores, NULL));
    fprintf(out, "%s %.6f %.6f %.6f\n", mpkm_model_get_label(model, label), scores[0], scores[1],
            scores[2]);
  }
}

/* Each talker as they are, at 8 kHz, in noise, and by telephone. */
static void
print_audio_scores(MpkmModel *model, FILE *out)
{
  for (unsigned i = 0; i < 4 * TALKERS; i++) {
    Audio audio = {0};
    audio_add_silence(&audio, SECONDS(0.5));
    add_talker(&audio, mpkm_model_get_format(model), i % TALKERS, 1, SECONDS(3));
    if (i / TALKERS % 2 == 1)
      audio_narrow(&audio);
    if (i / TALKERS == 3)
      audio_cut_bass(&audio);
    if (i / TALKERS == 2)
      audio_mix_noise(&audio, 0.01F);
    if (mpkm_model_get_encoder_name(model))
      oracle_mark(&audio, 0, i % TALKERS % ORACLE_PEOPLE);
    Heard heard = judge_clip(model, &audio);
    fprintf(out, "%s %.6f %s %u\n", heard.closest, heard.score,
            heard.accepted ? "accepted" : "rejected", (unsigned)heard.speech);
  }
}

/* The caller frees the result. */
static char *
describe_scores(MpkmModel *model)
{
  char *text;
  size_t size;
  FILE *out = open_memstream(&text, &size);
  oracle_adopt(model);
  if (mpkm_model_get_task(model) == MPKM_TASK_TABLE)
    print_table_scores(model, out);
  else
    print_audio_scores(model, out);
  fclose(out);
  return text;
}

START_TEST(a_kept_model_gives_its_scores)
{
  char stem[2048];
  char path[4096];
  snprintf(stem, sizeof stem, "%s/tests/promises/%s", getenv("MPKM_SOURCE_ROOT"), kept[_i]);

  MpkmError error = {0};
  snprintf(path, sizeof path, "%s.bin", stem);
  MpkmModel *model = mpkm_model_load(path, &error);
  ck_assert_msg(model, "%s", error.message);

  size_t size = 0;
  size_t written_size = 0;
  void *bytes = mpkm_file_read(path, SIZE_MAX, &size, NULL);
  void *written = mpkm_model_to_bytes(model, &written_size, NULL);
  ck_assert_msg(bytes && written && size == written_size && memcmp(bytes, written, size) == 0,
                "%s is not read whole", path);
  free(bytes);
  free(written);

  snprintf(path, sizeof path, "%s.txt", stem);
  char *expected = mpkm_file_read(path, SIZE_MAX, &size, NULL);
  ck_assert_ptr_nonnull(expected);
  char *scores = describe_scores(model);
  ck_assert_msg(strlen(scores) == size && memcmp(scores, expected, size) == 0,
                "%s differs from:\n%s", path, scores);
  free(scores);
  free(expected);
  mpkm_model_unref(model);
}
END_TEST

START_TEST(write_a_model)
{
  const char *name = (const char *[]){"speaker", "encoder", "sound"}[_i];
  char path[4096];
  snprintf(path, sizeof path, "%s/%s.bin", getenv("MPKM_WRITE_MODELS"), name);
  Oracle oracle = {.size = ORACLE_SIZE};
  MpkmEncoder *encoder = _i == 1 ? oracle_open(&oracle) : NULL;
  if (_i == 2)
    write_sounds(path);
  else
    write_voices(path, encoder);
  mpkm_encoder_unref(encoder);
  MpkmModel *model = mpkm_model_load(path, NULL);

  snprintf(path, sizeof path, "%s/%s.txt", getenv("MPKM_WRITE_MODELS"), name);
  FILE *out = fopen(path, "w");
  ck_assert_ptr_nonnull(out);
  char *scores = describe_scores(model);
  fputs(scores, out);
  ck_assert_int_eq(fclose(out), 0);
  free(scores);
  mpkm_model_unref(model);
}
END_TEST

Suite *
test_suite(void)
{
  Suite *suite = suite_create("models");
  TCase *tcase = test_case(suite, "kept models");
  if (getenv("MPKM_WRITE_MODELS"))
    tcase_add_loop_test(tcase, write_a_model, 0, 3);
  else
    tcase_add_loop_test(tcase, a_kept_model_gives_its_scores, 0, sizeof kept / sizeof *kept);
  return suite;
}
