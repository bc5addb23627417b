// ECP5 cells for which Yosys has no model, in the modes that Yosys infers. The netlist's numbered
// pins and INITVAL parameters are joined into buses first (see netlist.py).

module MULT18X18D (input [17:0] A, B, C, input SIGNEDA, SIGNEDB, SOURCEA, SOURCEB, output [35:0] P);
  assign P = {{18{SIGNEDA && A[17]}}, A} * {{18{SIGNEDB && B[17]}}, B};
endmodule

// 2048 bytes of 9 bits. Ports narrower than a byte skip every ninth bit. When either width is 36,
// A writes and B reads, and the two share the data pins.
module DP16KD #(parameter [20479:0] INITVAL_ = 0,
                parameter DATA_WIDTH_A = 18, DATA_WIDTH_B = 18, WRITEMODE_A = "NORMAL",
                WRITEMODE_B = "NORMAL", REGMODE_A = "", REGMODE_B = "", RESETMODE = "",
                ASYNC_RESET_RELEASE = "", CSDECODE_A = "", CSDECODE_B = "", CLKAMUX = "",
                CLKBMUX = "", GSR = "")
               (input [17:0] DIA, DIB, input [13:0] ADA, ADB, input [2:0] CSA, CSB,
                input CLKA, CEA, OCEA, WEA, RSTA, CLKB, CEB, OCEB, WEB, RSTB,
                output [17:0] DOA, DOB);
  reg [8:0] bytes [0:2047];
  reg [20479:0] contents = INITVAL_;
  reg [35:0] out_a = 0, out_b = 0;
  integer row;
  initial for (row = 0; row < 2048; row = row + 1)
    bytes[row] = contents[20 * (row / 2) + 9 * (row % 2) +: 9];

  function [35:0] read(input integer width, input [13:0] address);
    case (width)
      36: read = {bytes[{address[13:5], 2'd3}], bytes[{address[13:5], 2'd2}],
                  bytes[{address[13:5], 2'd1}], bytes[{address[13:5], 2'd0}]};
      18: read = {bytes[{address[13:4], 1'd1}], bytes[{address[13:4], 1'd0}]};
      9: read = bytes[address[13:3]];
      default: read = bytes[address[13:3]] >> (address[2:0] & ~(width - 1)) & (1 << width) - 1;
    endcase
  endfunction

  // Wide ports take their byte enables from the low address bits.
  task write(input integer width, input [13:0] address, input [35:0] data);
    integer k;
    if (width >= 18) begin
      for (k = 0; k < width / 9; k = k + 1)
        if (address[k]) bytes[(address[13:3] & ~(width / 9 - 1)) + k] = data[9 * k +: 9];
    end else if (width == 9)
      bytes[address[13:3]] = data[8:0];
    else
      for (k = 0; k < width; k = k + 1)
        bytes[address[13:3]][(address[2:0] & ~(width - 1)) + k] = data[k];
  endtask

  // The relay has one clock. A read that meets a write on the other port is undefined in the
  // part, so it gives spoilt data here.
  wire writes_a = CEA && WEA && (DATA_WIDTH_A < 18 || |ADA[DATA_WIDTH_A == 36 ? 3 : 1:0]);
  wire writes_b = CEB && WEB && (DATA_WIDTH_B < 18 || |ADB[1:0]);
  reg [35:0] old_a, old_b;
  always @(posedge CLKA or posedge CLKB) begin
    old_a = read(DATA_WIDTH_A, ADA);
    old_b = read(DATA_WIDTH_B, ADB);
    if (writes_a) write(DATA_WIDTH_A, ADA, {DIB, DIA});
    if (writes_b) write(DATA_WIDTH_B, ADB, {18'd0, DIB});
    if (CEA && RSTA) out_a <= 0;
    else if (CEA && !WEA) out_a <= old_a == read(DATA_WIDTH_A, ADA) ? old_a : ~old_a;
    else if (CEA && WRITEMODE_A == "WRITETHROUGH") out_a <= read(DATA_WIDTH_A, ADA);
    else if (CEA && WRITEMODE_A == "READBEFOREWRITE") out_a <= old_a;
    if (CEB && RSTB) out_b <= 0;
    else if (CEB && !WEB) out_b <= old_b == read(DATA_WIDTH_B, ADB) ? old_b : ~old_b;
    else if (CEB && WRITEMODE_B == "WRITETHROUGH") out_b <= read(DATA_WIDTH_B, ADB);
    else if (CEB && WRITEMODE_B == "READBEFOREWRITE") out_b <= old_b;
  end

  assign DOA = DATA_WIDTH_B == 36 ? out_b[17:0] : out_a[17:0];
  assign DOB = DATA_WIDTH_B == 36 ? out_b[35:18] : out_b[17:0];
endmodule
