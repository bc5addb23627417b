"""The measuring chain: anti-alias filter, sampling, noise, quantising and clipping."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ..common.errors import InputError
from ..common.tables import check_keys
from .antialias import FilteredSampler
from .parts import ADC_PARTS, AdcPart
from .record import MAX_SAMPLES
from .terminal import Terminal
from .transducer import Sensors, Transducer

__all__ = ["ChainStream", "MeasuringChain", "Samples"]

# Small enough for the filter's working arrays to stay in the processor's cache.
_CHUNK_SAMPLES = 8192


class Samples(NamedTuple):
    """`codes[n, 4]` as UP, UN, IP, IN; `clipped[n]` is set where any of the four is at a rail."""

    time_s: np.ndarray
    codes: np.ndarray
    clipped: np.ndarray


@dataclass(frozen=True)
class MeasuringChain:
    """From primary quantities at any rate to ADC codes. Full scale is code `2 ** (bits - 1)`.

    The filter is a second-order Butterworth at `bandwidth_hz`, by default a quarter of the sample
    rate. An `adc` part brings its own filter and noise; `bandwidth_hz` is then a further filter
    ahead of it, absent by default. `noise_kv` and `noise_ka` are rms, added after sampling.
    Without `part_noise`, the samples lack the part's own noise.

    The transducers `voltage` and `current` are declared: `measure` takes a record to have passed
    through them, and `sense` puts primary quantities through them.
    """

    sample_rate_hz: float
    voltage_full_scale_kv: float
    current_full_scale_ka: float
    bandwidth_hz: float | None = None
    adc: str | None = None
    bits: int = 16
    noise_kv: float = 0.0
    noise_ka: float = 0.0
    voltage: Transducer | None = None
    current: Transducer | None = None
    part_noise: bool = True

    def __post_init__(self) -> None:
        for name in ("sample_rate_hz", "voltage_full_scale_kv", "current_full_scale_ka"):
            if not 0 < getattr(self, name) < math.inf:
                raise InputError(f"{name} must be above zero, not {getattr(self, name)}")
        if self.bandwidth_hz is not None and not 0 < self.bandwidth_hz < math.inf:
            raise InputError(f"bandwidth_hz must be above zero, not {self.bandwidth_hz}")
        if not (0 <= self.noise_kv < math.inf and 0 <= self.noise_ka < math.inf):
            raise InputError("the noise must be finite and not negative")
        if not 2 <= self.bits <= 32:
            raise InputError(f"an ADC has 2 to 32 bits, not {self.bits}")
        if self.adc is not None:
            check_keys([self.adc], ADC_PARTS, "the measuring chain", "adc")
        if self.part and self.sample_rate_hz > self.part.max_rate_hz:
            raise InputError(
                f"the {self.adc} converts at most {self.part.max_rate_hz:.0f} samples/s, not "
                f"{self.sample_rate_hz:.0f}; lower --rate or choose another adc"
            )

    @property
    def part(self) -> AdcPart | None:
        """The data sheet figures of `adc`, with the filter that it has at this rate."""
        return ADC_PARTS[self.adc].at_rate(self.sample_rate_hz) if self.adc else None

    @property
    def corners_hz(self) -> tuple[float, ...]:
        """The corner of each second-order Butterworth section."""
        if self.part is None:
            return (self.bandwidth_hz or self.sample_rate_hz / 4,)
        corners = (self.bandwidth_hz, self.part.bandwidth_hz if self.part.order == 2 else None)
        return tuple(corner for corner in corners if corner)

    @property
    def first_order_hz(self) -> tuple[float, ...]:
        """The corner of each first-order section."""
        return (self.part.bandwidth_hz,) if self.part and self.part.order == 1 else ()

    @property
    def transport_delay_s(self) -> float:
        """Pure delay, beside that of the filter sections."""
        return self.part.transport_delay_s if self.part else 0.0

    @property
    def delay_s(self) -> float:
        """The chain's group delay at low frequency, without the transducers'."""
        sections_s = sum(math.sqrt(2) / (2 * math.pi * corner) for corner in self.corners_hz)
        sections_s += sum(1 / (2 * math.pi * corner) for corner in self.first_order_hz)
        return sections_s + self.transport_delay_s

    @property
    def total_noise_kv(self) -> float:
        """Rms noise on a pole voltage: added, the part's own, and quantisation."""
        return math.hypot(self.noise_kv, self._converter_noise * self.voltage_full_scale_kv)

    @property
    def total_noise_ka(self) -> float:
        """Rms noise on a pole current: added, the part's own, and quantisation."""
        return math.hypot(self.noise_ka, self._converter_noise * self.current_full_scale_ka)

    @property
    def _converter_noise(self) -> float:
        quantisation = 2.0 ** (1 - self.bits) / math.sqrt(12)
        return math.hypot(quantisation, self.part.noise if self.part else 0.0)

    @property
    def code_sizes(self) -> np.ndarray:
        """The kV or kA of one code, for UP, UN, IP and IN."""
        full_scales = [self.voltage_full_scale_kv, self.current_full_scale_ka]
        return np.repeat(full_scales, 2) / 2.0 ** (self.bits - 1)

    def response(self, s: Any) -> Any:
        """The transfer function from the transducers' output to the sampler, at `s` in rad/s."""
        gain = np.exp(-s * self.transport_delay_s)
        for corner_hz in self.corners_hz:
            ratio = s / (2 * math.pi * corner_hz)
            gain = gain / (1 + math.sqrt(2) * ratio + ratio * ratio)
        for corner_hz in self.first_order_hz:
            gain = gain / (1 + s / (2 * math.pi * corner_hz))
        return gain

    def voltage_response(self, s: Any) -> Any:
        """The transfer function from a primary voltage to the sampler."""
        return self.response(s) * (self.voltage or Transducer()).response(s)

    def current_response(self, s: Any) -> Any:
        """The transfer function from a primary current to the sampler."""
        return self.response(s) * (self.current or Transducer()).response(s)

    def sense(self, primary: Terminal) -> Terminal:
        """What the transducers make of primary quantities, which must be at even steps."""
        if self.voltage is None and self.current is None:
            return primary
        steps_s = np.diff(primary.time_s)
        if not len(steps_s) or steps_s.min() <= 0 or np.ptp(steps_s) > 1e-3 * steps_s[0]:
            raise InputError("only a record with even time steps can be put through a transducer")
        return Sensors(self.voltage, self.current, float(steps_s.mean())).feed(primary)

    def stream(self, *, seed: Any = 0, phase: float = 0.0, quantise: bool = True) -> "ChainStream":
        """A chain that is fed piece by piece, as in a closed-loop simulation."""
        return ChainStream(self, seed=seed, phase=phase, quantise=quantise)

    def chunks(
        self, terminal: Terminal, *, seed: Any = 0, phase: float = 0.0, quantise: bool = True
    ) -> Iterator[Samples]:
        """What `measure` gives, in pieces, so that memory does not grow with the record."""
        time_s = terminal.time_s
        if not len(time_s):
            raise InputError("the record holds no samples")
        duration_s = time_s[-1] - time_s[0]
        if duration_s * self.sample_rate_hz > MAX_SAMPLES:
            raise InputError(
                f"the record lasts {duration_s:g} s, which is over {MAX_SAMPLES:,} samples at "
                f"{self.sample_rate_hz:.0f} samples/s; check --time-unit, or cut it with --span"
            )
        stream = self.stream(seed=seed, phase=phase, quantise=quantise)
        start = 0
        while start < len(time_s):
            ahead_s = time_s[start : start + _CHUNK_SAMPLES]
            horizon_s = ahead_s[0] + 4 * _CHUNK_SAMPLES / self.sample_rate_hz
            stop = start + max(int(np.searchsorted(ahead_s, horizon_s)), 1)
            samples = stream.feed(terminal.rows(start, stop))
            if len(samples.time_s):
                yield samples
            start = stop

    def measure(
        self, terminal: Terminal, *, seed: Any = 0, phase: float = 0.0, quantise: bool = True
    ) -> Samples:
        """Sample a whole record, from `phase` sample periods after its first time.

        `seed` is anything that `numpy.random.default_rng` takes. Codes are int64; without
        `quantise` they are floats, clipped but not rounded.
        """
        pieces = list(self.chunks(terminal, seed=seed, phase=phase, quantise=quantise))
        if not pieces:
            raise InputError("the record is shorter than one sample period")
        return Samples(*(np.concatenate(parts) for parts in zip(*pieces, strict=True)))


