// Plays ${name}_vectors.hex through ${name}, and compares each output and some registers with the
// bit-true model's. No output may be X or Z in any clock. It prints PASS, or stops with FAIL.
//     iverilog -g2012 -o sim ${name}_tb.v ${name}.v && vvp sim
module ${name}_tb;
  localparam SAMPLES = ${samples}, DATA_BITS = ${data_bits}, OUTPUT_BITS = ${output_bits};

  reg [DATA_BITS+15:0] vectors[0:SAMPLES-1];
  reg clk = 0, rst = 1, wb_stb = 0;
  reg [15:0] wb_adr = 0;
  integer sent = 0, checked = 0, tripped = 0, clocks = 0;

  wire tvalid = !rst && sent < SAMPLES;
  wire [DATA_BITS-1:0] tdata = tvalid ? vectors[sent][DATA_BITS+15:16] : {DATA_BITS{1'b0}};
  wire tready, done, wb_ack, wb_err;
  wire ${link_tx};
  wire [31:0] wb_dat;
  wire [OUTPUT_BITS-1:0] outputs;

  ${name} relay (
    .clk(clk), .rst(rst), .sample_done(done),
    .s_axis_tdata(tdata), .s_axis_tuser(1'b0), .s_axis_tvalid(tvalid), .s_axis_tready(tready),
    .wb_cyc(wb_stb), .wb_stb(wb_stb), .wb_we(1'b0), .wb_adr(wb_adr), .wb_sel(4'hf),
    .wb_dat_i(32'h0), .wb_dat_o(wb_dat), .wb_ack(wb_ack), .wb_err(wb_err),
    ${ports}
  );

  always #5 clk = !clk;

  always @(posedge clk) begin
    clocks <= clocks + 1;
    if (clocks > ${most_clocks}) $fatal(1, "FAIL: stuck after %0d samples", checked);
    if (^{outputs, tready, done, wb_ack, wb_err, wb_dat, link_tx} === 1'bx)
      $fatal(1, "FAIL: an output is X or Z in clock %0d", clocks);
    if (tvalid && tready) sent <= sent + 1;
    if (done) begin
      if (outputs !== vectors[checked][OUTPUT_BITS-1:0])
        $fatal(1, "FAIL: sample %0d gives %b, not %b", checked, outputs,
               vectors[checked][OUTPUT_BITS-1:0]);
      checked <= checked + 1;
      if (|outputs[1:0]) tripped <= tripped + 1;
    end
  end

  task check_register(input [15:0] address, input [31:0] expected);
    begin
      @(negedge clk) {wb_adr, wb_stb} = {address, 1'b1};
      while (!wb_ack) @(negedge clk);
      if (wb_dat !== expected)
        $fatal(1, "FAIL: register %h reads %h, not %h", address, wb_dat, expected);
      @(negedge clk) wb_stb = 0;
    end
  endtask

  initial begin
    $readmemh("${name}_vectors.hex", vectors);
    repeat (2) @(negedge clk);
    rst = 0;
    wait (checked == SAMPLES);
    ${reads}
    $display("PASS: %0d samples, %0d with a trip", checked, tripped);
    $finish;
  end
endmodule
