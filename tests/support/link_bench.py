"""One Link against a far end played in Python, which can misbehave."""

import random

import cocotb
from cocotb.triggers import ClockCycles, FallingEdge, RisingEdge, Timer
from cocotb.utils import get_sim_time
from dcrelay.golden.comms.link import OFFER, ROUND_TRIP_FRAMES, SILENT_FRAMES, Frame, Slot
from dcrelay.golden.protection.messages import FIELDS, FRAME_BITS, FRAME_DELAY_S, Stream

STATION, HARMLESS, TRIP = 6, 0b00100, 0b11101
SETTLE_FRAMES = 4


class Peer:
    """Decodes what the link sends, and notes every verdict that it lets through."""

    def __init__(self, dut):
        self.dut, self.stamp, self.heard, self.passed = dut, 4090, [], set()

    async def start(self):
        dut = self.dut
        dut.rst.value, dut.rx.value, dut.isolate.value, dut.pilot_ready.value = 1, 0, 0, 1
        dut.pilot_station.value, dut.pilot_verdict.value, dut.location_age.value = STATION, TRIP, 77
        dut.sensitive_leak.value = 1
        await ClockCycles(dut.clk, 2, FallingEdge)
        dut.rst.value = 0
        cocotb.start_soon(self._listen())
        cocotb.start_soon(self._watch())
        await self.behave(SETTLE_FRAMES + 3)
        assert dut.remote_alive.value
        return self

    async def _listen(self):
        while True:
            bits = []
            for _ in range(FRAME_BITS):
                await RisingEdge(self.dut.tx)
                await Timer(500, "ns")
                bits.append(int(self.dut.tx.value))
            rest = iter(bits)
            fields = {
                n: int("".join(str(next(rest)) for _ in range(w)), 2) for n, w in FIELDS.items()
            }
            assert Frame(**fields).bits() == bits
            self.heard.append(Frame(**fields))

    async def _watch(self):
        while True:
            await self.dut.remote_verdict.value_change
            self.passed.add(int(self.dut.remote_verdict.value))

    def frame(self, verdict=HARMLESS, **changes):
        self.stamp = (self.stamp + 1) % 4096
        echo = self.heard[-1].stamp if self.heard else 0
        return Frame(STATION ^ 1, verdict, self.stamp, echo)._replace(**changes)

    async def send(self, bits, bit_ns=1000):
        for bit in bits:
            high_ns = bit_ns * (3 if bit else 1) // 4
            self.dut.rx.value = 1
            await Timer(high_ns, "ns")
            self.dut.rx.value = 0
            await Timer(bit_ns - high_ns, "ns")
        await Timer(3 * bit_ns, "ns")

    async def behave(self, frames, verdict=HARMLESS, bit_ns=1000):
        for _ in range(frames):
            await self.send(self.frame(verdict).bits(), bit_ns)


@cocotb.test()
async def carries_both_ways_whatever_the_far_clock(dut):
    peer = await Peer(dut).start()
    for verdict, bit_ns in ((1, 850), (2, 1150), (3, 1000)):
        await peer.behave(3, verdict, bit_ns)
        assert dut.remote_verdict.value == verdict
    assert peer.heard[-1][:2] == (STATION, TRIP)
    assert (peer.heard[-1].age, peer.heard[-1].leak) == (77, 1)
    assert (peer.stamp - peer.heard[-1].echo) % 4096 <= 3

    began_us = get_sim_time("us")
    cocotb.start_soon(peer.send(peer.frame(age=54321, leak=2).bits()))
    await dut.remote_age.value_change
    assert (dut.remote_age.value, dut.remote_leak.value) == (54321, 2)
    assert -0.3 < get_sim_time("us") - began_us - FRAME_DELAY_S * 1e6 < 5.3  # a sample is 5 us


@cocotb.test()
async def refuses_damaged_frames(dut):
    peer = await Peer(dut).start()
    draw = random.Random(0)

    def flipped(*places):
        return lambda bits: [bit ^ (index in places) for index, bit in enumerate(bits)]

    for damage in (
        *(flipped(place) for place in range(0, FRAME_BITS, 7)),
        *(flipped(*draw.sample(range(FRAME_BITS), count)) for count in (2, 3, 9)),
        lambda bits: bits[:-1],
        lambda bits: bits[1:],
        lambda bits: [*bits, 0],
        lambda bits: bits + [0] * 128,
    ):
        await peer.send(damage(peer.frame(TRIP).bits()))
        await peer.behave(2)
    assert TRIP not in peer.passed
    assert dut.remote_alive.value


@cocotb.test()
async def refuses_whole_frames_that_are_not_fresh_or_not_the_partners(dut):
    peer = await Peer(dut).start()
    for changes in (
        lambda: {"station": STATION},
        lambda: {"station": STATION ^ 3},
        lambda: {"version": 3 if hasattr(dut, "remote_stream") else 2},
        lambda: {"stamp": 1234},
        lambda: {"echo": (peer.heard[-1].stamp - ROUND_TRIP_FRAMES) % 4096},
        lambda: {"echo": peer.heard[-1].stamp + 30},
    ):
        for _ in range(SILENT_FRAMES + 1):
            await peer.send(peer.frame(TRIP, **changes()).bits())
        assert not dut.remote_alive.value
        await peer.behave(3)
        assert dut.remote_alive.value
    assert TRIP not in peer.passed

    for _ in range(2):
        just_fresh = (peer.heard[-1].stamp - ROUND_TRIP_FRAMES + 4) % 4096
        await peer.send(peer.frame(TRIP, echo=just_fresh).bits())
    assert TRIP in peer.passed


