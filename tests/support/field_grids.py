"""The grids that made the linear folders of shared/field, and the simulator's error on them."""

import csv
import re
from dataclasses import replace

import numpy as np
from dcrelay.grid.conductors import MetallicReturn, ShieldWires
from dcrelay.grid.events import Fault, Lightning
from dcrelay.grid.examples import example_line
from dcrelay.grid.line import RING, Earthing, Link, Measurement, Stray, Surroundings, load_line
from dcrelay.grid.simulate import simulate
from dcrelay.records.read import read_record
from dcrelay.records.terminal import Terminal
from dcrelay.records.transducer import Transducer
from scipy.signal import butter, sosfilt


def scaled(part, **factors):
    return replace(part, **{key: getattr(part, key) * factor for key, factor in factors.items()})


def with_conductors(line, **changes):
    return replace(line, conductors=replace(line.conductors, **changes))


def with_errors(line, **factors):
    return replace(line, conductors=scaled(line.conductors, **factors))


def longer(line):
    """Only the protected line is longer than filed."""
    ring = Surroundings([replace(link, length_km=line.length_km) for link in RING.links])
    return replace(scaled(line, length_km=1.02, reactor_mh=0.9), grid=ring)


def with_neighbours(line):
    links = (
        Link("a", "d", length_km=40, reactor_mh=50),
        Link(
            "b", "c", length_km=15, conductors=example_line("cable-320").conductors, reactor_mh=50
        ),
        Link("c", "d", length_km=90, reactor_mh=50),
    )
    return replace(line, grid=Surroundings(links))


def with_return(line):
    wired = with_conductors(line, shield_wires=ShieldWires(), metallic_return=MetallicReturn())
    return replace(wired, earthing=Earthing("return"))


def sensed(line):
    return replace(
        line, measurement=Measurement(voltage=Transducer(50e3), current=Transducer(10e3, 25))
    )


def monopole(line):
    return replace(line, earthing=Earthing("none"))


def as_filed(line):
    return line


# From the line file to the built line, as the folders' README describes.
BUILT = {
    "cable-data-errors": lambda line: longer(
        with_errors(
            line, inductance_mh_per_km=1.15, capacitance_uf_per_km=0.93, skin_ohm_per_km_at_1khz=2
        )
    ),
    "cable-monopole": monopole,
    "cable-overhead-section": as_filed,
    "cable-transducers": sensed,
    "no-reactor-data-errors": lambda line: with_errors(
        line, skin_ohm_per_km_at_1khz=0.7, capacitance_uf_per_km=0.92
    ),
    "no-reactor-transducers": sensed,
    "overhead-cable-section": as_filed,
    "overhead-data-errors": lambda line: with_conductors(
        longer(with_errors(line, height_m=0.85, earth_ohm_m=10)), shield_wires=ShieldWires()
    ),
    "overhead-lightning": as_filed,
    "overhead-metallic-return": with_return,
    "overhead-monopole": monopole,
    "overhead-neighbours": with_neighbours,
    "overhead-point-to-point": lambda line: replace(line, grid=Surroundings()),
    "overhead-reduced-voltage": as_filed,
    "overhead-rocky-earth": lambda line: with_conductors(line, earth_ohm_m=5000),
    "overhead-slow-arc": as_filed,
    "overhead-stray-capacitance": lambda line: replace(line, stray=Stray(2, 30, 50e3, 5)),
    "overhead-transducers": sensed,
}


def event_of(row, rise_s):
    km, time_s = float(row["km"] or 0), float(row["fault_s"])
    if stroke := re.match(r"stroke of (\S+) kA to (.), (\d+) us", row.get("what", "")):
        return Lightning("line", km, stroke[2], float(stroke[1]), time_s, 5.5, float(stroke[3]))
    return Fault(row["place"], km, row["fault"], float(row["ohm"]), time_s, rise_s=rise_s)


def recorded(path):
    record = read_record(path)
    channels = (record.channel(name) for name in ("UP", "UN", "IP", "IN"))
    return Terminal(record.time_s, *(channel.values for channel in channels))


def changes(terminal):
    values = np.array([terminal.up_kv, terminal.un_kv, terminal.ip_ka, terminal.in_ka])
    return sosfilt(butter(2, 50e3, fs=terminal.rate_hz, output="sos"), values - values[:, :1])


def pairs(folder):
    """For each case and end: its name, our record and the folder's."""
    line = BUILT[folder.name](load_line(folder / "line.toml"))
    voltage_pu = 0.8 if folder.name.endswith("reduced-voltage") else 1.0
    with open(folder / "cases.csv", encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    for row in rows:
        event = event_of(row, 150e-6 if folder.name.endswith("slow-arc") else 0.0)
        theirs = {end: recorded(folder / f"{row['case']}{end}.cfg") for end in "ab"}
        run = simulate(line, event, duration_s=len(theirs["a"]) * 2e-6, voltage_pu=voltage_pu)
        for end in "ab":
            yield row["case"] + end, getattr(run, end), theirs[end]


def errors_percent(folder):
    """Each channel's rms error against its peak change, after a 50 kHz low-pass, by record."""
    errors = {}
    for name, ours, theirs in pairs(folder):
        expected = changes(theirs)
        rms = np.sqrt(np.mean((changes(ours) - expected) ** 2, axis=1))
        # A cable's healthy pole does not change at all, which leaves only rounding.
        errors[name] = 100 * rms / np.maximum(np.abs(expected).max(axis=1), 1e-4)
    return errors
