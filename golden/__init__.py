"""What the relay computes: number formats, settings, ideal and bit-true models."""
