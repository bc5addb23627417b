"""Step 2: the same idea as a block, with a setting, a word length and two streaming models."""

from dcrelay import api
from dcrelay.golden.dsp.delay import Delay
from dcrelay.golden.framework.block import Block, Context, Model, Signals, Tap
from dcrelay.golden.framework.settings import level
from dcrelay.golden.frontend.increments import per_ms, span_ms
from dcrelay.studies.calculate.study import Calculation, LineStudy

POINT = "rocoi.mean"


class Ideal(Model):
    """In kA. The mean of the last two increments of each current must pass the limit."""

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self.limit = context.value("rise_ka_per_ms") * span_ms(context.settings, context.config)
        self.before = {pole: Delay(1) for pole in "pn"}

    def half(self, total: Signals) -> Signals:
        return {pole: each / 2 for pole, each in total.items()}

    def step(self, signals: Signals) -> Signals:
        now = {pole: signals[f"di_{pole}"] for pole in "pn"}
        mean = self.half({pole: x + self.before[pole].step(x) for pole, x in now.items()})
        return {
            "rocoi_mean_p": mean["p"],
            "rocoi_mean_n": mean["n"],
            "rocoi_p": (mean["p"] > self.limit) & signals["selector_p"],
            "rocoi_n": (-mean["n"] > self.limit) & signals["selector_n"],
        }


class Golden(Ideal):
    """In codes. A sum is halved by reading it with one more bit after the point."""

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self.limit = context.registers["rise"]

    def half(self, total: Signals) -> Signals:
        bits = self.context.fraction_bits("increments.current") + 1
        return {pole: self.context.quantise(POINT, each, bits) for pole, each in total.items()}


BLOCK = Block(
    name="rocoi",
    doc="Rate of change of current",
    reads=("di_p", "di_n", "selector_p", "selector_n"),
    taps=(
        Tap("rocoi_mean_p", "Mean increment of pole P", POINT, "kA", readable=True),
        Tap("rocoi_mean_n", "Mean increment of pole N", POINT, "kA", readable=True),
        Tap("rocoi_p", "Operates for the positive pole"),
        Tap("rocoi_n", "Operates for the negative pole"),
    ),
    points={POINT: api.Format(-1, 15)},
    settings=(
        level("rise_ka_per_ms", "rise", 0.0, "Picks up above", point=POINT, scale=per_ms("kA")),
    ),
    ideal=Ideal,
    golden=Golden,
)


def calculate(study: LineStudy) -> Calculation:
    line = study.line
    if not line.reactor_mh:
        return Calculation(off="it needs reactors")
    rise = 0.8 * line.pole_voltage_kv / (line.reactor_mh + line.converter.inductance_mh)
    return Calculation({"rise_ka_per_ms": rise}, {"rise_ka_per_ms": "0.8 x a terminal fault's"})


rocoi = api.block_element(BLOCK, calculate=calculate)
