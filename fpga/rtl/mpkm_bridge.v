// SPDX-License-Identifier: LGPL-2.1-or-later
// An AXI4-Lite master that serves requests from a serial line. Each reads or writes a run of words,
// and is answered with its own header, followed by any words read.
`default_nettype none

module mpkm_bridge #(
    parameter CLOCKS_PER_BIT = 6
) (
    input wire clk,
    input wire rst,

    input  wire rx,
    output wire tx,

    output wire [11:0] m_axil_awaddr,
    output reg         m_axil_awvalid,
    input  wire        m_axil_awready,
    output wire [31:0] m_axil_wdata,
    output reg         m_axil_wvalid,
    input  wire        m_axil_wready,
    input  wire        m_axil_bvalid,
    output wire        m_axil_bready,
    output wire [11:0] m_axil_araddr,
    output reg         m_axil_arvalid,
    input  wire        m_axil_arready,
    input  wire [31:0] m_axil_rdata,
    input  wire        m_axil_rvalid,
    output wire        m_axil_rready
);
  localparam [2:0] IDLE = 0, FETCH = 1, GATHER = 2, WRITE = 3, READ = 4, SEND = 5, CLOSE = 6;

  reg [2:0] state;
  reg [9:0] address;
  reg [6:0] left;  // words yet to be written or read
  reg [7:0] payload_index;
  reg [31:0] word;

  wire [7:0] rx_data, tx_data, payload;
  wire rx_valid, tx_valid, tx_ready, request, word_ready, done;
  wire [31:0] header;

  assign m_axil_awaddr = {address, 2'd0};
  assign m_axil_araddr = {address, 2'd0};
  assign m_axil_wdata  = word;
  assign m_axil_bready = 1;
  assign m_axil_rready = 1;

  mpkm_uart #(
      .CLOCKS_PER_BIT(CLOCKS_PER_BIT)
  ) uart (
      .clk(clk),
      .rst(rst),
      .rx(rx),
      .tx(tx),
      .rx_data(rx_data),
      .rx_valid(rx_valid),
      .tx_data(tx_data),
      .tx_valid(tx_valid),
      .tx_ready(tx_ready)
  );

  mpkm_frame_in frame_in (
      .clk(clk),
      .rst(rst),
      .data(rx_data),
      .valid(rx_valid),
      .request(request),
      .header(header),
      .payload_index(payload_index),
      .payload(payload),
      .done(done)
  );

  mpkm_frame_out frame_out (
      .clk(clk),
      .rst(rst),
      .word(word),
      .word_last(left == 0),
      .word_valid(state == SEND),
      .word_ready(word_ready),
      .done(done),
      .data(tx_data),
      .valid(tx_valid),
      .ready(tx_ready)
  );

  always @(posedge clk) begin
    if (m_axil_awready) m_axil_awvalid <= 0;
    if (m_axil_wready) m_axil_wvalid <= 0;
    if (m_axil_arready) m_axil_arvalid <= 0;

    case (state)
      IDLE:
      if (request) begin
        address <= header[9:0];
        left <= header[22:16];
        payload_index <= 0;
        word <= header;
        state <= header[15] ? FETCH : SEND;
      end
      FETCH: begin
        if (left == 0) word <= header;
        state <= left == 0 ? SEND : GATHER;
      end
      GATHER: begin
        word <= {payload, word[31:8]};
        payload_index <= payload_index + 1'b1;
        if (&payload_index[1:0]) {m_axil_awvalid, m_axil_wvalid} <= 2'b11;
        state <= &payload_index[1:0] ? WRITE : FETCH;
      end
      WRITE: if (m_axil_bvalid) state <= FETCH;
      READ:
      if (m_axil_rvalid) begin
        word  <= m_axil_rdata;
        state <= SEND;
      end
      SEND:
      if (word_ready) begin
        m_axil_arvalid <= left != 0;
        state <= left != 0 ? READ : CLOSE;
      end
      default: if (done) state <= IDLE;
    endcase

    if (m_axil_bvalid || m_axil_rvalid) begin
      address <= address + 1'b1;
      left <= left - 1'b1;
    end
    if (rst) {state, m_axil_awvalid, m_axil_wvalid, m_axil_arvalid} <= 0;
  end
endmodule

`default_nettype wire
