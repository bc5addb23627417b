"""The library's wavelet transform as the relay's blocks use it: folded, with rough magnitudes."""

from amaranth.hdl import Value

from ..dsp.compare import is_negative
from ..dsp.wavelet import Wavelet as Wavelet


def magnitude(value: Value) -> Value:
    """The ones' complement magnitude of a signed value."""
    return value[:-1] ^ is_negative(value).replicate(len(value) - 1)
