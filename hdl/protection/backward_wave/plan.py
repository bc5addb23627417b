"""What the parts of the backward-wave element share: its steps, and the names of its formats."""

from ....golden.protection.backward_wave.window import ZONES
from ...dsp.pipeline import MULTIPLY_CLOCKS, Pipeline
from .fit import AmplitudeFit

CHANGE, WAVE, TABLE, LIMIT, WEIGHT, SCORE = (
    f"backward_wave.{name}" for name in ("change", "wave", "table", "limit", "weight", "score")
)

SUMS = 1 + len(ZONES)
"""One weighted sum tells whether the wave lasts, and each zone has another."""

# The sums take turns at the multiplier. A step of the fit starts with them, and ends later.
_WEIGHING = Pipeline(choose=1, multiply=MULTIPLY_CLOCKS, add=SUMS, judge=1)
PIPELINE = Pipeline(
    quantise=1,
    subtract=1,
    compare=1,
    place=1,
    **_WEIGHING.clocks,
    await_fit=AmplitudeFit.latency - _WEIGHING.latency,
    decide=1,
)
