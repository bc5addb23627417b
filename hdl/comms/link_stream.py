"""The differential's messages: spread over four frames, put together again, and dated."""

from typing import Any

from amaranth import Module, Signal, signed
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ...golden.comms.link import MESSAGE_FRAMES, ROUND_TRIP_FRAMES, Slot
from ...golden.protection.messages import FIELDS, LAG_BITS, SHARE_BITS
from ..dsp import waivers
from ..dsp.compare import is_negative
from .link_frames import PAYLOAD

MESSAGE = data.StructLayout(
    {"share_p": signed(SHARE_BITS), "share_n": signed(SHARE_BITS), "status": SHARE_BITS}
)
SLOT_BITS = (MESSAGE_FRAMES - 1).bit_length()


class MessageSender(wiring.Component):
    """Gives the last field of each version 2 frame.

    Ports:
        start: In. High in the clock in which a frame takes `word`.
        stamp: In. That frame's stamp.
        message: In. All of it is read with the first frame, so that its parts belong together.
        age: In. Location's, read with its own frame.
        word: Out. The field.

    Latency: none.
    """

    start: Signal
    stamp: Signal
    message: Any
    age: Signal
    word: Signal

    def __init__(self) -> None:
        super().__init__(
            {"start": In(1), "stamp": In(FIELDS["stamp"]), "message": In(MESSAGE)}
            | {"age": In(FIELDS["age"]), "word": Out(FIELDS["age"])}
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        held: Any = Signal(MESSAGE)
        waivers.wraps(self.word, "a share travels as its bits")
        with m.Switch(self.stamp[:SLOT_BITS]):
            with m.Case(Slot.SHARE_P):
                m.d.comb += self.word.eq(self.message.share_p)
                with m.If(self.start):
                    m.d.sync += held.eq(self.message)
            with m.Case(Slot.SHARE_N):
                m.d.comb += self.word.eq(held.share_n)
            with m.Case(Slot.STATUS):
                m.d.comb += self.word.eq(held.status)
            with m.Case(Slot.AGE):
                m.d.comb += self.word.eq(self.age)
        return m


class MessageReceiver(wiring.Component):
    """Collects messages, and dates them by the round trip of a stamp.

    It times one stamp after another, in samples, from its frame's start to the first frame that
    echoes it. That is two ways and the far end's wait for its next frame, which is taken as half a
    frame. So a lag is wrong by half the difference between the ways, and a quarter frame at most.

    Ports:
        sample: In. High for one clock when the relay has finished a sample.
        start: In. High when a frame of this end starts.
        stamp: In. That frame's stamp.
        accept: In. High for one clock with each version 2 frame that the link vouches for.
        received: In. That frame.
        trouble: In. A frame was refused or is overdue. The delay may have changed too, so the
            stream stays broken until a round trip has been timed again.
        message, lag: Out. The latest message, and the samples since the far end read it.
        serial: Out. Counts messages.
        flowing: Out. They are whole and in time.

    Latency: the outputs change only with `sample`, at the first one after a message's last frame.
    """

    sample: Signal
    start: Signal
    stamp: Signal
    accept: Signal
    received: Any
    trouble: Signal
    message: Any
    lag: Signal
    serial: Signal
    flowing: Signal

    def __init__(self, frame_samples: int) -> None:
        self._frame_samples = frame_samples
        super().__init__(
            dict.fromkeys(("sample", "start", "accept", "trouble"), In(1))
            | {"stamp": In(FIELDS["stamp"]), "received": In(PAYLOAD)}
            | {"message": Out(MESSAGE), "lag": Out(LAG_BITS), "serial": Out(2), "flowing": Out(1)}
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        round_trip, timed = self._time_round_trip(m)
        staged: Any = Signal(MESSAGE)
        waivers.wraps(staged, "a share travels as its bits")
        unbroken, complete, good = Signal(), Signal(), Signal()

        # From the first frame to the last, less the quarter frame above. The round trip and the
        # wait for a sample are each half a sample longer than counted, and that sample's outputs
        # are inputs of the next.
        beyond_one_way = round((Slot.STATUS - 1 / 4) * self._frame_samples + 1 / 4 + 1 / 2 + 1)
        waivers.bounded(self.lag, "a fresh round trip, and the frames until the next message")
        waivers.wraps(self.serial, "only its changes matter")
        with m.If(self.sample):
            m.d.sync += [self.flowing.eq(good), complete.eq(0)]
            with m.If(complete):
                m.d.sync += [self.message.eq(staged), self.serial.eq(self.serial + 1)]
                m.d.sync += self.lag.eq(round_trip[1:] + beyond_one_way)
            with m.Elif(good):
                m.d.sync += self.lag.eq(self.lag + 1)

        with m.If(self.trouble):
            m.d.sync += [unbroken.eq(0), complete.eq(0), good.eq(0)]
        with m.Elif(self.accept), m.Switch(self.received.stamp[:SLOT_BITS]):
            with m.Case(Slot.SHARE_P):
                m.d.sync += [staged.share_p.eq(self.received.age), unbroken.eq(1)]
            with m.Case(Slot.SHARE_N):
                m.d.sync += staged.share_n.eq(self.received.age)
            with m.Case(Slot.STATUS):
                m.d.sync += staged.status.eq(self.received.age)
                m.d.sync += [complete.eq(unbroken & timed), good.eq(unbroken & timed)]
        return m

    def _time_round_trip(self, m: Module) -> tuple[Signal, Signal]:
        """The latest round trip in samples, and whether it was timed since the last trouble."""
        elapsed, round_trip, timed = Signal(LAG_BITS), Signal(LAG_BITS), Signal()
        waivers.bounded(elapsed, "an echo that does not come is soon stale, which is trouble")
        # A fresh echo is within ROUND_TRIP_FRAMES of the stamp, either way.
        watched = Signal(ROUND_TRIP_FRAMES.bit_length())
        waivers.wraps(watched, "the low bits of a stamp")
        beyond = (self.received.echo - watched)[: len(watched)].as_signed()
        with m.FSM(name="stopwatch"):
            with m.State("IDLE"), m.If(self.start):
                m.d.sync += [watched.eq(self.stamp), elapsed.eq(0)]
                m.next = "TIMING"
            with m.State("TIMING"):
                with m.If(self.sample):
                    m.d.sync += elapsed.eq(elapsed + 1)
                with m.If(self.trouble | self.accept & ~is_negative(beyond)):
                    m.next = "IDLE"
                with m.If(self.accept & (beyond == 0)):
                    m.d.sync += [round_trip.eq(elapsed), timed.eq(1)]
        with m.If(self.trouble):
            m.d.sync += timed.eq(0)
        return round_trip, timed
