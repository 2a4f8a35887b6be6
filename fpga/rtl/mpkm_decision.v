// SPDX-License-Identifier: LGPL-2.1-or-later
// Stage 2, the decision: a ping-pong memory of kernel values, an MP unit for each side, and the
// normalisation. Buses that carry both sides are {minus, plus}.
`default_nettype none

module mpkm_decision #(
    parameter WIDTH   = 12,
    parameter VECTORS = 256,
    parameter LANES   = 4
) (
    input wire clk,
    input wire restart,

    input wire                     training,
    input wire [$clog2(VECTORS):0] vector_count,
    input wire [        WIDTH-2:0] decision_gamma,
    input wire [        WIDTH-2:0] norm_gamma,
    input wire [      2*WIDTH-1:0] bias,

    output wire             kernel_room,
    input  wire             kernel_valid,
    input  wire [WIDTH-1:0] kernel,
    input  wire             kernel_side,

    // The weights of LANES vectors from `index` on, due a cycle after `reading`.
    output wire                       reading,
    output reg  [$clog2(VECTORS)-1:0] index,
    input  wire [    LANES*WIDTH-1:0] plus_weights,
    input  wire [    LANES*WIDTH-1:0] minus_weights,

    // In training: the count of active terms, and then a beat of marks for each LANES vectors.
    output wire                         counted,
    output wire [2*$clog2(VECTORS)+1:0] counts,
    output wire                         marking,
    output wire [          2*LANES+1:0] marks,

    // The next sample waits for `taken`, so that the weights can change in between.
    output wire               decided,
    output wire               side,
    output wire [2*WIDTH+1:0] z,
    output wire [2*WIDTH-3:0] p,
    input  wire               taken,
    output wire               busy
);
  localparam INDEX_BITS = $clog2(VECTORS);
  localparam LANE_BITS = $clog2(LANES);
  localparam [INDEX_BITS:0] BEAT = LANES[INDEX_BITS:0];

  // The ping-pong memory.

  reg [1:0] full, sides;
  reg write_bank, read_bank;
  reg [INDEX_BITS-1:0] write_index;
  wire [LANES*WIDTH-1:0] kernels;

  assign kernel_room = !full[write_bank];
  assign side = sides[read_bank];
  assign busy = full != 0;

  always @(posedge clk) begin
    if (kernel_valid) begin
      write_index <= write_index + 1'b1;
      if ({1'b0, write_index} + 1'b1 == vector_count) begin
        full[write_bank] <= 1;
        sides[write_bank] <= kernel_side;
        write_bank <= !write_bank;
        write_index <= 0;
      end
    end
    if (taken) begin
      full[read_bank] <= 0;
      read_bank <= !read_bank;
    end
    if (restart) begin
      full <= 0;
      {write_bank, read_bank, write_index} <= 0;
    end
  end

  mpkm_lane_ram #(
      .WIDTH(WIDTH),
      .DEPTH(2 << INDEX_BITS),
      .LANES(LANES)
  ) banks (
      .clk(clk),
      .write(kernel_valid),
      .write_address({write_bank, write_index}),
      .write_data(kernel),
      .read(reading),
      .read_address({read_bank, index}),
      .read_data(kernels)
  );

  // The sequence of passes: one for each bit of z, and in training two more.

  localparam [2:0] IDLE = 0, SEARCH = 1, NORMALISE = 2, CLAMP = 3, COUNT = 4, MARK = 5, DONE = 6;

  reg [2:0] state;
  reg [WIDTH:0] probe;
  reg [INDEX_BITS:0] left;  // vectors that this pass has yet to read
  reg [4:0] read_delay;
  reg [LANES:0] fetched, present;

  wire start = state == IDLE && full[read_bank];
  wire judge = read_delay[4] && !read_delay[3];
  wire next_pass = start || (judge && probe > 1) || (state == CLAMP && training) || counted;

  assign reading = left != 0;
  assign counted = judge && state == COUNT;
  assign marking = read_delay[2] && state == MARK;
  assign decided = state == DONE;

  always @(posedge clk) begin
    read_delay <= {read_delay[3:0], reading};
    fetched <= {
      reading && index == 0, left >= BEAT ? {LANES{1'b1}} : ~({LANES{1'b1}} << left[LANE_BITS:0])
    };
    present <= fetched;

    if (reading) begin
      index <= index + BEAT[INDEX_BITS-1:0];
      left  <= left > BEAT ? left - BEAT : 0;
    end
    if (next_pass) begin
      index <= 0;
      left  <= vector_count;
    end
    if (judge) probe <= probe >> 1;
    if (start) probe <= 1 << WIDTH;

    case (state)
      IDLE:      if (start) state <= SEARCH;
      SEARCH:    if (judge && probe[0]) state <= NORMALISE;
      NORMALISE: state <= CLAMP;
      CLAMP:     state <= training ? COUNT : DONE;
      COUNT:     if (judge) state <= MARK;
      MARK:      if (judge) state <= DONE;
      default:   if (taken) state <= IDLE;
    endcase

    if (restart) {state, left, read_delay} <= 0;
  end

  genvar i;
  generate
    for (i = 0; i < 2; i = i + 1) begin : each_side
      mpkm_decision_unit #(
          .WIDTH  (WIDTH),
          .VECTORS(VECTORS),
          .LANES  (LANES)
      ) unit (
          .clk(clk),
          .start(start),
          .run(read_delay != 0),
          .counting(state == COUNT),
          .add(read_delay[3]),
          .judge(judge),
          .probe(probe),
          .gamma(decision_gamma),
          .weights(i == 0 ? plus_weights : minus_weights),
          .kernels(kernels),
          .bias(bias[i*WIDTH+:WIDTH]),
          .present(present),
          .z(z[i*(WIDTH+1)+:WIDTH+1]),
          .active(marks[i*(LANES+1)+:LANES+1]),
          .count(counts[i*(INDEX_BITS+1)+:INDEX_BITS+1])
      );

      mpkm_normalise #(
          .WIDTH(WIDTH)
      ) normalise (
          .clk(clk),
          .enable(state == NORMALISE || state == CLAMP),
          .z(z[i*(WIDTH+1)+:WIDTH+1]),
          .other_z(z[(1-i)*(WIDTH+1)+:WIDTH+1]),
          .gamma(norm_gamma),
          .p(p[i*(WIDTH-1)+:WIDTH-1])
      );
    end
  endgenerate
endmodule

`default_nettype wire
