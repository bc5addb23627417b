"""The compiled step loop: (3E/2h + G)·x = sources + history, once for each step.

Lumped parts follow the second-order backward difference, which, unlike the trapezoidal rule,
does not ring when a breaker interrupts an inductor. Each line end is a Norton source in each mode.
The whole loop is in this file, since numba renews its cache only when this file changes.
"""

import math
from typing import Any

from numba import njit

from .lanes import load, multiply_add, spread, store, total
from .state import (
    EARTH,
    FILTER_POLES,
    LANES,
    SENT_PADDING,
    TAPS,
    Circuit,
    Floats,
    Limiters,
    LineEnds,
    Records,
)

__all__ = ["Circuit", "Limiters", "LineEnds", "run_steps"]

# Nothing here allocates, and counting references to the arrays would cost more than the arithmetic.
_OPTIONS: dict[str, Any] = {"fastmath": True, "error_model": "numpy", "_nrt": False}
_INNER: dict[str, Any] = _OPTIONS | {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}
_INLINED: dict[str, Any] = _INNER | {"forceinline": True}
_EXACT: dict[str, Any] = _INNER | {"fastmath": False}
_part = njit(**_INLINED)

# Enough for every guard to cross all its knees, and some to come back.
_MOST_PASSES = 32
_DIODES_OFF_OHM = 1e9
# Reverse current charges the capacitors of both arms in series.
_REVERSE_PU = 2.0
# Below this a decaying value is zero; left alone it would become denormal, and slow.
_NEGLIGIBLE = 1e-30


@njit(cache=True, **_OPTIONS)
def run_steps(
    circuit: Circuit,
    ends: LineEnds,
    limiters: Limiters,
    past: Floats,
    patterns: Floats,
    drive: Floats,
    first_step: int,
    guarded: bool,
    out: Floats,
    converters: Records,
) -> tuple[int, int]:
    """Fill `out`, a row for each step, while the sources are `drive @ patterns`.

    `past` holds the last two solutions. Gives the steps done and, if `guarded`, the reporting guard
    that stopped the next one, or −1. A stopped step changes only segments, and can be tried again.
    """
    sources, x = circuit.vectors[0], circuit.vectors[1]
    for n in range(len(out)):
        step = first_step + n
        for i in range(len(circuit.constant)):
            sources[i] = circuit.constant[i]
        for k in range(len(patterns)):
            for i in range(patterns.shape[1]):
                sources[i] += drive[n, k] * patterns[k, i]
        for k in range(len(circuit.storage_at)):
            i, j = circuit.storage_at[k, 0], circuit.storage_at[k, 1]
            sources[i] += circuit.storage_per_step[k] * (2 * past[0, j] - 0.5 * past[1, j])
        _receive_waves(ends, step, sources)
        _drive_converters(converters, limiters, circuit.guards, step, past, sources)

        crossed = _settle(circuit, guarded)
        if crossed >= 0:
            return n, crossed

        _send_waves(ends, step, x)
        _follow_arcs(circuit.guards)
        _follow_limiters(limiters, converters, step, x)
        for k in range(len(converters)):
            _follow_converter(converters[k], circuit, x)
        for i in range(past.shape[1]):
            past[1, i] = past[0, i]
            past[0, i] = x[i]
        for k in range(len(circuit.probes)):
            out[n, k] = x[circuit.probes[k]]
    return len(out), -1


@_part
def _receive_waves(ends: LineEnds, step: int, sources: Floats) -> None:
    mask = ends.sent.shape[1] - SENT_PADDING - 1
    for k in range(len(ends.lag)):
        wave = 0.0
        for j in range(TAPS):
            wave += ends.taps[k, j] * ends.sent[k ^ 1, (step - ends.lag[k] - j) & mask]
        ends.delayed[k] = wave
        norton_ka = ends.direct[k, 1] * wave + ends.memory[k, 1] - ends.memory[k, 0]
        for j in range(3):
            sources[ends.row[k, j]] += ends.sign[k, j] * norton_ka


