import pytest
from dcrelay.golden.config import Config
from dcrelay.golden.settings import Settings
from dcrelay.grid.examples import example_line, example_names
from dcrelay.studies.calculate import tolerances
from dcrelay.studies.settings_file import settings_to_toml


@pytest.mark.parametrize("name", example_names())
def test_the_corners_lie_on_either_side_of_the_file(name):
    line = example_line(name)
    sharp, dull = tolerances.sharpest(line), tolerances.dullest(line)
    assert sharp.length_km < line.length_km < dull.length_km
    assert sharp.reactors_mh[1] <= line.reactors_mh[1] <= dull.reactors_mh[1]
    least, filed, most = (each.per_km(1, 1e3j)[0].real for each in (sharp, line, dull))
    assert least < filed < most


def test_only_calculated_settings_say_what_they_withstand():
    config = Config(elements=("dp",))
    assert "earth of 10 to 10000" in settings_to_toml(Settings(), config, {"dp.delta_mw": "a note"})
    assert "earth of 10" not in settings_to_toml(Settings(), config)
