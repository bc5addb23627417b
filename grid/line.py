"""The line file: one protected line, its converters and its measuring equipment."""

import cmath
import json
import math
from dataclasses import MISSING, dataclass, fields, is_dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..common.errors import InputError
from ..common.tables import check_keys, check_version, read_toml
from ..records.chain import MeasuringChain
from ..records.parts import ADC_PARTS
from .conductors import Cable, Conductors, Lumped, Overhead, Surge
from .quantities import Checked, check_range, quantity

__all__ = ["Converter", "Limiting", "Line", "Measurement", "line_to_toml", "load_line"]

_VERSION = 1
_CONDUCTORS = {"overhead": Overhead, "cable": Cable, "surge": Surge, "lumped": Lumped}
# The middle of the band that a relay sees in a wave front.
_FRONT_HZ = 15e3
_FIBRE_S_PER_KM = 4.9e-6
# No cable's insulation lets a wave go this fast, and no overhead line's 1-mode is this slow.
_OVERHEAD_KM_PER_MS = 250.0


@dataclass(frozen=True)
class Limiting(Checked):
    """The current-limiting control of a hybrid converter (Yang et al., eq. 4 and 13).

    It takes over `delay_ms` after the bus voltage falls faster than `entry_kv_per_ms`. From then on
    each order takes `loop_delay_ms` to reach the valves.
    """

    entry_kv_per_ms: float = quantity(-1e5, -1e-3, default=-75.0)
    delay_ms: float = quantity(0.05, 5, default=0.75)
    loop_delay_ms: float = quantity(0, 5, default=0.1)
    feed_forward: float = quantity(0, 1, default=0.3)
    proportional_gain: float = quantity(0, 10, default=0.1)
    integral_gain_per_s: float = quantity(0, 1e4, default=5.0)
    min_modulation: float = quantity(-1, 0.99, default=-0.1)


@dataclass(frozen=True)
class Converter(Checked):
    """A series R-L-C from each pole to earth; a hybrid converter also has `limiting`."""

    resistance_ohm: float = quantity(0, 1e3)
    inductance_mh: float = quantity(0, 1e4)
    capacitance_uf: float = quantity(1, 1e9)
    limiting: Limiting | None = None


@dataclass(frozen=True)
class Measurement(Checked):
    """What lies between the line and the relay's samples. None stands for the default."""

    noise_db: float | None = quantity(0, 200, default=None)
    voltage_full_scale_kv: float | None = quantity(0.01, 1e5, default=None)
    current_full_scale_ka: float | None = quantity(1e-3, 1e5, default=None)
    bandwidth_hz: float | None = quantity(100, 1e8, default=None)
    adc: str | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if not isinstance(self.adc, str | None):
            raise InputError(f"adc must be a name in quotes, not {self.adc!r}")
        if self.adc is not None:
            check_keys([self.adc], ADC_PARTS, "adc", "part")