@_part
def _send_waves(ends: LineEnds, step: int, x: Floats) -> None:
    mask = ends.sent.shape[1] - SENT_PADDING - 1
    poles, gains, states = ends.poles, ends.gains, ends.states
    for k in range(len(ends.lag)):
        volt, wave = 0.0, ends.delayed[k]
        for j in range(3):
            volt += 0.5 * ends.sign[k, j] * x[ends.row[k, j]]
        incoming = ends.direct[k, 1] * wave + ends.memory[k, 1]
        ends.sent[k, step & mask] = 2 * (ends.direct[k, 0] * volt + ends.memory[k, 0]) - incoming
        for which, value in enumerate((volt, wave)):
            output = spread(0.0)
            for j in range(0, FILTER_POLES, LANES):
                state = multiply_add(load(poles, (j,)), load(states, (k, which, j)), spread(value))
                store(states, (k, which, j), state)
                output = multiply_add(load(gains, (k, which, j)), state, output)
            ends.memory[k, which] = total(output)
    for pair in range(len(ends.coupled)):
        k, other = ends.coupled[pair, 0], ends.coupled[pair, 1]
        for which in range(2):
            output = spread(0.0)
            for j in range(0, FILTER_POLES, LANES):
                gain = load(ends.cross_gains, (pair, which, j))
                output = multiply_add(gain, load(states, (other, which, j)), output)
            ends.memory[k, which] += total(output)


@_part
def _settle(circuit: Circuit, guarded: bool) -> int:
    """Solve, moving each guard a segment at a time, until all lie in their segments."""
    guards, sources, x = circuit.guards, circuit.vectors[0], circuit.vectors[1]
    for k in range(len(guards)):
        if guards[k].active:
            _add_offset(guards[k], sources, 1.0)
    for _ in range(_MOST_PASSES):
        _solve(circuit)
        settled = True
        for k in range(len(guards)):
            guard = guards[k]
            if not guard.active or (guard.reports and not guarded):
                continue
            u, segment = x[guard.plus] - x[guard.minus] + guard.steady - guard.shift, guard.segment
            above = segment < guard.last_segment and u > guard.knees[segment]
            if above or (segment > 0 and u < guard.knees[segment - 1]):
                _add_offset(guard, sources, -1.0)
                guard.segment += 1 if above else -1
                _add_offset(guard, sources, 1.0)
                circuit.stale[guard.block], settled = True, False
                if guard.reports:
                    return k
        if settled:
            break
    return -1


@_part
def _add_offset(guard: Any, sources: Floats, sign: float) -> None:
    y = guard.slopes[guard.segment] * (guard.steady - guard.shift) + guard.offsets[guard.segment]
    sources[guard.plus] -= sign * y
    sources[guard.minus] += sign * y


@_part
def _solve(circuit: Circuit) -> None:
    sources, x, own, solved = (
        circuit.vectors[0],
        circuit.vectors[1],
        circuit.vectors[2],
        circuit.vectors[3],
    )
    response, members = circuit.response, circuit.members
    for block in range(len(members)):
        if circuit.stale[block]:
            _invert(circuit, block)
        size = circuit.sizes[block]
        for i in range(size):
            own[i] = sources[members[block, i]]
        for j in range(0, size, LANES):
            sums = spread(0.0)
            for i in range(size):
                sums = multiply_add(load(response, (block, i, j)), spread(own[i]), sums)
            store(solved, (j,), sums)
        for i in range(size):
            x[members[block, i]] = solved[i]


@njit(**_EXACT)
def _invert(circuit: Circuit, block: int) -> None:
    """Gauss-Jordan elimination. Rows are scaled first, since an open breaker's dwarfs the rest."""
    size, work = circuit.sizes[block], circuit.work
    for i in range(size):
        for j in range(size):
            work[i, j], work[i, size + j] = circuit.matrix[block, i, j], 1.0 if i == j else 0.0
    for k in range(len(circuit.guards)):
        guard = circuit.guards[k]
        if guard.active and guard.block == block:
            i, j = circuit.places[guard.plus], circuit.places[guard.minus]
            slope = guard.slopes[guard.segment]
            if guard.plus != EARTH:
                work[i, i] += slope
            if guard.minus != EARTH:
                work[j, j] += slope
            if guard.plus != EARTH and guard.minus != EARTH:
                work[i, j] -= slope
                work[j, i] -= slope
    for i in range(size):
        largest = 0.0
        for j in range(size):
            largest = max(largest, abs(work[i, j]))
        for j in range(2 * size):
            work[i, j] /= largest
    for k in range(size):
        pivot = k
        for i in range(k + 1, size):
            if abs(work[i, k]) > abs(work[pivot, k]):
                pivot = i
        scale = 1 / work[pivot, k]
        for j in range(2 * size):
            work[pivot, j], work[k, j] = work[k, j], work[pivot, j] * scale
        for i in range(size):
            factor = work[i, k]
            if i != k and factor != 0:
                for j in range(2 * size):
                    work[i, j] -= factor * work[k, j]
    for i in range(size):
        for j in range(size):
            circuit.response[block, i, j] = work[j, size + i]
    circuit.stale[block] = False


