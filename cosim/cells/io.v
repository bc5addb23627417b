// The I/O cells that Amaranth makes for ECP5 and iCE40, with every output enabled.

module IB (input I, output O);
  assign O = I;
endmodule

module OBZ (input I, T, output O);
  assign O = I && !T;
endmodule

module IFS1P3DX (input CD, D, SP, SCLK, output reg Q = 0);
  always @(posedge SCLK) if (SP) Q <= D && !CD;
endmodule

module OFS1P3DX (input CD, D, SP, SCLK, output reg Q = 0);
  always @(posedge SCLK) if (SP) Q <= D && !CD;
endmodule

module SB_IO #(parameter [5:0] PIN_TYPE = 0, parameter PULLUP = 0, IO_STANDARD = "")
              (inout PACKAGE_PIN, input INPUT_CLK, OUTPUT_CLK, OUTPUT_ENABLE, D_OUT_0,
               CLOCK_ENABLE, output D_IN_0);
  reg taken = 0, given = 0;
  always @(posedge INPUT_CLK) taken <= PACKAGE_PIN;
  always @(posedge OUTPUT_CLK) given <= D_OUT_0 && OUTPUT_ENABLE;
  assign D_IN_0 = PIN_TYPE[0] ? PACKAGE_PIN : taken;
  generate
    if (PIN_TYPE[5:2] == 4'b1010) assign PACKAGE_PIN = D_OUT_0 && OUTPUT_ENABLE;
    if (PIN_TYPE[5:2] == 4'b1101) assign PACKAGE_PIN = given;
  endgenerate
endmodule
