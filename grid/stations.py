"""What stands in a station: its converter, earthing, stray capacitance and arresters."""

from dataclasses import dataclass, replace

from .quantities import Checked, check_word, part, quantity

EARTHINGS = ("solid", "return", "none")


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
class Control(Checked):
    """The AC side recharges the converter's capacitor, so that it `holds` "voltage" or "power".

    Its current follows the order with a lag of `response_ms`, up to `limit_pu` of the station's
    rating. Voltage is held with a droop; power is held until the voltage is `margin_pu` away.
    """

    holds: str = "voltage"
    droop_ohm: float = quantity(0.5, 1e3, default=10.0)
    response_ms: float = quantity(1, 1e4, default=30.0)
    limit_pu: float = quantity(0.1, 100, default=1.2)
    margin_pu: float = quantity(0, 1, default=0.05)

    def __post_init__(self) -> None:
        super().__post_init__()
        check_word("holds", self.holds, ("voltage", "power"))


@dataclass(frozen=True)
class Blocking(Checked):
    """A pole blocks after `delay_ms` of overcurrent or undervoltage, and is then a diode bridge.

    It restarts once its current and voltage have been within these limits for `restart_ms`.
    `ac_peak_pu` is the peak of a phase's voltage, against the rated pole voltage.
    """

    overcurrent_pu: float = quantity(0.1, 1e3, default=2.0)
    undervoltage_pu: float = quantity(0, 1, default=0.6)
    delay_ms: float = quantity(0, 100, default=0.2)
    restart_ms: float = quantity(0.1, 1e7, default=20.0)
    ac_peak_pu: float = quantity(0, 0.577, default=0.42)
    ac_inductance_mh: float = quantity(1, 1e4, default=70.0)
    ac_frequency_hz: float = quantity(10, 400, default=50.0)


@dataclass(frozen=True)
class Converter(Checked):
    """A series R-L-C from each pole to the neutral; a hybrid converter also has `limiting`."""

    resistance_ohm: float = quantity(0, 1e3)
    inductance_mh: float = quantity(0, 1e4)
    capacitance_uf: float = quantity(1, 1e9)
    limiting: Limiting | None = part(Limiting)
    control: Control | None = part(Control)
    blocking: Blocking | None = part(Blocking)


@dataclass(frozen=True)
class Earthing(Checked):
    """How the converters' neutrals are earthed.

    "solid" earths each. "return" joins them by the metallic return, with `reactor_mh` at each of
    its ends, and earths only `station`, through `ohm`. "none" is the symmetric monopole.
    """

    kind: str = "solid"
    station: str = "a"
    ohm: float = quantity(0, 1e6, default=15.0)
    reactor_mh: float = quantity(0, 5000, default=1.0)

    def __post_init__(self) -> None:
        super().__post_init__()
        check_word("kind", self.kind, EARTHINGS)

    def renamed(self, names: dict[str, str]) -> "Earthing":
        """The same earthing once stations have taken these new names."""
        station = names.get(self.station, self.station) if self.kind == "return" else self.station
        return replace(self, station=station)


@dataclass(frozen=True)
class Stray(Checked):
    """Capacitance across each reactor, from each line end to earth, and from each bus to earth."""

    reactor_nf: float = quantity(0, 1e4, default=0.0)
    reactor_series_ohm: float = quantity(0, 1e6, default=30.0)
    reactor_parallel_ohm: float | None = quantity(1, 1e12, default=None)
    entrance_nf: float = quantity(0, 1e5, default=0.0)
    bus_nf: float = quantity(0, 1e6, default=0.0)


@dataclass(frozen=True)
class Arresters(Checked):
    """From each pole to earth at every line end and bus; they conduct beyond `level_pu`."""

    level_pu: float = quantity(1.1, 10, default=1.8)
    slope_ohm: float = quantity(0.01, 1e3, default=5.0)