@_part
def _follow_arcs(guards: Records) -> None:
    for k in range(len(guards)):
        arc = guards[k]
        if not arc.active:
            continue
        arc.shift = arc.shift * arc.decay if abs(arc.shift) > _NEGLIGIBLE else 0.0
        if arc.growth:
            kv = min(arc.knees[1] + arc.growth, arc.widest)
            arc.knees[0], arc.knees[1] = -kv, kv
            arc.offsets[0], arc.offsets[2] = arc.slopes[0] * kv, -arc.slopes[2] * kv


@_part
def _drive_converters(
    converters: Records,
    limiters: Limiters,
    guards: Records,
    step: int,
    past: Floats,
    sources: Floats,
) -> None:
    for k in range(len(converters)):
        pole = converters[k]
        if pole.blocked:
            # The capacitor keeps its charge, and the bridge takes its place in the loop.
            held = 1.5 * pole.farad_per_step * pole.sign * pole.held_kv
            sources[pole.capacitor] = held + past[0, pole.branch]
            _shape_bridge(pole, guards[pole.bridge], step)
        else:
            sources[pole.capacitor] += pole.sign * pole.infeed_ka
            sources[pole.branch] -= pole.sign * pole.soft_kv
    for k in range(len(limiters.rows)):
        pole = converters[limiters.rows[k]]
        if limiters.steps_active[k] >= limiters.takeover_steps[k] and not pole.blocked:
            # The valves now set the arm voltage, so take the capacitor's out of the loop.
            arm_kv = (limiters.orders[k, step % limiters.delay_steps[k]] - 1) * limiters.volt_kv[k]
            sources[pole.branch] += arm_kv - past[0, pole.capacitor]


@_part
def _extremes(values: Floats) -> tuple[float, float]:
    return min(values[0], values[1], values[2]), max(values[0], values[1], values[2])


@_part
def _shape_bridge(pole: Any, bridge: Any, step: int) -> None:
    """A six-diode bridge's voltage against its current, for this step.

    Within a step each phase is a source behind a resistance, so the curve has five straight
    segments: reverse current, none, two phases conducting, three, and freewheeling at 0 V.
    """
    for k in range(3):
        history_ka = 2 * pole.phase_ka[k] - 0.5 * pole.earlier_ka[k]
        emf_kv = pole.ac_kv * math.sin(pole.ac_rad_per_step * step - k * 2 * math.pi / 3)
        pole.phase_kv[k] = emf_kv + pole.ac_henry_per_step * history_ka
    lowest, highest = _extremes(pole.phase_kv)
    middle, ohm = -lowest - highest, pole.ac_ohm
    open_kv, alone_kv = highest - lowest, max(highest, -lowest)
    reverse_kv = max(_REVERSE_PU * (pole.steady_kv + pole.held_kv), open_kv)
    replaced_kv = pole.steady_kv + pole.held_kv + pole.ohm * pole.load_ka

    bridge.knees[0], bridge.knees[1] = (open_kv - reverse_kv) / _DIODES_OFF_OHM, 0.0
    bridge.knees[2], bridge.knees[3] = min(highest - middle, middle - lowest) / ohm, alone_kv / ohm
    bridge.slopes[1], bridge.slopes[2], bridge.slopes[3] = _DIODES_OFF_OHM, 2 * ohm, 1.5 * ohm
    bridge.offsets[0] = replaced_kv - reverse_kv
    bridge.offsets[1] = bridge.offsets[2] = replaced_kv - open_kv
    bridge.offsets[3], bridge.offsets[4] = replaced_kv - 1.5 * alone_kv, replaced_kv


