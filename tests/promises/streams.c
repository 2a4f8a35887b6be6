/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* A kept voice model follows a conversation as it did in the release that wrote it: the same
 * utterances, the same reports from the monitor, and the same audio through the gate. The checksums
 * are of what that release gave, and never change. */
#include <spawn.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/wait.h>
#include <unistd.h>

#include "mpkm/core/bytes.h"
#include "mpkm/file.h"
#include "tests/voice/harness.h"
#include "tests/voice/oracle.h"

static const struct {
  const char *model;
  const char *target;
  double threshold;
  uint32_t results;
  uint32_t gated; /* 0 for the encoder, which the element cannot be given */
} kept[] = {
    {"format-1/speaker", NULL, 0, 0x07049a30, 0xd987817d},
    {"format-1/sound", NULL, 0, 0x6c864011, 0xbf427440},
    {"format-2/speaker", NULL, 0, 0x7825629a, 0x565fa3ac},
    {"format-2/speaker", "narrow", -0.1, 0x63a4fec4, 0x124fb2cc},
    {"format-2/capped", NULL, 0, 0xe5714090, 0x565fa3ac},
    {"format-3/speaker", NULL, 0, 0x6cb63a4c, 0x565fa3ac},
    {"format-3/speaker", "narrow", -0.1, 0x7044c99d, 0x124fb2cc},
    {"format-3/sound", NULL, 0, 0xc83a5909, 0xa0baf003},
    {"format-3/encoder", NULL, 0, 0x2d3ca997, 0},
};

static char path[2048];
static unsigned format;

static MpkmModel *
load(const char *name)
{
  snprintf(path, sizeof path, "%s/tests/promises/%s.bin", getenv("MPKM_SOURCE_ROOT"), name);
  MpkmModel *model = mpkm_model_load(path, NULL);
  ck_assert_ptr_nonnull(model);
  oracle_adopt(model);
  format = mpkm_model_get_format(model);
  return model;
}

/* The talkers take turns in faint noise, with one pause. */
static Audio
conversation(const MpkmModel *model)
{
  Audio audio = {0};
  for (unsigned turn = 0; turn < 6; turn++) {
    add_talker(&audio, mpkm_model_get_format(model), 3 * turn % 4, 1, SECONDS(3));
    if (mpkm_model_get_encoder_name(model))
      oracle_mark(&audio, audio.count - SECONDS(3), 3 * turn % 4 % ORACLE_PEOPLE);
    audio_add_silence(&audio, turn == 2 ? SECONDS(1) : 0);
  }
  audio_mix_noise(&audio, 0.0005F);
  return audio;
}

static void
print_result(const MpkmResult *result, void *out)
{
  fprintf(out, "%u %u %u %d \"%s\" \"%s\" \"%s\" %u", (unsigned)result->start,
          (unsigned)result->length, (unsigned)result->speech, result->final, result->label,
          result->closest, result->speaker ? result->speaker : "-",
          (unsigned)result->speaker_start);
  for (size_t i = 0; i < result->score_count; i++)
    fprintf(out, " %.6f", result->scores[i]);
  if (format > 2 && result->score_count > 0)
    fprintf(out, " %.6f %.4f %d", result->score, result->probability, result->asked);
  fputc('\n', out);
}

static void
assert_checksum(void *bytes, size_t size, uint32_t expected)
{
  uint32_t checksum = mpkm_crc32(bytes, size);
  free(bytes);
  ck_assert_msg(checksum == expected, "the checksum is 0x%08x, and was 0x%08x", checksum, expected);
}

START_TEST(a_stream_gets_the_same_results)
{
  MpkmModel *model = load(kept[_i].model);
  Audio audio = conversation(model);
  char *text;
  size_t size;
  FILE *out = open_memstream(&text, &size);
  MpkmListener *listener = mpkm_listener_new(model, cpu(), NULL);
  ck_assert(listener && mpkm_listener_set_target(listener, kept[_i].target, NULL));
  mpkm_listener_set_threshold(listener, kept[_i].threshold);
  mpkm_listener_set_callback(listener, print_result, out);
  mpkm_listener_set_monitor(listener, print_result, out);
  push_all(listener, &audio);
  ck_assert(mpkm_listener_finish(listener, NULL));
  mpkm_listener_free(listener);
  mpkm_model_unref(model);
  fclose(out);
  assert_checksum(text, size, kept[_i].results);
}
END_TEST

START_TEST(the_gate_passes_the_same_audio)
{
  MpkmModel *model = load(kept[_i].model);
  Audio audio = conversation(model);
  mpkm_model_unref(model);
  ck_assert_int_eq(chdir(test_scratch_folder()), 0);
  FILE *in = fopen("in.raw", "wb");
  ck_assert(in && fwrite(audio.samples, sizeof(float), audio.count, in) == audio.count);
  ck_assert_int_eq(fclose(in), 0);
  audio_clear(&audio);

  char threshold[32];
  snprintf(threshold, sizeof threshold, "%g", kept[_i].threshold);
  char *const command[] = {getenv("MPKM_GATE"), path, threshold, (char *)kept[_i].target, NULL};
  ck_assert_ptr_nonnull(command[0]);
  pid_t child;
  int status;
  ck_assert_int_eq(posix_spawn(&child, command[0], NULL, NULL, command, environ), 0);
  ck_assert(waitpid(child, &status, 0) == child && status == 0);
  size_t size = 0;
  void *gated = mpkm_file_read("out.raw", SIZE_MAX, &size, NULL);
  ck_assert_ptr_nonnull(gated);
  assert_checksum(gated, size, kept[_i].gated);
}
END_TEST

Suite *
test_suite(void)
{
  Suite *suite = suite_create("streams");
  TCase *tcase = test_case(suite, "kept models");
  tcase_add_loop_test(tcase, a_stream_gets_the_same_results, 0, sizeof kept / sizeof *kept);
  if (getenv("MPKM_GATE"))
    tcase_add_loop_test(tcase, the_gate_passes_the_same_audio, 0, sizeof kept / sizeof *kept - 1);
  else
    test_skip("the_gate_passes_the_same_audio", "needs GStreamer");
  return suite;
}
