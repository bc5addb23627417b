"""Users' own elements, through the API."""

import pickle
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from dcrelay import api
from dcrelay.golden.device import device_registers
from dcrelay.golden.framework.block import Model, Tap
from dcrelay.golden.terminal.recorder_layout import RecorderLayout
from dcrelay.studies import plugin_functions
from dcrelay.studies.campaign import runner

EXAMPLE = Path(__file__).parents[2] / "examples/plugin"
LINE = api.load_line("overhead-320")
SMALL = api.Config(elements=("overcurrent",), extras=())


@pytest.fixture(scope="module")
def fault():
    return api.simulate(LINE, api.Fault("line", 30, "P", 1), duration_s=6e-3).a


@pytest.fixture(scope="module")
def rocoi():
    return api.load_plugins(EXAMPLE / "rocoi_block.py")[0]


def rule(pole_p, name="mine"):
    """A function that never operates for pole N."""
    return api.element(name)(lambda s, line: (pole_p(s), np.zeros(len(s["time_s"]), bool)))


def replay(terminal, plugin, config=SMALL, **options):
    settings = api.calculate_settings(LINE, config).settings.for_plugins((plugin,))
    settings = settings.updated({f"scheme.{plugin.block.name}": "trip"})
    config = config.with_plugins([plugin])
    return api.replay(terminal, LINE, config=config, settings=settings, **options)


@pytest.mark.parametrize("engine", ["golden", "ideal"])
def test_a_function_sees_whole_signals_as_a_replay_keeps_them(fault, engine, monkeypatch):
    monkeypatch.setattr(plugin_functions, "_CHUNK_SAMPLES", 500)
    monkeypatch.setattr(plugin_functions, "_KEPT_SAMPLES", 500 if engine == "golden" else 10**6)
    seen = {}

    def low(signals):
        for name in ("time_s", "u_p", "b1", "di_n", "selector_p"):
            seen.setdefault(name, signals[name].copy())
        signals["u_p"] -= 64
        return signals["u_p"] < 0

    result = replay(fault, rule(low), engine=engine, keep_signals=True)
    for name, values in seen.items():
        assert np.allclose(values, result.time_s if name == "time_s" else result.signals[name])
    assert result.trip_s == result.time_s[np.argmax(result.signals["u_p"] < 64)] > 0


@pytest.mark.parametrize(
    "peeks",
    [
        lambda s: np.roll(s["u_p"], -1) < 64,
        lambda s: np.convolve(s["u_p"], np.ones(9) / 9, "same") < 64,
        lambda s: s["i_p"] > 0.9 * s["i_p"].max(),
        lambda s: (s["u_p"] < 64) & (s["i_p"][-1] < 2),
        lambda s: (s["u_p"] < 64) & (s["u_p"][1150] < 1e6),
    ],
)
def test_a_look_into_the_future_is_refused(fault, peeks):
    with pytest.raises(api.InputError, match=r"test_plugins\.py, line .*looks into the future"):
        replay(fault, rule(peeks))


def test_a_baseline_from_the_past_is_allowed_and_chance_is_not(fault):
    assert replay(fault, rule(lambda s: s["u_p"] < s["u_p"][:50].mean() / 2)).trip == "P"
    chance = np.random.default_rng(0)
    with pytest.raises(api.InputError, match="two answers"):
        replay(fault, rule(lambda s: chance.random(len(s["u_p"])) < 0.5))


def test_a_plugin_holds_no_built_in_element_back(fault):
    config = api.Config(elements=("rocov",), extras=())
    alone = api.replay(fault, LINE, config=config)
    beside = replay(fault, rule(lambda s: s["u_p"] < 1e6), config)
    assert beside.elements["rocov"] == alone.elements["rocov"] and alone.trip == "P"
    assert beside.element == "mine" and beside.trip_s < alone.trip_s


def test_a_function_is_never_silently_skipped():
    config = SMALL.with_plugins([rule(lambda s: s["u_p"] < 64)])
    with pytest.raises(api.InputError, match="function of whole records"):
        api.closed_loop(LINE, api.Fault("line", 30), duration_s=2e-3, config=config)


def test_plugins_move_nothing_that_is_built_in(rocoi):
    others = [rule(lambda s: s["clipped"], f"idea-{n}") for n in range(7)]
    plain, full = api.Config(), api.Config(plugins=(rocoi, *others))
    assert full.without(full.plugins).fingerprint == plain.fingerprint != full.fingerprint
    assert device_registers(full.without(full.plugins)) == device_registers(plain)
    before, after = ({x.name: x.address for x in device_registers(c)} for c in (plain, full))
    assert before.items() <= after.items() and len(set(after.values())) == len(after)
    assert all(full.bit(name) == plain.bit(name) for name in plain.elements)
    assert (full.bit("rocoi"), after["scheme_rocoi"], after["rocoi_rise"]) == (31, 0x807, 0xA00)
    states, more = (RecorderLayout.of(each).states for each in (plain, full))
    assert more[: len(states)] == states and more[-1] == "rocoi_n"
    with pytest.raises(api.InputError, match="room for 8"):
        full.with_plugins([rule(lambda s: s["clipped"], "ninth")])