class ChainStream:
    """A running chain. Any split of a record gives the same samples, noise included."""

    def __init__(
        self, chain: MeasuringChain, *, seed: Any = 0, phase: float = 0.0, quantise: bool = True
    ) -> None:
        if not 0 <= phase <= 1:
            raise InputError(f"the sampling phase is a fraction of a period, 0 to 1, not {phase}")
        try:
            self._random = np.random.default_rng(seed)
        except (TypeError, ValueError) as error:
            raise InputError(f"the seed must be a whole number from 0 up, not {seed}") from error
        self._chain = chain
        self._phase = phase
        self._quantise = quantise
        self._code_sizes = chain.code_sizes
        self._full_scale = 2.0 ** (chain.bits - 1)
        added = np.repeat([chain.noise_kv, chain.noise_ka], 2) / self._code_sizes
        own = chain.part.noise * self._full_scale if chain.part and chain.part_noise else 0.0
        self._noise = np.hypot(added, own)
        self._sampler: FilteredSampler | None = None
        self._origin_s = 0.0
        self._last_s = -math.inf
        self._count = 0

    def feed(self, piece: Terminal) -> Samples:
        """Take the next stretch of the record, and give the samples due in it, perhaps none."""
        values = np.stack((piece.up_kv, piece.un_kv, piece.ip_ka, piece.in_ka))
        if not (np.isfinite(values).all() and np.isfinite(piece.time_s).all()):
            raise InputError("the record has missing or infinite values")
        if (np.diff(piece.time_s, prepend=self._last_s) < 0).any():
            raise InputError("the record's time runs backwards")
        filtered = self._filter(piece.time_s, values) if len(piece) else values

        codes = np.divide(filtered.T, self._code_sizes, order="C")
        if self._noise.any():
            codes += self._noise * self._random.standard_normal(codes.shape)
        if self._quantise:
            np.rint(codes, out=codes)
        lowest, highest = -self._full_scale, self._full_scale - 1
        up, un, ip, in_ = ((codes <= lowest) | (codes >= highest)).T
        codes.clip(lowest, highest, out=codes)

        periods = self._count + np.arange(len(codes)) + self._phase
        self._count += len(codes)
        return Samples(
            time_s=self._origin_s + periods / self._chain.sample_rate_hz,
            codes=codes.astype(np.int64) if self._quantise else codes,
            clipped=up | un | ip | in_,
        )

    def _filter(self, time_s: np.ndarray, values: np.ndarray) -> np.ndarray:
        chain = self._chain
        if self._sampler is None:
            self._origin_s = float(time_s[0])
            first_s = self._phase / chain.sample_rate_hz
            self._sampler = FilteredSampler(
                chain.corners_hz,
                chain.sample_rate_hz,
                first_s,
                0.0,
                values[:, 0],
                chain.first_order_hz,
            )
        self._last_s = float(time_s[-1])
        return self._sampler.feed(time_s - self._origin_s + chain.transport_delay_s, values)
