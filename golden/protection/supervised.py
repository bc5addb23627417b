"""What the fast elements share: their pick-up waits for the selector's verdict."""

from ..dsp.timers import Flags, Latch
from ..framework.block import Context, Signals, Tap
from ..framework.settings import flag
from .elements import operate_taps

SELECTOR_SIGNALS = ("selector_window", "selector_p", "selector_n", "selector_first")

SUPERVISED = flag(
    "supervised",
    True,
    "Trip only on a first wave that comes from the line and lasts, and only the selected poles; "
    "false gives the published rule alone",
)


def supervised_taps(block: str) -> tuple[Tap, ...]:
    """The published rule's result for each pole, then the element's outputs."""
    return (
        Tap(f"{block}_rule_p", "The published rule holds for the positive pole"),
        Tap(f"{block}_rule_n", "The published rule holds for the negative pole"),
        *operate_taps(block),
    )


class Supervisor:
    """Remembers a pick-up during the first front, and operates the poles that the selector names.

    Either pole's pick-up counts: until the 0-mode arrives both poles swing alike.
    """

    def __init__(self, context: Context) -> None:
        self._name = context.block.name
        self._supervised = bool(context.registers["supervised"])
        self._seen = Latch()

    def step(
        self, signals: Signals, rule_p: Flags, rule_n: Flags, counts: Flags | bool = True
    ) -> Signals:
        """`counts` is whatever else the element asks of a pick-up."""
        operate_p, operate_n = rule_p, rule_n
        if self._supervised:
            picks_up = (rule_p | rule_n) & counts & signals["selector_first"]
            seen = self._seen.step(picks_up, ~signals["selector_window"])
            operate_p, operate_n = seen & signals["selector_p"], seen & signals["selector_n"]
        values = (rule_p, rule_n, operate_p, operate_n)
        return {
            tap.name: each for tap, each in zip(supervised_taps(self._name), values, strict=True)
        }
