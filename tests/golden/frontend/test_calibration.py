from dataclasses import replace

import numpy as np
import pytest
from dcrelay.common.errors import InputError
from dcrelay.golden.config import Config
from dcrelay.golden.relay import Relay
from dcrelay.golden.settings import Settings
from dcrelay.grid.events import Fault
from dcrelay.grid.examples import example_line
from dcrelay.records.transducer import Transducer
from dcrelay.studies.calculate.calibration import calculate
from dcrelay.studies.calculate.study import LineStudy


@pytest.mark.parametrize("slow", ["voltage", "current"])
def test_matching_keeps_a_wave_from_behind_out_of_the_incoming_wave(slow):
    line = example_line("overhead-320")
    line = replace(line, measurement=replace(line.measurement, **{slow: Transducer(10e3, 50)}))

    def leaked_kv(config):
        study = LineStudy(line, config)
        values = calculate(study).values
        study.settings = study.settings.updated({f"calibration.{k}": x for k, x in values.items()})
        terminal = study.terminal(Fault("bus-a", 0, "PN", 0.01, 1e-3), 1e-3)
        return np.ptp(study.signals(terminal)["b1"])

    assert leaked_kv(Config()) < leaked_kv(Config(extras=())) / 5


def test_a_build_without_matching_refuses_a_delay():
    with pytest.raises(InputError, match="needs the extra 'matching'"):
        Relay(Config(elements=(), extras=()), Settings({"calibration.match_us": 20.0}))
