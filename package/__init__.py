"""dcrelay: an FPGA core that protects HVDC lines. `dcrelay.api` is the Python API."""

__all__ = ["__version__"]

__version__ = "0.1.0"
