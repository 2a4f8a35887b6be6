/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Fuzzes the parser of serial frames. The input is first taken as bytes off the line. Its start is
 * then framed with a true checksum and sent after them, and must come out whole. */
#include <stdlib.h>
#include <string.h>

#include "fpga/host/frame.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

int
LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
  MpkmFrameParser parser = {0};
  MpkmFrame frame;
  for (size_t i = 0; i < size; i++) {
    if (mpkm_frame_parse(&parser, data[i], &frame) &&
        (frame.count < 1 || frame.count > MPKM_FRAME_MAX_WORDS))
      abort();
  }

  MpkmFrame sent = {.count = size / 4 < MPKM_FRAME_MAX_WORDS ? size / 4 : MPKM_FRAME_MAX_WORDS};
  if (sent.count == 0)
    return 0;
  memcpy(sent.words, data, 4 * sent.count);

  uint8_t bytes[MPKM_FRAME_MAX_BYTES];
  size_t length = mpkm_frame_encode(&sent, bytes);
  bool found = false;
  for (size_t i = 0; i < length; i++)
    found = mpkm_frame_parse(&parser, bytes[i], &frame);
  if (!found || frame.count != sent.count || memcmp(frame.words, sent.words, 4 * sent.count) != 0)
    abort();

  /* The driver copies as many words from a reply as it asked for, so they must all be there. */
  size_t asked = 1 + data[size - 1] % MPKM_FRAME_MAX_DATA;
  uint32_t request = mpkm_frame_header(false, data[0], asked, data[3]);
  if (mpkm_frame_answers(&frame, request) && frame.count != 1 + asked)
    abort();
  return 0;
}
