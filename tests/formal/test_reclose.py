"""Auto-reclose keeps to its limit and its times, for every setting and every history of faults."""

from amaranth.hdl import Cat, Mux, ResetSignal, Signal
from dcrelay.golden.config import Config
from dcrelay.golden.terminal.tripping import State
from dcrelay.hdl.terminal.tripping import Tripping
from formal import Proof


def feed_samples(proof, stage):
    """Arbitrary samples, one in flight at a time. Gives a flag for the clocks between them."""
    m, wanted, flight = proof.m, Signal(), Signal(stage.latency)
    m.d.comb += stage.i.valid.eq(wanted & (flight == 0))
    m.d.sync += flight.eq(Cat(stage.i.valid, flight))
    proof.free(wanted)
    for name in stage.block.inputs:
        port = getattr(stage.i, name)
        new = Signal.like(port)
        proof.free(new)
        m.d.comb += port.eq(Mux(flight == 0, new, proof.past(port)))
    for setting in stage.block.settings:
        port = getattr(stage.settings, setting.register)
        m.d.comb += port.eq(proof.constant(len(port)))
    return flight == 0


def test_reclosing_keeps_to_its_limit_and_its_times():
    proof, stage = Proof(), Tripping(Config(20_000, elements=(), extras=("reclose",)))
    m, i, o, limits = proof.m, stage.i, stage.o, stage.settings
    inside = proof.add(stage, "_reclose")
    between_samples = feed_samples(proof, stage)

    # A reference that sees only the ports: closings since the attempts were last forgotten, and
    # samples since the outputs last changed.
    trips, closes = Cat(o.trip_p, o.trip_n), Cat(o.close_p, o.close_n)
    was_tripped, was_closing, was_locked = Signal(2), Signal(2), Signal()
    closings, age = Signal(3), Signal.like(limits.reclaim)
    starts_closing = o.valid & (closes & ~was_closing).any()
    with m.If(o.valid):
        m.d.sync += [was_tripped.eq(trips), was_closing.eq(closes), was_locked.eq(o.lockout)]
        changed = (trips != was_tripped) | (closes != was_closing)
        yields = i.switch_on_yields & trips.any()
        m.d.sync += age.eq(Mux(i.reset | changed, 0, age + ~yields))
        in_service = ~(trips | closes | was_tripped | was_closing).any()
        with m.If(i.reset | (in_service & (age >= limits.reclaim))):
            m.d.sync += closings.eq(0)
        with m.Elif(starts_closing):
            m.d.sync += closings.eq(closings + 1)

    opened, demand = Cat(i.open_p, i.open_n), Cat(i.demand_p, i.demand_n)
    proof.claim("the limit holds", closings <= limits.attempts)
    proof.claim("no pole is told to trip and to close", (trips & closes) == 0)
    proof.claim("a demand always trips", (demand & ~trips) == 0, when=o.valid)
    proof.claim("a lock-out holds until reset", o.lockout | i.reset, when=o.valid & was_locked)
    proof.claim("a lock-out never closes", closes == 0, when=o.lockout)
    proof.claim("the dead time is exact", age == limits.dead, when=starts_closing)
    proof.claim("only tripped poles close", closes == was_tripped, when=starts_closing)
    proof.claim("only open breakers close", (closes & ~opened) == 0, when=starts_closing)
    proof.claim("only a relay in service closes", i.ready, when=starts_closing)
    permitted = i.location_overhead | ~limits.overhead_only
    proof.claim("no closing onto what may be a cable's fault", permitted, when=starts_closing)

    state, timer = inside["state"], inside["timer"]
    timed = state.matches(State.DEAD, State.CLOSING, State.RECLAIM)
    for name, invariant in {
        "outputs": Cat(was_tripped, was_closing, was_locked) == Cat(trips, closes, o.lockout),
        "attempts": inside["attempts"] == closings,
        "timer": ~timed | ((timer == age) & (timer <= inside["limit"])),
        "states": state < len(State),
        "closed": (state != State.CLOSED) | (closings == 0),
        "tripped": trips.any() == ((state == State.DEAD) | (state == State.LOCKED_OUT)),
        "closing": closes.any() == (state == State.CLOSING),
        "locked": o.lockout == (state == State.LOCKED_OUT),
    }.items():
        proof.claim(f"invariant: {name}", invariant, when=between_samples)

    proof.cover("locks out after three attempts", o.lockout & (closings == 3) & (limits.dead == 1))
    forgotten = (proof.past(closings) != 0) & (closings == 0) & ~proof.past(i.reset | ResetSignal())
    proof.cover("forgets an attempt after the reclaim time", forgotten, run=1)
    proof.cover("a reset ends a lock-out", o.valid & was_locked & ~o.lockout, run=1)
    proof.check(depth=3 * (stage.latency + 1), cover_depth=12 * (stage.latency + 1))
