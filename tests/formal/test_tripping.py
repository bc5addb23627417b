"""When the relay may trip.

The proofs run on the real core, settings bank, scheme and trip latches, under any bus traffic and
any timing of samples. Each measuring block is replaced by one that may say anything, and the
arming time is cut to one sample so that the covers are within the solver's reach.
"""

from amaranth.asserts import AnySeq
from amaranth.hdl import Cat, Module, ResetSignal, Signal
from dcrelay.golden.config import Config
from dcrelay.golden.protection.elements import block_name
from dcrelay.golden.registers import BLOCKED, CONTROL
from dcrelay.golden.terminal.scheme import MODES
from dcrelay.hdl import core as core_module
from dcrelay.hdl.catalogue import stage_class
from dcrelay.hdl.framework.stage import Stage
from dcrelay.hdl.terminal import scheme as scheme_module
from formal import Proof

CONFIG = Config(sample_rate_hz=20_000, clock_hz=20_000 * 30)


def real_or_arbitrary(declared):
    if declared.name in ("scheme", "tripping"):
        return stage_class(declared)

    class Arbitrary(Stage):
        block = declared
        latency = 1

        def elaborate(self, platform):
            m = Module()
            with m.If(self.steps(m)[0]):
                for port in (getattr(self.o, tap.name) for tap in declared.taps):
                    m.d.sync += port.eq(AnySeq(len(port)))
            return m

    return Arbitrary


def test_trips_need_an_enabled_element_and_no_block_and_hold_until_reset(monkeypatch):
    monkeypatch.setattr(core_module, "stage_class", real_or_arbitrary)
    monkeypatch.setattr(scheme_module, "ARMING_S", CONFIG.sample_s)
    core = core_module.Core(CONFIG)
    i, o, bus, modes = core.i, core.o, core.bus, core.stages["scheme"].settings
    proof = Proof()
    m, registers = proof.m, proof.add(core)
    inputs = [getattr(i, tap.name) for tap in CONFIG.inputs]
    proof.free(i.valid, *inputs, bus.addr, bus.w_data, bus.w_en, bus.r_en)

    # What the outside world has asked for, up to the sample now in flight.
    out_of_service, reset_written = Signal(reset_less=True), Signal()
    sample_blocked, sample_doubtful, sample_resets = Signal(), Signal(), Signal()
    with m.If(i.valid & ~registers["waiting"] & ~registers["in_flight"]):
        m.d.sync += [
            sample_blocked.eq(i.block | out_of_service),
            sample_doubtful.eq(i.sample_fault),
            sample_resets.eq(i.reset | reset_written),
            reset_written.eq(0),
        ]
    with m.If(bus.w_en & (bus.addr == BLOCKED.address)):
        m.d.sync += out_of_service.eq(bus.w_data[0])
    with m.If(
        bus.w_en & (bus.addr == CONTROL.address) & (bus.w_data & CONTROL.mask("reset")).any()
    ):
        m.d.sync += reset_written.eq(1)
    scheme, tripping = core.stages["scheme"].i, core.stages["tripping"].i
    steps, in_flight = Cat(registers["steps"][1:]), registers["in_flight"]
    proof.claim("one sample at a time", ((steps & (steps - 1)) == 0) & (steps.any() == in_flight))
    proof.claim("no sample waits behind another", ~registers["waiting"], when=in_flight)
    proof.claim("settings change between samples only", ~registers["bank"].loading, when=in_flight)
    proof.claim("invariant: blocked", registers["blocked"] == out_of_service)
    proof.claim("invariant: reset", registers["reset"] == reset_written)
    proof.claim("invariant: sample resets", tripping.reset == sample_resets)
    proof.claim("invariant: sample blocked", scheme.block == sample_blocked)
    proof.claim("invariant: sample doubtful", scheme.sample_fault, when=sample_doubtful)

    names = [block_name(element) for element in CONFIG.elements]
    enabled = Cat(getattr(modes, name) == MODES.index("trip") for name in names)
    for pole in "pn":
        trip = getattr(o, f"trip_{pole}")
        before = proof.past(trip)
        rises, falls = trip & ~before, before & ~trip
        raised = Cat(getattr(o, f"{name}_{pole}") for name in names)
        was_reset = sample_resets | proof.past(ResetSignal())
        # Auto-reclose, if it is set, ends a trip, and trips again if it closes onto a fault.
        recloses, heavy = getattr(o, f"close_{pole}"), getattr(tripping, f"heavy_{pole}")
        closed_onto_fault = proof.past(recloses) & heavy
        by_element = rises & ~closed_onto_fault
        proof.claim(
            "no trip without an enabled element on that pole", raised & enabled, when=by_element
        )
        proof.claim("a blocked relay never trips", ~sample_blocked, when=rises)
        proof.claim("a doubtful sample trips no element", ~sample_doubtful, when=by_element)
        proof.claim("a trip holds until reset or reclosing", was_reset | recloses, when=falls)
        proof.cover(f"pole {pole} trips", rises)
    proof.hint(i.valid == ~(registers["waiting"] | in_flight))
    called_for = o.valid & (raised & enabled).any()
    proof.cover("a block holds back an enabled element", called_for & out_of_service & ~trip)
    proof.cover(
        "an element that is not enabled operates", o.valid & o.ready & (raised & ~enabled).any()
    )
    proof.cover("a trip outlasts its cause", o.valid & trip & ~raised.any())
    proof.cover("a reset clears a trip", falls & ~proof.past(ResetSignal()))
    proof.check(depth=core.latency, cover_depth=5 * core.min_clocks_per_sample + 6)
