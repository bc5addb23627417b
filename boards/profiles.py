"""What is built into each family of FPGA unless the user says otherwise."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

from ..common.tables import check_keys
from ..golden.config import Config
from ..golden.dsp.fixed import Format
from .adc_timing import AdcTiming, adc_timing
from .description import BoardDescription

__all__ = ["PROFILES", "Profile", "board_defaults"]


@dataclass(frozen=True)
class Profile:
    """A configuration that fits the family's smallest supported part, and its converter."""

    config: Config
    adc: str


# Sixteen bits fill an iCE40's multiplier and RAM word; one more costs a second of each. The
# selector's many adders and levels also follow the width of the fronts.
_NARROW = {"wave": Format(3, 13), "fronts.step": Format(1, 13)}
# With no first-wave element, the fronts serve only to tell a large wave from behind.
_DIRECTION_ONLY = {"fronts.step": Format(1, 10)}


def _ice40(rate_hz: int, clock_hz: int, elements: tuple[str, ...]) -> Config:
    """There is no room for the extras, nor for a fit at every sample."""
    return Config(rate_hz, clock_hz, elements, (), distance_frames="decimated")


PROFILES: Mapping[str, Mapping[str, Profile]] = {
    "ecp5": {
        "full": Profile(Config(1_000_000, 50_000_000, recorder_samples=2048), "ad7606c-16"),
    },
    "ice40": {
        "pilot": Profile(
            _ice40(200_000, 21_000_000, ("rocov", "dp", "pilot")).with_formats(_NARROW), "ad7606"
        ),
        "distance": Profile(
            _ice40(100_000, 18_000_000, ("distance",)).with_formats(
                _NARROW | _DIRECTION_ONLY | {"distance.frame": Format(1, 15)}
            ),
            "ad7606",
        ),
    },
}
"""By family and name. The first of a family is its default."""


def board_defaults(
    board: BoardDescription, profile: str | None = None, adc: str | None = None
) -> tuple[Config, AdcTiming]:
    """The configuration and converter of a profile, at a rate that the converter can reach."""
    profiles = PROFILES[board.family]
    profile = profile or next(iter(profiles))
    check_keys([profile], profiles, f"board {board.name}", "profile")
    config = profiles[profile].config
    part = adc_timing(adc or (profiles[profile].adc if "adc_sdi" in board.pins else "ad7606"))
    rate_hz = min(config.sample_rate_hz, part.max_rate_hz)
    return replace(config, sample_rate_hz=rate_hz, clock_hz=board.clock_hz or config.clock_hz), part
