"""The compiled step loop: (3E/2h + G)·x = sources + history, once for each step.

Lumped parts follow the second-order backward difference, which, unlike the trapezoidal rule,
does not ring when a breaker interrupts an inductor. Each line end is a Norton source in each mode.
"""

from typing import NamedTuple

import numpy as np
from numba import njit
from numpy.typing import NDArray

__all__ = ["Circuit", "Limiters", "LineEnds", "run_steps"]

Floats = NDArray[np.float64]
Indices = NDArray[np.int64]


class Circuit(NamedTuple):
    """The lumped equations in one state of the switches."""

    response: Floats  # [row, unknown]: the solution for a unit source in each row
    constant: Floats
    storage_at: Indices  # [entry, (row, unknown)] of E
    storage_per_step: Floats  # [entry]: E / h
    guards: Floats  # [guard, unknown + 1]: the state holds while guard·(x, 1) >= 0
    probes: Indices


class LineEnds(NamedTuple):
    """One entry for each mode at each end of each line section. Entry k faces entry k ^ 1."""

    row: Indices  # of the positive pole; the negative pole's follows
    sign: Floats  # the negative pole's share: −1 in mode 1, +1 in mode 0
    lag: Indices
    taps: Floats
    poles: Floats
    direct: Floats  # [entry, (admittance, loss)]
    gains: Floats  # [entry, (admittance, loss), section]
    states: Floats
    sent: Floats  # [entry, step modulo a power of two]: the waves on their way


class Limiters(NamedTuple):
    """The current control of each pole of each hybrid converter, in per unit."""

    rows: Indices  # [pole, (bus voltage, current, capacitor voltage)]
    volt_kv: Floats  # [pole]: the signed rated voltage
    amp_ka: Floats  # [pole]: the signed rated current
    load_pu: Floats
    voltages: Floats  # [pole, step modulo the span of dV/dt]
    orders: Floats  # [pole, step modulo the delay]: modulation on its way to the valves
    integral: Floats
    steps_active: Indices
    takeover_steps: int
    entry_drop_pu: float
    feed_forward: float
    proportional: float
    integral_per_step: float
    floor: float


@njit(cache=True, fastmath=True)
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
) -> tuple[int, int]:
    """Fill `out`, a row for each step, while the sources are `drive @ patterns`.

    `past` holds the last two solutions. Gives the steps done and the guard that stopped the
    next one, or −1. A stopped step changes nothing, so it can be tried again with other switches.
    """
    response, constant, storage_at, storage_per_step, guards, probes = circuit
    row, sign, lag, taps, poles, direct, gains, states, sent = ends
    size, mask = len(constant), sent.shape[1] - 1
    span, delay = limiters.voltages.shape[1], limiters.orders.shape[1]
    sources, x = np.empty(size), np.empty(size)
    delayed, incoming, memory = np.empty(len(row)), np.empty(len(row)), np.empty(len(row))

    for n in range(len(out)):
        step = first_step + n
        for i in range(size):
            sources[i] = constant[i]
            x[i] = 0.0
        for k in range(len(patterns)):
            for i in range(size):
                sources[i] += drive[n, k] * patterns[k, i]
        for k in range(len(storage_at)):
            j = storage_at[k, 1]
            sources[storage_at[k, 0]] += storage_per_step[k] * (2 * past[0, j] - 0.5 * past[1, j])

        for k in range(len(row)):
            wave = admitted = lost = 0.0
            for j in range(taps.shape[1]):
                wave += taps[k, j] * sent[k ^ 1, (step - lag[k] - j) & mask]
            for j in range(len(poles)):
                admitted += gains[k, 0, j] * states[k, 0, j]
                lost += gains[k, 1, j] * states[k, 1, j]
            delayed[k], memory[k], incoming[k] = wave, admitted, direct[k, 1] * wave + lost
            sources[row[k]] += incoming[k] - admitted
            sources[row[k] + 1] += sign[k] * (incoming[k] - admitted)

        for k in range(len(limiters.rows)):
            if limiters.steps_active[k] >= limiters.takeover_steps:
                # The valves now set the arm voltage, so take the capacitor's out of the loop.
                arm_kv = (limiters.orders[k, step % delay] - 1) * limiters.volt_kv[k]
                sources[limiters.rows[k, 1]] += arm_kv - past[0, limiters.rows[k, 2]]

        for i in range(size):
            source = sources[i]
            if source != 0.0:
                for j in range(size):
                    x[j] += response[i, j] * source

        for k in range(len(guards) if guarded else 0):
            margin = guards[k, size]
            for j in range(size):
                margin += guards[k, j] * x[j]
            if margin < 0:
                return n, k

        for k in range(len(row)):
            volt = 0.5 * (x[row[k]] + sign[k] * x[row[k] + 1])
            wave = delayed[k]
            sent[k, step & mask] = 2 * (direct[k, 0] * volt + memory[k]) - incoming[k]
            for j in range(len(poles)):
                states[k, 0, j] = poles[j] * states[k, 0, j] + volt
                states[k, 1, j] = poles[j] * states[k, 1, j] + wave

        for k in range(len(limiters.rows)):
            change_pu = x[limiters.rows[k, 0]] / limiters.volt_kv[k]
            falling = change_pu - limiters.voltages[k, step % span] < limiters.entry_drop_pu
            limiters.voltages[k, step % span] = change_pu
            if falling or limiters.steps_active[k] > 0:
                limiters.steps_active[k] += 1
            if limiters.steps_active[k] > limiters.takeover_steps - delay:
                # Yang et al., eq. 13, with a current order of zero.
                error_pu = -limiters.load_pu[k] - x[limiters.rows[k, 1]] / limiters.amp_ka[k]
                order = limiters.feed_forward * (1 + change_pu)
                order += limiters.proportional * error_pu + limiters.integral[k]
                if (order < 1 or error_pu < 0) and (order > limiters.floor or error_pu > 0):
                    limiters.integral[k] += limiters.integral_per_step * error_pu
                limiters.orders[k, step % delay] = min(max(order, limiters.floor), 1.0)

        for i in range(size):
            past[1, i] = past[0, i]
            past[0, i] = x[i]
        for k in range(len(probes)):
            out[n, k] = x[probes[k]]
    return len(out), -1
