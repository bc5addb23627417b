"""dcrelay: an FPGA core that protects HVDC lines. `dcrelay.api` is the Python API."""

import sys

from .moved import MovedModules

__all__ = ["__version__"]

__version__ = "0.1.0"

# First, so that a stale file left at an old path cannot shadow the module that moved.
sys.meta_path.insert(0, MovedModules())
