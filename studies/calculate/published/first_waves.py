"""The increments that the procedures of Yang et al. and Wang et al. are set from."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ....golden.dsp.difference import BackwardDifference
from ....golden.frontend.increments import span_ms
from ....golden.protection.papers import PAPERS
from ....grid.events import Fault
from ..study import EVENT_S, Calculation, LineStudy

SOLID_OHM = 0.01
NO_REACTOR = "its paper relies on a reactor at the far end"

_PHASES = (0.0, 0.5)


class Changes(NamedTuple):
    """Pole P's fall of voltage and rise of current over the span of the increments."""

    fall_kv: NDArray[np.float64]
    rise_ka: NDArray[np.float64]


def paper_span(study: LineStudy) -> Calculation:
    """Both papers take the difference of consecutive samples."""
    samples = study.config.samples(1 / PAPERS["yang"].rate_hz, 1)
    return Calculation(
        {"span_us": samples * study.config.sample_s * 1e6},
        {"span_us": f"nearest to one sample at {PAPERS['yang'].rate_hz / 1e3:g} kS/s"},
    )


def remote_bus_faults() -> list[Fault]:
    """The most severe external faults, as both papers name them."""
    return [Fault("bus-b", 0, kind, SOLID_OHM, EVENT_S) for kind in ("P", "PN")]


def changes(study: LineStudy, faults: Iterable[Fault], after_s: float) -> Changes:
    """Those of all the faults, at two sampling phases, until `after_s` past each arrival."""
    span = study.config.samples(span_ms(study.settings, study.config) * 1e-3)
    views = [
        study.signals(study.terminal(fault, after_s), phase=phase)
        for fault in faults
        for phase in _PHASES
    ]
    du, di = (
        np.concatenate([BackwardDifference(span).step(each[name]) for each in views])
        for name in ("u_p", "i_p")
    )
    return Changes(-du, di)
