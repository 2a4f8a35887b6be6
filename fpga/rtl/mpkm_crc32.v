// SPDX-License-Identifier: LGPL-2.1-or-later
// The CRC-32 of zlib and Ethernet, a byte a cycle, before its final inversion.
`default_nettype none

module mpkm_crc32 (
    input  wire        clk,
    input  wire        clear,
    input  wire        enable,
    input  wire [ 7:0] data,
    output reg  [31:0] crc
);
  localparam [31:0] POLYNOMIAL = 32'hedb88320;

  function [31:0] advance(input [31:0] value);
    integer i;
    begin
      advance = value;
      for (i = 0; i < 8; i = i + 1) advance = advance >> 1 ^ (advance[0] ? POLYNOMIAL : 0);
    end
  endfunction

  always @(posedge clk)
    if (clear) crc <= ~0;
    else if (enable) crc <= advance(crc ^ {24'd0, data});
endmodule

`default_nettype wire