@cocotb.test()
async def a_dead_link_takes_its_verdict_with_it(dut):
    peer = await Peer(dut).start()
    for stuck in (0, 1):
        await peer.behave(4, TRIP)
        assert dut.remote_verdict.value == TRIP
        dut.rx.value = stuck
        await Timer(70 * SILENT_FRAMES + 10, "us")
        assert (dut.remote_alive.value, dut.remote_verdict.value) == (0, 0)


@cocotb.test()
async def nothing_passes_after_a_restart_or_a_test(dut):
    peer = await Peer(dut).start()
    for port, value in ((dut.pilot_ready, 0), (dut.isolate, 1)):
        port.value = value
        await peer.behave(2)
        port.value = 1 - value
        peer.passed.clear()
        await peer.behave(SETTLE_FRAMES - 1, TRIP)
        assert not peer.passed
        assert (peer.heard[-1].verdict, peer.heard[-1].age) == (OFFER, 0)
        await peer.behave(4, TRIP)
        assert peer.passed == {TRIP}
        assert peer.heard[-1].verdict == TRIP


class Streamer(Peer):
    """A far end with a differential. Every message that it sends holds its own number."""

    def frame(self, verdict=HARMLESS, **changes):
        frame = super().frame(verdict, version=2)
        number, slot = divmod(frame.stamp, len(Slot))
        return frame._replace(**{"age": number + 10_000 * slot} | changes)

    async def start(self):
        self.states = []
        await super().start()
        cocotb.start_soon(self._check())
        await self.recover()
        return self

    async def recover(self):
        await self.behave(12)
        assert self.dut.remote_stream.value == Stream.FLOWING
        self.states.clear()

    async def _check(self):
        dut, before = self.dut, None
        while True:
            await Timer(5, "us")
            self.states.append(int(dut.remote_stream.value))
            if self.states[-1] == Stream.FLOWING:
                number = int(dut.remote_share_p.value)
                assert int(dut.remote_share_n.value) == number + 10_000
                assert int(dut.remote_status.value) == number + 20_000
                serial, lag = int(dut.remote_serial.value), int(dut.remote_lag.value)
                if before and number == before[0]:  # this clock is not quite the samples'
                    assert serial == before[1] and lag - before[2] in (0, 1, 2)
                elif before:
                    assert serial == (before[1] + 1) % 4 and lag < before[2]
                before = number, serial, lag
            else:
                before = None


@cocotb.test()
async def streams_whole_messages_beside_the_verdict_and_the_age(dut):
    peer = await Streamer(dut).start()
    ages = set()
    for count in range(12):
        dut.differential_share_p.value = count
        dut.differential_share_n.value = count + 100
        dut.differential_status.value = count + 200
        await peer.behave(1, verdict=count)
        ages.add(int(dut.remote_age.value) // 10_000)
        assert dut.remote_verdict.value in (count, count - 1, HARMLESS)
    assert ages == {Slot.AGE}
    assert set(peer.states) == {Stream.FLOWING}
    first = next(k for k in range(-8, 0) if peer.heard[k].stamp % len(Slot) == Slot.SHARE_P)
    message = peer.heard[first:][:4]
    number = message[0].age
    assert [frame.age for frame in message] == [number, number + 100, number + 200, 77]
    assert {(frame.version, frame.verdict) for frame in message} == {(2, TRIP)}

    # The shares go on while supervision holds the pilot back.
    dut.pilot_ready.value = 0
    await peer.behave(5)
    assert peer.heard[-1].stamp == peer.heard[-2].stamp + 1
    assert (peer.heard[-1].verdict, set(peer.states)) == (0, {Stream.FLOWING})


@cocotb.test()
async def one_lost_late_or_corrupt_frame_breaks_the_stream(dut):
    peer = await Streamer(dut).start()

    async def lost():
        peer.frame()
        await Timer(72, "us")

    async def late():
        await Timer(200, "us")

    async def corrupt():
        bits = peer.frame().bits()
        await peer.send([*bits[:40], 1 - bits[40], *bits[41:]])

    async def stale():
        echo = (peer.heard[-1].stamp - ROUND_TRIP_FRAMES) % 4096
        await peer.send(peer.frame(echo=echo).bits())

    for trouble in (lost, late, corrupt, stale):
        await trouble()
        await peer.behave(2)
        assert dut.remote_stream.value == Stream.BROKEN, trouble.__name__
        await peer.recover()

    await Timer(75 * (SILENT_FRAMES + 1), "us")
    assert dut.remote_stream.value == Stream.DEAD
    await peer.recover()
    dut.isolate.value = 1
    await peer.behave(2)
    assert (dut.remote_stream.value, dut.remote_share_n.value) == (Stream.AWAITED, 0)
