from dataclasses import replace

import numpy as np
import pytest
from amaranth.hdl import Cat, Const, Module, Mux, Signal, signed
from amaranth.sim import Simulator
from dcrelay.boards.profiles import PROFILES
from dcrelay.golden.catalogue import TAPS
from dcrelay.golden.config import Config
from dcrelay.golden.dsp.fixed import Format, Overflow
from dcrelay.golden.frontend import fronts
from dcrelay.hdl.dsp import fixed, waivers
from dcrelay.hdl.dsp.adder import add_or_subtract
from dcrelay.hdl.frontend.fronts import Fronts
from dcrelay.hdl.protection.dp import Dp
from dcrelay.studies.wordlength import core_ranges, uniform_formats
from dcrelay.studies.wordlength.intervals import Bounds, Interval
from dcrelay.studies.wordlength.ranges import OVERFLOWS, analyse_ranges
from dcrelay.studies.wordlength.wraps import bounded


def overflows(ranges):
    return [f"{x.source} {x.name}: {x.reason}" for x in ranges if x.verdict == OVERFLOWS]


def verdicts(design, config=None):
    return {x.name: x.verdict for x in analyse_ranges(design, config or Config())}


def test_nothing_in_the_core_wraps_by_accident():
    """If this fails, widen or saturate the signal, or give it a waiver that says why it is safe."""
    configs = [profile.config for each in PROFILES.values() for profile in each.values()]
    ranges = [signal for config in configs for signal in core_ranges(config)]
    assert overflows(ranges) == []


def test_a_waiver_covers_its_own_signal_and_no_other_on_its_line():
    m = Module()
    ring, count = Signal(4), Signal(4)
    waivers.wraps(ring, "an address in a ring buffer")
    m.d.sync += [ring.eq(ring + 1), count.eq(count + 1)]
    ring.name, count.name = "ring", "count"
    assert verdicts(m) == {"ring": "wraps by design", "count": OVERFLOWS}
    given = {"test_wordlength_ranges: count": bounded("it is reset in time")}
    assert [x.verdict for x in analyse_ranges(m, Config(), given)] == ["wraps by design", "bounded"]


@pytest.mark.slow
@pytest.mark.parametrize("rate_hz", [20_000, 200_000, 330_000, 2_000_000])
def test_nor_at_other_rates_and_widths(rate_hz):
    for config in (Config(rate_hz), uniform_formats(Config(rate_hz), 32)):
        assert overflows(core_ranges(config)) == []


def test_each_way_of_losing_the_top_is_found():
    m = Module()
    a, b, go = Signal(signed(8)), Signal(signed(8)), Signal()
    wide, narrow, sliced, limited = (Signal(signed(n)) for n in (9, 8, 8, 8))
    negated, unsigned, guarded, free, stopped = Signal(signed(8)), *(Signal(7) for _ in range(4))
    m.d.comb += [wide.eq(a + b), narrow.eq(wide), sliced.eq(wide[:8].as_signed())]
    m.d.comb += [limited.eq(fixed.limit(wide, Format(8, 0))), negated.eq(-a), unsigned.eq(a)]
    with m.If(a >= 0):
        m.d.comb += guarded.eq(a)
    with m.If(go & (stopped != 100)):
        m.d.sync += [free.eq(free + 1), stopped.eq(stopped + 1)]
    signals = (wide, narrow, sliced, limited, negated, unsigned, guarded, free, stopped)
    for number, signal in enumerate(signals):
        signal.name = f"s{number}"
    found = verdicts(m)
    assert [found[signal.name] for signal in signals] == [
        *("fits", OVERFLOWS, OVERFLOWS, "saturates", OVERFLOWS),
        *(OVERFLOWS, "fits", OVERFLOWS, "fits"),
    ]


def test_a_format_that_wraps_is_found():
    assert verdicts(Dp(Config()))["detector.power"] == "saturates"
    power = replace(Config().format("dp.power"), overflow=Overflow.WRAP)
    config = Config().with_formats({"dp.power": power})
    assert verdicts(Dp(config), config)["detector.power"] == OVERFLOWS


def test_a_saturation_that_looks_at_too_few_bits_is_found(monkeypatch):
    def limit(value, target):
        top, sign = value[target.width :], value[-1]
        end = Cat((~sign).replicate(target.width - 1), sign).as_signed()
        return Mux(top.all() | ~top.any(), value[: target.width].as_signed(), end)

    monkeypatch.setattr(fixed, "limit", limit)
    assert verdicts(Dp(Config()))["detector.power"] == OVERFLOWS


def test_a_declared_sum_that_is_one_bit_short_is_found(monkeypatch):
    assert verdicts(Fronts(Config()))["o__front_b1"] == "bounded sum"
    word = fronts.sum_word(Config())
    short = replace(TAPS["front_b1"], word=replace(word, width=word.width - 1))
    monkeypatch.setitem(TAPS, "front_b1", short)
    assert verdicts(Fronts(Config()))["o__front_b1"] == OVERFLOWS


def test_every_simulated_value_lies_in_its_interval():
    rng = np.random.default_rng(1)
    inputs = [Signal(signed(5)), Signal(signed(4)), Signal(4)]
    ranges = [Interval(-9, 12), Interval(-8, -2), Interval(3, 11)]
    forms = [
        *(
            lambda a, b, op=op: getattr(a, f"__{op}__")(b)
            for op in ["add", "sub", "mul", "and", "or", "xor"]
        ),
        lambda a, b: -a + ~b,
        lambda a, b: Cat(a, b).as_signed(),
        lambda a, b: a[1:].as_signed() - b[:3],
        lambda a, b: a.as_unsigned() >> b[:2],
        lambda a, b: Mux((a > b) & (a != 12), a, Mux(b[-1], b, Const(3))),
        lambda a, b: Mux((a <= b) | ~b.any(), b, a - 1),
        lambda a, b: fixed.limit(a * b, Format(5, 0)),
        lambda a, b: add_or_subtract(a.as_signed(), b.as_signed(), a[0]),
    ]
    values = [form(a, b) for form in forms for a in inputs for b in inputs]
    values += [
        forms[k % len(forms)](*(values[n] for n in rng.integers(len(values), size=2)))
        for k in range(60)
    ]
    bounds = Bounds({id(signal): each for signal, each in zip(inputs, ranges, strict=True)})

    async def bench(context):
        for _ in range(100):
            for signal, (low, high) in zip(inputs, ranges, strict=True):
                context.set(signal, int(rng.choice([low, high, rng.integers(low, high)])))
            for value in values:
                assert bounds(value).low <= context.get(value) <= bounds(value).high, value

    m = Module()
    m.d.comb += Signal(13).eq(Cat(inputs))
    simulator = Simulator(m)
    simulator.add_testbench(bench)
    simulator.run()
    assert sum(bounds(value) != Interval.of(value.shape()) for value in values) > len(values) / 2
