"""The margins of the first wave's design, each with its reason.

`tolerances` says which errors are simulated. These cover what is not: the events between those
that were tried, shield wires that are not filed, and sampling phases.
"""

START_SIGMAS = 6.0
"""Noise passes this once in 10**9 samples. That only costs a lock, so 7 are not needed."""

START_OF_WEAKEST = 0.3
"""The weakest fault passes the start level early in its front, even at the lowest voltage."""

START_OF_EXTERNAL = 0.4
"""An external fault locks the selector at once, before its reflections can add up."""

STARTS_TRIED = (0.3, 1.0, 2.0)
"""Noise, or a larger or smaller event of the same shape, moves the start by up to this much."""

FLOOR_OF_START = 1 / 8
"""The least floor: above what unequal channels and a little undeclared noise put on a wave."""

STRONG_OF_SOLID = 0.5
"""A solid fault at the lowest voltage, with twice the losses, still breaks a lock."""

STRONG_OF_EXTERNAL = 1.5
"""A quarter of the strong level may be on the line already; an external front on top of that
must stay below it, which takes 4/3."""

EXTERNAL_FACTOR = 1.15
"""The boundary lies this far above the steepest external wave of each size, on the worst line."""

OFFSET_OF_START = 2.0
"""No wave trips that barely started: its window opened late, and its size is read short."""

OFFSET_OF_WEAKEST = 0.5
"""Spare margin raises the boundary up to this share of the weakest fault, and no further."""

ENOUGH_MARGIN = 1.4
"""A fault this far above the boundary still trips at the lowest voltage; more is not worth time."""

NEARLY_BEST = 0.95
"""Short of that, a faster design may give up this much of the best margin."""

STROKE_SIZES = (1.0, 0.3, 0.1)
"""Shares of the largest stroke. A small one starts later, and the floor is more to it."""

STROKE_LIFT_PER_S = 300.0
"""Unequal transducers, or a line that drifts, can slow a tail's fall by 30 % a millisecond."""

CONFIRM_FACTOR = 1.15
"""The confirmation outlasts the longest stroke by this much, and one sample."""

NOISY_CONFIRM_S = 70e-6
"""Noise at a sixth of the start level lifts a weak stroke over its envelope for this long."""

LEAST_CONFIRM_S = 25e-6
"""Outlasts a spike through a reactor's stray capacitance, or one bad sample."""

DELAYS_TRIED_S = (40e-6, 80e-6, 120e-6, 200e-6)
"""An external wave grows while the element waits, which sets it apart from a fault's."""

SOLID_WEIGHT = 3
"""Where not every fault can be covered, a solid one is worth this many resistive ones."""

EARTH_FACTOR = 1.3
"""The 0-mode passes its share by this much before the wait ends."""

EARTH_SIGMAS = 4.0
"""It passes the floor by this much noise too, and has several samples in which to do so."""

WAIT_FACTOR = 1.02
"""The wait, and the window, outlast the latest 0-mode on the worst earth by this much."""

TWO_POLE_FACTOR = 1.25
"""Both poles are named at once this far above the largest wave of a fault on one pole."""

LEAST_TWO_POLE_PU = 0.6
"""No tower gives one pole's 1-mode more than half the voltage, whatever wires it carries."""

ARRESTER_FACTOR = 0.85
"""An arrester's current grows smoothly, and the measuring chain rounds the corner."""

CONFIRMS_A_WINDOW = 4
"""A near fault rings, and holds up its envelope for only part of each cycle."""

RINGING_S = 260e-6
"""On a cable, the window stays open this long after the wait for such a fault to be confirmed."""

ECHO_FACTOR = 1.5
"""A stroke's echo is sure to be seen if it passes the echo level by this much."""

KEPT_MARGIN = 0.07
"""A fault keeps this much more of its size than any stroke whose echo comes too early to see."""

NEAR_FACTOR = 0.7
"""Wires that are not filed lower a near stroke's 0-mode, and split its front in two."""

ROUND_TRIP_SHARE = 0.97
"""The second look ends before a fault's own reflection returns, on a line 2 % short."""

ECHO_LAG_S = 40e-6
"""An echo may take this long to show."""
