// Drives one design from requests that cocotb writes, so that Python wakes once a sample.
//
// A request is {inputs, reset, valid, clocks}: the inputs are applied for that many clocks, with
// valid high in the first. The response is {outputs, unsteady, pulses, latency}: the outputs when
// o_valid was first high, whether they changed afterwards, how often it was high, and when.
// The FLEETING input bits are inverted after o_valid, to catch a design that still reads them.
`timescale 1ns/1ps
module harness #(parameter IN_BITS = 1, OUT_BITS = 1, parameter [IN_BITS-1:0] FLEETING = 0) (
    input clk,
    input [IN_BITS+25:0] request,
    output [OUT_BITS+26:0] response,
    output reg done = 0,
    output reg rst = 0,
    output reg i_valid = 0,
    output reg [IN_BITS-1:0] inputs = 0,
    input o_valid,
    input [OUT_BITS-1:0] outputs
);
  reg [23:0] elapsed = 0, last = 0, latency = 0;
  reg [1:0] pulses = 0;
  reg unsteady = 0, running = 0;
  reg [OUT_BITS-1:0] captured = 0;
  assign response = {captured, unsteady, pulses, latency};

  always @(posedge clk) begin
    running <= 1;
    if (elapsed == last) begin
      {inputs, rst, i_valid} <= request[IN_BITS+25:24];
      last <= request[23:0] - 1;
      elapsed <= 0;
    end else begin
      i_valid <= 0;
      elapsed <= elapsed + 1;
      if (o_valid) inputs <= inputs ^ FLEETING;
    end
  end

  // Watching on the falling edge leaves half a clock for the next request, so none is wasted.
  always @(negedge clk) if (running) begin
    if (elapsed == 0) {unsteady, pulses, latency} = 0;
    if (pulses != 0 && outputs !== captured) unsteady = 1;
    if (o_valid !== 1'b0) begin
      if (pulses == 0) {captured, latency} = {outputs, elapsed};
      if (pulses != 3) pulses = pulses + 1;
    end
    if (elapsed == last) done <= !done;
  end
endmodule
