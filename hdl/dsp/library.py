"""The pipelines as users meet them: parameters that give the component as well as both models."""

from dataclasses import dataclass

from ...golden.dsp.difference import CentralDifferenceParameters
from ...golden.dsp.parameters import Parameters
from .difference import CentralDifferenceStream
from .stream import StreamBlock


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


DESIGNS: dict[str, type[Design]] = {each.name: each for each in (CentralDifference,)}
