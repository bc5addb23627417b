import numpy as np
import pytest
from dcrelay.golden.relay import Relay, adc_inputs
from dcrelay.grid.events import Fault, Lightning
from fast_relay import AT_S, FAST, codes, run, settings


def poles(signals, prefix="selector"):
    return "".join(pole for pole in "PN" if signals[f"{prefix}_{pole.lower()}"].any())


@pytest.mark.parametrize("km", [2, 8, 100, 198])
@pytest.mark.parametrize("kind", ["P", "N", "PN", "PNG"])
@pytest.mark.parametrize("ohm", [0.01, 500])
def test_only_the_faulted_poles_are_selected(km, kind, ohm):
    assert poles(run(Fault("line", km, kind, ohm, AT_S), duration_s=8e-3)) == kind[:2]


def test_a_fault_behind_is_reverse_through_all_its_ringing():
    signals = run(Fault("bus-a", 0, "PN", 0.01, AT_S), duration_s=20e-3)
    assert signals["selector_reverse"][400:].all() and not poles(signals)


@pytest.mark.parametrize("km", [3, 100, 185, 196])
@pytest.mark.parametrize("peak_ka", [-3, -0.3, 3])
@pytest.mark.parametrize("shape_us", [(1.2, 50), (8, 20)])
def test_lightning_does_not_last(km, peak_ka, shape_us):
    signals = run(Lightning("line", km, "P", peak_ka, AT_S, *shape_us), duration_s=8e-3)
    assert signals["selector_locked"][-1] and not poles(signals)


def test_noise_that_was_not_declared_neither_trips_nor_hides_a_solid_fault():
    clean = codes(Fault("line", 150, "N", 0.01, 20e-3), duration_s=22e-3)
    noisy = clean + np.random.default_rng(0).normal(0, (150, 150, 10, 10), clean.shape).astype(int)
    signals = Relay(FAST, settings()).step(adc_inputs(noisy))
    assert signals["selector_locked"][3900] and not signals["targets"][:4000].any()
    assert poles(signals, "trip") == "N"


def test_the_lock_ends_when_the_line_is_still():
    signals = run(Lightning("line", 50, "P", -0.2, AT_S), duration_s=60e-3)
    assert signals["selector_locked"].any() and not signals["selector_locked"][-1]
