// SPDX-License-Identifier: LGPL-2.1-or-later
// The MP unit of one side of the decision: z = MP([w - k ..., b], gamma), set bit by bit from the
// top, with one pass over the terms for each bit. It takes LANES terms a cycle, and the bias with
// the first of them. The bias keeps z above -2^WIDTH.
//
// Training runs the same pipeline with z settled, to count the active terms and to mark them.
`default_nettype none

module mpkm_decision_unit #(
    parameter WIDTH   = 12,
    parameter VECTORS = 256,
    parameter LANES   = 4
) (
    input wire clk,

    input wire             start,     // the cycle before a search
    input wire             run,       // the pipeline runs
    input wire             counting,
    input wire             add,       // three cycles after each beat of terms
    input wire             judge,     // the cycle after a pass's last add
    input wire [  WIDTH:0] probe,     // one-hot: the bit on trial, or 0 to leave z alone
    input wire [WIDTH-2:0] gamma,

    input wire [LANES*WIDTH-1:0] weights,
    input wire [LANES*WIDTH-1:0] kernels,
    input wire [      WIDTH-1:0] bias,
    input wire [        LANES:0] present,  // a cycle after the terms; the top bit is the bias's

    output wire [          WIDTH:0] z,
    output wire [          LANES:0] active,  // two cycles after the terms
    output wire [$clog2(VECTORS):0] count    // with `judge`, when counting
);
  localparam BEAT_BITS = WIDTH + 2 + $clog2(LANES);
  localparam COUNT_BITS = $clog2(VECTORS) + 1;
  localparam SUM_BITS = (BEAT_BITS > COUNT_BITS ? BEAT_BITS : COUNT_BITS) + 1;
  localparam [SUM_BITS-1:0] TOP = 1 << (SUM_BITS - 1);  // above any gamma or count, so it may stick

  reg [WIDTH:0] code;  // z + 2^WIDTH
  reg [BEAT_BITS-1:0] beat_sum;
  reg [SUM_BITS-1:0] sum;

  assign z = {!code[WIDTH], code[WIDTH-1:0]};
  assign count = sum[COUNT_BITS-1:0];

  function [WIDTH:0] widen(input [WIDTH-1:0] value);
    widen = {value[WIDTH-1], value};
  endfunction

  genvar i;
  generate
    for (i = 0; i <= LANES; i = i + 1) begin : lane
      reg [WIDTH:0] term, excess;
      reg is_active;
      wire [BEAT_BITS-1:0] sum_so_far;
      wire [WIDTH+1:0] difference = {term[WIDTH], term} - {z[WIDTH], z};
      wire above = present[i] && !difference[WIDTH+1] && term != z;

      if (i < LANES) begin : vector_term
        always @(posedge clk)
          if (run) term <= widen(weights[i*WIDTH+:WIDTH]) - widen(kernels[i*WIDTH+:WIDTH]);
      end else begin : bias_term
        always @(posedge clk) if (run) term <= widen(bias);
      end

      always @(posedge clk)
        if (run) begin
          is_active <= above;
          excess <= !above ? 0 : counting ? 1 : difference[WIDTH:0];
        end

      assign active[i] = is_active;
      if (i == 0) begin : first
        assign sum_so_far = {{(BEAT_BITS - WIDTH - 1) {1'b0}}, excess};
      end else begin : later
        assign sum_so_far = lane[i-1].sum_so_far + {{(BEAT_BITS - WIDTH - 1) {1'b0}}, excess};
      end
    end
  endgenerate

  wire reached = sum >= {{(SUM_BITS - WIDTH + 1) {1'b0}}, gamma};

  always @(posedge clk) begin
    if (run) begin
      beat_sum <= lane[LANES].sum_so_far;
      sum <= add ? sum + {{(SUM_BITS - BEAT_BITS) {1'b0}}, beat_sum} | sum & TOP : 0;
    end
    if (judge) code <= code & ~(reached ? 0 : probe) | probe >> 1;
    if (start) code <= 1 << WIDTH;
  end
endmodule

`default_nettype wire
