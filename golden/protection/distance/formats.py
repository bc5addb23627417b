"""The formats of the distance element's fit, and the noise below which it finds nothing."""

from dataclasses import replace

from ...dsp.fixed import Format
from ...dsp.least_squares import FitFormats
from ...dsp.solver import Floors, SolverFormats, floor_code, unsolved_code
from ...framework.config import BaseConfig
from .frames import FrameTiming
from .loops import SLOPE_SHIFT

# Noise makes L look smaller by its share of the di/dt that the current does not explain. Above
# the floor that share is under an eighth, and the paper's far bus is a fifth beyond the region.
_NOISE_MARGIN = 8
# The floor is built in, so it is sized for the paper's window and not for the one that is set.
_WINDOW_S = 1e-3


def solver_formats(config: BaseConfig) -> SolverFormats:
    """The quantisation points of the solve.

    They are stated for decimated frames. With more fits in a window, the binary points move.
    """
    sums, determinant, estimate = (config.format(f"distance.{n}") for n in SolverFormats._fields)
    bits = FrameTiming.of(config).density_bits
    return SolverFormats(_enlarged(sums, bits), _enlarged(determinant, 2 * bits), estimate)


def _enlarged(stated: Format, bits: int) -> Format:
    return replace(
        stated, integer_bits=stated.integer_bits + bits, fraction_bits=stated.fraction_bits - bits
    )


def fit_formats(config: BaseConfig) -> FitFormats:
    """The fit, with a floor under di/dt: of a slow current, that is mostly the ADC's steps."""
    timing, solver = FrameTiming.of(config), solver_formats(config)
    sample_step = max(config.format(point).step for point in ("adc", "current"))
    # Rounding to a step adds a variance of step**2 / 12, and a frame averages its samples'.
    frame_variance = sample_step**2 / timing.samples / 12
    if (frame_step := config.format("distance.frame").step) > sample_step / timing.samples:
        frame_variance += frame_step**2 / 12
    slope_variance = 2 * frame_variance * 4**SLOPE_SHIFT
    floor = floor_code(_NOISE_MARGIN * timing.fits(_WINDOW_S) * slope_variance, solver.sums)
    return FitFormats(config.format("distance.loop"), solver, Floors(bb=floor))


def no_estimate(config: BaseConfig) -> int:
    """The code that R and L show while the window is singular."""
    return unsolved_code(config.format("distance.estimate"))
