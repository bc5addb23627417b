"""Where the backward-wave element looks, counted in samples from the one that starts it."""

import math
from dataclasses import dataclass
from itertools import pairwise

from ...framework.config import BaseConfig

FRONT_SEGMENTS = 5
ECHO_SEGMENTS = 7
LONGEST_ECHO_US = 1000
FIT_SAMPLES = 5
FIT_STEPS = 7
"""Halvings in the gateware's search for the time constant, one a sample."""

ZONES = {
    "front": FRONT_SEGMENTS,
    "near": FRONT_SEGMENTS + ECHO_SEGMENTS,
    "far": FRONT_SEGMENTS + ECHO_SEGMENTS,
}
"""The segments that each zone weighs."""

_SHORTEST_SEGMENT_S = 15e-6
# The paper's five samples at 20 kHz. The first must fall on the front, or it tells nothing.
_FIRST_INSTANT_S = 15e-6
_PAPER_PERIOD_S = 50e-6
# Longer than the longest window, and than a wave's round trip on any cable that it serves.
_QUIET_S = 10e-3


@dataclass(frozen=True)
class Window:
    """Five front segments, which double in length, and then seven echo segments."""

    config: BaseConfig

    @property
    def _shortest(self) -> int:
        return math.ceil(_SHORTEST_SEGMENT_S * self.config.sample_rate_hz - 1e-9)

    @property
    def front_edges(self) -> tuple[int, ...]:
        """The age at which each front segment begins, and then the front's length."""
        return (0, *(self._shortest << index for index in range(FRONT_SEGMENTS)))

    @property
    def front(self) -> int:
        return self.front_edges[-1]

    def lengths(self, echo_samples: int) -> list[int]:
        """The length of every segment."""
        front = [stop - start for start, stop in pairwise(self.front_edges)]
        return front + [echo_samples] * ECHO_SEGMENTS

    @property
    def risen(self) -> int:
        """From this age to the end of the front the wave must stay above the floor."""
        return self.front_edges[2]

    @property
    def span(self) -> int:
        """The span of the changes that start the element."""
        return self.front_edges[-2]

    @property
    def baseline_bits(self) -> int:
        """The level before the wave is a mean of 2**baseline_bits samples: at most half a span."""
        return (self.span // 2).bit_length() - 1

    @property
    def instants(self) -> tuple[int, ...]:
        """The ages of the paper's five samples. The wave arrived one sample before age 0."""
        return tuple(
            self.config.samples(_FIRST_INSTANT_S + index * _PAPER_PERIOD_S, index + 1) - 1
            for index in range(FIT_SAMPLES)
        )

    @property
    def instants_s(self) -> tuple[float, ...]:
        """Their times after the wave's arrival."""
        return tuple((age + 1) * self.config.sample_s for age in self.instants)

    @property
    def fitted(self) -> int:
        """The age at which the fit is judged: after the search and the amplitude."""
        return self.instants[-1] + FIT_STEPS + 2

    @property
    def quiet(self) -> int:
        """Samples without a start condition that end a disturbance."""
        return self.config.samples(_QUIET_S)
