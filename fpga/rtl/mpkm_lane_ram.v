// SPDX-License-Identifier: LGPL-2.1-or-later
// A memory that is written a word at a time, and read LANES words at a time: the aligned row that
// holds read_address.
`default_nettype none

module mpkm_lane_ram #(
    parameter WIDTH = 12,
    parameter DEPTH = 512,
    parameter LANES = 4
) (
    input  wire                     clk,
    input  wire                     write,
    input  wire [$clog2(DEPTH)-1:0] write_address,
    input  wire [        WIDTH-1:0] write_data,
    input  wire                     read,
    input  wire [$clog2(DEPTH)-1:0] read_address,
    output wire [  LANES*WIDTH-1:0] read_data
);
  localparam ADDRESS_BITS = $clog2(DEPTH);
  localparam LANE_BITS = $clog2(LANES);
  localparam [ADDRESS_BITS-1:0] LANE_MASK = ~({ADDRESS_BITS{1'b1}} << LANE_BITS);

  wire unused = &read_address;  // its lane bits

  genvar i;
  generate
    for (i = 0; i < LANES; i = i + 1) begin : lane
      mpkm_ram #(
          .WIDTH(WIDTH),
          .DEPTH(DEPTH >> LANE_BITS)
      ) ram (
          .clk(clk),
          .write(write && (write_address & LANE_MASK) == i),
          .write_address(write_address[ADDRESS_BITS-1:LANE_BITS]),
          .write_data(write_data),
          .read(read),
          .read_address(read_address[ADDRESS_BITS-1:LANE_BITS]),
          .read_data(read_data[i*WIDTH+:WIDTH])
      );
    end
  endgenerate
endmodule

`default_nettype wire
