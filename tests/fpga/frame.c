/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Serial frames, with no port. */
#include "fpga/host/frame.h"

#include <string.h>

#include "mpkm/core/random.h"
#include "tests/support/runner.h"

/* Half of the bytes are ones that framing gives a meaning to. */
static MpkmFrame
random_frame(MpkmRandom *random, size_t count)
{
  static const uint8_t special[] = {0xc0, 0xdb, 0xdc, 0xdd};
  MpkmFrame frame = {.count = count};
  for (size_t i = 0; i < 4 * count; i++) {
    uint32_t choice = mpkm_random_below(random, 8);
    uint8_t byte = choice < 4 ? special[choice] : (uint8_t)mpkm_random_next(random);
    frame.words[i / 4] = frame.words[i / 4] << 8 | byte;
  }
  return frame;
}

/* The number of frames found, each of which must be the expected one. */
static int
count_frames(MpkmFrameParser *parser, const uint8_t *bytes, size_t size, const MpkmFrame *expected)
{
  int found = 0;
  MpkmFrame frame;
  for (size_t i = 0; i < size; i++) {
    if (mpkm_frame_parse(parser, bytes[i], &frame)) {
      ck_assert_uint_eq(frame.count, expected->count);
      ck_assert_mem_eq(frame.words, expected->words, 4 * frame.count);
      found++;
    }
  }
  return found;
}

START_TEST(a_frame_is_found_after_any_noise)
{
  MpkmRandom random = {1};
  MpkmFrameParser parser = {0};
  for (size_t count = 1; count <= MPKM_FRAME_MAX_WORDS; count++) {
    MpkmFrame frame = random_frame(&random, count);
    uint8_t bytes[MPKM_FRAME_MAX_BYTES];
    for (size_t i = 0; i < sizeof bytes; i++)
      bytes[i] = (uint8_t)mpkm_random_next(&random);
    ck_assert_int_eq(count_frames(&parser, bytes, 8 * count, &frame), 0);
    ck_assert_int_eq(count_frames(&parser, bytes, mpkm_frame_encode(&frame, bytes), &frame), 1);
  }
}
END_TEST

START_TEST(every_changed_or_dropped_byte_spoils_a_frame)
{
  MpkmFrame frame = random_frame(&(MpkmRandom){2}, 5);
  uint8_t bytes[MPKM_FRAME_MAX_BYTES];
  size_t size = mpkm_frame_encode(&frame, bytes);

  int found = 0;
  for (size_t i = 1; i < size; i++) {
    uint8_t damaged[MPKM_FRAME_MAX_BYTES];
    memcpy(damaged, bytes, size);
    for (int change = 1; change < 256; change++) {
      damaged[i] = (uint8_t)(bytes[i] ^ change);
      found += count_frames(&(MpkmFrameParser){0}, damaged, size, &frame);
    }
    memcpy(damaged + i, bytes + i + 1, size - i - 1);
    found += count_frames(&(MpkmFrameParser){0}, damaged, size - 1, &frame);
  }
  ck_assert_int_eq(found, 0);
}
END_TEST

START_TEST(echoes_and_late_replies_answer_nothing)
{
  uint32_t read = mpkm_frame_header(false, 3, 2, 7);
  uint32_t write = mpkm_frame_header(true, 3, 2, 7);
  ck_assert(mpkm_frame_answers(&(MpkmFrame){3, {read}}, read));
  ck_assert(mpkm_frame_answers(&(MpkmFrame){1, {write}}, write));
  ck_assert(!mpkm_frame_answers(&(MpkmFrame){1, {read}}, read));
  ck_assert(!mpkm_frame_answers(&(MpkmFrame){3, {write}}, write));
  ck_assert(!mpkm_frame_answers(&(MpkmFrame){3, {read}}, mpkm_frame_header(false, 3, 2, 8)));
}
END_TEST

Suite *
test_suite(void)
{
  Suite *suite = suite_create("frame");
  TCase *tcase = test_case(suite, "frame");
  tcase_add_test(tcase, a_frame_is_found_after_any_noise);
  tcase_add_test(tcase, every_changed_or_dropped_byte_spoils_a_frame);
  tcase_add_test(tcase, echoes_and_late_replies_answer_nothing);
  return suite;
}
