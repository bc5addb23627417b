from dataclasses import replace

import numpy as np
import pytest
from dcrelay.common.errors import InputError
from dcrelay.grid.conductors import MetallicReturn, ShieldWires, Surge
from dcrelay.grid.examples import example_line, example_names, example_path, find_line
from dcrelay.grid.line import (
    Arresters,
    Blocking,
    Control,
    Earthing,
    Link,
    Measurement,
    Section,
    Station,
    Stray,
    Surroundings,
    line_to_toml,
    load_line,
)
from dcrelay.records.transducer import Transducer

CABLE = example_path("cable-320").read_text(encoding="utf-8")
PLAIN = example_line("overhead-320")
TOWERS, CORE = PLAIN.conductors, example_line("cable-320").conductors
MIXED = PLAIN.with_sections([Section(120, TOWERS), Section(30, CORE)])
WIRED = replace(TOWERS, shield_wires=ShieldWires(), metallic_return=MetallicReturn())
EVERYTHING = replace(
    PLAIN.with_sections([Section(120, WIRED), Section(30, CORE)]),
    remote_reactor_mh=50,
    stray=Stray(2, 30, 5e4, 5),
    arresters=Arresters(),
    earthing=Earthing("return", "b"),
    measurement=Measurement(voltage=Transducer(), current=Transducer(1e4, 20)),
    grid=Surroundings(
        [
            Link("b", "c", length_km=15, conductors=CORE, load_share=0.5),
            Link("c", "a", conductors=MIXED.conductors, reactor_mh=70),
            Link("c", "east", "line-spur"),
        ],
        [Station("c", replace(PLAIN.converter, control=Control("power"), blocking=Blocking()))],
    ),
)


def load(tmp_path, text, encoding="utf-8"):
    (tmp_path / "line.toml").write_text(text, encoding=encoding)
    return load_line(tmp_path / "line.toml")


@pytest.mark.parametrize("name", example_names())
def test_a_line_reads_back_as_written(tmp_path, name):
    line = replace(example_line(name), measurement=Measurement(noise_db=35, adc="ad7606"))
    again = load(tmp_path, line_to_toml(line))
    assert again == line and hash(again) == hash(line)


def test_examples_are_the_reference_grids(shared):
    folders = [path.parent for path in shared.glob("cases/*/line.toml")]
    assert len(folders) >= 4
    for folder in folders:
        assert load_line(folder / "line.toml") == example_line(folder.name)


def test_wave_constants_approach_the_lossless_formulas():
    cable = example_line("cable-320")
    assert cable.z1_ohm == cable.z0_ohm == pytest.approx(np.sqrt(0.1056e-3 / 0.2961e-6), rel=0.01)
    assert cable.travel1_s == pytest.approx(400 * np.sqrt(0.1056e-3 * 0.2961e-6), rel=0.01)
    overhead = example_line("overhead-320")
    bundle_m = np.sqrt(2 * 0.0203 * 0.2286)
    assert overhead.z1_ohm == pytest.approx(60 * np.log(10 / bundle_m), rel=0.01)
    assert overhead.z0_ohm > overhead.z1_ohm
    assert overhead.speed0_km_per_ms < overhead.speed1_km_per_ms < 299.8


def test_surge_impedances_stand_in_for_geometry(tmp_path):
    given = replace(example_line("cable-320"), conductors=Surge(300, 500, 298, 250))
    line = load(tmp_path, line_to_toml(given))
    assert (line.kind, line.z1_ohm, line.z0_ohm) == ("overhead", 300, 500)
    assert line.travel0_s == pytest.approx(1.6e-3)
    assert replace(line, conductors=Surge(25, 25, 180, 180)).kind == "cable"


