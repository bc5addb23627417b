"""Stimulus that sits exactly on a block's decisions, found by bisection on golden.

Drawn inputs all but never meet a wide comparison with equality, and a tie that does occur seldom
reaches an output. So they cannot tell `>` from `>=`. But between two stimuli that golden judges
differently lies a pair that it judges differently too, and that differs by one code in one sample.
One of that pair is a tie which decides an output, whatever the block compares.
"""

from collections.abc import Callable, Sequence
from copy import deepcopy
from dataclasses import replace
from functools import partial

import numpy as np

from ..golden.dsp.fixed import Codes, Word
from ..golden.framework.block import Context, Model, Signals
from ..golden.settings import Settings
from .bench import Case

_WIDEST_DECISION = 8
"""Up to this many bits, a signal is a flag, a verdict or a state. Wider ones are quantities."""

_ATTEMPTS = 4


def on_the_edge(
    case: Case, window: int, *, vary: Sequence[str] = (), watch: Sequence[str] = ()
) -> Case:
    """`case`, changed so that each `window` of samples holds a decision that one code would turn.

    A window should be as long as the block takes to decide. One in which no change is found to
    matter stays as it is. `vary` names the inputs to change; by default, all the quantities.
    `watch` names the signals that count as decisions; by default, all the others.
    """
    block, config, rng = case.stage.block, case.config, np.random.default_rng(case.seed)
    signals = {name: values.copy() for name, values in case.signals().items()}
    words = {name: config.tap(name).size(config) for name in vary or block.inputs}
    words = {name: word for name, word in words.items() if word.width > _WIDEST_DECISION}
    decisions, model = list(watch) or _decisions(case), block.golden(_context(case))
    for start in range(0, len(signals[block.inputs[0]]), window):
        chunk = {name: values[start : start + window] for name, values in signals.items()}
        given = np.array([chunk[name] for name in words])
        judge = partial(_foresee, model, chunk, list(words), decisions)
        verdict = judge(given)
        for _ in range(_ATTEMPTS):
            other = _disturbed(given, list(words.values()), rng)
            if (turned := np.flatnonzero((judge(other) != verdict).any(axis=1))).size:
                pair = _narrow(given, other, judge, rng.choice(turned), verdict, rng)
                for name, codes in zip(words, pair[rng.integers(2)], strict=True):
                    chunk[name][:] = codes
                break
        model.step({name: values.copy() for name, values in chunk.items()})
    return replace(case, inputs=signals)


def either_side(case: Case, setting: str, towards: float, watch: Sequence[str] = ()) -> list[Case]:
    """Two cases that are decided differently, though the register of `setting` is one code apart.

    They lie between the case's own value and `towards`. If those two agree, there are none.
    """
    block, signals, decisions = case.stage.block, case.signals(), list(watch) or _decisions(case)
    register = next(port for port, (name, _) in block.ports.items() if name == setting)

    def at(value: float) -> Case:
        return replace(case, settings={**case.settings, setting: value}, inputs=signals)

    def judge(value: float) -> tuple[int, bytes]:
        context = _context(at(value))
        taps = block.golden(context).step(signals)
        return context.port_codes[register], b"".join(taps[name].tobytes() for name in decisions)

    same, other = _context(case).settings[setting], towards
    (same_code, verdict), (other_code, turned) = judge(same), judge(other)
    if turned == verdict:
        return []
    while abs(other_code - same_code) > 1:
        code, found = judge(middle := (same + other) / 2)
        if found == verdict:
            same, same_code = middle, code
        else:
            other, other_code = middle, code
    return [at(same), at(other)]


def _context(case: Case) -> Context:
    return Context(case.stage.block, case.config, Settings(case.settings, case.config.plugins))


def _decisions(case: Case) -> list[str]:
    taps = case.stage.block.taps
    return [tap.name for tap in taps if tap.size(case.config).width <= _WIDEST_DECISION]


def _foresee(
    model: Model, chunk: Signals, names: list[str], decisions: list[str], codes: Codes
) -> Codes:
    """The decisions that `model` would make of the chunk, with `codes` for the inputs `names`."""
    context = model.context
    shared = {id(each): each for each in (context, context.config, context.settings)}
    taps = deepcopy(model, shared).step(chunk | dict(zip(names, codes, strict=True)))
    return np.array([taps[name] for name in decisions], np.int64)


def _disturbed(codes: Codes, words: list[Word], rng: np.random.Generator) -> Codes:
    """Over some stretch, one input or several are offset, or their excursions scaled."""
    count, samples = codes.shape
    first = rng.integers(samples * 3 // 4 + 1) * (rng.random() < 0.8)
    last = rng.choice([samples, first + 1 + rng.integers(samples - first), first + 2])
    changed = codes.copy()
    for row in rng.choice(count, rng.choice([1, 1, count]), replace=False):
        stretch, word = changed[row, first:last], words[row]
        if np.ptp(codes[row]) and rng.random() < 0.5:
            level = codes[row, 0] * rng.integers(2)
            stretch[:] = level + (stretch - level) * rng.choice([-1, 0, 0.5, 2, 4])
        else:
            stretch += int(rng.normal() * (np.ptp(codes[row]) + 2 ** rng.uniform(0, word.width)))
        np.clip(stretch, word.low, word.high, out=stretch)
    return changed


def _narrow(
    same: Codes,
    other: Codes,
    judge: Callable[[Codes], Codes],
    decision: int,
    verdict: Codes,
    rng: np.random.Generator,
) -> tuple[Codes, Codes]:
    """Halve the gap until it is one code. `same` keeps that decision's `verdict`; `other` not."""
    while np.abs(gap := other - same).sum() > 1:
        half, odd = np.abs(gap) // 2, np.flatnonzero(gap % 2)
        half.flat[rng.permutation(odd)[: len(odd) // 2]] += 1
        middle = same + np.sign(gap) * half
        if np.array_equal(judge(middle)[decision], verdict[decision]):
            same = middle
        else:
            other = middle
    return same, other
