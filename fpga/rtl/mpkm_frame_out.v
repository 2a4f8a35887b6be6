// SPDX-License-Identifier: LGPL-2.1-or-later
// Puts a reply on the serial line: the words, lowest byte first, and their CRC-32, in SLIP framing.
`default_nettype none

module mpkm_frame_out (
    input wire clk,
    input wire rst,

    input  wire [31:0] word,
    input  wire        word_last,
    input  wire        word_valid,
    output wire        word_ready,
    output wire        done,        // the frame's last byte is on its way

    output wire [7:0] data,
    output wire       valid,
    input  wire       ready
);
  localparam [7:0] END = 8'hc0, ESCAPE = 8'hdb, ESCAPED_END = 8'hdc, ESCAPED_ESCAPE = 8'hdd;
  localparam [1:0] OPEN = 0, WORDS = 1, CHECKSUM = 2, CLOSE = 3;

  reg [1:0] state;
  reg [1:0] index;
  reg escaped;
  wire [31:0] crc;

  wire [31:0] source = state == WORDS ? word : ~crc;
  wire [7:0] value = source[{index, 3'd0}+:8];
  wire in_body = state == WORDS || state == CHECKSUM;
  wire escapes = in_body && !escaped && (value == END || value == ESCAPE);
  wire sent = valid && ready;
  wire value_sent = sent && in_body && !escapes;

  assign valid = word_valid || state == CHECKSUM || state == CLOSE;
  assign data = !in_body ? END : escapes ? ESCAPE : !escaped ? value :
      value == END ? ESCAPED_END : ESCAPED_ESCAPE;
  assign word_ready = value_sent && state == WORDS && &index;
  assign done = sent && state == CLOSE;

  mpkm_crc32 checksum (
      .clk(clk),
      .clear(state == OPEN),
      .enable(value_sent && state == WORDS),
      .data(value),
      .crc(crc)
  );

  always @(posedge clk) begin
    if (sent) begin
      escaped <= escapes;
      if (value_sent) index <= index + 1'b1;
      case (state)
        OPEN:     state <= WORDS;
        WORDS:    if (word_ready && word_last) state <= CHECKSUM;
        CHECKSUM: if (value_sent && &index) state <= CLOSE;
        CLOSE:    state <= OPEN;
      endcase
    end
    if (rst) {state, index, escaped} <= 0;
  end
endmodule

`default_nettype wire
