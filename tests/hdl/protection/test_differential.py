import numpy as np
from dcrelay.cosim.bench import Case, check_stage
from dcrelay.cosim.stimulus import pinned_codes, random_codes, random_settings
from dcrelay.cosim.ties import either_side
from dcrelay.golden.catalogue import TAPS
from dcrelay.golden.config import Config
from dcrelay.golden.dsp.fixed import Format
from dcrelay.golden.protection.differential.element import BLOCK
from dcrelay.golden.protection.differential.logic import Blocked
from dcrelay.golden.protection.messages import Stream
from dcrelay.hdl.protection.differential.element import Differential

CONFIG = Config(50_000)
# With the shipped formats no mean can saturate, and hardly a term.
TIGHT = CONFIG.with_formats(
    {"differential.mean": Format(0, 12), "differential.term": Format(1, 11)}
)
SET = {
    f"differential.{key}": value
    for key, value in {
        "range_ka": 64.0,
        "overvoltage_kv": 480.0,
        "pickup_ka": 0.2,
        "high_ka": 3.0,
        "hold_ms": 2.0,
        "load_ka": 2.5,
        "centre_us": 480.0,
        "span1_us": 360.0,
        "span0_us": 480.0,
        "capacitance1_uf": 1.2,
        "capacitance0_uf": 0.7,
        "stir_kv": 6.0,
        "stir_ka": 0.1,
        "collapse_kv": 80.0,
        "distrust_s": 0.01,
    }.items()
}


def runs(random, values, length, longest, p=None):
    """Values that each stand for a random while."""
    lengths = random.integers(1, longest, length)
    return np.repeat(random.choice(values, length, p=p), lengths)[:length]


def talkative(seed, length=12_000):
    """A far end that mostly flows and trusts itself, and a line that is disturbed now and then."""
    random = np.random.default_rng(seed)
    stays = {"length": length, "longest": 1500}
    inputs = {
        "u1": runs(random, [10_900, 10_900, 9_000, 0], **stays),
        "u0": runs(random, [0, 0, 0, 10_000, -10_000], **stays),
        "i1": runs(random, [0, 0, 1_600], **stays) + random.integers(-3, 4, length),
        "i0": random.integers(-3, 4, length),
        "remote_lag": 20 + np.arange(length) % 15,
        "remote_serial": np.arange(length) // 15 % 4,
        "remote_stream": runs(
            random, range(8), length, 300, [0.04, 0.8, *[0.04] * 3, 0.02, 0.01, 0.01]
        ),
        "remote_status": runs(random, [3, 3, 19, 19, 23, 27, 31, 17, 2, 19 + 640], **stays),
    }
    for pole in "pn":
        inputs[f"remote_share_{pole}"] = runs(random, [0, 0, 30, -500, 500, 4000], length, 500)
        inputs[f"i_{pole}"] = runs(random, [-1, 0, 1], length, 50)
    for name in ("adc_up", "adc_un", "adc_ip", "adc_in"):
        inputs[name] = runs(random, [0, 32767, -32768], length, 25, [0.994, 0.003, 0.003])
    for name in ("voltage_lost", "current_lost", "alarm"):
        inputs[f"supervision_{name}"] = runs(random, [0, 1], length, 40, [0.97, 0.03])
    return inputs


def extreme(seed, length=1500, codes=random_codes):
    """Full-scale codes, with enough trust and news that the arithmetic sees them."""
    inputs = codes({name: TAPS[name].size(CONFIG) for name in BLOCK.inputs}, length, seed)
    quiet = (name for name in BLOCK.inputs if name.startswith(("adc_", "supervision_")))
    inputs |= dict.fromkeys(quiet, 0) | {"remote_stream": Stream.FLOWING.value}
    return inputs | {"remote_lag": inputs["remote_lag"] % 900}


def steady(far_share, length=900):
    """A stirred line that both ends trust, on which the far end's share steps and then stands."""
    sample = np.arange(length)
    inputs = {"u1": 9000 + 2000 * (sample > 400), "remote_stream": Stream.FLOWING.value}
    inputs |= {"remote_lag": 20, "remote_serial": sample // 15 % 4, "remote_status": 19}
    return inputs | {"remote_share_p": far_share * (sample > 500)}


def drained(length=1400):
    """Both poles' voltages are gone at both ends before a short differential current shows."""
    sample = np.arange(length)
    inputs = steady(0, length) | {"u1": 9000 * (sample < 300), "remote_status": 31}
    return inputs | {"remote_share_p": 900 * ((sample > 500) & (sample < 600))}


def corners():
    """Terms and shares that saturate; levels that a standing current only just passes."""
    loud = SET | {"differential.range_ka": 6.8, "differential.overvoltage_kv": 479.0}
    for seed in range(3):
        inputs = extreme(seed, 600, pinned_codes)
        yield Case(Differential, TIGHT, loud, inputs)
        yield Case(Differential, CONFIG, loud, inputs | {"u1": 0, "u0": 0})
    patient = SET | {"differential.hold_ms": 15.0}
    for values, level in ((SET, "pickup"), (patient, "high")):
        case = Case(Differential, CONFIG, values, steady(4000 if level == "high" else 900))
        ties = either_side(case, f"differential.{level}_ka", 30.0)
        assert ties
        yield from ties
    rising = Case(Differential, CONFIG, SET, {"i1": 900 * (np.arange(400) > 250)})
    ties = either_side(rising, "differential.stir_ka", 30.0, ["differential_status"])
    assert ties
    yield from ties
    # A standing error is learnt only up to the pick-up, which here is a few codes.
    faint = steady(0) | {"remote_share_p": runs(np.random.default_rng(0), range(9), 900, 30)}
    yield Case(Differential, CONFIG, SET | {"differential.pickup_ka": 0.008}, faint)


def test_differential_equals_golden():
    patient = SET | {"differential.hold_ms": 15.0, "differential.high_ka": 60.0}
    patient |= {"differential.long_mean": True}
    cases = [
        Case(Differential, CONFIG, each, talkative(k)) for k, each in enumerate((SET, patient))
    ]
    cases += [Case(Differential, CONFIG, patient, drained())]
    cases += [
        Case(Differential, CONFIG, random_settings(BLOCK, CONFIG, seed), extreme(seed))
        for seed in range(4)
    ]
    cases += [Case(Differential, CONFIG, SET), Case(Differential, CONFIG, SET, extreme(9))]
    *talks, brief = check_stage([*cases, *corners()])[:3]
    # Here the memory of the current decides both when the pole operates and when it drops out.
    rises, drops = np.flatnonzero(np.diff(brief["differential_p"]))
    assert 500 < rises < 600 and 1100 < drops < 1200
    assert talks[0]["differential_p"].any() and talks[0]["differential_n"].any()
    assert talks[1]["differential_p"].any()  # by collapsing, since no other stage can
    assert {each for signals in talks for each in signals["differential_blocked"]} == set(Blocked)
