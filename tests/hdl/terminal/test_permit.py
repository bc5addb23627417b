from dataclasses import replace

import numpy as np
from dcrelay.cosim.bench import Case, check_stage
from dcrelay.golden.frontend.calibration import ADC_CHANNELS
from dcrelay.hdl.terminal.permit import Permit
from terminal_cases import SLOW, WIDTHS

VALUES = {
    "permit.voltage_kv": 5.0,
    "permit.current_ka": 0.2,
    "scheme.sensitive": "trip",
    "sensitive.current_ka": 2.0,
}


def steps(config, samples):
    """Steady codes, with steps round the limits that are far enough apart for permit to drop."""
    random = np.random.default_rng(1)
    changes = random.integers(-400, 400, (4, samples)) * (random.random((4, samples)) < 3e-4)
    codes = 9000 + np.cumsum(changes, axis=1) + random.integers(-20, 20, (4, samples))
    quiet = dict.fromkeys(Permit.block.reads, np.zeros(samples, np.int64))
    return Case(Permit, config, VALUES, quiet | dict(zip(ADC_CHANNELS, codes, strict=True)))


def test_permit_equals_golden():
    stepped = [steps(replace(SLOW, sample_rate_hz=rate), 12_000) for rate in (20_000, 60_000)]
    steady = dict.fromkeys(ADC_CHANNELS, np.zeros(600, np.int64))
    lasting = Case(Permit, SLOW, VALUES, Case(Permit, SLOW).signals() | steady)
    cases = [*stepped, lasting, *(Case(Permit, config, VALUES) for config in WIDTHS)]
    for signals in check_stage(cases)[:3]:
        assert np.count_nonzero(np.diff(signals["permit"])) > 2
