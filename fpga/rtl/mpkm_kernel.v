// SPDX-License-Identifier: LGPL-2.1-or-later
// Stage 1, the kernel: an array of MP units with the memory of stored vectors.
//
// The units work on a group of UNITS vectors at a time: first the shared groups, then the head's
// own. A row of the memory holds one feature of a whole group, so a group is feature_count rows.
`default_nettype none

module mpkm_kernel #(
    parameter WIDTH        = 12,
    parameter FEATURE_BITS = 8,
    parameter FEATURES     = 32,
    parameter VECTORS      = 256,
    parameter UNITS        = 64,
    parameter ROWS         = 512
) (
    input wire clk,
    input wire restart,

    input wire [$clog2(FEATURES):0] feature_count,
    input wire [  $clog2(ROWS)-1:0] shared_row,
    input wire [ $clog2(VECTORS):0] shared_count,
    input wire [  $clog2(ROWS)-1:0] own_row,
    input wire [ $clog2(VECTORS):0] own_count,
    input wire [         WIDTH+3:0] kernel_gamma,

    // Loading fills the rows from own_row on, four units a word.
    input wire        load,
    input wire [31:0] load_word,

    input  wire                        sample_valid,
    input  wire                        sample_side,
    output wire                        sample_done,
    output wire [$clog2(FEATURES)-1:0] feature_index,
    input  wire [    FEATURE_BITS-1:0] feature,

    input  wire             kernel_room,   // the next stage can take a whole sample's values
    output wire             kernel_valid,
    output wire [WIDTH-1:0] kernel,
    output reg              kernel_side,
    output wire             busy
);
  localparam FRACTION_BITS = WIDTH - 1 - FEATURE_BITS;
  localparam STEP_BITS = $clog2(FEATURES) + 1;
  localparam SLOPE_BITS = STEP_BITS + 1;  // up to two active terms a feature
  localparam SUM_BITS = FEATURE_BITS + 6;  // its top bit is the largest gamma, in whole features
  localparam RESULT_BITS = FEATURE_BITS + 1 + 2 * SLOPE_BITS;
  localparam ROW_BITS = $clog2(ROWS);
  localparam COUNT_BITS = $clog2(VECTORS) + 1;
  localparam BANKS = UNITS >> 2;
  localparam [COUNT_BITS-1:0] GROUP = UNITS[COUNT_BITS-1:0];
  localparam [FEATURE_BITS-1:0] OFFSET = 1 << (FEATURE_BITS - 1);

  // The sequence of passes. Each takes two cycles more than its reads, for the verdict to arrive.

  localparam [1:0] IDLE = 0, START = 1, PASS = 2, FINISH = 3;

  reg [1:0] state;
  reg in_own;
  reg [COUNT_BITS-1:0] left;  // vectors of this part, from this group on
  reg [ROW_BITS-1:0] group_row, row;
  reg [STEP_BITS-1:0] step;
  reg [FEATURE_BITS:0] probe;
  reg [3:0] read_delay;
  reg [BANKS-1:0] load_bank;  // one-hot
  reg [COUNT_BITS-1:0] to_drain;
  wire fraction_busy;

  wire reading = state == PASS && step < feature_count;
  wire add = read_delay[2];
  wire judge = read_delay[3] && !read_delay[2];
  wire search = probe != 0;
  wire draining = to_drain != 0;
  wire capture = state == FINISH && !search && !draining && !fraction_busy && kernel_room;
  wire more_groups = left > GROUP;
  wire own_follows = !in_own && own_count != 0;

  assign sample_done = capture && !more_groups && !own_follows;
  assign feature_index = step[STEP_BITS-2:0];
  assign busy = state != IDLE || draining || fraction_busy;

  always @(posedge clk) begin
    read_delay <= {read_delay[2:0], reading};
    if (judge) probe <= probe >> 1;
    if (draining) to_drain <= to_drain - 1'b1;

    case (state)
      IDLE:
      if (sample_valid) begin
        in_own <= shared_count == 0;
        left <= shared_count == 0 ? own_count : shared_count;
        group_row <= shared_count == 0 ? own_row : shared_row;
        state <= START;
      end
      START: begin
        probe <= 1 << FEATURE_BITS;
        row <= group_row;
        step <= 0;
        state <= PASS;
      end
      PASS: begin
        step <= step + 1'b1;
        if (reading) row <= row + 1'b1;
        if (step > feature_count) begin
          step <= 0;
          if (probe[0]) state <= FINISH;
          else row <= group_row;
        end
      end
      FINISH:
      if (capture) begin
        to_drain <= more_groups ? GROUP : left;
        kernel_side <= sample_side;
        left <= more_groups ? left - GROUP : own_count;
        group_row <= more_groups ? row : own_row;
        if (!more_groups) in_own <= 1;
        state <= sample_done ? IDLE : START;
      end
    endcase

    if (load) begin
      load_bank <= load_bank << 1 | load_bank >> (BANKS - 1);
      if (load_bank[BANKS-1]) row <= row + 1'b1;
    end
    if (restart) begin
      {state, probe, read_delay, to_drain} <= 0;
      row <= own_row;
      load_bank <= 1;
    end
  end

  // Gamma in whole features, rounded up, and what that rounding added.

  localparam [SUM_BITS+FRACTION_BITS-1:0] FRACTION_MASK = (1 << FRACTION_BITS) - 1;

  reg [SUM_BITS+FRACTION_BITS-1:0] rounded_gamma;
  wire [SUM_BITS-1:0] goal = rounded_gamma[FRACTION_BITS+:SUM_BITS];
  wire [WIDTH-1:0] added = ~rounded_gamma[WIDTH-1:0] & FRACTION_MASK[WIDTH-1:0];

  always @(posedge clk) if (restart) rounded_gamma <= {1'b0, kernel_gamma} + FRACTION_MASK;

  // The array. Its memories have a single port, which suits the large ones of small FPGAs.

  genvar i;
  generate
    for (i = 0; i < BANKS; i = i + 1) begin : bank
      reg [31:0] rows[0:ROWS-1];
      reg [31:0] values;

      always @(posedge clk)
        if (load && load_bank[i]) rows[row] <= load_word ^ {4{{(8 - FEATURE_BITS) {1'b0}}, OFFSET}};
        else values <= rows[row];

      wire unused = &values;  // the top of each byte, if features are narrower
    end

    for (i = 0; i < UNITS; i = i + 1) begin : array
      wire [RESULT_BITS-1:0] result;

      mpkm_kernel_unit #(
          .FEATURE_BITS(FEATURE_BITS),
          .SUM_BITS(SUM_BITS),
          .SLOPE_BITS(SLOPE_BITS)
      ) unit (
          .clk(clk),
          .start(state == START),
          .search(search),
          .feature(feature ^ OFFSET),
          .stored(bank[i>>2].values[8*(i&3)+:FEATURE_BITS]),
          .add(add),
          .judge(judge),
          .probe(probe),
          .goal(goal),
          .capture(capture),
          .shift(draining),
          .result_in(array[i==UNITS-1?i : i+1].result),
          .result(result)
      );
    end
  endgenerate

  // From a unit's result to k. The search never tries the lowest t, where every term is active.

  wire negative;
  wire [FEATURE_BITS-1:0] magnitude;
  wire [SLOPE_BITS-1:0] sum_reached, sum_missed;
  assign {negative, magnitude, sum_reached, sum_missed} = array[0].result;

  wire lowest = negative && &magnitude;
  wire [SLOPE_BITS-1:0] slope = lowest ? {feature_count, 1'b0} : sum_reached - sum_missed;
  wire [FEATURE_BITS:0] whole = {negative, magnitude ^ {FEATURE_BITS{negative}}};

  mpkm_fraction #(
      .WIDTH(WIDTH),
      .FRACTION_BITS(FRACTION_BITS),
      .SLOPE_BITS(SLOPE_BITS)
  ) fraction (
      .clk(clk),
      .restart(restart),
      .in_valid(draining),
      .slope(slope),
      .surplus(sum_missed + slope - goal[SLOPE_BITS-1:0]),
      .start(added << (FEATURE_BITS + 1) | {{FRACTION_BITS{1'b0}}, whole}),
      .busy(fraction_busy),
      .out_valid(kernel_valid),
      .kernel(kernel)
  );
endmodule

`default_nettype wire
