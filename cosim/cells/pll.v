// PLLs that measure their reference and follow their dividers, within the parts' VCO ranges.
// While `board.lose_lock` is high they drop LOCK and stop their clock.
`timescale 1ns/1ps

module pll_model #(parameter real RATIO = 1, VCO_RATIO = 1, VCO_MIN_MHZ = 0, VCO_MAX_MHZ = 0)
                  (input reference, output reg clock = 0, output reg locked = 0);
  real started, period, next;
  integer edges;
  always begin
    wait (!board.lose_lock);
    @(posedge reference) started = $realtime;
    repeat (12) @(posedge reference);
    period = ($realtime - started) / 12;
    if (1000 * VCO_RATIO / period < VCO_MIN_MHZ || 1000 * VCO_RATIO / period > VCO_MAX_MHZ)
      $fatal(1, "the PLL's VCO is out of range");
    next = $realtime;
    for (edges = 0; !board.lose_lock; edges = edges + 1) begin
      next = next + period / RATIO / 2;
      #(next - $realtime) clock = !clock && !board.lose_lock;
      // The clock runs for a while before lock is declared.
      locked = edges > 20 && !board.lose_lock;
      board.locked = locked;
    end
  end
endmodule

// Only the output that clocks the design runs: CLKOS if it is enabled, or else CLKOP.
module EHXPLLL #(parameter CLKI_DIV = 1, CLKFB_DIV = 1, CLKOP_DIV = 1, CLKOP_CPHASE = 0,
                 CLKOP_ENABLE = "", FEEDBK_PATH = "",
                 CLKOS_DIV = CLKOP_DIV, CLKOS_CPHASE = 0, CLKOS_ENABLE = "")
                (input CLKI, CLKFB, RST, STDBY, PHASESEL0, PHASESEL1, PHASEDIR, PHASESTEP,
                 PHASELOADREG, PLLWAKESYNC, ENCLKOP, output CLKOP, CLKOS, LOCK);
  localparam real VCO_RATIO = 1.0 * CLKFB_DIV * CLKOP_DIV / CLKI_DIV;
  generate
    if (CLKOS_ENABLE == "ENABLED")
      pll_model #(VCO_RATIO / CLKOS_DIV, VCO_RATIO, 400, 800) model(CLKI, CLKOS, LOCK);
    else
      pll_model #(VCO_RATIO / CLKOP_DIV, VCO_RATIO, 400, 800) model(CLKI, CLKOP, LOCK);
  endgenerate
endmodule

module SB_PLL40_CORE #(parameter FEEDBACK_PATH = "", DIVR = 0, DIVF = 0, DIVQ = 0, FILTER_RANGE = 0)
                      (input REFERENCECLK, RESETB, BYPASS, output PLLOUTGLOBAL, LOCK);
  localparam real VCO_RATIO = (DIVF + 1.0) / (DIVR + 1.0);
  pll_model #(VCO_RATIO / (1 << DIVQ), VCO_RATIO, 533, 1066) model(REFERENCECLK, PLLOUTGLOBAL, LOCK);
endmodule

module SB_PLL40_PAD #(parameter FEEDBACK_PATH = "", DIVR = 0, DIVF = 0, DIVQ = 0, FILTER_RANGE = 0)
                     (input PACKAGEPIN, RESETB, BYPASS, output PLLOUTGLOBAL, LOCK);
  SB_PLL40_CORE #(FEEDBACK_PATH, DIVR, DIVF, DIVQ) core(PACKAGEPIN, RESETB, BYPASS, PLLOUTGLOBAL, LOCK);
endmodule
