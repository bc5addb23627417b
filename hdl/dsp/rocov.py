"""Rate of change of voltage, against a threshold."""

from amaranth.hdl import Const, Module, Value

from ...golden.dsp.parameters import threshold_code
from ...golden.dsp.rocov import RocovParameters
from .compare import below_minus
from .difference import RoundedDifference
from .pipeline import Pipeline
from .stream import StreamBlock


def collapses(rate: Value, limit: Value, *, negative_pole: bool) -> Value:
    """Whether a pole's voltage moves towards earth faster than `limit`. It is exact."""
    return rate > limit if negative_pole else below_minus(rate, limit)


class RocovStream(StreamBlock):
    """rate[n] = u[n] - u[n - span], zero until u[n - span] exists, and its comparison.

    It has no multiplier to share, so the folded form is the same circuit.

    Ports:
        i: In. A stream of `u`.
        o: Out. A stream of `rate` and `picked_up`.
    """

    _judging = Pipeline(compare=1)

    def __init__(self, parameters: RocovParameters) -> None:
        self._difference = difference = RoundedDifference(
            {"u": (parameters.sample_format, parameters.rate)},
            parameters.span,
            fixed=True,
        )
        self._limit = Const(threshold_code(parameters.threshold, parameters.rate))
        self._negative_pole = parameters.negative_pole
        latency = difference.latency + self._judging.latency
        super().__init__(parameters, latency, difference.clocks_per_sample)

    def datapath(self, m: Module, taken: Value) -> Value:
        m.submodules.difference = difference = self._difference
        m.d.comb += [difference.valid.eq(taken), difference.value.u.eq(self.i.payload.u)]
        rate, result = difference.change.u, self.o.payload
        m.d.sync += [
            result.rate.eq(rate),
            result.picked_up.eq(collapses(rate, self._limit, negative_pole=self._negative_pole)),
        ]
        return self._judging.steps(m, difference.done).done
