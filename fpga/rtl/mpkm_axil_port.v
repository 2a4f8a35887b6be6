// SPDX-License-Identifier: LGPL-2.1-or-later
// An AXI4-Lite slave of whole 32-bit words, turned into a port like that of mpkm_ram: read_data is
// due in the cycle after `read`. A write of part of a word does nothing, and gets SLVERR.
`default_nettype none

module mpkm_axil_port (
    input wire clk,
    input wire rst,

    input  wire        s_axil_awvalid,
    output wire        s_axil_awready,
    input  wire [ 3:0] s_axil_wstrb,
    input  wire        s_axil_wvalid,
    output wire        s_axil_wready,
    output reg  [ 1:0] s_axil_bresp,
    output reg         s_axil_bvalid,
    input  wire        s_axil_bready,
    input  wire        s_axil_arvalid,
    output reg         s_axil_arready,
    output reg  [31:0] s_axil_rdata,
    output wire [ 1:0] s_axil_rresp,
    output reg         s_axil_rvalid,
    input  wire        s_axil_rready,

    // The bus's own addresses and write data are valid with these.
    output wire        write,
    output wire        read,
    input  wire [31:0] read_data
);
  localparam [1:0] OKAY = 2'b00, SLVERR = 2'b10;

  reg write_ready;
  reg fetching;

  assign s_axil_awready = write_ready;
  assign s_axil_wready = write_ready;
  assign s_axil_rresp = OKAY;
  assign write = write_ready && &s_axil_wstrb;
  assign read = s_axil_arready;

  always @(posedge clk) begin
    write_ready <= s_axil_awvalid && s_axil_wvalid && !write_ready && !s_axil_bvalid;
    s_axil_bvalid <= write_ready || (s_axil_bvalid && !s_axil_bready);
    if (write_ready) s_axil_bresp <= write ? OKAY : SLVERR;

    s_axil_arready <= s_axil_arvalid && !s_axil_arready && !fetching && !s_axil_rvalid;
    fetching <= s_axil_arready;
    s_axil_rvalid <= fetching || (s_axil_rvalid && !s_axil_rready);
    if (fetching) s_axil_rdata <= read_data;

    if (rst) {write_ready, s_axil_bvalid, s_axil_arready, fetching, s_axil_rvalid} <= 0;
  end
endmodule

`default_nettype wire
