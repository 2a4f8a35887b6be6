// SPDX-License-Identifier: LGPL-2.1-or-later
// The MP kernel machine: it decides and trains with adds, shifts and compares, and gives the bits
// of mpkm/core/inference.c and descent.c.
//
// Write the settings and then a command over AXI4-Lite; the operation's data then flows through the
// two streams. docs/fpga.md has the registers and the formats.
`default_nettype none

module mpkm_core #(
    parameter WIDTH    = 12,   // of the datapath: 6 to 16
    parameter FEATURES = 32,   // the most in a sample: 16 to 256
    parameter VECTORS  = 256,  // the most in a decision: up to 1,024
    parameter UNITS    = 64,   // MP units of the kernel: a multiple of 4, up to VECTORS
    parameter LANES    = 4,    // terms a cycle in each decision MP: a power of two below VECTORS
    parameter ROWS     = 512,  // of the vector memory, UNITS features each
    parameter SLOTS    = 1024  // of the weight memory, one pair each: a power of two from VECTORS
) (
    input wire clk,
    input wire rst,  // synchronous

    input  wire [ 6:0] s_axil_awaddr,
    input  wire        s_axil_awvalid,
    output wire        s_axil_awready,
    input  wire [31:0] s_axil_wdata,
    input  wire [ 3:0] s_axil_wstrb,
    input  wire        s_axil_wvalid,
    output wire        s_axil_wready,
    output wire [ 1:0] s_axil_bresp,
    output wire        s_axil_bvalid,
    input  wire        s_axil_bready,
    input  wire [ 6:0] s_axil_araddr,
    input  wire        s_axil_arvalid,
    output wire        s_axil_arready,
    output wire [31:0] s_axil_rdata,
    output wire [ 1:0] s_axil_rresp,
    output wire        s_axil_rvalid,
    input  wire        s_axil_rready,

    input  wire [31:0] s_axis_tdata,
    input  wire        s_axis_tvalid,
    output wire        s_axis_tready,

    output wire [31:0] m_axis_tdata,
    output wire        m_axis_tlast,
    output wire        m_axis_tvalid,
    input  wire        m_axis_tready,

    output wire restart,  // one cycle after a command or reset: empty any queue on the streams
    output wire busy      // a sample is inside
);
  localparam FEATURE_BITS = WIDTH > 8 ? 8 : WIDTH - 1;
  localparam INDEX_BITS = $clog2(VECTORS);
  localparam [2:0] LOAD_VECTORS = 1, LOAD_WEIGHTS = 2, READ_WEIGHTS = 3, DECIDE = 4, TRAIN = 5;

  // Control

  wire write, read;
  wire [31:0] read_data;
  wire [$clog2(FEATURES):0] feature_count;
  wire [$clog2(ROWS)-1:0] shared_row, own_row;
  wire [INDEX_BITS:0] shared_count, own_count;
  wire [$clog2(SLOTS)-1:0] weight_slot;
  wire [WIDTH+3:0] kernel_gamma;
  wire [WIDTH-2:0] decision_gamma, norm_gamma, anneal_step, anneal_floor, new_gamma;
  wire [2*WIDTH-1:0] bias, new_pair;
  wire [10:0] batch;
  wire [4:0] rate_shift;
  wire [WIDTH+9:0] anneal_drop, last_cost, cost;
  wire [2:0] operation;
  wire bias_write, step_write;
  wire unused = &{s_axil_awaddr[1:0], s_axil_araddr[1:0]};

  mpkm_axil_port port (
      .clk(clk),
      .rst(rst),
      .s_axil_awvalid(s_axil_awvalid),
      .s_axil_awready(s_axil_awready),
      .s_axil_wstrb(s_axil_wstrb),
      .s_axil_wvalid(s_axil_wvalid),
      .s_axil_wready(s_axil_wready),
      .s_axil_bresp(s_axil_bresp),
      .s_axil_bvalid(s_axil_bvalid),
      .s_axil_bready(s_axil_bready),
      .s_axil_arvalid(s_axil_arvalid),
      .s_axil_arready(s_axil_arready),
      .s_axil_rdata(s_axil_rdata),
      .s_axil_rresp(s_axil_rresp),
      .s_axil_rvalid(s_axil_rvalid),
      .s_axil_rready(s_axil_rready),
      .write(write),
      .read(read),
      .read_data(read_data)
  );

  mpkm_registers #(
      .WIDTH(WIDTH),
      .FEATURES(FEATURES),
      .VECTORS(VECTORS),
      .UNITS(UNITS),
      .LANES(LANES),
      .ROWS(ROWS),
      .SLOTS(SLOTS)
  ) registers (
      .clk(clk),
      .rst(rst),
      .write(write),
      .write_address(s_axil_awaddr[6:2]),
      .write_data(s_axil_wdata),
      .read(read),
      .read_address(s_axil_araddr[6:2]),
      .read_data(read_data),
      .feature_count(feature_count),
      .shared_row(shared_row),
      .shared_count(shared_count),
      .own_row(own_row),
      .own_count(own_count),
      .weight_slot(weight_slot),
      .kernel_gamma(kernel_gamma),
      .decision_gamma(decision_gamma),
      .norm_gamma(norm_gamma),
      .bias(bias),
      .batch(batch),
      .rate_shift(rate_shift),
      .anneal_drop(anneal_drop),
      .anneal_step(anneal_step),
      .anneal_floor(anneal_floor),
      .last_cost(last_cost),
      .operation(operation),
      .restart(restart),
      .bias_write(bias_write),
      .new_bias(new_pair),
      .step_write(step_write),
      .new_gamma(new_gamma),
      .new_cost(cost),
      .busy(busy)
  );

  reg [INDEX_BITS:0] vector_count;
  always @(posedge clk) if (restart) vector_count <= shared_count + own_count;

  wire loading_vectors = !restart && operation == LOAD_VECTORS;
  wire loading_weights = !restart && operation == LOAD_WEIGHTS;
  wire reading_weights = !restart && operation == READ_WEIGHTS;
  wire deciding = !restart && operation == DECIDE;
  wire training = !restart && operation == TRAIN;

  // Stage 0

  wire input_ready, sample_valid, sample_side, sample_done;
  wire [$clog2(FEATURES)-1:0] feature_index;
  wire [FEATURE_BITS-1:0] feature;

  wire sampling = deciding || training;
  assign s_axis_tready = loading_vectors || loading_weights || (sampling && input_ready);

  mpkm_input #(
      .FEATURE_BITS(FEATURE_BITS),
      .FEATURES(FEATURES)
  ) input_stage (
      .clk(clk),
      .restart(restart),
      .training(training),
      .feature_count(feature_count),
      .word(s_axis_tdata),
      .word_valid(s_axis_tvalid && sampling),
      .word_ready(input_ready),
      .sample_valid(sample_valid),
      .sample_side(sample_side),
      .sample_done(sample_done),
      .feature_index(feature_index),
      .feature(feature)
  );

  // Stage 1

  wire kernel_room, kernel_valid, kernel_side, kernel_busy;
  wire [WIDTH-1:0] kernel;

  mpkm_kernel #(
      .WIDTH(WIDTH),
      .FEATURE_BITS(FEATURE_BITS),
      .FEATURES(FEATURES),
      .VECTORS(VECTORS),
      .UNITS(UNITS),
      .ROWS(ROWS)
  ) kernel_stage (
      .clk(clk),
      .restart(restart),
      .feature_count(feature_count),
      .shared_row(shared_row),
      .shared_count(shared_count),
      .own_row(own_row),
      .own_count(own_count),
      .kernel_gamma(kernel_gamma),
      .load(loading_vectors && s_axis_tvalid),
      .load_word(s_axis_tdata),
      .sample_valid(sample_valid),
      .sample_side(sample_side),
      .sample_done(sample_done),
      .feature_index(feature_index),
      .feature(feature),
      .kernel_room(kernel_room),
      .kernel_valid(kernel_valid),
      .kernel(kernel),
      .kernel_side(kernel_side),
      .busy(kernel_busy)
  );

  // Stage 2

  wire row_read, counted, marking, decided, side, decision_busy, trained, sent;
  wire [INDEX_BITS-1:0] row_index;
  wire [LANES*WIDTH-1:0] plus_row, minus_row;
  wire [2*INDEX_BITS+1:0] counts;
  wire [2*LANES+1:0] marks;
  wire [2*WIDTH+1:0] z;
  wire [2*WIDTH-3:0] p;

  assign busy = sample_valid || kernel_busy || decision_busy;

  mpkm_decision #(
      .WIDTH(WIDTH),
      .VECTORS(VECTORS),
      .LANES(LANES)
  ) decision_stage (
      .clk(clk),
      .restart(restart),
      .training(training),
      .vector_count(vector_count),
      .decision_gamma(decision_gamma),
      .norm_gamma(norm_gamma),
      .bias(bias),
      .kernel_room(kernel_room),
      .kernel_valid(kernel_valid),
      .kernel(kernel),
      .kernel_side(kernel_side),
      .reading(row_read),
      .index(row_index),
      .plus_weights(plus_row),
      .minus_weights(minus_row),
      .counted(counted),
      .counts(counts),
      .marking(marking),
      .marks(marks),
      .decided(decided),
      .side(side),
      .z(z),
      .p(p),
      .taken(deciding ? sent : trained),
      .busy(decision_busy)
  );

  // Stage 3

  wire moving, at_bias, moved, report;
  wire [INDEX_BITS-1:0] index;
  wire [2*WIDTH-1:0] pair, moved_pair;

  mpkm_trainer #(
      .WIDTH(WIDTH),
      .VECTORS(VECTORS),
      .LANES(LANES)
  ) training_stage (
      .clk(clk),
      .restart(restart),
      .batch(batch),
      .rate_shift(rate_shift),
      .norm_gamma(norm_gamma),
      .decision_gamma(decision_gamma),
      .anneal_drop(anneal_drop),
      .anneal_step(anneal_step),
      .anneal_floor(anneal_floor),
      .last_cost(last_cost),
      .counted(counted),
      .counts(counts),
      .marking(marking),
      .marks(marks),
      .decided(decided && training),
      .side(side),
      .p(p),
      .taken(trained),
      .moving(moving),
      .index(index),
      .at_bias(at_bias),
      .pair(pair),
      .pair_write(moved),
      .new_pair(moved_pair),
      .step_write(step_write),
      .new_gamma(new_gamma),
      .cost(cost),
      .report(report),
      .reported(sent)
  );

  // Weights and output

  wire pair_write = (training && moved) || (loading_weights && s_axis_tvalid);
  assign new_pair = training ? moved_pair : {s_axis_tdata[16+:WIDTH], s_axis_tdata[0+:WIDTH]};

  mpkm_weights #(
      .WIDTH(WIDTH),
      .VECTORS(VECTORS),
      .LANES(LANES),
      .SLOTS(SLOTS)
  ) weights (
      .clk(clk),
      .restart(restart),
      .weight_slot(weight_slot),
      .vector_count(vector_count),
      .bias(bias),
      .row_read(row_read),
      .row_index(row_index),
      .plus_row(plus_row),
      .minus_row(minus_row),
      .walking(moving || loading_weights || reading_weights),
      .index(index),
      .at_bias(at_bias),
      .pair(pair),
      .advance(pair_write || (reading_weights && sent)),
      .write(pair_write),
      .new_pair(new_pair),
      .bias_write(bias_write)
  );

  mpkm_output #(
      .WIDTH(WIDTH)
  ) output_stage (
      .clk(clk),
      .restart(restart),
      .decision_valid(decided && deciding),
      .z(z),
      .p(p),
      .report_valid(report),
      .cost(cost),
      .gamma(decision_gamma),
      .weights_wanted(reading_weights),
      .pair(pair),
      .at_bias(at_bias),
      .sent(sent),
      .m_axis_tdata(m_axis_tdata),
      .m_axis_tlast(m_axis_tlast),
      .m_axis_tvalid(m_axis_tvalid),
      .m_axis_tready(m_axis_tready)
  );
endmodule

`default_nettype wire
