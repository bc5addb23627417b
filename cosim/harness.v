// Clocks and drives one design through a batch of up to ROWS requests, so that Python wakes once a
// batch. cocotb writes `requests` and `last_row`, inverts `go`, and waits for `done` to follow.
// The clock stands still between batches, so the design sees no gap. The responses are then in
// responses.hex, low word first: cocotb would fetch them from a register one character a bit.
//
// A request is {inputs, reset, valid, clocks}: the inputs are applied for that many clocks, with
// valid high in the first. The response is {outputs, unsteady, pulses, latency}: the outputs when
// o_valid was first high, whether they changed afterwards, how often it was high, and when.
// The FLEETING input bits are inverted after o_valid, to catch a design that still reads them.
`timescale 1ns/1ps
module harness #(
    parameter ROWS = 1, HALF_CLOCK_NS = 10, IN_BITS = 1, OUT_BITS = 1,
    parameter [IN_BITS-1:0] FLEETING = 0
) (
    output reg clk = 0,
    output reg rst = 0,
    output reg i_valid = 0,
    output reg [IN_BITS-1:0] inputs = 0,
    input o_valid,
    input [OUT_BITS-1:0] outputs
);
  // Each row fills whole 64-bit words.
  localparam REQUEST = (IN_BITS + 26 + 63) / 64 * 64, RESPONSE = (OUT_BITS + 27 + 63) / 64 * 64;
  reg [ROWS*REQUEST-1:0] requests /*verilator public_flat_rw*/ = 0;
  reg [7:0] last_row /*verilator public_flat_rw*/ = 0;
  reg go /*verilator public_flat_rw*/ = 0;
  reg done /*verilator public_flat_rd*/ = 0;

  integer log, word, status;
  initial log = $fopen("responses.hex", "w");

  reg [REQUEST-1:0] request = 0;
  reg [RESPONSE-1:0] response = 0;
  reg [23:0] elapsed = 0, last = 0, latency = 0;
  reg [7:0] row = 0;
  reg [1:0] pulses = 0;
  reg begun = 0, running = 0, unsteady = 0;
  reg [OUT_BITS-1:0] shown = 0, captured = 0;
  wire more = elapsed != last || row != last_row || begun != go;
  wire [7:0] next_row = begun == go ? row + 1 : 0;

`ifdef ZERO_DELAY
  // Each edge makes the next, so a whole batch takes one step of the simulator.
  always @(posedge clk or negedge clk or posedge go or negedge go) if (clk || more) clk <= !clk;
`else
  always #HALF_CLOCK_NS if (clk || more) clk = !clk;
`endif

  always @(posedge clk) begin
    running <= 1;
    if (elapsed == last) begin
      request = requests[next_row*REQUEST+:REQUEST];
      {inputs, rst, i_valid} <= request[IN_BITS+25:24];
      last <= request[23:0] - 1;
      elapsed <= 0;
      row <= next_row;
      begun <= go;
    end else begin
      i_valid <= 0;
      elapsed <= elapsed + 1;
      if (o_valid) inputs <= inputs ^ FLEETING;
    end
  end

  // Watching on the falling edge ends a batch before the edge that needs the next request.
  always @(negedge clk) if (running) begin
    if (elapsed == 0) {unsteady, pulses, latency} = 0;
    if (pulses != 0 || o_valid !== 1'b0) begin
      shown = outputs;  // Read in one place, they are gathered only in the clocks that need them.
      if (pulses == 0) begin
        captured = shown;
        latency = elapsed;
      end else if (shown !== captured) unsteady = 1;
      if (o_valid !== 1'b0 && pulses != 3) pulses = pulses + 1;
    end
    if (elapsed == last) begin
      response = {captured, unsteady, pulses, latency};
      for (word = 0; word < RESPONSE; word = word + 64) $fwrite(log, "%h", response[word+:64]);
    end
    if (!more) begin
      $fflush(log);
      status = $rewind(log);
      done <= begun;
    end
  end
endmodule
