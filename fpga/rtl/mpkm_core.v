// SPDX-License-Identifier: LGPL-2.1-or-later
// The MP kernel machine: it decides and trains with adds, shifts and compares, and gives the bits
// of mpkm/core/inference.c and descent.c.
//
// Write the settings and then a command over AXI4-Lite; the operation's data then flows through the
// two streams. docs/fpga.md has the registers and formats, and mpkm_limits.v the parameters' ranges.
`default_nettype none

module mpkm_core #(
    parameter WIDTH    = 12,    // bits of the datapath
    parameter FEATURES = 256,   // the most in a sample
    parameter VECTORS  = 1024,  // the most in a decision
    parameter UNITS    = 128,   // features that the kernel reads in a cycle, in all lanes together
    parameter LANES    = 4,     // stored vectors that are worked on side by side
    parameter ROWS     = 768,   // memory for stored vectors, in rows of UNITS features
    parameter SLOTS    = 8192,  // memory for weights, in pairs; the two memories are one
    parameter TRAINING = 1      // 0 leaves training out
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

    output wire restart,  // after a command or reset: empty any queue on the streams
    output wire busy      // there is work in hand, apart from waiting for input
);
  localparam FEATURE_BITS = WIDTH > 8 ? 8 : WIDTH - 1;
  localparam INDEX_BITS = $clog2(VECTORS);
  localparam LANE_BITS = $clog2(LANES);
  localparam SPAN = 1 << ($clog2(UNITS) - LANE_BITS);  // features that one lane reads in a cycle
  localparam LONGEST = FEATURES > SPAN ? FEATURES : SPAN << 1;  // so that a chunk has an index
  localparam ROW_WORD_BITS = $clog2(UNITS) - 2;
  localparam DEPTH = ROWS + (SLOTS >> ROW_WORD_BITS);
  localparam ROW_BITS = $clog2(DEPTH);
  localparam SLOT_BITS = ROW_BITS + ROW_WORD_BITS;
  localparam [2:0] LOAD_VECTORS = 1, LOAD_WEIGHTS = 2, READ_WEIGHTS = 3, DECIDE = 4, TRAIN = 5;
  localparam [2:0] DECIDE_HEADS = 6;

  mpkm_limits #(
      .WIDTH(WIDTH),
      .FEATURES(FEATURES),
      .VECTORS(VECTORS),
      .UNITS(UNITS),
      .LANES(LANES),
      .ROWS(ROWS),
      .SLOTS(SLOTS),
      .TRAINING(TRAINING)
  ) limits ();

  // Control

  wire write, read;
  wire [31:0] read_data;
  wire [8:0] feature_count, hint;
  wire [FEATURE_BITS:0] smallest;
  wire [ROW_BITS-1:0] shared_row, own_row;
  wire [INDEX_BITS:0] shared_count, own_count;
  wire [SLOT_BITS-1:0] weight_slot;
  wire [WIDTH+3:0] kernel_gamma;
  wire [WIDTH-2:0] decision_gamma, norm_gamma, anneal_step, anneal_floor, new_gamma;
  wire [2*WIDTH-1:0] bias, moved_pair, new_pair;
  wire [10:0] batch;
  wire [4:0] rate_shift;
  wire [WIDTH+9:0] anneal_drop, last_cost, cost;
  wire [2:0] operation, head_write;
  wire bias_write, step_write;
  wire unused = &{s_axil_awaddr[1:0], s_axil_araddr[1:0], feature_count, hint};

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
      .SLOTS(SLOTS),
      .TRAINING(TRAINING),
      .ROW_BITS(ROW_BITS),
      .SLOT_BITS(SLOT_BITS)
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
      .hint(hint),
      .restart(restart),
      .output_held(m_axis_tvalid && !m_axis_tready),
      .head_write(head_write),
      .head_word(s_axis_tdata),
      .bias_write(bias_write),
      .new_bias(new_pair),
      .step_write(step_write),
      .new_gamma(new_gamma),
      .new_cost(cost),
      .busy(busy),
      .next_hint({{(8 - FEATURE_BITS) {1'b0}}, smallest})
  );

  reg [INDEX_BITS:0] vector_count;
  reg [$clog2(LONGEST)-1:0] last_feature;

  always @(posedge clk) begin
    vector_count <= shared_count + own_count;
    last_feature <= feature_count[$clog2(LONGEST)-1:0] - 1'b1;
  end

  wire to_train = TRAINING != 0 && operation == TRAIN;
  wire loading_vectors = !restart && operation == LOAD_VECTORS;
  wire loading_weights = !restart && operation == LOAD_WEIGHTS;
  wire reading_weights = !restart && operation == READ_WEIGHTS && TRAINING != 0;
  wire deciding = !restart && (operation == DECIDE || operation == DECIDE_HEADS);
  wire training = !restart && to_train;

  // Samples

  wire input_ready, sample_ready, new_sample, side, sent, trained;
  wire [$clog2(LONGEST)-$clog2(SPAN)-1:0] chunk;
  wire [SPAN*FEATURE_BITS-1:0] inverted_sample;

  wire loading = loading_vectors || loading_weights;
  wire sampling = deciding || training;
  wire taken = deciding ? sent : trained;

  assign s_axis_tready = loading || (sampling && input_ready);

  mpkm_input #(
      .FEATURE_BITS(FEATURE_BITS),
      .FEATURES(LONGEST),
      .SPAN(SPAN)
  ) input_stage (
      .clk(clk),
      .restart(restart),
      .training(to_train),
      .several_heads(operation == DECIDE_HEADS),
      .last_feature(last_feature),
      .word(s_axis_tdata),
      .word_valid(s_axis_tvalid && sampling),
      .word_ready(input_ready),
      .head_write(head_write),
      .ready(sample_ready),
      .new_sample(new_sample),
      .side(side),
      .taken(taken),
      .chunk(chunk),
      .inverted_sample(inverted_sample)
  );

  // Single words of the memory

  wire wiping, moving, moved, at_bias;
  wire [SLOT_BITS-1:0] slot;
  wire [INDEX_BITS-1:0] index;
  wire [2*WIDTH-1:0] stored_pair;
  reg [31:0] new_word;

  wire word_write = (training && moved) || (loading && s_axis_tvalid);
  wire [2*WIDTH-1:0] pair = at_bias ? bias : stored_pair;

  assign bias_write = word_write && at_bias;
  assign new_pair = {new_word[16+:WIDTH], new_word[0+:WIDTH]};

  always @* begin
    new_word = s_axis_tdata;
    if (training) {new_word[16+:WIDTH], new_word[0+:WIDTH]} = moved_pair;
  end

  mpkm_cursor #(
      .VECTORS  (VECTORS),
      .SLOT_BITS(SLOT_BITS)
  ) cursor (
      .clk(clk),
      .restart(restart),
      .weights(!loading_vectors),
      .first_slot(loading_vectors ? {own_row, {ROW_WORD_BITS{1'b0}}} : weight_slot),
      .vector_count(vector_count),
      .advance(word_write || wiping || (reading_weights && sent)),
      .slot(slot),
      .index(index),
      .at_bias(at_bias)
  );

  // Deciding

  wire counted, decided, machine_busy, trainer_busy, output_busy, report;
  wire [2*INDEX_BITS+1:0] counts;
  wire [1:0] bias_marks, marks;
  wire [INDEX_BITS-1:0] marked_vector;
  wire [2*WIDTH+1:0] z;
  wire [2*WIDTH-3:0] p;

  assign busy = sample_ready || machine_busy || trainer_busy || output_busy;

  mpkm_machine #(
      .WIDTH(WIDTH),
      .FEATURE_BITS(FEATURE_BITS),
      .FEATURES(LONGEST),
      .VECTORS(VECTORS),
      .LANES(1 << LANE_BITS),
      .SPAN(SPAN),
      .DEPTH(DEPTH)
  ) machine (
      .clk(clk),
      .restart(restart),
      .training(training),
      .last_feature(last_feature),
      .shared_row(shared_row),
      .shared_count(shared_count),
      .own_row(own_row),
      .own_count(own_count),
      .vector_count(vector_count),
      .weight_slot(weight_slot),
      .kernel_gamma(kernel_gamma),
      .decision_gamma(decision_gamma),
      .norm_gamma(norm_gamma),
      .bias(bias),
      .hint(hint[FEATURE_BITS:0]),
      .smallest(smallest),
      .direct(loading || reading_weights || moving),
      .slot(slot),
      .write(word_write && !at_bias),
      .write_data(new_word),
      .pair(stored_pair),
      .go(sample_ready && !trainer_busy),
      .new_sample(new_sample),
      .chunk(chunk),
      .inverted_sample(inverted_sample),
      .counted(counted),
      .counts(counts),
      .bias_marks(bias_marks),
      .marks(marks),
      .marked_vector(marked_vector),
      .decided(decided),
      .z(z),
      .p(p),
      .taken(taken),
      .busy(machine_busy)
  );

  // Training

  generate
    if (TRAINING != 0) begin : with_training
      mpkm_trainer #(
          .WIDTH  (WIDTH),
          .VECTORS(VECTORS)
      ) trainer (
          .clk(clk),
          .restart(restart),
          .training(training),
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
          .bias_marks(bias_marks),
          .marks(marks),
          .marked_vector(marked_vector),
          .decided(decided && training),
          .side(side),
          .p(p),
          .taken(trained),
          .wiping(wiping),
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
          .reported(sent),
          .busy(trainer_busy)
      );
    end else begin : without_training
      assign {trained, wiping, moving, moved, moved_pair, step_write, new_gamma, cost} = 0;
      assign {report, trainer_busy} = 0;
      wire unused_results = &{counted, counts, bias_marks, marks, marked_vector, side, index};
      wire unused_settings = &{batch, rate_shift, last_cost};
      wire unused_annealing = &{anneal_drop, anneal_step, anneal_floor};
    end
  endgenerate

  // Results

  mpkm_output #(
      .WIDTH(WIDTH)
  ) output_stage (
      .clk(clk),
      .rst(rst),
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
      .busy(output_busy),
      .m_axis_tdata(m_axis_tdata),
      .m_axis_tlast(m_axis_tlast),
      .m_axis_tvalid(m_axis_tvalid),
      .m_axis_tready(m_axis_tready)
  );
endmodule

`default_nettype wire
