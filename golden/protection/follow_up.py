"""A solid fault that is not the first wave: it spreads from the other pole, or follows something.

Nothing beyond the reactors makes a steep front, so one shows that something happened on the line.
A pole is faulted if its incoming wave falls with that front and stays down. A stroke's comes back
within half a cycle of the line's ringing, and a healthy pole's is lifted by the fault beside it.

The wave also falls when a stroke blocks a converter, or leaves its charge on an unearthed line. So
the pole must also feed the line, with a current that has risen as a fault's does while its voltage
sagged.
"""

from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..dsp.fixed import Format, Word
from ..framework.block import Block, Context, Model, Signals, Tap
from ..framework.config import BaseConfig
from ..framework.settings import BaseSettings, Setting, level
from ..frontend.fronts import wave_level
from ..frontend.levels import inward
from .elements import operate_taps

FRAME_S = 250e-6
"""Waves are averaged over frames this long, which smooths the ringing of a near fault."""

REFERENCE_SHIFT = 5
"""The level that a fall is measured from follows the wave with a lag of 32 frames."""

OPEN_FRAMES = 3
"""A fall must begin this soon after a steep front. By then the latest 0-mode has come."""

TRIAL_FRAMES = 20
"""A fall that has not operated this long after it began is too slow for a solid fault."""

EVENT_FRAMES = 63
"""This long after the last steep front, the next one begins a new event."""

WAVE = "follow_up.wave"


def frame_samples(config: BaseConfig) -> int:
    return config.samples(FRAME_S, 1)


