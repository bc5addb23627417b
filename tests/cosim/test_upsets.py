import numpy as np
import pytest
from dcrelay.common.errors import CheckError
from dcrelay.cosim.upsets import Seen, flip_each
from dcrelay.golden.relay import adc_inputs
from host_rig import CONFIG, fault_codes, settings


def flipped(codes, **options):
    return flip_each(CONFIG, settings(), adc_inputs(codes), first=200, watched=60, **options)


def test_no_single_upset_raises_a_trip_and_the_permit_together():
    noise = np.random.default_rng(1).integers(-2, 3, (500, 4))
    upsets = flipped(fault_codes()[0] + noise, phases=2)
    assert len(upsets) > 2000
    assert [each for each in upsets if Seen.TOGETHER in each.seen] == []
    assert any(Seen.TRIP in each.seen for each in upsets)
    assert any(Seen.PERMIT in each.seen for each in upsets)
    of_settings = [each for each in upsets if "gain" in each.register or "offset" in each.register]
    assert len(of_settings) >= 200 and all(Seen.ALARM in each.seen for each in of_settings)


def test_a_real_fault_raises_both():
    with pytest.raises(CheckError, match="TOGETHER"):
        flip_each(CONFIG, settings(), adc_inputs(fault_codes()), first=200, watched=1)
