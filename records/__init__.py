"""Waveforms in and out, and the measuring chain down to ADC codes."""