@pytest.mark.parametrize(
    ("change", "said"),
    [
        (lambda b: {"reads": ("trip_p",)}, "unknown signal 'trip_p'"),
        (lambda b: {"taps": b.taps[:-1]}, "needs the one-bit taps"),
        (lambda b: {"taps": (*b.taps, Tap("u_p", ""))}, "name of its own"),
        (lambda b: {"points": {"wave": api.Format(1, 9)}}, "must begin with 'rocoi.'"),
        (lambda b: {"points": {}}, "undeclared"),
        (lambda b: {"settings": b.settings * 2}, "is taken"),
    ],
)
def test_a_block_that_cannot_be_wired_is_refused(rocoi, change, said):
    with pytest.raises(api.InputError, match=said):
        api.block_element(replace(rocoi.parts.block, **change(rocoi.parts.block)))


@pytest.mark.parametrize(
    ("spoil", "said"),
    [
        (lambda out: out["absent"], r"test_plugins\.py, line \d+: KeyError"),
        (lambda out: {}, "must give a dict that has"),
        (lambda out: out | {"rocoi_p": out["rocoi_p"][1:]}, "shape"),
        (lambda out: out | {"rocoi_mean_p": out["rocoi_mean_p"] / 2}, "whole codes"),
        (lambda out: out | {"rocoi_p": np.roll(out["rocoi_p"], -1)}, "looks into the future"),
    ],
)
def test_a_model_that_goes_wrong_is_named(fault, rocoi, spoil, said):
    class Spoilt(Model):
        def __init__(self, context):
            self.model = rocoi.parts.block.golden(context)

        def step(self, signals):
            return spoil(self.model.step(signals))

    config = SMALL.with_plugins([api.block_element(replace(rocoi.parts.block, golden=Spoilt))])
    settings = api.calculate_settings(LINE, SMALL.with_plugins([rocoi])).settings
    with pytest.raises(api.InputError, match=said):
        api.replay(fault, LINE, config=config, settings=settings)


def test_a_calculation_that_goes_wrong_is_named(rocoi):
    plugin = api.block_element(rocoi.parts.block, calculate=lambda study: study.absent)
    with pytest.raises(api.InputError, match=r"test_plugins\.py, line \d+: AttributeError"):
        api.calculate_settings(LINE, SMALL.with_plugins([plugin]))


@pytest.fixture
def script(tmp_path):
    """A plug-in that takes its threshold from a file beside it."""
    (tmp_path / "limits.py").write_text("LOW_KV = 64\n")
    (tmp_path / "mine.py").write_text(
        "from dcrelay import api\nfrom limits import LOW_KV\n"
        "api.element('mine')(lambda s, line: (s['u_p'] < LOW_KV, -s['u_n'] < LOW_KV))\n"
    )
    return tmp_path / "mine.py"


def cases():
    sweep = api.Sweep(events=("fault",), places=("line",), percent=(25,), ohms=(1,), loads_pu=(1,))
    return [replace(case, after_s=2e-3) for case in api.sweep_cases(LINE, sweep)[:2]]


def test_a_journal_notices_other_code(script, tmp_path):
    def run(plugins):
        setup = api.Setup(SMALL.with_plugins(plugins))
        return api.run_campaign(cases()[:1], setup, journal=tmp_path / "journal", processes=1)

    assert run(api.load_plugins(script)) == run(api.load_plugins(script))
    script.with_name("limits.py").write_text("LOW_KV = 65\n")
    with pytest.raises(api.InputError, match="other cases, options or code"):
        run(api.load_plugins(script))
    captured = [rule(lambda s, low=low: s["u_p"] < low) for low in (64, 64, 65)]
    assert repr(captured[0]) == repr(captured[1]) != repr(captured[2])
    assert pickle.loads(pickle.dumps(captured[0])) == captured[0] != captured[1]


@pytest.mark.parametrize("where", ["process", pytest.param("dask", marks=pytest.mark.slow)])
def test_a_worker_needs_no_file(script, rocoi, where, monkeypatch):
    plugins = (*api.load_plugins(script), rocoi, rule(lambda s: s["u_p"] < 99, "local"))
    setup = api.Setup(SMALL.with_plugins(plugins))
    for file in script.parent.glob("*.py"):
        file.unlink()
    if where == "process":
        monkeypatch.setattr(runner, "_pool", lambda count, pool=runner._pool: pool(1))
        views = api.run_campaign(cases(), setup, processes=2, batch=1)
    else:
        distributed = pytest.importorskip("distributed")
        options = {"threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
        with distributed.LocalCluster(n_workers=1, **options) as cluster:
            views = api.run_campaign(cases(), setup, scheduler=cluster.scheduler_address)
    assert views == api.run_campaign(cases(), setup, processes=1)
    assert [views[0].trips[name].poles for name in ("mine", "rocoi", "local")] == ["P"] * 3
