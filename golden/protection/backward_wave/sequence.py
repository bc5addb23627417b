"""The order of the backward-wave element's work, which its two models share."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...dsp.timers import DropOffTimer, Flags
from ...framework.block import Context, Model, Signals
from .window import Window

Values = NDArray[Any]


class Capture(NamedTuple):
    """One disturbance so far: its signals from age 0 on, and the samples of its baseline."""

    signals: Signals
    before: Signals


class Sequence(Model):
    """Finds each disturbance, gathers its first samples, and has them judged at three ages.

    A subclass gives the arithmetic: every method that raises NotImplementedError here.
    """

    number: type

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self.window = window = Window(context.config)
        self.supervised = bool(context.registers["supervised"])
        self.lengths = window.lengths(context.registers["echo"])
        self._judged_at = sorted({window.front - 1, window.fitted, sum(self.lengths) - 1})
        self._disturbed = DropOffTimer(window.quiet)
        self._was_disturbed = False
        self._count = 0
        self._history: Signals = {}
        self._capture: Capture | None = None
        self._plausible = False
        self._held: dict[str, Any] = dict.fromkeys(("amplitude", "sum", "score"), self.number(0))
        self._held |= {"p": False, "n": False}

    def _changes(self, signals: Signals) -> Signals:
        """For every sample: the flags `start` and `forward`, and the wave's change `db1`."""
        raise NotImplementedError

    def _wave(self, capture: Capture, name: str = "b1") -> Values:
        """The fall of a backward wave below its level before the disturbance."""
        raise NotImplementedError

    def _fit(self, capture: Capture) -> tuple[Any, Any, bool]:
        """The amplitude, the sum of the five samples, and whether equation 20 holds."""
        raise NotImplementedError

    def _front(self, capture: Capture) -> tuple[bool, Any, bool]:
        """Whether the wave is large and lasts; the front zone's score; whether that is positive."""
        raise NotImplementedError

    def _echo(self, capture: Capture, zone: str) -> tuple[Any, bool]:
        """An echo zone's score, and whether it is positive."""
        raise NotImplementedError

    def _second_front(self, db1: Values, poles: int) -> bool:
        """Whether any of these changes is too steep for an echo of a fault of 1 or 2 poles."""
        raise NotImplementedError

    def _ceiling(self) -> Any:
        """The most that an external fault makes of one pole's wave; 0 leaves this test out."""
        raise NotImplementedError

    def _poles(self, capture: Capture) -> tuple[bool, bool]:
        """Whether the positive pole is faulted, and the negative."""
        raise NotImplementedError

    def step(self, signals: Signals) -> Signals:
        seen = {name: signals[name] for name in ("b1", "b0", "u0")} | self._changes(signals)
        disturbed = self._disturbed.step(seen["start"])
        length = len(disturbed)
        outputs = {name: np.full(length, value) for name, value in self._held.items()}

        edges = self._edges(disturbed)
        for begin, end in zip([0, *edges], [*edges, length], strict=True):
            if begin == end:
                continue
            if disturbed[begin] and not self._was_disturbed:
                empty = {name: each[:0] for name, each in seen.items()}
                self._capture = Capture(empty, self._baseline(seen, begin))
            elif self._was_disturbed and not disturbed[begin]:
                self._hold(outputs, begin, {"p": False, "n": False})
            self._was_disturbed = bool(disturbed[begin])
            self._gather(seen, begin, end, outputs)

        self._remember(seen, length)
        named = {f"backward_wave_{name}": each for name, each in outputs.items()}
        return {"backward_wave_started": disturbed, **named}

    def _edges(self, disturbed: Flags) -> list[int]:
        return (np.flatnonzero(disturbed[1:] != disturbed[:-1]) + 1).tolist()

    def _baseline(self, seen: Signals, index: int) -> Signals:
        """The last whole block of samples but one. The last may hold the foot of the wave."""
        block = 1 << self.window.baseline_bits
        age = (self._count + index) % block + 2 * block
        recent = self._recent(seen, index)
        return {name: each[-age:][:block] for name, each in recent.items()}

    def _recent(self, seen: Signals, stop: int) -> Signals:
        kept = 3 << self.window.baseline_bits
        recent = {name: seen[name][max(0, stop - kept) : stop] for name in ("b1", "b0")}
        return {
            name: np.concatenate((self._history.get(name, each[:0]), each))[-kept:]
            for name, each in recent.items()
        }

    def _remember(self, seen: Signals, length: int) -> None:
        self._history = self._recent(seen, length)
        self._count += length

    def _gather(self, seen: Signals, begin: int, end: int, outputs: Signals) -> None:
        if self._capture is None:
            return
        gathered, before = self._capture
        had = len(gathered["b1"])
        end = min(end, begin + self._judged_at[-1] + 1 - had)
        gathered = {
            name: np.concatenate((each, seen[name][begin:end])) for name, each in gathered.items()
        }
        have = had + end - begin
        for age in self._judged_at:
            if had <= age < have:
                so_far = Capture({name: each[: age + 1] for name, each in gathered.items()}, before)
                self._hold(outputs, begin + age - had, self._judge(so_far, age))
        if self._plausible and self._ceiling() and have > self.window.front:
            passed = self._passes_ceiling(Capture(gathered, before))[had:]
            if passed.any():
                poles = dict(zip("pn", self._poles(Capture(gathered, before)), strict=True))
                self._hold(outputs, begin + int(passed.argmax()), poles)
        self._capture = Capture(gathered, before) if have <= self._judged_at[-1] else None

    def _passes_ceiling(self, capture: Capture) -> Flags:
        """At each age: after the front, and unturned, every named pole's own wave is above it.

        A fault that follows on the other pole cannot lift this pole's wave, as it does the 1-mode.
        """
        wave, earth = self._wave(capture), self._wave(capture, "b0")
        ages = np.arange(len(wave))
        passed = (ages >= self.window.front) & (ages < sum(self.lengths))
        passed &= ~np.logical_or.accumulate(passed & (wave < 0))
        for named, own in zip(self._poles(capture), (wave + earth, wave - earth), strict=True):
            passed &= (own > self._ceiling()) | (not named)
        return passed

    def _judge(self, capture: Capture, age: int) -> dict[str, Any]:
        window, result, internal = self.window, {}, False
        if age == window.fitted:
            result["amplitude"], result["sum"], above = self._fit(capture)
            internal |= above and not self.supervised
        if age == window.front - 1:
            lasts, result["score"], within = self._front(capture)
            forward = bool(capture.signals["forward"][: window.span].any())
            self._plausible = self.supervised and lasts and forward
            internal |= within and self._plausible
        if age == self._judged_at[-1]:
            result["score"], within = self._echo(capture, "near")
            if not within:
                result["score"], within = self._echo(capture, "far")
            later = capture.signals["db1"][window.front :]
            second_front = self._second_front(later, sum(self._poles(capture)))
            # A breaker that clears a weak external fault makes a small front, but undoes the fall.
            turned = self._wave(capture)[window.front :].min() < 0
            internal |= within and self._plausible and not (second_front or turned)
        if internal:
            result["p"], result["n"] = self._poles(capture)
        return result

    def _hold(self, outputs: Signals, index: int, changes: dict[str, Any]) -> None:
        self._held |= changes
        for name, value in changes.items():
            outputs[name][index:] = value