@_part
def _follow_converter(pole: Any, circuit: Circuit, x: Floats) -> None:
    current_ka = pole.load_ka + pole.sign * x[pole.branch]
    bus_kv = pole.steady_kv + pole.sign * (x[pole.bus] - x[pole.neutral])
    change_kv = pole.sign * x[pole.capacitor]
    if pole.blocked:
        # Each phase drives current by as much as it lies beyond the bridge's rails.
        lowest, highest = _extremes(pole.phase_kv)
        drop_kv = pole.ac_ohm * max(current_ka, 0.0)
        top_kv = max(highest - drop_kv, (-lowest - drop_kv) / 2, 0.0)
        bottom_kv = min(lowest + drop_kv, (drop_kv - highest) / 2, 0.0)
        for k in range(3):
            beyond_kv = pole.phase_kv[k] - min(max(pole.phase_kv[k], bottom_kv), top_kv)
            pole.earlier_ka[k], pole.phase_ka[k] = pole.phase_ka[k], beyond_kv / pole.ac_ohm
    else:
        pole.soft_kv = pole.soft_kv * pole.soft_decay if abs(pole.soft_kv) > _NEGLIGIBLE else 0.0
        if pole.response:
            excess_kv = change_kv - min(max(change_kv, -pole.margin_kv), pole.margin_kv)
            level_kv = max(pole.steady_kv + change_kv, 0.1 * pole.steady_kv)
            order_ka = pole.load_ka - pole.power_ka * change_kv / level_kv
            order_ka = min(
                max(order_ka - excess_kv / pole.droop_ohm, -pole.limit_ka), pole.limit_ka
            )
            pole.infeed_ka += pole.response * (order_ka - pole.load_ka - pole.infeed_ka)

    in_trouble = abs(current_ka) > pole.overcurrent_ka or bus_kv < pole.undervoltage_kv
    pole.steps_counted = pole.steps_counted + 1 if in_trouble != pole.blocked else 0
    if pole.blocked:
        switches = not pole.forced and pole.steps_counted > pole.restart_steps
    else:
        switches = pole.forced or pole.steps_counted > pole.delay_steps
    if switches:
        bridge = circuit.guards[pole.bridge]
        pole.blocked = bridge.active = not pole.blocked
        circuit.stale[bridge.block], pole.steps_counted, pole.held_kv = True, 0, change_kv
        # A restart begins from the bus's voltage and no power, so that it draws no inrush.
        pole.soft_kv = pole.steady_kv + change_kv - bus_kv
        pole.infeed_ka = -pole.load_ka if pole.response else 0.0
        for k in range(3):
            pole.phase_ka[k] = pole.earlier_ka[k] = 0.0


@_part
def _follow_limiters(limiters: Limiters, converters: Records, step: int, x: Floats) -> None:
    for k in range(len(limiters.rows)):
        pole, delay = converters[limiters.rows[k]], limiters.delay_steps[k]
        slot = step % limiters.voltages.shape[1]
        change_pu = (x[pole.bus] - x[pole.neutral]) / limiters.volt_kv[k]
        falling = change_pu - limiters.voltages[k, slot] < limiters.entry_drop_pu[k]
        limiters.voltages[k, slot] = change_pu
        if falling or limiters.steps_active[k] > 0:
            limiters.steps_active[k] += 1
        if limiters.steps_active[k] > limiters.takeover_steps[k] - delay:
            # Yang et al., eq. 13, with a current order of zero.
            error_pu = -limiters.load_pu[k] - x[pole.branch] / limiters.amp_ka[k]
            order = limiters.feed_forward[k] * (1 + change_pu)
            order += limiters.proportional[k] * error_pu + limiters.integral[k]
            if (order < 1 or error_pu < 0) and (order > limiters.floor[k] or error_pu > 0):
                limiters.integral[k] += limiters.integral_per_step[k] * error_pu
            limiters.orders[k, step % delay] = min(max(order, limiters.floor[k]), 1.0)
