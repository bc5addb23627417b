"""Worst-case range analysis of elaborated gateware: every place where a value could lose its top.

Each signal gets an interval that holds for all inputs, all settings and all time. An assignment
or a slice that is too narrow for its interval must saturate, or carry a waiver.
"""

import linecache
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

from amaranth.hdl import Const, Fragment, Shape, Signal

from ...golden.config import Config
from ...hdl.core import Core
from ...hdl.dsp.waivers import Waiver, waiver_of
from .intervals import AST, Bounds, Interval, is_operator, saturated
from .wraps import DECLARED, Declared

__all__ = ["OVERFLOWS", "VERDICTS", "SignalRange", "analyse_ranges", "core_ranges"]

OVERFLOWS = "may overflow"
VERDICTS = ("fits", "saturates", "bounded sum", "bounded", "wraps by design", OVERFLOWS)
"""From the best to the worst. The first two are proved; the next three rest on a declaration."""

# A signal that still grows after this many rounds is a counter or a sum, and jumps ahead.
_PATIENCE = 4


@dataclass(frozen=True)
class SignalRange:
    """`needs` is the interval of what is assigned to the signal, and `source` is file:line."""

    name: str
    shape: Shape
    needs: Interval
    verdict: str
    reason: str
    source: str
    declared_as: str


class _Assignment(NamedTuple):
    module: str
    statement: Any
    path: tuple[tuple[Any, int], ...]
    """Each switch on the way to the statement, with the number of the case."""

    def bounds(self, signals: dict[int, Interval]) -> Bounds:
        bounds = Bounds(signals)
        for switch, number in self.path:
            patterns = [each[0] for each in switch.cases[: number + 1]]
            *_, bounds = bounds.branches(switch.test, patterns)
        return bounds


def core_ranges(config: Config) -> list[SignalRange]:
    """Every signal that the relay core drives. A plug-in with no gateware is left out."""
    config = config.without(each for each in config.plugged if each.lacks("gateware"))
    return analyse_ranges(Core(config), config)


def analyse_ranges(
    design: Any, config: Config, declared: Mapping[str, Declared] = DECLARED
) -> list[SignalRange]:
    """Every signal that an Amaranth design drives, with the worst verdict of its assignments."""
    assignments = list(_assignments(Fragment.get(design, None), ""))
    signals = _fixed_point(assignments)
    worst: dict[int, SignalRange] = {}
    for each in assignments:
        for signal in each.statement.lhs._lhs_signals():
            found = _judge(each, signal, signals, config, declared)
            old = worst.setdefault(id(signal), found)
            kept = max(old, found, key=lambda row: VERDICTS.index(row.verdict))
            needs = old.needs.hull(found.needs)
            worst[id(signal)] = replace(kept, needs=needs)
    return list(worst.values())


def _assignments(fragment: Any, module: str) -> Iterator[_Assignment]:
    def walk(statements: Any, path: tuple[tuple[Any, int], ...]) -> Iterator[_Assignment]:
        for statement in statements:
            if isinstance(statement, AST.Assign):
                yield _Assignment(module, statement, path)
            elif isinstance(statement, AST.Switch):
                for number, case in enumerate(statement.cases):
                    yield from walk(case[1], (*path, (statement, number)))

    for statements in fragment.statements.values():
        yield from walk(statements, ())
    for number, (child, name, _) in enumerate(fragment.subfragments):
        yield from _assignments(child, f"{module}{name or number}.")


def _fixed_point(assignments: list[_Assignment]) -> dict[int, Interval]:
    """Grow each signal's interval from its initial value until no assignment adds to it."""
    whole = [each for each in assignments if isinstance(each.statement.lhs, Signal)]
    pieced = (each.statement.lhs for each in assignments)
    pieced = {id(s) for lhs in pieced if not isinstance(lhs, Signal) for s in lhs._lhs_signals()}
    targets = ((each, each.statement.lhs) for each in whole)
    targets = [(each, s) for each, s in targets if id(s) not in pieced and len(s) > 1]
    initial = {id(signal): Interval(signal.init, signal.init) for _, signal in targets}
    signals, rounds = dict(initial), dict.fromkeys(initial, 0)
    stops = _stops(assignments)

    def assigned(each: _Assignment) -> Interval:
        return each.bounds(signals)(each.statement.rhs).held_in(each.statement.lhs.shape())

    grown = {0}
    while grown:
        grown = set()
        for each, signal in targets:
            key = id(signal)
            old = signals[key]
            if (new := old.hull(assigned(each))) == old:
                continue
            if rounds[key] >= _PATIENCE:
                low, high = Interval.of(signal.shape())
                high = min([high, *(stop for stop in stops.get(key, ()) if stop >= new.high)])
                new = Interval(
                    low if new.low < old.low else old.low, high if new.high > old.high else old.high
                )
            signals[key] = new
            grown.add(key)
        for key in grown:
            rounds[key] += 1
    # Jumping ahead overshoots, most of all downstream. Each further round is safe, and tighter.
    for _ in range(2 * _PATIENCE):
        tighter = dict(initial)
        for each, signal in targets:
            tighter[id(signal)] = tighter[id(signal)].hull(assigned(each))
        signals.update(tighter)
    return signals


