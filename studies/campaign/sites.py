"""For a filed line, the instruments that are installed and the line and grid that were built."""

from dataclasses import replace
from random import Random

from ...grid.conductors import Cable, Conductors, MetallicReturn, Overhead, ShieldWires, Surge
from ...grid.line import (
    Arresters,
    Blocking,
    Control,
    Earthing,
    Line,
    Link,
    Measurement,
    Section,
    Stray,
    Surroundings,
)
from ...records.transducer import Transducer
from .built import Instruments
from .chance import rounded, with_ends
from .draw import random_conductors
from .ranges import FieldRanges, Span

Drawn = dict[str, float | str]

_LINKS = {
    "point-to-point": (),
    "radial": ("ad", "bc"),
    "ring": ("ad", "bc", "cd"),
    "mesh": ("ad", "bc", "cd", "ac", "bd"),
}
# A reactor's losses damp its resonance with its own stray capacitance.
_REACTOR_PARALLEL_OHM = 50e3


class Dice:
    """Draws from `ranges` by key, and notes each value under a name."""

    def __init__(self, ranges: FieldRanges, seed: int) -> None:
        self.ranges, self.rng = ranges, Random(seed)
        self.drawn: Drawn = {}

    def value(self, key: str, name: str | None = None, *, log: bool = False) -> float:
        """A value of the range `key`, noted as `name`, or not at all if that is empty."""
        value = with_ends(self.rng, *getattr(self.ranges, key), log=log)
        if name != "":
            self.drawn[name or key] = value
        return value

    def error(self, key: str, name: str) -> float:
        """Like `value` for a range close to one, which needs more than three figures."""
        low, high = getattr(self.ranges, key)
        self.drawn[name] = value = round(low + (high - low) * with_ends(self.rng, 0, 1), 6)
        return value

    def chance(self, key: str) -> bool:
        """True in the share of draws that `key` gives."""
        return self.rng.random() < getattr(self.ranges, key)


def installed(line: Line, adc: str, dice: Dice) -> Line:
    """The line's file once it declares its ADC and transducers. What it declares already stays."""
    given = line.measurement
    measurement = replace(given, adc=given.adc or (None if adc == "ideal" else adc))
    if not (given.voltage or given.current) and dice.chance("transducer_share"):
        voltage, current = (
            Transducer(dice.value("bandwidth_hz", "", log=True), dice.value("delay_us", ""))
            for _ in "ui"
        )
        measurement = replace(measurement, voltage=voltage, current=current)
    return replace(line, measurement=measurement)


def instruments(line: Line, end: str, dice: Dice) -> Instruments:
    """What one end really has, for what `line` declares."""

    def true(declared: float | None, limits: Span, name: str) -> float | None:
        if declared is None:
            return None
        value = rounded(declared / dice.value("declared", ""))
        # The ranges bound what is built, unless the file itself goes beyond them.
        if limits[0] <= declared <= limits[1]:
            value = min(max(value, limits[0]), limits[1])
        dice.drawn[f"{name}_{end}"] = value
        return value

    def transducer(name: str, declared: Transducer | None) -> Transducer | None:
        return declared and Transducer(
            true(declared.bandwidth_hz, dice.ranges.bandwidth_hz, f"{name}_hz"),
            true(declared.delay_us, dice.ranges.delay_us, f"{name}_us") or 0.0,
        )

    ratings = dict.fromkeys(("up", "un"), line.pole_voltage_kv)
    ratings |= dict.fromkeys(("ip", "in"), line.rated_current_ka)
    return Instruments(
        transducer("voltage", line.measurement.voltage),
        transducer("current", line.measurement.current),
        tuple(dice.error("gain", f"gain_{name}_{end}") for name in ratings),
        tuple(x * dice.error("offset_pu", f"offset_{name}_{end}") for name, x in ratings.items()),
    )


