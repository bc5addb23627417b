import pytest
from dcrelay.common.errors import InputError
from dcrelay.studies.config_file import config_to_toml, load_config
from dcrelay.studies.settings_file import load_settings, settings_to_toml
from fast_relay import FAST, WIDTHS, settings


def test_settings_read_back_exactly(tmp_path):
    path = tmp_path / "settings.toml"
    path.write_text(settings_to_toml(settings(), FAST, {"dp.delta_mw": "a\nnote = 1"}))
    stored = load_settings(path)
    assert (stored.settings, stored.sample_rate_hz) == (settings(), FAST.sample_rate_hz)


def test_an_element_that_is_on_must_have_its_threshold(tmp_path):
    path = tmp_path / "settings.toml"
    path.write_text(settings_to_toml(settings(), FAST).replace("delta_mw =", "# delta_mw ="))
    with pytest.raises(InputError, match=r"does not set dp\.delta_mw"):
        load_settings(path)
    assert load_settings(path, settings()).settings == settings()


@pytest.mark.parametrize("config", WIDTHS)
def test_a_configuration_reads_back_exactly(tmp_path, config):
    path = tmp_path / "config.toml"
    path.write_text(config_to_toml(config))
    assert load_config(path) == config
