// SPDX-License-Identifier: LGPL-2.1-or-later
// The gradients of one side's weights and bias, summed over a batch, and the move that follows from
// them. mpkm/core/descent.h is the definition.
`default_nettype none

module mpkm_gradient #(
    parameter WIDTH   = 12,
    parameter VECTORS = 256,
    parameter LANES   = 4
) (
    input wire clk,

    input wire                     first,    // of a batch: its slopes replace the old sums
    input wire                     flat,     // the cost does not depend on this sample's z
    input wire                     own,      // the sample belongs to this side
    input wire                     counted,
    input wire [$clog2(VECTORS):0] count,
    input wire                     marking,
    input wire [          LANES:0] marks,    // the active terms; the top bit is the bias's

    input  wire                       moving,
    input  wire [$clog2(VECTORS)-1:0] index,
    input  wire                       at_bias,
    input  wire [                4:0] rate_shift,
    input  wire [          WIDTH-1:0] weight,
    output reg  [          WIDTH-1:0] moved        // four cycles after the index
);
  localparam UNIT_BITS = 10;  // a slope of 1 is 1 << UNIT_BITS
  localparam BITS = 22;  // holds +-2^20, a whole batch at full slope
  localparam INDEX_BITS = $clog2(VECTORS);
  localparam LANE_BITS = $clog2(LANES);
  localparam ROW_BITS = INDEX_BITS - LANE_BITS;

  // 1 / terms, with terms rounded down to a power of two.
  function [UNIT_BITS+1:0] share(input [INDEX_BITS:0] terms);
    integer b;
    begin
      share = 0;
      for (b = 0; b <= INDEX_BITS; b = b + 1) if (terms[b]) share = 1 << (UNIT_BITS - b);
    end
  endfunction

  reg [UNIT_BITS+1:0] slope;

  function [BITS-1:0] added(input [BITS-1:0] sum, input marked, input restarts,
                            input [UNIT_BITS+1:0] amount);
    added = (restarts ? 0 : sum) +
        (marked ? {{(BITS - UNIT_BITS - 2) {amount[UNIT_BITS+1]}}, amount} : 0);
  endfunction

  // Summing: each beat of marks reads a row, and writes it back in the next cycle.

  reg [ROW_BITS-1:0] read_row, write_row;
  reg write;
  reg [LANES-1:0] write_marks;
  reg [BITS-1:0] bias_sum;
  wire [LANES*BITS-1:0] sums;

  always @(posedge clk) begin
    write <= marking;
    if (marking) begin
      write_row <= read_row;
      write_marks <= marks[LANES-1:0];
      read_row <= read_row + 1'b1;
      if (read_row == 0) bias_sum <= added(bias_sum, marks[LANES], first, slope);
    end
    if (counted) begin
      slope <= flat ? 0 : own ? -share(count) : share(count);
      read_row <= 0;
    end
  end

  genvar i;
  generate
    for (i = 0; i < LANES; i = i + 1) begin : lane
      wire [BITS-1:0] sum;

      mpkm_ram #(
          .WIDTH(BITS),
          .DEPTH(1 << ROW_BITS)
      ) ram (
          .clk(clk),
          .write(write),
          .write_address(write_row),
          .write_data(added(sum, write_marks[i], first, slope)),
          .read(marking || moving),
          .read_address(moving ? index[INDEX_BITS-1:LANE_BITS] : read_row),
          .read_data(sum)
      );

      assign sums[i*BITS+:BITS] = sum;
    end
  endgenerate

  // Moving: the gradient's size is shifted, with a half rounding up, and the weight saturates.

  wire [BITS-1:0] weight_sum;

  mpkm_lane_select #(
      .WIDTH(BITS),
      .LANES(LANES),
      .INDEX_BITS(INDEX_BITS)
  ) select (
      .row  (sums),
      .index(index),
      .word (weight_sum)
  );

  function [WIDTH-1:0] saturate(input [WIDTH+2:0] value);
    saturate = &value[WIDTH+2:WIDTH-1] || ~|value[WIDTH+2:WIDTH-1] ? value[WIDTH-1:0] :
        {value[WIDTH+2], {(WIDTH - 1) {!value[WIDTH+2]}}};
  endfunction

  // A move of 2^WIDTH crosses the whole range, so a larger one need not be kept.
  function [WIDTH:0] rounded(input [BITS:0] halves);
    rounded = |halves[BITS:WIDTH+1] ? 1 << WIDTH :
        {1'b0, halves[WIDTH:1]} + {{WIDTH{1'b0}}, halves[0]};
  endfunction

  wire [BITS-1:0] chosen = at_bias ? bias_sum : weight_sum;
  wire [WIDTH+2:0] wide_weight = {{3{weight[WIDTH-1]}}, weight};
  reg rises;
  reg [BITS-1:0] size;
  reg [WIDTH:0] move;
  wire [WIDTH+2:0] signed_move = {2'd0, move} ^ {(WIDTH + 3) {!rises}};  // one short, if it falls

  always @(posedge clk)
    if (moving) begin
      moved <= saturate(wide_weight + signed_move + {{(WIDTH + 2) {1'b0}}, !rises});
      move  <= rounded({size, 1'b0} >> rate_shift);
      rises <= chosen[BITS-1];
      size  <= (chosen ^ {BITS{chosen[BITS-1]}}) + {{(BITS - 1) {1'b0}}, chosen[BITS-1]};
    end
endmodule

`default_nettype wire
