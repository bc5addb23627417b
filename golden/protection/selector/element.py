"""Direction, persistence and poles of the first wave of a disturbance.

A falling incoming wave opens a window. In it the wave must last, as a fault's does and a lightning
stroke's does not, and the 0-mode names the poles. Any other first wave, and the end of the window,
locks the selector until the line is still again: later waves are reflections and prove nothing.
Only a strong front, four times any before it, breaks that lock, so noise cannot blind the relay.
"""

from typing import NamedTuple

import numpy as np

from ...dsp.fixed import Word
from ...dsp.timers import DropOffTimer, Flags, Latch, PickUpTimer
from ...framework.block import Block, Context, Model, Signals, Tap
from ...framework.config import BaseConfig
from ...framework.settings import BaseSettings, Setting, duration, flag, optional
from ...frontend.fronts import sum_tap, wave_level
from .calm import Calm
from .rules import COARSE_BITS, FRONT_S, ROUGH_SHIFT, WARM_UP_S, State
from .sums import CodeSums, Sums
from .wave import Wave

LONGEST_FIRST_US = 125
LONGEST_CONFIRM_US = 600
LONGEST_WINDOW_US = 1000


class _Fronts(NamedTuple):
    """What each sample's fronts are, whatever the state."""

    reverse: Flags
    disturbed: Flags
    rebounds: Flags
    opens: Flags
    breaks: Flags
    still: Flags


class _Selector(Model):
    """It steps sample by sample only inside a window."""

    def __init__(self, context: Context, sums: Sums) -> None:
        super().__init__(context)
        self._sums, self._wave, self._calm = sums, Wave(context, sums), Calm(context, sums)
        self._unsettled = DropOffTimer(context.registers["hold"])
        self._rough = DropOffTimer(context.registers["hold"])
        self._rough_is_old = PickUpTimer(context.config.samples(FRONT_S))
        self._spent, self._was_spent = Latch(), False
        self._warm = PickUpTimer(context.config.samples(WARM_UP_S))
        self._state, self._reverse = State.IDLE, False

    def step(self, signals: Signals) -> Signals:
        fronts, u_p, u_n = self._weigh(signals), signals["u_p"], signals["u_n"]
        arrested, raised = self._sums.arrested(u_p, u_n), self._sums.arrested(u_n, u_p)
        wakes = {
            State.IDLE: fronts.breaks | fronts.disturbed,
            State.LOCKED: fronts.breaks | fronts.still,
        }
        length, index = len(fronts.opens), 0
        numbers = self._sums.dtype
        out = {t.name: np.zeros(length, bool if t.is_flag else numbers) for t in BLOCK.taps}
        drifting, out["selector_arrested"] = out["selector_drifting"], arrested
        while index < length:
            if self._state is not State.WINDOW:
                stop = index + _first(wakes[self._state][index:])
                self._calm.watch(signals, index, stop, drifting, idle=self._state is State.IDLE)
                self._show(out, slice(index, stop))
                if (index := stop) == length:
                    break
            self._advance(signals, fronts, index)
            if self._state is State.WINDOW:
                step_b1, clipped = signals["step_b1"][index].item(), signals["clipped"][index]
                self._wave.judge(step_b1, clipped, arrested[index], raised[index])
                drifting[index] = self._calm.drifts > 0
            else:
                idle = self._state is State.IDLE
                self._calm.watch(signals, index, index + 1, drifting, idle=idle)
            self._show(out, index)
            index += 1
        return out

    def _weigh(self, signals: Signals) -> _Fronts:
        start = self._sums.start
        incoming, outgoing = np.abs(signals["front_b1"]), np.abs(signals["front_f1"])
        # At a reactor a forward wave is reflected whole, so only a ratio well above 1 is reverse.
        reverse = (outgoing > 2 * start) & (outgoing > 2 * incoming)
        disturbed = (incoming > start) | reverse | signals["clipped"]
        falling = (signals["front_b1"] < 0) & ~reverse & ~signals["clipped"]
        return _Fronts(
            reverse=reverse,
            disturbed=disturbed,
            rebounds=signals["front_b1"] > start,
            opens=disturbed & falling & self._warm.step(np.ones_like(falling)),
            breaks=self._strong_first(incoming, outgoing, falling),
            still=~self._unsettled.step(disturbed),
        )

    def _strong_first(self, incoming: np.ndarray, outgoing: np.ndarray, falling: Flags) -> Flags:
        """The one sample at which a strong falling front stands out from all that came before."""
        quarter = self._sums.part(self._sums.strong, ROUGH_SHIFT)
        rough_now = (incoming > quarter) | (outgoing > 2 * quarter)
        rough = self._rough.step(rough_now)
        strong = falling & (incoming > self._sums.strong) & ~self._rough_is_old.step(rough)
        # A rising front spends the chance too: the back of that pulse would pass for a fault.
        spent = self._spent.step(strong | (rough_now & ~falling), ~rough)
        before = np.concatenate(([self._was_spent], spent[:-1]))
        self._was_spent = bool(spent[-1])
        return strong & ~before

    def _advance(self, signals: Signals, fronts: _Fronts, index: int) -> None:
        """A sample that is in a window, or that may change the state."""
        state, wave, calm = self._state, self._wave, self._calm
        breaks = fronts.breaks[index] and not calm.swings
        if breaks or (state is State.IDLE and fronts.opens[index] and not calm.drifts):
            self._state, self._reverse = State.WINDOW, False
            b1, b0 = (signals[name][index].item() for name in ("front_b1", "front_b0"))
            # What locked the selector may be noise, which would push a close envelope all the time.
            wave.begin(b1, b0, follows_down=wave.follows_down or state is State.IDLE)
        elif state is State.WINDOW and wave.age < self.context.registers["window"]:
            b1, b0 = (signals[name][index].item() for name in ("step_b1", "step_b0"))
            wave.move(b1, b0, rebounds=fronts.rebounds[index])
        elif state is State.WINDOW:
            self._state, wave.follows_down = State.LOCKED, False
            calm.restart()
        elif state is State.IDLE and fronts.disturbed[index]:
            self._state, self._reverse = State.LOCKED, bool(fronts.reverse[index])
        elif state is State.LOCKED and fronts.still[index]:
            self._state, self._reverse = State.IDLE, False
            wave.forget()

    def _show(self, out: Signals, where: int | slice) -> None:
        wave = self._wave
        if self._state is State.WINDOW:
            out["selector_window"][where] = True
            out["selector_first"][where] = wave.first
            out["selector_fall"][where] = wave.fall
            out["selector_earth"][where] = wave.earth
            out["selector_envelope"][where] = wave.envelope
            out["selector_size"][where] = wave.size
        elif self._state is State.LOCKED:
            out["selector_locked"][where] = True
            out["selector_reverse"][where] = self._reverse
        out["selector_large"][where] = wave.was_large
        for pole in wave.poles:
            out[f"selector_named_{pole}"][where] = True
        for pole in wave.verdict:
            out[f"selector_{pole}"][where] = True