def _stops(assignments: list[_Assignment]) -> dict[int, set[int]]:
    """The constants that each signal is compared with: where a counter may turn out to stop."""
    roots = [each.statement.rhs for each in assignments]
    roots += {id(switch): switch.test for each in assignments for switch, _ in each.path}.values()
    stops: dict[int, set[int]] = {}
    seen: set[int] = set()
    while roots:
        if id(value := roots.pop()) not in seen:
            seen.add(id(value))
            roots += _parts(value)
            if is_operator(value, "==", "!=", "<", ">=") and isinstance(value.operands[1], Const):
                stops.setdefault(id(value.operands[0]), set()).add(value.operands[1].value)
    return stops


def _parts(value: Any) -> list[Any]:
    if isinstance(value, AST.Operator):
        return list(value.operands)
    if isinstance(value, AST.Concat):
        return list(value.parts)
    if isinstance(value, AST.SwitchValue):
        return [value.test, *(arm for _, arm in value.cases)]
    if isinstance(value, AST.Part):
        return [value.value, value.offset]
    return [value.value] if isinstance(value, AST.Slice) else []


def _is_number(value: Any) -> bool:
    """Unsigned signals and concatenations are often bundles of bits, and are cut up freely."""
    return value.shape().signed or is_operator(value, "+", "-", "*")


def _losses(
    value: Any, bounds: Bounds, seen: set[tuple[int, Bounds]], signed: bool = False
) -> Iterator[str]:
    """Within an expression: "saturates" for each limit that can act, and each lossy cut."""
    if (id(value), bounds) in seen:
        return
    seen.add((id(value), bounds))
    if (whole := saturated(value)) is not None:
        if not bounds(whole).within(Interval.of(value.shape())):
            yield "saturates"
        yield from _losses(whole, bounds, seen)
        return
    if isinstance(value, AST.SwitchValue):
        yield from _losses(value.test, bounds, seen)
        branches = bounds.branches(value.test, [patterns for patterns, _ in value.cases])
        for branch, (_, arm) in zip(branches, value.cases, strict=True):
            yield from _losses(arm, branch, seen)
        return
    parts = _parts(value)
    if is_operator(value, "b", "r|", "r&", "r^", "^"):
        # Bits that are only tested or flipped are not being used as a number.
        parts = [part.value if isinstance(part, AST.Slice) else part for part in parts]
    elif isinstance(value, AST.Slice) and len(value) > 1 and value.stop < len(value.value):
        if _is_number(value.value):
            needs = bounds(value.value)
            if not needs.within(Interval.of(Shape(value.stop, signed))):
                yield f"a slice keeps {value.stop} bits of {needs.low} to {needs.high}"
    elif is_operator(value, "s") and is_operator(parts[0], "+", "-", "*"):
        needs = bounds(parts[0])
        if not needs.within(Interval.of(value.shape())):
            yield f"{needs.low} to {needs.high} is read as signed"
    for part in parts:
        yield from _losses(part, bounds, seen, is_operator(value, "s"))


def _judge(
    assignment: _Assignment,
    signal: Any,
    signals: dict[int, Interval],
    config: Config,
    declared: Mapping[str, Declared],
) -> SignalRange:
    statement, bounds = assignment.statement, assignment.bounds(signals)
    holds, needs = Interval.of(statement.lhs.shape()), bounds(statement.rhs)
    losses = list(_losses(statement.rhs, bounds, set()))
    for switch, _ in assignment.path:
        losses += (x for x in _losses(switch.test, Bounds(signals), set()) if x != "saturates")
    cuts = [each for each in losses if each != "saturates"]
    if not needs.within(holds):
        cuts.insert(0, f"{needs.low} to {needs.high} goes into {len(statement.lhs)} bits")

    file, line = statement.src_loc
    verdict, reason, key = "saturates" if losses else "fits", "", ""
    if cuts:
        verdict, reason = OVERFLOWS, cuts[0]
        key, claim = _waiver(statement, signal, config, declared)
        if claim:
            verdict, reason = claim.verdict, claim.reason
        if claim and claim.terms:
            count = claim.terms
            # The sum so far is in this signal, or in another like it if several take turns.
            for each in statement.rhs._rhs_signals():
                if each.shape() == signal.shape():
                    bounds = bounds.given(each, Interval(0, 0))
            term = bounds(statement.rhs).hull(Interval(0, 0))
            needs = Interval(*(count * (end >> claim.sliding) for end in term))
            reason = f"{count} terms: {reason}"
            if not needs.within(holds):
                verdict = OVERFLOWS
    name, source = assignment.module + signal.name, f"{'/'.join(Path(file).parts[-2:])}:{line}"
    return SignalRange(name, signal.shape(), needs, verdict, reason, source, key)


def _waiver(
    statement: Any, signal: Any, config: Config, declared: Mapping[str, Declared]
) -> tuple[str, Waiver | None]:
    """The signal's own waiver, or else the caller's for the text of the statement's line."""
    if waiver := waiver_of(signal):
        return signal.name, waiver
    file, line = statement.src_loc
    targets = re.findall(r"(getattr\(.*?\)|[\w.]+)\.eq\(", linecache.getline(file, line))
    named = [target for target in targets if signal.name.endswith(target.rsplit(".", 1)[-1])]
    # An unnamed signal must have its line to itself, or it could borrow a neighbour's declaration.
    own = sorted(named, key=len)[-1:] or set(targets)
    key = f"{Path(file).stem}: {min(own)}" if len(own) == 1 else ""
    if (given := declared.get(key)) is None:
        return "", None
    terms = given.terms(config) if given.terms else None
    return key, Waiver(given.verdict, given.reason, terms, given.sliding)
