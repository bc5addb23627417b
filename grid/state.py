"""The arrays that the compiled step loop reads and changes.

A solution has one entry beyond its unknowns, `EARTH`, which stays zero.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Indices = NDArray[np.int64]
Records = Any  # a structured array, whose fields compiled code reads as attributes

EARTH = -1
TAPS = 6
LANES = 8
FILTER_POLES = 3 * LANES
# Rows a power of two apart would all fall on the same lines of the processor's cache.
SENT_PADDING = 8
_NO_FLOATS, _NO_INDICES = np.zeros(0), np.zeros(0, np.int64)

# Every part that is not linear is a guard: it adds y = slope·u + offset to row `plus` and takes
# it from row `minus`, where u = x[plus] − x[minus] + steady − shift, and the slope and offset are
# those of the segment, between knees, in which u lies. On nodes u is a voltage and y a current, as
# in an arc or an arrester. On a branch it is the other way round, as in a breaker or a bridge.
GUARD = np.dtype(
    [
        ("active", "?"),
        ("reports", "?"),  # the loop stops when its segment changes
        *((name, "i8") for name in ("plus", "minus", "block", "segment", "last_segment")),
        ("steady", "f8"),
        ("shift", "f8"),
        ("decay", "f8"),  # of the shift, each step
        ("growth", "f8"),  # of an arc's voltage, each step, up to `widest`
        ("widest", "f8"),
        ("knees", "f8", 4),
        ("slopes", "f8", 5),
        ("offsets", "f8", 5),
    ],
    align=True,
)

# One pole of one converter. Its kV and kA are counted as on the positive pole.
CONVERTER = np.dtype(
    [
        ("blocked", "?"),
        ("forced", "?"),  # an event holds it blocked
        *((name, "i8") for name in ("bus", "neutral", "branch", "capacitor", "bridge")),
        *((name, "f8") for name in ("sign", "steady_kv", "load_ka", "ohm", "farad_per_step")),
        *((name, "f8") for name in ("response", "droop_ohm", "margin_kv", "limit_ka")),
        ("power_ka", "f8"),  # the load whose power it holds
        ("infeed_ka", "f8"),  # the change in what the AC side gives the capacitor
        *((name, "f8") for name in ("overcurrent_ka", "undervoltage_kv", "held_kv")),
        *((name, "i8") for name in ("delay_steps", "restart_steps", "steps_counted")),
        ("soft_kv", "f8"),  # taken off its voltage at a restart, and decaying
        ("soft_decay", "f8"),
        *((name, "f8") for name in ("ac_kv", "ac_rad_per_step", "ac_henry_per_step", "ac_ohm")),
        ("phase_kv", "f8", 3),  # each phase's source, with its inductance's history
        ("phase_ka", "f8", 3),
        ("earlier_ka", "f8", 3),
    ],
    align=True,
)


class Circuit(NamedTuple):
    """The lumped equations, in blocks that only travelling waves connect."""

    response: Floats  # [block, row, unknown]: the solution for a unit source in each row
    constant: Floats
    storage_at: Indices  # [entry, (row, unknown)] of E
    storage_per_step: Floats  # [entry]: E / h
    guards: Records
    probes: Indices
    matrix: Floats = _NO_FLOATS  # [block, row, unknown]: 3E/2h + G, without the guards
    members: Indices = _NO_INDICES  # [block, place]: its unknowns, padded with EARTH
    places: Indices = _NO_INDICES  # [unknown]: its place in its block
    sizes: Indices = _NO_INDICES
    stale: Indices = _NO_INDICES  # [block]: whether its response must be found again
    work: Floats = _NO_FLOATS  # room to invert one block
    vectors: Floats = _NO_FLOATS  # room for the sources, the solution, and both for one block


class LineEnds(NamedTuple):
    """One entry for each mode at each end of each line section. Entry k faces entry k ^ 1."""

    row: Indices  # [entry, conductor]: P, N, and the return or EARTH
    sign: Floats  # [entry, conductor]: its share of the mode's current
    lag: Indices
    taps: Floats
    poles: Floats
    direct: Floats  # [entry, (admittance, loss)]
    gains: Floats  # [entry, (admittance, loss), section]
    states: Floats
    sent: Floats  # [entry, step modulo a power of two]: the waves on their way
    memory: Floats = _NO_FLOATS  # [entry, (admittance, loss)]: gains·states
    delayed: Floats = _NO_FLOATS  # [entry]: the wave that arrives in this step
    coupled: Indices = _NO_INDICES  # [pair, (entry, the entry whose states also feed it)]
    cross_gains: Floats = _NO_FLOATS  # [pair, (admittance, loss), section]


class Limiters(NamedTuple):
    """The current control of each pole of each hybrid converter, in per unit."""

    rows: Indices  # [pole]: its place among the converters
    volt_kv: Floats  # the signed steady voltage
    amp_ka: Floats  # the signed rated current
    load_pu: Floats
    voltages: Floats  # [pole, step modulo the span of dV/dt]
    orders: Floats  # [pole, step modulo its delay]: modulation on its way to the valves
    integral: Floats
    steps_active: Indices
    takeover_steps: Indices
    entry_drop_pu: Floats
    feed_forward: Floats
    proportional: Floats
    integral_per_step: Floats
    floor: Floats
    delay_steps: Indices = _NO_INDICES
