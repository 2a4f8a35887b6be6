// SPDX-License-Identifier: LGPL-2.1-or-later
// The memory of weights. The decision reads it by rows. A walk takes the head's weights one pair at
// a time, and then its biases: to load them, to send them out, or to move them in training.
`default_nettype none

module mpkm_weights #(
    parameter WIDTH   = 12,
    parameter VECTORS = 256,
    parameter LANES   = 4,
    parameter SLOTS   = 1024
) (
    input wire clk,
    input wire restart,

    input wire [$clog2(SLOTS)-1:0] weight_slot,
    input wire [$clog2(VECTORS):0] vector_count,
    input wire [      2*WIDTH-1:0] bias,

    input  wire                       row_read,
    input  wire [$clog2(VECTORS)-1:0] row_index,
    output wire [    LANES*WIDTH-1:0] plus_row,
    output wire [    LANES*WIDTH-1:0] minus_row,

    input  wire                       walking,
    output wire [$clog2(VECTORS)-1:0] index,
    output wire                       at_bias,
    output wire [        2*WIDTH-1:0] pair,        // {minus, plus}, a cycle after the index
    input  wire                       advance,     // from the biases, back to the start
    input  wire                       write,
    input  wire [        2*WIDTH-1:0] new_pair,
    output wire                       bias_write
);
  localparam INDEX_BITS = $clog2(VECTORS);
  localparam SLOT_BITS = $clog2(SLOTS);

  reg [INDEX_BITS:0] position;
  wire [INDEX_BITS-1:0] offset = walking ? index : row_index;
  wire [SLOT_BITS-1:0] slot = weight_slot + {{(SLOT_BITS - INDEX_BITS) {1'b0}}, offset};

  assign index = position[INDEX_BITS-1:0];
  assign at_bias = position == vector_count;
  assign bias_write = write && at_bias;

  always @(posedge clk) begin
    if (advance) position <= at_bias ? 0 : position + 1'b1;
    if (restart) position <= 0;
  end

  genvar i;
  generate
    for (i = 0; i < 2; i = i + 1) begin : each_side
      wire [LANES*WIDTH-1:0] row;
      wire [WIDTH-1:0] weight;

      mpkm_lane_ram #(
          .WIDTH(WIDTH),
          .DEPTH(SLOTS),
          .LANES(LANES)
      ) ram (
          .clk(clk),
          .write(write && !at_bias),
          .write_address(slot),
          .write_data(new_pair[i*WIDTH+:WIDTH]),
          .read(row_read || walking),
          .read_address(slot),
          .read_data(row)
      );

      mpkm_lane_select #(
          .WIDTH(WIDTH),
          .LANES(LANES),
          .INDEX_BITS(INDEX_BITS)
      ) select (
          .row  (row),
          .index(index),
          .word (weight)
      );

      assign pair[i*WIDTH+:WIDTH] = at_bias ? bias[i*WIDTH+:WIDTH] : weight;
    end
  endgenerate

  assign plus_row  = each_side[0].row;
  assign minus_row = each_side[1].row;
endmodule

`default_nettype wire
