import numpy as np
from dcrelay.cosim.bench import Case, check_stage
from dcrelay.cosim.ties import either_side, on_the_edge
from dcrelay.golden.framework.block import Context
from dcrelay.golden.frontend.agreement.check import BLOCK
from dcrelay.golden.settings import Settings
from dcrelay.hdl.frontend.agreement.check import Agreement
from terminal_cases import WIDTHS, runs

SAMPLES = 6000
VALUES = {
    "enabled": True,
    "baseline_us": 300.0,
    "settle_us": 100.0,
    "prove_ms": 0.4,
    "convict_ms": 0.9,
    "clear_ms": 0.3,
    "hold_ms": 0.3,
    "rated_kv": 320.0,
    "onset_kv": 10.0,
    "still_kv": 4.0,
    "back_kv": 25.0,
    "onset_ka": 0.12,
    "floor_ka": 0.02,
    "jump_ka": 0.3,
    "proof_kv_ms": 8.0,
    "inductance_mh": 400.0,
    "surge_ohm": 200.0,
    "least_inductance_mh": 20.0,
}


def episodes(config, seed, **changes):
    """Steps, ramps and fades of every size on any channels, between returns to a steady load."""
    rng, stretches = np.random.default_rng(seed), []
    while sum(map(len, stretches)) < SAMPLES:
        steady = np.array([1, -1, 0.1, -0.1]) * np.repeat(
            (rng.normal(1 / 3, 0.01), rng.normal()), 2
        )
        steady *= np.tile((1, rng.random() < 0.85), 2)
        time = np.linspace(0, 1, rng.integers(5, 50))[:, None]
        size, slope = (
            rng.normal(size=4) * 10 ** rng.uniform(-2.5, 0, 4) * (rng.random(4) < 0.5) for _ in "ab"
        )
        shared = steady * time * (rng.random() < 0.2)
        noise = rng.normal(0, rng.choice((0, 0, 3e-4, 0.01)), (len(time), 4))
        stretches += [np.tile(steady, (30, 1)), steady + size + slope * time / 3 - shared + noise]
    inputs = {f"open_{pole}": runs(rng, SAMPLES, 0.1, 120) for pole in "pn"}
    for name, values in zip(BLOCK.reads, np.vstack(stretches)[:SAMPLES].T, strict=False):
        point = config.format(config.tap(name).point)
        inputs[name] = np.clip(np.rint(values / point.step), point.word.low, point.word.high)
    values = {f"agreement.{key}": value for key, value in (VALUES | changes).items()}
    return Case(Agreement, config, values, inputs)


def cases():
    no_reactor = {"jump_ka": 0.0, "least_inductance_mh": 0.0}
    variants = ({}, no_reactor, {"span_us": 100.0}, {"span_us": 160.0, "settle_us": 0.0})
    found = [episodes(WIDTHS[0], seed, **each) for seed, each in enumerate(variants)]
    found += [episodes(config, 7) for config in WIDTHS[1:]]
    return found + [Case(Agreement, config, found[0].settings) for config in WIDTHS]


def test_agreement_equals_golden():
    *results, off = check_stage([*cases(), episodes(WIDTHS[0], 0, enabled=False)])
    for tap in BLOCK.taps:
        assert all(each[tap.name].any() and not each[tap.name].all() for each in results[:4])
        assert not off[tap.name].any()


def test_each_comparison_decides_at_its_very_limit():
    reactor, none, *_ = cases()
    currents = [on_the_edge(case, 40, vary=("i_p", "i_n")) for case in (reactor, none)]
    check_stage([on_the_edge(reactor, 40), on_the_edge(none, 75), *currents])


def test_voltages_that_shift_together_are_lost_only_if_they_differ_by_more_than_the_onset():
    shifted = np.arange(200) > 50
    inputs = {"u_p": 10_900 - 3000 * shifted, "u_n": -10_900 - 2800 * shifted}
    case = Case(Agreement, WIDTHS[0], episodes(WIDTHS[0], 0).settings, inputs)
    ties = either_side(case, "agreement.onset_kv", 1.0, ["agreement_voltage_lost"])
    assert [each["agreement_voltage_lost"].any() for each in check_stage(ties)] == [False, True]


def test_an_area_that_would_overflow_stops():
    lost = np.arange(1500) > 50
    inputs = {
        "u_p": np.where(lost, -32768, 32767),
        "u_n": -10000,
        "i_p": lost * np.arange(1500) // 9,
    }
    values = episodes(WIDTHS[0], 0, convict_ms=40.0).settings
    (result,) = check_stage([Case(Agreement, WIDTHS[0], values, inputs)])
    assert result["agreement_undecided"].sum() > 600


def test_any_split_gives_the_same():
    for case in cases()[:4]:
        context, signals = Context(BLOCK, case.config, Settings(case.settings)), case.signals()
        whole, model = BLOCK.golden(context).step(signals), BLOCK.golden(context)
        edges = np.unique(np.random.default_rng(0).integers(1, SAMPLES, 500))
        split = {name: np.split(each, edges) for name, each in signals.items()}
        parts = [model.step({n: x[k] for n, x in split.items()}) for k in range(len(edges) + 1)]
        for name, expected in whole.items():
            assert (np.concatenate([part[name] for part in parts]) == expected).all()