def built_line(filed: Line, dice: Dice) -> Line:
    """The filed line with errors in its data, in surroundings that its file leaves unsaid."""
    rng, ranges = dice.rng, dice.ranges
    earthing = filed.earthing
    if earthing == Earthing() and not filed.has_return:
        kind = rng.choice(ranges.earthings)
        earthing = Earthing(kind, rng.choice("ab")) if kind == "return" else Earthing(kind)
    dice.drawn["earthing"] = earthing.kind
    stretch = dice.error("length", "length")
    sections = tuple(
        Section(round(each.length_km * stretch, 3), _conductors(each.conductors, earthing, dice))
        for each in filed.sections
    )
    near_mh, far_mh = (
        mh and round(mh * dice.error("reactor", f"reactor_{end}"), 3)
        for end, mh in zip("ab", filed.reactors_mh, strict=True)
    )
    stray, arresters, converter = filed.stray, filed.arresters, filed.converter
    if stray is None and dice.chance("stray_share"):
        across_nf, entrance_nf = dice.value("reactor_nf"), dice.value("entrance_nf")
        stray = Stray(
            across_nf, reactor_parallel_ohm=_REACTOR_PARALLEL_OHM, entrance_nf=entrance_nf
        )
    if arresters is None and dice.chance("arrester_share"):
        arresters = Arresters()
    plain = not (converter.limiting or converter.control or converter.blocking)
    if plain and dice.chance("blocking_share"):
        converter = replace(converter, control=Control(), blocking=Blocking())
    present = {"stray": stray, "arresters": arresters, "converters_block": converter.blocking}
    dice.drawn |= {name: "yes" if each else "no" for name, each in present.items()}
    dice.drawn["topology"] = topology = "filed" if filed.grid else rng.choice(ranges.topologies)
    return replace(
        filed,
        length_km=sum(each.length_km for each in sections),
        conductors=sections,
        reactor_mh=near_mh,
        remote_reactor_mh=far_mh,
        fibre_delay_ms=filed.fibre_delay_s * 1e3,
        stray=stray,
        arresters=arresters,
        converter=converter,
        measurement=Measurement(),
        earthing=earthing,
        grid=filed.grid or _grid(filed, sections, _LINKS[topology], dice),
    )


def _conductors(filed: Conductors, earthing: Earthing, dice: Dice) -> Conductors:
    """Sections of one kind share their errors, as they share their soil and their maker."""

    def once(key: str, log: bool = False) -> float:
        return float(dice.drawn[key]) if key in dice.drawn else dice.value(key, log=log)

    losses = once("losses", log=True)
    if isinstance(filed, Overhead):
        shielded = "yes" if filed.shield_wires or dice.chance("shield_share") else "no"
        shielded = dice.drawn.setdefault("shield_wires", shielded)
        returned = MetallicReturn() if earthing.kind == "return" else None
        return replace(
            filed,
            height_m=round(filed.height_m * once("height"), 3),
            conductor_ohm_per_km=filed.conductor_ohm_per_km * losses,
            earth_ohm_m=once("earth_ohm_m", log=True),
            shield_wires=filed.shield_wires or (ShieldWires() if shielded == "yes" else None),
            metallic_return=filed.metallic_return or returned,
        )
    factors = {"resistance": losses, "skin": losses, "inductance": once("inductance")}
    if isinstance(filed, Cable | Surge):
        factors["capacitance"] = once("capacitance")
        factors["z"] = (factors["inductance"] / factors["capacitance"]) ** 0.5
        factors["speed"] = (factors["inductance"] * factors["capacitance"]) ** -0.5
    changed = {
        name: value * factors[name.split("_")[0].rstrip("01")]
        for name, value in vars(filed).items()
    }
    light = {name: min(x, 300.0) for name, x in changed.items() if name.startswith("speed")}
    return replace(filed, **changed | light)


def _grid(
    filed: Line, sections: tuple[Section, ...], pairs: tuple[str, ...], dice: Dice
) -> Surroundings:
    own = max(sections, key=lambda each: each.length_km)
    links = []
    for start, end in pairs:
        name, conductors, kind = f"{start}{end}", own.conductors, own.kind
        if kind != "lumped" and dice.chance("other_kind_share"):
            kind = "cable" if kind == "overhead" else "overhead"
            conductors = random_conductors(kind, dice.rng, filed.pole_voltage_kv)
        dice.drawn[f"{name}_kind"] = kind
        length_km = dice.value("neighbour_km", f"{name}_km", log=True)
        mh = rounded(filed.reactors_mh[start == "b"] * dice.value("neighbour_reactor", ""))
        dice.drawn[f"{name}_mh"] = mh
        links.append(Link(start, end, None, length_km, conductors, mh))
    return Surroundings(tuple(links))