def _first(flags: np.ndarray) -> int:
    """The index of the first true value, or the length."""
    index = int(flags.argmax())
    return index if flags[index] else len(flags)


class Ideal(_Selector):
    def __init__(self, context: Context) -> None:
        super().__init__(context, Sums(context))


class Golden(_Selector):
    def __init__(self, context: Context) -> None:
        super().__init__(context, CodeSums(context))


def _coarse_voltage(value_kv: float, settings: BaseSettings, config: BaseConfig) -> float:
    voltage = config.format("voltage")
    return value_kv / settings.base("kV") / voltage.step / 2 ** max(voltage.width - COARSE_BITS, 0)


BLOCK = Block(
    name="selector",
    doc="Direction, persistence and pole selection",
    reads=("step_b1", "step_b0", "front_b1", "front_b0", "front_f1", "clipped", "u_p", "u_n"),
    taps=(
        Tap("selector_window", "A falling wave from the line is being judged"),
        Tap("selector_locked", "Waiting for the line to be still"),
        Tap("selector_reverse", "The first wave came from behind the relay"),
        Tap("selector_p", "The first wave came from the line, lasted, and involves pole P"),
        Tap("selector_n", "The first wave came from the line, lasted, and involves pole N"),
        sum_tap("selector_fall", "Fall of b1 in the window", "selector.start_kv"),
        sum_tap("selector_earth", "Change of b0 in the window"),
        sum_tap("selector_envelope", "Decaying peak of the fall"),
        sum_tap("selector_size", "Largest fall in the window"),
        Tap("selector_first", "In the window, until first_us, a rebound of b1 or a stray 0-mode"),
        Tap("selector_large", "The first wave has been too large for a fault on one pole"),
        Tap("selector_named_p", "The first wave involves pole P, whether or not it lasts"),
        Tap("selector_named_n", "The first wave involves pole N, whether or not it lasts"),
        Tap("selector_drifting", "With long_tails: the waves have lately moved between windows"),
        Tap("selector_arrested", "A pole is reversed by more than arrester_kv, as by a stroke"),
    ),
    settings=(
        wave_level("start_kv", "start", 5.0, "A front larger than this is a disturbance"),
        wave_level("strong_kv", "strong", 40.0, "A front this large opens a window even if locked"),
        wave_level("earth_floor_kv", "earth_floor", 1.0, "Allowance for noise on a wave's level"),
        duration(
            "confirm_us",
            "confirm",
            70.0,
            "The wave must hold up its envelope for this long in all; lightning does not",
            longest=LONGEST_CONFIRM_US,
        ),
        duration(
            "pole_wait_us",
            "pole_wait",
            100.0,
            "With no 0-mode after this long, the fault is between the poles",
            longest=LONGEST_WINDOW_US,
        ),
        duration(
            "window_us",
            "window",
            400.0,
            "How long the first wave is judged",
            longest=LONGEST_WINDOW_US,
        ),
        duration(
            "hold_ms", "hold", 20.0, "Stillness needed before the next first wave", longest=40
        ),
        optional(flag("long_tails", False, "Ride through strokes with tails of up to 300 us")),
        optional(
            wave_level(
                "two_pole_kv",
                "two_pole",
                0.0,
                "A lasting fall above this names both poles without the wait; 0 always waits",
                whole_range=True,
            )
        ),
        optional(
            duration(
                "outlast_us",
                "outlast",
                0.0,
                "A fall above two_pole_kv must last this long, unless the wait named both poles",
                longest=LONGEST_CONFIRM_US,
            )
        ),
        optional(
            Setting(
                "arrester_kv",
                "arrester",
                0.0,
                "Time does not count while a pole is reversed by more than this; 0 always counts",
                lambda config: Word(min(COARSE_BITS, config.format("voltage").width) - 1),
                _coarse_voltage,
            )
        ),
        optional(
            duration(
                "first_us",
                "first",
                LONGEST_FIRST_US,
                "A pick-up counts up to this age; a later front belongs to another event",
                longest=LONGEST_FIRST_US,
            )
        ),
    ),
    ideal=Ideal,
    golden=Golden,
)
