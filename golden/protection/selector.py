"""Direction, persistence and poles of the first wave of a disturbance.

A falling incoming wave opens a window. In it the wave must last, as a fault's does and a lightning
stroke's does not, and the 0-mode names the poles. Any other first wave, and the end of the window,
locks the selector until the line is still again: later waves are reflections and prove nothing.
Only a strong front, four times any before it, breaks that lock, so noise cannot blind the relay.
"""

import math
from dataclasses import dataclass
from enum import Enum

import numpy as np

from ..dsp.timers import DropOffTimer, Flags, Latch, PickUpTimer
from ..framework.block import Block, Context, Model, Signals, Tap
from ..framework.config import BaseConfig
from ..framework.settings import duration
from ..frontend.fronts import sum_tap, sum_word, wave_level

DECAY_TIME_CONSTANT_S = 128e-6
"""The envelope falls more slowly than a standard stroke's tail (50 µs to half, 72 µs to 1/e)."""

EARTH_SHIFT = 4
"""A 0-mode beyond a sixteenth of the 1-mode, plus the noise floor, means a fault to earth."""

POLE_TO_POLE_SHIFT = 2
"""Only a 1-mode four times the start level shows that the 0-mode is absent, not merely hidden."""


EARTH_BLIND_S = 15e-6
"""The 0-mode is not read while the front is still rising: its share would be mostly noise."""

ROUGH_SHIFT = 2
FRONT_S = 100e-6
"""A strong front is new if nothing above a quarter of that level came more than this long ago."""

WARM_UP_S = 300e-6
"""A disturbance this soon after a restart is taken for noise, and locks the selector."""


def decay_shifts(config: BaseConfig) -> tuple[int, int]:
    """Each sample the envelope loses 2**-a + 2**-b of itself: gives (a, b)."""
    wanted = 1 - math.exp(-config.sample_s / DECAY_TIME_CONSTANT_S)
    pairs = ((a, b) for a in range(1, 11) for b in range(a, a + 4))
    return min(pairs, key=lambda pair: abs(2.0 ** -pair[0] + 2.0 ** -pair[1] - wanted))


class _State(Enum):
    IDLE = 0
    WINDOW = 1
    LOCKED = 2


@dataclass
class _Wave:
    """What is known of the first wave, `age` samples after it came."""

    fall: float
    earth: float
    envelope: float = 0
    age: int = 0
    pushes: int = 0
    poles: str = ""
    decided: bool = False


class _Selector(Model):
    """The logic, which steps sample by sample only inside a window. Subclasses do the sums."""

    start: float
    strong: float
    floor: float
    dtype: type

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self._decay = decay_shifts(context.config)
        self._unsettled = DropOffTimer(context.registers["hold"])
        self._rough = DropOffTimer(context.registers["hold"])
        self._rough_is_old = PickUpTimer(context.config.samples(FRONT_S))
        self._spent, self._was_spent = Latch(), False
        self._warm = PickUpTimer(context.config.samples(WARM_UP_S))
        self._blind = context.config.samples(EARTH_BLIND_S)
        self._state = _State.IDLE
        self._reverse = False
        self._wave = _Wave(0, 0)

    def add(self, total: float, step: float) -> float:
        raise NotImplementedError

    def part(self, value: float, shift: int) -> float:
        raise NotImplementedError

    def step(self, signals: Signals) -> Signals:
        incoming, outgoing = np.abs(signals["front_b1"]), np.abs(signals["front_f1"])
        # At a reactor a forward wave is reflected whole, so only a ratio well above 1 is reverse.
        reverse = (outgoing > 2 * self.start) & (outgoing > 2 * incoming)
        disturbed = (incoming > self.start) | reverse | signals["clipped"]
        falling = (signals["front_b1"] < 0) & ~reverse & ~signals["clipped"]
        breaks = self._strong_first(incoming, outgoing, falling)
        opens = falling & self._warm.step(np.ones_like(falling))
        wakes = breaks | disturbed
        unlocks = breaks | ~self._unsettled.step(disturbed)

        length, index = len(falling), 0
        out = {t.name: np.zeros(length, bool if t.is_flag else self.dtype) for t in BLOCK.taps}
        while index < length:
            if self._state is not _State.WINDOW:
                waited = _first((wakes if self._state is _State.IDLE else unlocks)[index:])
                self._show(out, slice(index, index + waited))
                index += waited
                if index == length:
                    break
            if breaks[index] or (self._state is _State.IDLE and opens[index]):
                self._open(signals, index)
            elif self._state is _State.WINDOW:
                self._follow(signals, index)
            elif self._state is _State.IDLE:
                self._state, self._reverse = _State.LOCKED, bool(reverse[index])
            else:
                self._state, self._reverse, self._wave = _State.IDLE, False, _Wave(0, 0)
            self._show(out, index)
            index += 1
        return out

    def _strong_first(self, incoming: np.ndarray, outgoing: np.ndarray, falling: Flags) -> Flags:
        """The one sample at which a strong falling front stands out from all that came before."""
        quarter = self.part(self.strong, ROUGH_SHIFT)
        rough_now = (incoming > quarter) | (outgoing > 2 * quarter)
        rough = self._rough.step(rough_now)
        strong = falling & (incoming > self.strong) & ~self._rough_is_old.step(rough)
        # A rising front spends the chance too: the back of that pulse would pass for a fault.
        spent = self._spent.step(strong | (rough_now & ~falling), ~rough)
        before = np.concatenate(([self._was_spent], spent[:-1]))
        self._was_spent = bool(spent[-1])
        return strong & ~before

    def _open(self, signals: Signals, index: int) -> None:
        fall = self.add(-signals["front_b1"][index].item(), 0)
        self._state, self._reverse = _State.WINDOW, False
        self._wave = _Wave(fall, signals["front_b0"][index].item())
        self._judge(clipped=False)

    def _follow(self, signals: Signals, index: int) -> None:
        wave = self._wave
        if wave.age == self.context.registers["window"]:
            self._state = _State.LOCKED
            return
        wave.age += 1
        wave.fall = self.add(wave.fall, -signals["step_b1"][index].item())
        wave.earth = self.add(wave.earth, signals["step_b0"][index].item())
        wave.envelope -= sum(self.part(wave.envelope, shift) for shift in self._decay)
        self._judge(bool(signals["clipped"][index]))

    def _judge(self, clipped: bool) -> None:
        wave, registers = self._wave, self.context.registers
        if wave.fall >= wave.envelope:
            wave.envelope = wave.fall
            wave.pushes += wave.fall > self.start and not clipped
        if wave.decided or clipped or wave.age < self._blind:
            return
        if not wave.poles and abs(wave.earth) > self.part(wave.envelope, EARTH_SHIFT) + self.floor:
            wave.poles = "p" if wave.earth < 0 else "n"
        if wave.pushes > registers["confirm"]:
            clear = self.part(wave.envelope, POLE_TO_POLE_SHIFT) > self.start
            if not wave.poles and wave.age >= registers["pole_wait"] and clear:
                wave.poles = "pn"
            wave.decided = bool(wave.poles)

    def _show(self, out: Signals, where: int | slice) -> None:
        wave = self._wave
        out["selector_window"][where] = self._state is _State.WINDOW
        out["selector_locked"][where] = self._state is _State.LOCKED
        out["selector_reverse"][where] = self._reverse
        out["selector_p"][where] = wave.decided and "p" in wave.poles
        out["selector_n"][where] = wave.decided and "n" in wave.poles
        out["selector_fall"][where] = wave.fall
        out["selector_earth"][where] = wave.earth
        out["selector_envelope"][where] = wave.envelope