class _FollowUp(Model):
    """Subclasses do the arithmetic. Every pair holds the positive pole, then the negative."""

    def __init__(self, context: Context, levels: Iterable[float]) -> None:
        super().__init__(context)
        self._front, self._fall, self._rise, self._sag = levels
        self._frame, self._delay = frame_samples(context.config), context.registers["delay"]
        self._waiting: list[NDArray[Any]] = []
        self._references: list[float] = []
        self._usual: list[float] = []
        self._falls, self._counts, self._open = ([0, 0] for _ in range(3))
        self._sags: list[float] = [0, 0]
        self._trials, self._currents = [0, 0], [0, 0]
        self._barred = [False, False]
        self._busy_frames, self._event_frames, self._age, self._troubled = 0, 0, 0, False

    def terms(self, pair: NDArray[Any], point: str) -> NDArray[Any]:
        """What each sample of a pair, in the format of `point`, adds to its frame's mean."""
        raise NotImplementedError

    def lagged(self, change: float) -> float:
        raise NotImplementedError

    def added(self, total: float, sag: float) -> float:
        raise NotImplementedError

    def step(self, signals: Signals) -> Signals:
        b1, b0 = signals["front_b1"], signals["front_b0"]
        steep = np.stack((b1 + b0, b1 - b0)) < -self._front
        busy = signals["selector_window"] | signals["selector_locked"]
        busy = np.stack((busy, signals["selector_drifting"]))
        waves = np.stack((signals["b1"] + signals["b0"], signals["b1"] - signals["b0"]))
        voltages = np.stack([inward(signals, "u", pole) for pole in "pn"])
        currents = np.stack([inward(signals, "i", pole) for pole in "pn"])
        terms = np.vstack((self.terms(waves, "wave"), self.terms(voltages, "voltage")))
        rows = [terms, steep, busy]
        waited = self._waiting[2].shape[-1] if self._waiting else 0
        if waited:
            rows = [np.hstack(pair) for pair in zip(self._waiting, rows, strict=True)]
        whole = (waited + len(b1)) // self._frame * self._frame
        self._waiting = [each[..., whole:] for each in rows]
        terms, steep, busy = (x[..., :whole].reshape(*x.shape[:-1], -1, self._frame) for x in rows)
        ends = np.arange(self._frame - 1 - waited, len(b1), self._frame)
        frames = terms.sum(axis=2), steep.any(axis=2), busy[..., -1], currents[:, ends]
        frames = (each.T.tolist() for each in frames)
        states = [self._state(), *(self._advance(*each) for each in zip(*frames, strict=True))]
        # A frame's result stands from its last sample on.
        lengths = np.diff(ends, prepend=0, append=len(b1))
        fall_p, fall_n, started, *found = (np.repeat(x, lengths) for x in zip(*states, strict=True))
        result = {"follow_up_fall_p": fall_p, "follow_up_fall_n": fall_n}
        for pole, current, due, before in zip("pn", currents, found[::2], found[1::2], strict=True):
            # Losing an import is a rise too, so half of it must be current into the line.
            feeds = signals[f"flowing_{pole}"] & (2 * current > self._rise)
            result[f"follow_up_{pole}"] = due & feeds & (current - before > self._rise)
        return result | {"follow_up_started": started}

    def _advance(self, means: list[float], steep: list[bool], state: list, currents: list) -> list:
        waves, voltages, (busy, drifting) = means[:2], means[2:], state
        follows = bool(self._references and (self._event_frames or any(steep)))
        if follows:
            self._follow(self._references, waves, steep, drifting or self._busy_frames == 2)
        else:
            self._references, self._falls, self._counts, self._open = waves, [0, 0], [0, 0], [0, 0]
            self._currents = currents
        self._usual = self._usual or voltages.copy()
        for pole, voltage in enumerate(voltages):
            sag = self._usual[pole] - voltage
            # The usual voltage is not that of a line that swings, or that a fault holds down.
            if not follows and (sag < 0 or not busy):
                self._usual[pole] -= self.lagged(sag)
            timed = self._counts[pole] > 0
            if not timed:
                # A stroke's echoes keep an event going while blocked converters shed the load.
                self._currents[pole] = max(self._currents[pole], currents[pole])
            self._sags[pole] = self.added(self._sags[pole], sag) if timed else 0
            self._trials[pole] = min(self._trials[pole] + 1, TRIAL_FRAMES + 1) if timed else 0
        self._busy_frames = min(self._busy_frames + 1, 2) if busy else 0
        return self._state()

    def _follow(
        self, references: list[float], waves: list[float], steep: list[bool], troubled: bool
    ) -> None:
        if self._event_frames:
            self._age = min(self._age + 1, OPEN_FRAMES)
        else:
            self._age, self._troubled, self._barred = 0, troubled, [False, False]
        self._event_frames = EVENT_FRAMES if any(steep) else self._event_frames - 1
        falls = self._falls = [old - new for old, new in zip(references, waves, strict=True)]
        for pole, count in enumerate(self._counts):
            self._open[pole] = OPEN_FRAMES if steep[pole] else max(self._open[pole] - 1, 0)
            if self._troubled and self._age == OPEN_FRAMES - 1:
                # An external fault may be pulling either pole down already. So the first front
                # must have moved this pole, and about as far as the other.
                moved = count or falls[pole] > self._fall
                self._barred[pole] = not (moved and 2 * falls[pole] > falls[1 - pole])
            if falls[pole] > self._fall and (count or self._open[pole]) and not self._barred[pole]:
                self._counts[pole] = min(count + 1, TRIAL_FRAMES)
            else:
                self._counts[pole] = max(count - 1, 0)
            references[pole] -= self.lagged(falls[pole])

    def _state(self) -> list:
        """The falls, whether either is being timed, and for each pole: due, and its old current."""
        state = [*self._falls, any(self._counts)]
        for pole, count in enumerate(self._counts):
            held = count >= self._delay and self._trials[pole] <= TRIAL_FRAMES
            state += [held and self._sags[pole] > self._sag, self._currents[pole]]
        return state


