"""The pipelines as users meet them: parameters that give the component as well as both models."""

from dataclasses import dataclass

from ...golden.dsp.difference import CentralDifferenceParameters
from ...golden.dsp.dp import DpParameters
from ...golden.dsp.least_squares import LeastSquaresParameters
from ...golden.dsp.parameters import Parameters
from ...golden.dsp.rocov import RocovParameters
from ...golden.dsp.wavelet import WaveletParameters
from .difference import CentralDifferenceStream
from .dp import DpStream
from .least_squares import LeastSquaresStream
from .rocov import RocovStream
from .stream import StreamBlock
from .wavelet import WaveletStream


@dataclass(frozen=True, kw_only=True)
class Design(Parameters):
    """Parameters with gateware. Golden knows nothing of Amaranth, so the two meet here."""

    def component(self) -> StreamBlock:
        """A new Amaranth component, with its `latency` and `clocks_per_sample`."""
        raise NotImplementedError


@dataclass(frozen=True, kw_only=True)
class CentralDifference(CentralDifferenceParameters, Design):
    """dx[n] = (x[n] - x[n - 2 span]) / 2."""

    def component(self) -> StreamBlock:
        return CentralDifferenceStream(self)


@dataclass(frozen=True, kw_only=True)
class Rocov(RocovParameters, Design):
    """The change of a voltage over a span, and whether it falls too fast."""

    def component(self) -> StreamBlock:
        return RocovStream(self)


@dataclass(frozen=True, kw_only=True)
class Dp(DpParameters, Design):
    """The product of the changes of a voltage and a current, and whether it is too negative."""

    def component(self) -> StreamBlock:
        return DpStream(self)


@dataclass(frozen=True, kw_only=True)
class Wavelet(WaveletParameters, Design):
    """The details of the à trous B-spline transform."""

    def component(self) -> StreamBlock:
        return WaveletStream(self)


@dataclass(frozen=True, kw_only=True)
class LeastSquares(LeastSquaresParameters, Design):
    """The a and b that make a x1 + b x2 nearest to y over the last `window` rows."""

    def component(self) -> StreamBlock:
        return LeastSquaresStream(self)


DESIGNS: dict[str, type[Design]] = {
    each.name: each for each in (CentralDifference, LeastSquares, Rocov, Dp, Wavelet)
}
