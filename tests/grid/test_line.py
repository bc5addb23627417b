from dataclasses import replace

import numpy as np
import pytest
from dcrelay.common.errors import InputError
from dcrelay.grid.conductors import Surge
from dcrelay.grid.examples import example_line, example_names, example_path, find_line
from dcrelay.grid.line import Measurement, line_to_toml, load_line

CABLE = example_path("cable-320").read_text(encoding="utf-8")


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