def _first(flags: np.ndarray) -> int:
    """The index of the first true value, or the length."""
    index = int(flags.argmax())
    return index if flags[index] else len(flags)


class Ideal(_Selector):
    dtype = np.float64

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self.start, self.floor = context.value("start_kv"), context.value("earth_floor_kv")
        self.strong = context.value("strong_kv")
        self._span = context.config.samples(context.settings["fronts.span_us"] * 1e-6, 1)

    def add(self, total: float, step: float) -> float:
        return total + step / self._span

    def part(self, value: float, shift: int) -> float:
        return value / 2**shift


class Golden(_Selector):
    dtype = np.int64

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self.start, self.floor = context.registers["start"], context.registers["earth_floor"]
        self.strong = context.registers["strong"]
        self._word = sum_word(context.config)

    def add(self, total: float, step: float) -> float:
        return min(max(total + step, self._word.low), self._word.high)

    def part(self, value: float, shift: int) -> float:
        return int(value) >> shift


BLOCK = Block(
    name="selector",
    doc="Direction, persistence and pole selection",
    reads=("step_b1", "step_b0", "front_b1", "front_b0", "front_f1", "clipped"),
    taps=(
        Tap("selector_window", "A falling wave from the line is being judged"),
        Tap("selector_locked", "Waiting for the line to be still"),
        Tap("selector_reverse", "The first wave came from behind the relay"),
        Tap("selector_p", "The first wave came from the line, lasted, and involves pole P"),
        Tap("selector_n", "The first wave came from the line, lasted, and involves pole N"),
        sum_tap("selector_fall", "Fall of b1 since the start", "selector.start_kv"),
        sum_tap("selector_earth", "Change of b0 since the start"),
        sum_tap("selector_envelope", "Decaying peak of the fall"),
    ),
    settings=(
        wave_level("start_kv", "start", 5.0, "A front larger than this is a disturbance"),
        wave_level("strong_kv", "strong", 40.0, "A front this large opens a window even if locked"),
        wave_level("earth_floor_kv", "earth_floor", 1.0, "Allowance for noise on the 0-mode"),
        duration(
            "confirm_us",
            "confirm",
            70.0,
            "The wave must hold up its envelope for this long in all; lightning does not",
            longest=600,
        ),
        duration(
            "pole_wait_us",
            "pole_wait",
            100.0,
            "With no 0-mode after this long, the fault is between the poles",
            longest=600,
        ),
        duration("window_us", "window", 400.0, "How long the first wave is judged", longest=600),
        duration(
            "hold_ms", "hold", 20.0, "Stillness needed before the next first wave", longest=40
        ),
    ),
    ideal=Ideal,
    golden=Golden,
)
