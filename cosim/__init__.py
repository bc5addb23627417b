"""Running the gateware: cocotb benches, pin-level models and the compiled engine."""