def test_full_scales_and_noise():
    line = replace(example_line("cable-320"), measurement=Measurement(noise_db=20))
    assert (line.voltage_full_scale_kv, line.current_full_scale_ka) == (960, 20)
    assert line.chain(200e3).noise_kv == 0
    noisy = line.chain(200e3, noise_db=20)
    assert (noisy.noise_kv, noisy.noise_ka) == pytest.approx((32, 0.2))
    bare = example_line("cable-320-no-reactor")
    assert bare.current_full_scale_ka == pytest.approx(6 * 320 / bare.z1_ohm)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_usual_encodings(tmp_path, encoding):
    assert load(tmp_path, CABLE, encoding) == example_line("cable-320")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("length_km", "lenght_km", "did you mean 'length_km'"),
        ("[converter]", "[convertor]", "did you mean 'converter'"),
        ("[line.cable]", "[line.cabel]", "did you mean 'cable'"),
        ("reactor_mh = 100", "", r"\[line\] needs reactor_mh"),
        ("= 400", "= -400", "length_km must be from"),
        ("= 400", "= nan", "length_km must be from"),
        ("= 400", '= "400"', "length_km must be a number"),
        ("= 400", "= true", "length_km must be a number"),
        ("= 320", "= 320000", "pole_voltage_kv must be from"),
        ("version = 1", "version = 2", "newer"),
        ("[converter]", "[line.lumped]\n[converter]", "exactly one of"),
        ("[converter]", '[measurement]\nadc = "ad7660"\n[converter]', "did you mean 'ad7606'"),
        ("[converter]", "[measurement]\nvoltage_full_scale_kv = 300\n[converter]", "must exceed"),
        ("[line.cable]", "[[line.section]]\nlength_km = 9\n[line.section.cable]", "add up to 9 km"),
        ("[line.cable]", "[[line.section]]\n[line.section.cable]", "table 1 of .* needs length_km"),
        ("[line.cable]", "[line.section]\n[line.section.cable]", "double brackets"),
        ("[converter]", "[measurement.current]\ndelay_us = -1\n[converter]", "delay_us must be"),
        ("[converter]", '[earthing]\nkind = "soild"\n[converter]', "did you mean 'solid'"),
        ("[converter]", '[earthing]\nstation = "e"\n[converter]', "earthing's station"),
        ("[converter]", '[[grid.line]]\nstart = "c"\nend = "d"\n[converter]', "no lines lead"),
        ("[converter]", '[[grid.line]]\nstart = "c"\nend = 4\n[converter]', "small letters"),
        ("[converter]", '[[grid.station]]\nname = "c"\n[converter]', "no line reaches"),
        ("capacitance_uf = 450", "capacitance_uf = 450\nlimiting = true", "table is needed"),
    ],
)
def test_a_bad_file_names_its_cause(tmp_path, old, new, message):
    with pytest.raises(InputError, match=f"line.toml: .*{message}"):
        load(tmp_path, CABLE.replace(old, new))


def test_impossible_geometry_is_refused():
    conductors = example_line("overhead-320").conductors
    with pytest.raises(InputError, match="touch"):
        replace(conductors, pole_spacing_m=0.5, bundle_radius_m=0.3)
    with pytest.raises(InputError, match="whole number"):
        replace(conductors, conductors_per_bundle=2.5)


def test_a_file_wins_over_an_example_of_its_name(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert find_line("overhead-320").kind == "overhead"
    (tmp_path / "overhead-320").write_text(CABLE, encoding="utf-8")
    assert find_line("overhead-320").kind == "cable"


@pytest.mark.parametrize("line", [EVERYTHING, replace(PLAIN, grid=Surroundings())])
def test_every_table_reads_back_as_written(tmp_path, line):
    again = load(tmp_path, line_to_toml(line))
    assert again == line and hash(again) == hash(line)


def test_the_field_files_load_and_read_back(shared, tmp_path):
    lines = {path.parent.name: load_line(path) for path in shared.glob("field/*/line.toml")}
    assert all(load(tmp_path, line_to_toml(line)) == line for line in lines.values())
    assert lines["overhead-neighbours"].reactors_mh == (100, 50)
    assert lines["overhead-cable-section"].cable_spans_km == ((120, 150),)
    assert lines["cable-transducers"].chain(200e3).current == Transducer(11500, 20)


def test_distance_and_time_follow_the_sections():
    fast, slow = PLAIN.speed1_km_per_ms * 1e3, example_line("cable-320").speed1_km_per_ms * 1e3
    assert MIXED.travel1_s == pytest.approx(120 / fast + 30 / slow)
    assert MIXED.travel_s(130) == pytest.approx(120 / fast + 10 / slow)
    assert MIXED.km_at(120 / fast + 10 / slow) == pytest.approx(130)
    assert [MIXED.in_cable(km) for km in (0, 119, 120, 150)] == [False, False, True, True]
    assert MIXED.nearest_overhead_km(140) == 120


def test_a_line_seen_from_its_other_end():
    far = EVERYTHING.seen_from("b")
    assert far.z1_ohm == example_line("cable-320").z1_ohm and far.kind == "overhead"
    assert (far.reactors_mh, far.earthing.station) == ((50, 100), "a")
    assert far.routes["behind-a"][:3] == ("a", "c", -0.5)
    assert far.routes["behind-a"].line.reactors_mh == (50, 75)
    assert far.seen_from("b") == EVERYTHING
    assert PLAIN.seen_from("b") == PLAIN


def test_any_line_of_a_grid_can_be_the_protected_one():
    line = EVERYTHING.protecting("behind-b")
    assert (line.length_km, line.kind, line.reactors_mh) == (15, "cable", (50, 75))
    assert line.stations["b"].converter.control.holds == "power"
    assert line.earthing.station == "a"
    assert line.routes["behind-a"].line.sections == EVERYTHING.sections[::-1]


def test_shield_wires_lower_the_earth_mode_impedance_and_leave_the_other():
    shielded = replace(PLAIN, conductors=replace(TOWERS, shield_wires=ShieldWires()))
    assert 0.75 * PLAIN.z0_ohm < shielded.z0_ohm < 0.9 * PLAIN.z0_ohm
    assert shielded.z1_ohm == pytest.approx(PLAIN.z1_ohm, rel=0.005)
    with pytest.raises(InputError, match="needs a metallic_return"):
        replace(PLAIN, earthing=Earthing("return"))
