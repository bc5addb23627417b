"""Every assignment of the core that intervals alone cannot clear, and why it is right.

A key is a file of `hdl/` and the target as that file spells it: "timers: run" stands for each
`run.eq(...)` in timers.py. A signal that has no name needs a line of its own.
"""

from collections.abc import Callable
from dataclasses import dataclass

from ...golden.backward_wave_window import ECHO_SEGMENTS, Window
from ...golden.catalogue import SETTINGS
from ...golden.config import Config
from ...golden.distance_frames import FrameTiming
from ...golden.distance_logic import LONGEST_TRIAL
from ...golden.forward_wave import INTEGRAL_S
from ...golden.fronts import LONGEST_SPAN_US
from ...golden.pilot_settings import pace
from ...golden.sensitive import mean_shift

__all__ = ["DECLARED", "Declared", "bounded", "running_sum", "wraps"]


@dataclass(frozen=True)
class Declared:
    """For a sum, the analysis checks that `terms` of the largest term fit in the signal.

    A `sliding` sum takes an old term away as it adds a new one.
    """

    verdict: str
    reason: str
    terms: Callable[[Config], int] | None = None
    sliding: bool = False


def wraps(reason: str) -> Declared:
    """The top bits are meant to go."""
    return Declared("wraps by design", reason)


def bounded(reason: str) -> Declared:
    """The value fits, for a reason that relates several signals or clocks."""
    return Declared("bounded", reason)


def running_sum(terms: Callable[[Config], int], reason: str, sliding: bool = False) -> Declared:
    """A sum of at most so many terms."""
    return Declared("bounded sum", reason, terms, sliding)


def _largest(setting: str, config: Config) -> int:
    return SETTINGS[setting].word(config).high


_SHIFT_REGISTER = wraps("a shift register: the oldest bit leaves")
_RING = wraps("an address in a ring buffer")
_REGISTER_WORD = wraps("a setting is the low bits of its 32-bit word")
_ENVELOPE = bounded("the envelope is never negative: it decays by a fraction of itself")
_STILL = wraps("only the low bits of a code are watched, for any change")
_LIMB = wraps("long multiplication cuts its numbers into limbs")
_REMAINDER = wraps("a remainder stays below its divisor, or else the quotient is pinned at its end")
_SAMPLES_OF_FIT = running_sum(lambda _: 5, "the five samples of the fit")

DECLARED: dict[str, Declared] = {
    # Sums
    "fronts: o.front_b1": running_sum(
        lambda config: config.samples(LONGEST_SPAN_US * 1e-6, 1),
        "the steps of the longest span that a setting may give",
        sliding=True,
    ),
    "forward_wave: integral": running_sum(
        lambda config: config.samples(INTEGRAL_S), "cleared at each start"
    ),
    "distance: total": running_sum(
        lambda config: FrameTiming.of(config).samples, "the samples of a frame"
    ),
    "distance_logic: total_n": running_sum(
        lambda _: LONGEST_TRIAL + 1, "the frames of a trial; it is not read between trials"
    ),
    "distance_loops: total": running_sum(lambda _: 8, "the longest result in the schedule"),
    "sliding_sums: self.sum": running_sum(
        lambda config: _largest("distance.window_ms", config),
        "the products of the longest window; the oldest leaves before the newest comes",
    ),
    "solver: column": running_sum(
        lambda config: 2 * -(-(config.format("distance.sums").width - 1) // 15) + 1,
        "the limb products of one column, and the carry",
    ),
    "pilot: total": running_sum(lambda config: pace(config).group, "the samples of a step"),
    "backward_wave: running": running_sum(
        lambda config: 1 << Window(config).baseline_bits, "the samples of a baseline"
    ),
    "backward_wave: total": _SAMPLES_OF_FIT,
    "backward_wave: zero_total": _SAMPLES_OF_FIT,
    "backward_wave: each": running_sum(
        lambda config: (
            Window(config).front + ECHO_SEGMENTS * _largest("backward_wave.echo_us", config)
        ),
        "the samples of the longest window; the weights are zero outside it",
    ),
    "backward_wave_fit: total": running_sum(
        lambda _: 5, "a product for each sample; it is not read between steps"
    ),
    "sensitive: total": running_sum(lambda config: 1 << mean_shift(config), "one block's samples"),
    # Counters that stop or restart at a limit
    "timers: run": bounded("counts from 0 up to its setting, which changes only under reset"),
    "timers: age": bounded("counts from 0 up to its setting, which changes only under reset"),
    "delay: pointer": bounded("counts from 1 up to the span, which changes only under reset"),
    "delay: read.addr": bounded("the next value of the pointer"),
    "selector: age": bounded("the window closes when it reaches its setting"),
    "selector: pushes": wraps("`lasted` latches at the setting, before the count can wrap"),
    "forward_wave: count": bounded("restarts at the end of each phase; it holds the longest"),
    "distance: slot": bounded("counts the six channels of a sample, then restarts"),
    "distance_logic: age": wraps("a trial ends at its longest age; it is not read between trials"),
    "sequencer: clock": wraps("stops one past the last word, where nothing reads it"),
    "solver: position": bounded("restarts with the last estimate"),
    "pilot: age": bounded("restarts with each state, of which none outlasts the memory time"),
    "wavelet: channel": bounded("restarts after the last channel"),
    "backward_wave: echo_age": wraps("restarts with each segment; it is not read between windows"),
    "backward_wave_fit: column": bounded("counts the five samples, then restarts"),
    "tripping: timer": bounded("stops once it reaches its setting"),
    "location: age": wraps("is set by the first front and expires; it is not read before that"),
    "settings: next_row": wraps("stops one past the last word, where nothing reads it"),
    # Counters and addresses that go round
    "distance: phase": wraps("counts the samples of a frame, a power of two"),
    "pilot: count": wraps("counts the samples of a step, a power of two"),
    "sensitive: count": wraps("counts the samples of a block, a power of two"),
    "backward_wave: position": wraps("counts the samples of a baseline, a power of two"),
    "pilot: state": wraps("the last of four states leads to the first"),
    "distance_loops: newest": _RING,
    "distance_loops: read.addr": _RING,
    "sliding_sums: newest": _RING,
    "sliding_sums: row": _RING,
    "wavelet: place": _RING,
    "wavelet: head": _RING,
    # Bits that are moved, not added
    "stage: delayed": _SHIFT_REGISTER,
    "forward_wave: phase": _SHIFT_REGISTER,
    "backward_wave: place.segment": _SHIFT_REGISTER,
    "solver: quotient": _SHIFT_REGISTER,
    "solver: right": _LIMB,
    "solver: below": _LIMB,
    "solver: stepped": _REMAINDER,
    "solver: remainder": _REMAINDER,
    "supervision: earlier": _STILL,
    "timers: timer.i": _STILL,
    "settings: active": _REGISTER_WORD,
    "settings: shadow": _REGISTER_WORD,
    "core: getattr(stage.settings, each.register)": wraps("a setting's bits take their sign"),
    # Values that another signal keeps in range
    "selector: envelope": _ENVELOPE,
    "selector: decay": _ENVELOPE,
    "selector: to_earth": _ENVELOPE,
    "selector: clear": _ENVELOPE,
    "location: place": bounded("the result is held between 0 and the line's length"),
}
