// SPDX-License-Identifier: LGPL-2.1-or-later
// One MP unit of the kernel array. It finds the whole part of MP([+d, -d], gamma) for one stored
// vector: the largest t whose sum S(t) reaches the goal.
//
// A pair of terms +d and -d adds max(|d|, |t|) - t to S(t), whatever the sign of t, so a pass takes
// one cycle a feature. The first pass tries 0 and gives the sign, and each later one a bit of the
// magnitude. Below 0, t is the magnitude inverted, which is one under the last value that failed.
`default_nettype none

module mpkm_kernel_unit #(
    parameter FEATURE_BITS = 8,
    parameter SUM_BITS     = 14,
    parameter SLOPE_BITS   = 7
) (
    input wire clk,

    input wire                    start,   // the cycle before a search
    input wire                    search,  // the pipeline runs
    input wire [FEATURE_BITS-1:0] feature, // both offset, so that they are unsigned
    input wire [FEATURE_BITS-1:0] stored,
    input wire                    add,     // two cycles after each feature and stored value
    input wire                    judge,   // the cycle after a pass's last add
    input wire [  FEATURE_BITS:0] probe,   // one-hot: the bit on trial, the sign first
    input wire [    SUM_BITS-1:0] goal,

    // Results leave through a shift register that joins the units, while the next search runs:
    // {sign, magnitude, low bits of S(t), low bits of S(t + 1)}.
    input  wire                                 capture,
    input  wire                                 shift,
    input  wire [FEATURE_BITS+2*SLOPE_BITS : 0] result_in,
    output reg  [FEATURE_BITS+2*SLOPE_BITS : 0] result
);
  reg [FEATURE_BITS-1:0] distance, magnitude;
  reg [FEATURE_BITS:0] term;
  reg [SUM_BITS-1:0] sum;
  reg negative;
  reg [SLOPE_BITS-1:0] sum_reached, sum_missed;

  // Both functions negate by inverting and adding one: a single adder then serves either sign.
  function [FEATURE_BITS-1:0] absolute(input [FEATURE_BITS:0] value);
    absolute = (value[FEATURE_BITS-1:0] ^ {FEATURE_BITS{value[FEATURE_BITS]}}) +
        {{(FEATURE_BITS - 1) {1'b0}}, value[FEATURE_BITS]};
  endfunction

  function [FEATURE_BITS:0] add_or_subtract(input subtract, input [FEATURE_BITS-1:0] a,
                                            input [FEATURE_BITS-1:0] b);
    add_or_subtract = {1'b0, a} + ({1'b0, b} ^ {(FEATURE_BITS + 1) {subtract}}) +
        {{FEATURE_BITS{1'b0}}, subtract};
  endfunction

  function [FEATURE_BITS-1:0] larger(input [FEATURE_BITS-1:0] a, input [FEATURE_BITS-1:0] b);
    larger = a > b ? a : b;
  endfunction

  // No goal is above the sum's top bit. So that bit sticks, and the rest may wrap around.
  localparam [SUM_BITS-1:0] TOP = 1 << (SUM_BITS - 1);

  always @(posedge clk) begin
    if (capture) result <= {negative, magnitude, sum_reached, sum_missed};
    else if (shift) result <= result_in;

    if (judge) begin
      if (sum >= goal) sum_reached <= sum[SLOPE_BITS-1:0];
      else sum_missed <= sum[SLOPE_BITS-1:0];
      if (probe[FEATURE_BITS]) negative <= !(sum >= goal);
      magnitude <= probe[FEATURE_BITS:1] |
          magnitude & ~((sum >= goal) == negative ? probe[FEATURE_BITS-1:0] : 0);
    end
    if (start) {negative, magnitude} <= 0;

    if (search) begin
      sum <= add ? sum + {{(SUM_BITS - FEATURE_BITS - 1) {1'b0}}, term} | sum & TOP : 0;
      term <= add_or_subtract(!negative, larger(distance, magnitude), magnitude);
      distance <= absolute({1'b0, feature} - {1'b0, stored});
    end
  end
endmodule

`default_nettype wire
