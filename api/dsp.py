"""The DSP library. Each class is a frozen set of parameters that gives `ideal()`, `golden()` and
`component()`.
"""

from ..boards.dsp import measure, verilog
from ..hdl.dsp.library import CentralDifference, Dp, LeastSquares, Rocov, Wavelet
from ..studies.dsp import run, sweep

__all__ = [
    "CentralDifference",
    "Dp",
    "LeastSquares",
    "Rocov",
    "Wavelet",
    "measure",
    "run",
    "sweep",
    "verilog",
]
