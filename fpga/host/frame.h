/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Frames on the serial line: little-endian words and their CRC-32, in SLIP framing (RFC 1055).
 * The line runs at 2,000,000 baud, 8N1, without flow control, and the CRC is zlib's. The board
 * ignores a damaged frame. The first word is a header, which the reply repeats:
 *
 *   9:0    the first register's offset, divided by 4
 *   12:10  0
 *   13     patient: first wait until the core has no work, or for 22 ms on the iCEBreaker
 *   14     ordered: serve this only if its tag is one more than the last one served
 *   15     1 to write, 0 to read
 *   23:16  the number of words, from 1 to 64
 *   31:24  a tag, which counts up with each request
 *
 * The words follow the header in a write, and in the reply to a read. Ordered requests need not
 * wait for replies, since the board queues 511 bytes. If it gets one of the last 128 again, it
 * answers but does not write again. */
#ifndef MPKM_FPGA_FRAME_H
#define MPKM_FPGA_FRAME_H

#include <mpkm/base.h>

#define MPKM_FRAME_MAX_DATA 64
#define MPKM_FRAME_MAX_WORDS (1 + MPKM_FRAME_MAX_DATA)
#define MPKM_FRAME_MAX_BODY (4 * MPKM_FRAME_MAX_WORDS + 4)
#define MPKM_FRAME_MAX_BYTES (2 * MPKM_FRAME_MAX_BODY + 2) /* with every byte escaped */

/* Flags for a header, which the bridge knows from version 2. */
#define MPKM_FRAME_PATIENT 0x2000U /* it first waits for the core to finish its work */
#define MPKM_FRAME_ORDERED 0x4000U /* it is served only if its tag follows the last one */

typedef struct MpkmFrame {
  size_t count; /* from 1 */
  uint32_t words[MPKM_FRAME_MAX_WORDS];
} MpkmFrame;

/* Starts zeroed. */
typedef struct MpkmFrameParser {
  uint8_t body[MPKM_FRAME_MAX_BODY];
  size_t size;
  bool escaped;
  bool spoilt; /* too long or badly escaped: the rest of this frame is skipped */
} MpkmFrameParser;

/* count is that of the words to read or write: from 1 to MPKM_FRAME_MAX_DATA. */
uint32_t mpkm_frame_header(bool write, uint32_t address, size_t count, uint8_t tag);

/* Whether the first header's tag comes before the second's. */
bool mpkm_frame_is_older(uint32_t header, uint32_t other);

/* Returns the number of bytes. */
size_t mpkm_frame_encode(const MpkmFrame *frame, uint8_t bytes[MPKM_FRAME_MAX_BYTES]);

/* Returns true, and fills the frame, if this byte ends an intact one. */
bool mpkm_frame_parse(MpkmFrameParser *parser, uint8_t byte, MpkmFrame *frame);

/* Whether the frame is the reply to the request with that header. An echo of the request is not. */
bool mpkm_frame_answers(const MpkmFrame *frame, uint32_t header);

#endif
