"""The benches must fail on gateware that is wrong in each of the ways that they claim to check."""

import numpy as np
import pytest
from amaranth.hdl import Module, Mux, Signal
from dcrelay.common.errors import CheckError
from dcrelay.cosim.bench import Case, Primitive, check_primitive, check_stage
from dcrelay.cosim.stimulus import random_codes
from dcrelay.golden.catalogue import TAPS
from dcrelay.golden.dsp import timers
from dcrelay.golden.dsp.fixed import Word
from dcrelay.golden.framework.block import Block, Model
from dcrelay.hdl.dsp.timers import PickUpTimer
from dcrelay.hdl.framework.stage import Stage, strobes


class Copy(Model):
    def step(self, signals):
        return {"u_n": signals["u_p"]}


FLAWS = {
    "none": None,
    "most negative": r"sample 0, signal u_n: the gateware gave 0 and golden -\d+",
    "early": "the latency is 1 clocks, but declared as 2",
    "late": "at sample 0, o.valid never came|the latency is 3",
    "long strobe": "more than one clock",
    "reads on": "an output changed",
    "needs a gap": "mismatch at sample",
    "cannot idle": "mismatch at sample",
}


class Flawed(Stage):
    """Copies u_p to u_n, with the flaw that u_p's companion i_p numbers: one build serves all."""

    block = Block("flawed", "", ("u_p", "i_p"), (TAPS["u_n"],), Copy, Copy)
    latency = 2

    def elaborate(self, platform):
        m = Module()
        i, o, steps = self.i, self.o, strobes(m, self.i.valid, 6)
        number = Signal(4)
        with m.If(i.valid):
            m.d.sync += number.eq(i.i_p)
        has = {name: Mux(i.valid, i.i_p, number) == n for n, name in enumerate(FLAWS)}
        started = Signal()
        m.d.sync += started.eq(started | i.valid)
        wrong = has["most negative"] & (i.u_p == -(1 << len(i.u_p) - 1))
        wrong |= has["needs a gap"] & steps[3]
        wrong |= has["cannot idle"] & started & ~steps[3]
        with m.If(i.valid | has["reads on"]):
            m.d.sync += o.u_n.eq(Mux(wrong, 0, i.u_p))
        strobe = Mux(has["early"], steps[1], Mux(has["late"], steps[3], steps[2]))
        m.d.comb += o.valid.eq(strobe | (has["long strobe"] & steps[3] & ~i.valid))
        return m


def flawed_case(flaw):
    codes = random_codes({"u_p": TAPS["u_p"].size(Case(Flawed).config)}, 200)
    return Case(Flawed, inputs=codes | {"i_p": list(FLAWS).index(flaw)})


def test_a_sound_stage_passes_and_gives_its_signals():
    (signals,) = check_stage([flawed_case("none")])
    assert np.ptp(signals["u_p"]) > 0 and (signals["u_n"] == signals["u_p"]).all()


@pytest.mark.parametrize("flaw", list(FLAWS)[1:])
def test_a_flawed_stage_fails(flaw):
    with pytest.raises(CheckError, match=rf"case 1 \(flawed\).*({FLAWS[flaw]})"):
        check_stage([flawed_case("none"), flawed_case(flaw)])


def test_a_bench_with_nothing_to_check_is_an_error():
    with pytest.raises(ValueError, match="at least one"):
        check_stage([])


def timer_case(model_samples, latency=None):
    flags = random_codes({"i": Word(1)}, 300)["i"].astype(bool)
    expected = {"o": timers.PickUpTimer(model_samples).step(flags)}
    return Primitive(PickUpTimer(3), {"i": flags, "samples": 2}, expected, latency)


def test_a_primitive_is_held_to_its_values_and_its_latency():
    check_primitive([timer_case(2)])
    with pytest.raises(CheckError, match="signal o: the gateware gave 1 and golden 0"):
        check_primitive([timer_case(3)])
    with pytest.raises(CheckError, match="ready before 2 clocks"):
        check_primitive([timer_case(2, latency=2)])


@pytest.mark.parametrize("word", [Word(2), Word(5, True), Word(16, True), Word(63, True)])
def test_random_codes_are_seeded_and_reach_both_ends(word):
    codes = random_codes({"x": word}, 400, seed=1)["x"]
    assert (codes.min(), codes.max(), len(codes)) == (word.low, word.high, 400)
    assert (codes == random_codes({"x": word}, 400, seed=1)["x"]).all()
    assert (codes != random_codes({"x": word}, 400, seed=2)["x"]).any()
