// Yosys techmap rules that give each sum and comparison one carry chain and nothing else.
// Left alone, Yosys adds a test for equality to most comparisons, and makes a row of full adders
// where two sums meet. On an ECP5 either costs more than the chain itself.

(* techmap_celltype = "$lt $le $gt $ge" *)
module comparison (A, B, Y);
  parameter A_SIGNED = 0, B_SIGNED = 0, A_WIDTH = 1, B_WIDTH = 1, Y_WIDTH = 1;
  parameter _TECHMAP_CELLTYPE_ = "", _TECHMAP_CONSTMSK_A_ = 0, _TECHMAP_CONSTMSK_B_ = 0;
  input [A_WIDTH-1:0] A;
  input [B_WIDTH-1:0] B;
  output [Y_WIDTH-1:0] Y;
  wire _TECHMAP_FAIL_ = A_WIDTH == 0 || B_WIDTH == 0;

  localparam WIDTH = (A_WIDTH > B_WIDTH ? A_WIDTH : B_WIDTH) + 1;
  localparam SWAPPED = _TECHMAP_CELLTYPE_ == "$gt" || _TECHMAP_CELLTYPE_ == "$le";
  localparam INVERTED = _TECHMAP_CELLTYPE_ == "$ge" || _TECHMAP_CELLTYPE_ == "$le";
  localparam CONSTANT = &_TECHMAP_CONSTMSK_A_ || &_TECHMAP_CONSTMSK_B_;

  // One bit more than either operand, so that the sign of their difference is the answer.
  wire [WIDTH-1:0] a = {{WIDTH - A_WIDTH{A_SIGNED ? A[A_WIDTH-1] : 1'b0}}, A};
  wire [WIDTH-1:0] b = {{WIDTH - B_WIDTH{B_SIGNED ? B[B_WIDTH-1] : 1'b0}}, B};
  wire [WIDTH-1:0] left = SWAPPED ? b : a, right = SWAPPED ? a : b;
  wire less;
  generate
    if (CONSTANT) begin  // a LUT then takes three or four bits, where the chain takes one
      wire [WIDTH-1:0] borrow;
      \$lcu #(.WIDTH(WIDTH)) tree (.P(~(left ^ right)), .G(~left & right), .CI(1'b0), .CO(borrow));
      assign less = left[WIDTH-1] ^ right[WIDTH-1] ^ borrow[WIDTH-2];
    end else begin
      wire [WIDTH-1:0] difference, unused_x, unused_co;
      \$alu #(.A_SIGNED(0), .B_SIGNED(0), .A_WIDTH(WIDTH), .B_WIDTH(WIDTH), .Y_WIDTH(WIDTH))
          chain (.A(left), .B(right), .BI(1'b1), .CI(1'b1), .Y(difference), .X(unused_x), .CO(unused_co));
      assign less = difference[WIDTH-1];
    end
  endgenerate
  assign Y = INVERTED ? !less : less;
endmodule

(* techmap_celltype = "$add $sub" *)
module sum (A, B, Y);
  parameter A_SIGNED = 0, B_SIGNED = 0, A_WIDTH = 1, B_WIDTH = 1, Y_WIDTH = 1;
  parameter _TECHMAP_CELLTYPE_ = "";
  input [A_WIDTH-1:0] A;
  input [B_WIDTH-1:0] B;
  output [Y_WIDTH-1:0] Y;
  // Yosys does better with a single bit, which it takes in as the carry of a neighbouring sum.
  wire _TECHMAP_FAIL_ = A_WIDTH <= 1 || B_WIDTH <= 1;

  localparam [0:0] SUBTRACT = _TECHMAP_CELLTYPE_ == "$sub";
  wire [Y_WIDTH-1:0] unused_x, unused_co;
  \$alu #(
      .A_SIGNED(A_SIGNED), .B_SIGNED(B_SIGNED), .A_WIDTH(A_WIDTH), .B_WIDTH(B_WIDTH), .Y_WIDTH(Y_WIDTH)
  ) _TECHMAP_REPLACE_ (.A(A), .B(B), .BI(SUBTRACT), .CI(SUBTRACT), .Y(Y), .X(unused_x), .CO(unused_co));
endmodule
