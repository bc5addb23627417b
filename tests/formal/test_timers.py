"""Timers are exact, for every setting, input and spacing of samples."""

import pytest
from amaranth.hdl import Mux, Signal
from dcrelay.hdl.dsp.timers import DropOffTimer, PickUpTimer
from formal import Proof, Refuted

WIDTHS = (1, 4, 20)


def driven(proof, timer):
    proof.free(timer.valid, timer.i)
    proof.m.d.comb += timer.samples.eq(proof.constant(len(timer.samples)))
    return proof.add(timer)


def count_while(proof, timer, condition, start=0):
    """Samples in a row on which `condition` held. It stops beyond any setting."""
    ceiling = 1 << len(timer.samples)
    count = Signal(range(ceiling + 1), init=start)
    with proof.m.If(timer.valid):
        proof.m.d.sync += count.eq(Mux(condition, count + (count < ceiling), 0))
    proof.claim("the reference count stops", count <= ceiling)
    return count


def pick_up_proof(widths, error=0):
    proof = Proof()
    for width in widths:
        timer = PickUpTimer(width)
        run, samples = driven(proof, timer)["run"], timer.samples
        high_for = count_while(proof, timer, timer.i)
        proof.claim("exact", timer.o == (high_for > samples + error))
        proof.claim("invariant", run == Mux(high_for < samples, high_for, samples))
        proof.cover("picks up", timer.o & (samples == min(5, (1 << width) - 1)))
        proof.cover("drops again", proof.past(timer.o & timer.valid) & ~timer.o)
    return proof


def test_pick_up_comes_after_exactly_the_set_samples():
    pick_up_proof(WIDTHS).check(depth=3, cover_depth=10)


def test_drop_off_comes_after_exactly_the_set_samples():
    proof = Proof()
    for width in WIDTHS:
        timer = DropOffTimer(width)
        age = driven(proof, timer)["age"]
        low_for = count_while(proof, timer, ~timer.i, start=1 << width)
        proof.claim("exact", timer.o == (low_for <= timer.samples))
        proof.claim("invariant", age == low_for, when=timer.o)
        proof.cover("holds on", timer.o & (low_for == min(5, (1 << width) - 1)))
        proof.cover("drops off", proof.past(timer.o & timer.valid) & ~timer.o & low_for.any())
    proof.check(depth=3, cover_depth=10)


def test_a_claim_that_is_one_sample_out_is_refuted():
    with pytest.raises(Refuted, match=r"false: \['exact'\]"):
        pick_up_proof([4], error=1).check(depth=3, cover_depth=10)


def test_a_cover_out_of_reach_fails_the_proof():
    with pytest.raises(Refuted, match="never reached: picks up"):
        pick_up_proof([4]).check(depth=3, cover_depth=5)


def test_a_claim_that_fails_only_late_is_not_proved():
    proof, count = Proof(), Signal(8)
    proof.m.d.sync += count.eq(count + 1)
    proof.claim("never 200", count != 200)
    proof.cover("counts", count == 1)
    with pytest.raises(Refuted, match="the induction does not close"):
        proof.check(depth=4, cover_depth=4)
