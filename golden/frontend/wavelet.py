"""The library's wavelet transform as the relay's blocks use it."""

from functools import partial

import numpy as np

from ..dsp.fixed import Codes
from ..dsp.wavelet import LOW_PASS as LOW_PASS
from ..dsp.wavelet import IdealWavelet as IdealWavelet
from ..dsp.wavelet import IntegerWavelet
from ..dsp.wavelet import Level as Level
from ..dsp.wavelet import span_samples as span_samples
from ..framework.block import Context


def magnitude(codes: Codes) -> Codes:
    """The ones' complement magnitude, which needs no adder: one code short if negative."""
    return np.maximum(codes, ~codes)


class GoldenWavelet(IntegerWavelet):
    """The transform on codes of the point "`owner`.approximation", to "`owner`.detail"."""

    def __init__(self, levels: int, context: Context, owner: str) -> None:
        approximation = context.config.format(f"{owner}.approximation")
        super().__init__(levels, approximation, partial(context.quantise, f"{owner}.detail"))