@dataclass(frozen=True, kw_only=True)
class Line(Checked):
    """A bipolar line with a reactor in each pole at each end."""

    length_km: float = quantity(1, 5000)
    pole_voltage_kv: float = quantity(0.1, 2000)
    rated_current_ka: float = quantity(0.001, 50)
    reactor_mh: float = quantity(0, 5000)
    fibre_delay_ms: float | None = quantity(0, 100, default=None)
    conductors: Conductors
    converter: Converter
    measurement: Measurement = Measurement()

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.voltage_full_scale_kv <= self.pole_voltage_kv:
            raise InputError("voltage_full_scale_kv must exceed pole_voltage_kv")
        if self.current_full_scale_ka <= self.rated_current_ka:
            raise InputError("current_full_scale_ka must exceed rated_current_ka")

    @property
    def kind(self) -> Literal["overhead", "cable", "lumped"]:
        """A line given by surge impedances counts as overhead if its waves are fast enough."""
        match self.conductors:
            case Lumped():
                return "lumped"
            case Overhead():
                return "overhead"
            case Surge(speed1_km_per_ms=speed) if speed > _OVERHEAD_KM_PER_MS:
                return "overhead"
        return "cable"

    def per_km(
        self, mode: int, s: ArrayLike
    ) -> tuple[NDArray[np.complex128], NDArray[np.complex128]]:
        """Series ohm/km and shunt S/km of mode 1 or 0, at non-zero complex frequencies `s`."""
        if mode not in (0, 1):
            raise ValueError(f"mode must be 1 or 0, not {mode!r}")
        return self.conductors.per_km(mode, np.asarray(s, dtype=np.complex128))

    def wave(self, mode: int, frequency_hz: float = _FRONT_HZ) -> tuple[float, float]:
        """A mode's surge impedance in ohms and its speed in km/ms, at one frequency."""
        if isinstance(self.conductors, Surge | Lumped):
            return self.conductors.wave(mode)
        omega = 2 * math.pi * frequency_hz
        z, y = map(complex, self.per_km(mode, 1j * omega))
        return cmath.sqrt(z / y).real, omega / cmath.sqrt(z * y).imag * 1e-3

    @cached_property
    def z1_ohm(self) -> float:
        """The 1-mode surge impedance that a wave front sees."""
        return self.wave(1)[0]

    @cached_property
    def z0_ohm(self) -> float:
        """The 0-mode surge impedance that a wave front sees."""
        return self.wave(0)[0]

    @cached_property
    def speed1_km_per_ms(self) -> float:
        """The speed of a 1-mode front."""
        return self.wave(1)[1]

    @cached_property
    def speed0_km_per_ms(self) -> float:
        """The speed of a 0-mode front."""
        return self.wave(0)[1]

    @property
    def travel1_s(self) -> float:
        """The time that a 1-mode front takes from end to end."""
        return self.length_km / self.speed1_km_per_ms * 1e-3

    @property
    def travel0_s(self) -> float:
        """The time that a 0-mode front takes from end to end."""
        return self.length_km / self.speed0_km_per_ms * 1e-3

    @property
    def fibre_delay_s(self) -> float:
        """The pilot link's delay: by default that of a fibre as long as the line."""
        if self.fibre_delay_ms is None:
            return self.length_km * _FIBRE_S_PER_KM
        return self.fibre_delay_ms * 1e-3

    @property
    def voltage_full_scale_kv(self) -> float:
        """The voltage at the top of the ADC's range."""
        return self.measurement.voltage_full_scale_kv or 3 * self.pole_voltage_kv

    @property
    def current_full_scale_ka(self) -> float:
        """The current at the top of the ADC's range."""
        # With no reactor only the surge impedance limits the first waves of current.
        surge_ka = 6 * self.pole_voltage_kv / self.z1_ohm if self.reactor_mh == 0 else 0.0
        return self.measurement.current_full_scale_ka or max(10 * self.rated_current_ka, surge_ka)

    def chain(
        self, sample_rate_hz: float, bits: int = 16, noise_db: float | None = None
    ) -> MeasuringChain:
        """This line's measuring chain. It adds noise only if `noise_db` is given here."""
        noise = 0.0 if noise_db is None else 10 ** (-check_range("noise_db", noise_db, 0, 200) / 20)
        return MeasuringChain(
            sample_rate_hz=sample_rate_hz,
            voltage_full_scale_kv=self.voltage_full_scale_kv,
            current_full_scale_ka=self.current_full_scale_ka,
            bandwidth_hz=self.measurement.bandwidth_hz,
            adc=self.measurement.adc,
            bits=bits,
            noise_kv=noise * self.pole_voltage_kv,
            noise_ka=noise * self.rated_current_ka,
        )


def load_line(path: str | Path) -> Line:
    """Read and check a line file."""
    document = read_toml(path)
    try:
        return _parse(document)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def line_to_toml(line: Line) -> str:
    """The text of a line file that reads back as `line`."""
    form = next(name for name, cls in _CONDUCTORS.items() if isinstance(line.conductors, cls))
    tables = {
        "line": line,
        f"line.{form}": line.conductors,
        "converter": line.converter,
        "converter.limiting": line.converter.limiting,
        "measurement": None if line.measurement == Measurement() else line.measurement,
    }
    rows = [f"version = {_VERSION}"]
    for name, part in tables.items():
        if part is not None:
            rows += ["", f"[{name}]"]
            for item in fields(part):
                value = getattr(part, item.name)
                if value is not None and not is_dataclass(value):
                    rows.append(f"{item.name} = {json.dumps(value, ensure_ascii=False)}")
    return "\n".join(rows) + "\n"


def _parse(document: dict[str, Any]) -> Line:
    check_version(document.get("version", _VERSION), _VERSION, "top level")
    check_keys(document, ["version", "line", "converter", "measurement"], "top level")

    line = _table(document, "line", Line, *_CONDUCTORS)
    forms = [name for name in _CONDUCTORS if name in line]
    if len(forms) != 1:
        raise InputError("give exactly one of " + ", ".join(f"[line.{n}]" for n in _CONDUCTORS))
    line["conductors"] = _part(line, f"line.{forms[0]}", _CONDUCTORS[forms[0]])
    del line[forms[0]]

    converter = _table(document, "converter", Converter, "limiting")
    if "limiting" in converter:
        converter["limiting"] = _part(converter, "converter.limiting", Limiting)
    line["converter"] = _build("converter", Converter, converter)
    if "measurement" in document:
        line["measurement"] = _part(document, "measurement", Measurement)
    return _build("line", Line, line)


def _table(parent: dict[str, Any], name: str, cls: type, *subtables: str) -> dict[str, Any]:
    """The table `name`, with no key but the plain fields of `cls` and `subtables`."""
    table = parent.get(name.rpartition(".")[2])
    if not isinstance(table, dict):
        raise InputError(f"a [{name}] table is needed")
    plain = [item.name for item in fields(cls) if item.metadata or item.name == "adc"]
    check_keys(table, [*plain, *subtables], f"[{name}]")
    return dict(table)


def _build(name: str, cls: type, values: dict[str, Any]) -> Any:
    missing = [f.name for f in fields(cls) if f.default is MISSING and f.name not in values]
    if missing:
        raise InputError(f"[{name}] needs {', '.join(missing)}")
    try:
        return cls(**values)
    except InputError as error:
        raise InputError(f"[{name}]: {error}") from None


def _part(parent: dict[str, Any], name: str, cls: type) -> Any:
    return _build(name, cls, _table(parent, name, cls))
