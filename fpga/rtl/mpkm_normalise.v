// SPDX-License-Identifier: LGPL-2.1-or-later
// p = max(z - MP([z+, z-], gamma), 0) for one side. An MP of two terms needs no search: p is half
// of gamma plus this side's lead, rounded up, and held between 0 and gamma.
`default_nettype none

module mpkm_normalise #(
    parameter WIDTH = 12
) (
    input  wire             clk,
    input  wire             enable,
    input  wire [  WIDTH:0] z,
    input  wire [  WIDTH:0] other_z,
    input  wire [WIDTH-2:0] gamma,
    output reg  [WIDTH-2:0] p         // after two enabled cycles
);
  reg [WIDTH+2:0] twice;

  always @(posedge clk)
    if (enable) begin
      twice <= {{2{z[WIDTH]}}, z} - {{2{other_z[WIDTH]}}, other_z} + {4'd0, gamma} + 1'b1;
      p <= twice[WIDTH+2] ? 0 : twice > {3'd0, gamma, 1'b0} ? gamma : twice[WIDTH-1:1];
    end
endmodule

`default_nettype wire
