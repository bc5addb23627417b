"""Platforms, ADC controllers, bitstream builds and the host driver."""
