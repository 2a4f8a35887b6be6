// SPDX-License-Identifier: LGPL-2.1-or-later
// Stage 0, the ping-pong input: one sample arrives while the kernel reads the one before.
// A sample is four features a word, lowest byte first. In training, a word with its side leads it.
`default_nettype none

module mpkm_input #(
    parameter FEATURE_BITS = 8,
    parameter FEATURES     = 32
) (
    input wire clk,
    input wire restart,

    input wire                      training,
    input wire [$clog2(FEATURES):0] feature_count,

    input  wire [31:0] word,
    input  wire        word_valid,
    output wire        word_ready,

    output wire                        sample_valid,
    output wire                        sample_side,
    input  wire                        sample_done,
    input  wire [$clog2(FEATURES)-1:0] feature_index,
    output wire [    FEATURE_BITS-1:0] feature         // a cycle after its index
);
  localparam INDEX_BITS = $clog2(FEATURES);

  reg [1:0] full, sides;
  reg write_bank, read_bank;
  reg side_known;
  reg [INDEX_BITS-1:0] index;

  wire room = !full[write_bank];
  wire at_side = training && !side_known;
  wire at_last = {1'b0, index} + 1'b1 == feature_count;
  wire store = word_valid && room && !at_side;

  assign word_ready = room && (at_side || at_last || &index[1:0]);
  assign sample_valid = full[read_bank];
  assign sample_side = sides[read_bank];

  mpkm_ram #(
      .WIDTH(FEATURE_BITS),
      .DEPTH(2 << INDEX_BITS)
  ) banks (
      .clk(clk),
      .write(store),
      .write_address({write_bank, index}),
      .write_data(word[{index[1:0], 3'd0}+:FEATURE_BITS]),
      .read(sample_valid),
      .read_address({read_bank, feature_index}),
      .read_data(feature)
  );

  always @(posedge clk) begin
    if (word_valid && room && at_side) begin
      sides[write_bank] <= word[0];
      side_known <= 1;
    end
    if (store) index <= index + 1'b1;
    if (store && at_last) begin
      full[write_bank] <= 1;
      write_bank <= !write_bank;
      {index, side_known} <= 0;
    end
    if (sample_done) begin
      full[read_bank] <= 0;
      read_bank <= !read_bank;
    end
    if (restart) begin
      full <= 0;
      {write_bank, read_bank, index, side_known} <= 0;
    end
  end
endmodule

`default_nettype wire
