"""What a block may know of the build that it is part of."""

from dataclasses import dataclass

from ..dsp.fixed import Format


@dataclass(frozen=True)
class BaseConfig:
    """Rates and word lengths. `golden.config.Config` fills them in for this relay's blocks."""

    sample_rate_hz: int = 200_000
    clock_hz: int | None = None
    elements: tuple[str, ...] = ()
    extras: tuple[str, ...] = ()
    formats: tuple[tuple[str, Format], ...] = ()
    recorder_samples: int = 2048
    distance_frames: str = "sliding"

    def format(self, point: str) -> Format:
        """The format of a quantisation point."""
        raise NotImplementedError

    @property
    def adc_bits(self) -> int:
        return self.format("adc").width

    @property
    def sample_s(self) -> float:
        return 1 / self.sample_rate_hz

    def samples(self, time_s: float, least: int = 0) -> int:
        """The whole number of samples nearest to a time."""
        return max(least, int(time_s * self.sample_rate_hz + 0.5 + 1e-9))