class Ideal(_FollowUp):
    def __init__(self, context: Context) -> None:
        keys = ("front_kv", "fall_kv", "rise_ka", "sag_kv_ms")
        super().__init__(context, map(context.value, keys))

    def terms(self, pair: NDArray[Any], point: str) -> NDArray[Any]:
        return pair / frame_samples(self.context.config)

    def added(self, total: float, sag: float) -> float:
        return total + sag * _frame_ms(self.context.config)

    def lagged(self, change: float) -> float:
        return change / 2**REFERENCE_SHIFT


class Golden(_FollowUp):
    def __init__(self, context: Context) -> None:
        names = ("front", "fall", "rise", "sag")
        super().__init__(context, (context.registers[name] for name in names))
        self._word = sag_word(context.config)

    def terms(self, pair: NDArray[Any], point: str) -> NDArray[Any]:
        return self.context.quantise(WAVE, pair, self.context.fraction_bits(point))

    def added(self, total: float, sag: float) -> float:
        return min(max(total + sag, self._word.low), self._word.high)

    def lagged(self, change: float) -> float:
        return int(change) >> REFERENCE_SHIFT


def sum_word(config: BaseConfig) -> Word:
    """Holds a frame of the largest wave, so its sum cannot overflow."""
    return Word(config.format(WAVE).width + (frame_samples(config) - 1).bit_length(), signed=True)


def sag_word(config: BaseConfig) -> Word:
    """Holds four frames of the largest wave, or over thirty of a pole's voltage; it saturates."""
    return Word(sum_word(config).width + 2, signed=True)


def _frame_ms(config: BaseConfig) -> float:
    return frame_samples(config) * config.sample_s * 1e3


def _sum_step_kv(settings: BaseSettings, config: BaseConfig) -> float:
    return config.format(WAVE).step * settings.base("kV") / frame_samples(config)


def _fall_tap(pole: str) -> Tap:
    return Tap(
        f"follow_up_fall_{pole}",
        f"Fall of pole {pole.upper()}'s incoming wave since a steep front, over the last frame",
        unit="kV",
        word=lambda config: Word(sum_word(config).width + 1, signed=True),
        scale=_sum_step_kv,
        threshold="follow_up.fall_kv",
    )


def _delay_frames(value: float, settings: BaseSettings, config: BaseConfig) -> float:
    frames = value / _frame_ms(config)
    return max(frames, 1) if 0 <= frames <= TRIAL_FRAMES else float("inf")


BLOCK = Block(
    name="follow_up",
    doc="Solid faults that spread, or follow another disturbance",
    reads=(
        *("b1", "b0", "front_b1", "front_b0"),
        *("selector_window", "selector_locked", "selector_drifting"),
        *("u_p", "u_n", "i_p", "i_n", "flowing_p", "flowing_n"),
    ),
    taps=(
        _fall_tap("p"),
        _fall_tap("n"),
        Tap("follow_up_started", "A pole's wave fell with a steep front, and is being timed"),
        *operate_taps("follow_up"),
    ),
    points={WAVE: Format(4, 9)},
    settings=(
        wave_level("front_kv", "front", 0.0, "A pole's front above this began on the line"),
        Setting(
            "fall_kv",
            "fall",
            0.0,
            "The pole's wave must stay this far down",
            lambda config: Word(sum_word(config).width - 1),
            lambda value, settings, config: value / _sum_step_kv(settings, config),
        ),
        level(
            "rise_ka",
            "rise",
            0.0,
            "The pole's current must rise this far above its highest before the wave fell",
            point="current",
            scale="kA",
        ),
        Setting(
            "delay_ms",
            "delay",
            3.5,
            "How much longer it must be down than up, in frames of 0.25 ms, up to 5 ms",
            lambda _: Word.holding(TRIAL_FRAMES),
            _delay_frames,
        ),
        Setting(
            "sag_kv_ms",
            "sag",
            0.0,
            "Its voltage must have sagged by this much while the wave was down",
            lambda config: Word(sag_word(config).width - 1),
            lambda value, settings, config: (
                value / _frame_ms(config) / _sum_step_kv(settings, config)
            ),
        ),
    ),
    ideal=Ideal,
    golden=Golden,
)
