// SPDX-License-Identifier: LGPL-2.1-or-later
// Picks, from a row of LANES words, the one that an index stands for.
`default_nettype none

module mpkm_lane_select #(
    parameter WIDTH      = 12,
    parameter LANES      = 4,
    parameter INDEX_BITS = 8
) (
    input  wire [LANES*WIDTH-1:0] row,
    input  wire [ INDEX_BITS-1:0] index,
    output reg  [      WIDTH-1:0] word
);
  localparam [INDEX_BITS-1:0] LANE_MASK = ~({INDEX_BITS{1'b1}} << $clog2(LANES));

  integer i;
  always @* begin
    word = row[0+:WIDTH];
    for (i = 1; i < LANES; i = i + 1)
      if ((index & LANE_MASK) == i[INDEX_BITS-1:0]) word = row[i*WIDTH+:WIDTH];
  end
endmodule

`default_nettype wire
