"""The link: two pins that join this relay to the one at the line's other end."""

from typing import Any

from amaranth import Module, Mux, Signal, Value, signed
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ...common.errors import InputError
from ...golden.comms.link import (
    LATE_FRAMES,
    OFFER,
    ROUND_TRIP_FRAMES,
    SETTLE_FRAMES,
    SILENT_FRAMES,
    STREAM_VERSION,
    VERSION,
    Slot,
    frame_samples,
)
from ...golden.framework.config import BaseConfig
from ...golden.protection.messages import BIT_RATE_HZ, FIELDS, LAG_BITS, SHARE_BITS, Stream
from ..dsp import waivers
from .link_frames import FrameReceiver, FrameSender
from .link_pulses import MIN_CLOCKS_PER_BIT, PulseDecoder, PulseEncoder
from .link_stream import SLOT_BITS, MessageReceiver, MessageSender

_SENT = {
    "pilot_ready": 1,
    "pilot_station": FIELDS["station"],
    "pilot_verdict": FIELDS["verdict"],
    "location_age": FIELDS["age"],
    "sensitive_leak": FIELDS["leak"],
}
_RECEIVED = {"remote_alive": 1} | {f"remote_{k}": FIELDS[k] for k in ("verdict", "age", "leak")}
_MESSAGE = {"share_p": signed(SHARE_BITS), "share_n": signed(SHARE_BITS), "status": SHARE_BITS}
_DATING = {"lag": LAG_BITS, "serial": 2, "stream": range(len(Stream))}


class Link(wiring.Component):
    """Sends about 14,000 frames a second, and vouches for the far end's. The ends share no clock.

    A frame counts if it is whole, in sequence, from the partner station, and fresh. A build with
    the differential offers version 2, and uses it for as long as the partner offers or uses it too.

    A relay that has just restarted has forgotten any external fault that is still ringing. So for
    `settle_frames` after `pilot_ready` rises or `isolate` falls, no verdict passes either way.

    Ports:
        tx: Out. The pin to the far end.
        rx: In. The pin from it, asynchronous.
        sample: In. High for one clock when the relay has finished a sample. Frames start then.
        isolate: In. The relay is under test: nothing passes either way.
        pilot_ready, pilot_station, pilot_verdict, location_age, sensitive_leak: In. The core's.
        remote_alive: Out. Frames keep coming that count.
        remote_verdict, remote_age, remote_leak: Out. The far end's, or zero unless alive.
        differential_share_p, differential_share_n, differential_status: In. The core's. These and
            the following are there only with the differential.
        remote_share_p, remote_share_n, remote_status: Out. The far end's latest message.
        remote_lag, remote_serial: Out. Its age in samples, and its number.
        remote_stream: Out. A `Stream`. The message counts only while that is FLOWING.

    Latency: `FRAME_DELAY_S` and the fibre's. The `remote_` outputs change only with `sample`.
    """

    tx: Signal
    rx: Signal
    sample: Signal
    isolate: Signal
    pilot_ready: Signal
    pilot_station: Signal
    pilot_verdict: Signal
    location_age: Signal
    sensitive_leak: Signal
    remote_alive: Signal
    remote_verdict: Signal
    remote_age: Signal
    remote_leak: Signal
    remote_lag: Signal
    remote_serial: Signal
    remote_stream: Signal

    def __init__(
        self, config: BaseConfig, clock_hz: float, *, settle_frames: int = SETTLE_FRAMES
    ) -> None:
        self.clocks_per_bit = round(clock_hz / BIT_RATE_HZ)
        if self.clocks_per_bit < MIN_CLOCKS_PER_BIT:
            raise InputError(
                f"the link needs a clock of at least {MIN_CLOCKS_PER_BIT} MHz, not "
                f"{clock_hz / 1e6:g} MHz; raise the clock, or leave pilot and differential out of "
                "--elements"
            )
        if settle_frames.bit_count() != 1 or settle_frames >> FIELDS["stamp"]:
            raise ValueError("settle_frames must be a power of two that a stamp can reach")
        self.config = config
        self.settle_frames = settle_frames
        self._streams = "differential" in config.elements
        self._sent, self._received = dict[str, Any](_SENT), dict[str, Any](_RECEIVED)
        if self._streams:
            self._sent |= {f"differential_{name}": shape for name, shape in _MESSAGE.items()}
            self._received |= {f"remote_{k}": shape for k, shape in (_MESSAGE | _DATING).items()}
        super().__init__(
            {"tx": Out(1), "rx": In(1), "sample": In(1), "isolate": In(1)}
            | {name: In(shape) for name, shape in self._sent.items()}
            | {name: Out(shape) for name, shape in self._received.items()}
        )

    def join(self, m: Module, core: Any) -> None:
        """Wire this link to a `Core` in `m`, by whichever of the signals that core has."""
        m.d.comb += self.sample.eq(core.o.valid)
        if self._streams and not hasattr(core.o, "pilot_station"):
            m.d.comb += [self.pilot_station.eq(core.o.differential_station), self.pilot_ready.eq(1)]
        for name in self._sent:
            if hasattr(core.o, name):
                m.d.comb += getattr(self, name).eq(getattr(core.o, name))
        for name in self._received:
            if hasattr(core.i, name):
                m.d.comb += getattr(core.i, name).eq(getattr(self, name))

    def elaborate(self, platform: object) -> Module:
        m = Module()
        sender, receiver = self._frames(m)
        sent, received = sender.payload, receiver.payload
        frame_starts = self.sample & ~sender.busy
        stamp, echo = Signal(FIELDS["stamp"]), Signal(FIELDS["echo"])
        waivers.wraps(stamp, "counts frames, and only differences matter")
        upgraded = Signal()
        settled = self._count(m, frame_starts, stamp, upgraded)
        own_verdict, own_age = (Mux(settled, x, 0) for x in (self.pilot_verdict, self.location_age))
        m.d.comb += [
            sent.version.eq(VERSION),
            sent.station.eq(self.pilot_station),
            sent.verdict.eq(own_verdict),
            sent.stamp.eq(stamp),
            sent.echo.eq(echo),
            sent.age.eq(own_age),
            sent.leak.eq(Mux(settled, self.sensitive_leak, 0)),
        ]

        # The header has stood still since before the checksum, so these need no strobe.
        from_partner, in_sequence, fresh = Signal(), Signal(), Signal()
        versions = (VERSION, STREAM_VERSION) if self._streams else (VERSION,)
        round_trip = (stamp - received.echo)[: len(stamp)]
        m.d.sync += [
            from_partner.eq(
                received.version.matches(*versions) & (received.station == self.pilot_station ^ 1)
            ),
            in_sequence.eq(received.stamp == (echo + 1)[: len(echo)]),
            fresh.eq(round_trip[ROUND_TRIP_FRAMES.bit_length() - 1 :] == 0),
        ]
        heard = receiver.valid & from_partner
        counts = heard & in_sequence & fresh

        verdict, age, leak = (Signal(FIELDS[k], name=k) for k in ("verdict", "age", "leak"))
        silent_frames = Signal(range(SILENT_FRAMES + 1), init=SILENT_FRAMES)
        waivers.bounded(silent_frames, "stops at its limit")
        silent = silent_frames == SILENT_FRAMES
        with m.If(frame_starts & ~silent):
            m.d.sync += silent_frames.eq(silent_frames + 1)
        with m.If(heard):
            m.d.sync += echo.eq(received.stamp)
        with m.If(counts):
            m.d.sync += [verdict.eq(received.verdict), age.eq(received.age)]
            m.d.sync += [leak.eq(received.leak), silent_frames.eq(0)]

        if self._streams:
            streamed, offered = received.version == STREAM_VERSION, received.verdict == OFFER
            with m.If(heard):
                m.d.sync += upgraded.eq(streamed | offered)
            with m.If(counts & offered):
                m.d.sync += verdict.eq(0)
            with m.If(streamed & (received.stamp[:SLOT_BITS] != Slot.AGE)):
                m.d.sync += age.eq(age)
            word = self._send_messages(m, frame_starts, stamp, own_age)
            with m.If(upgraded):
                m.d.comb += [sent.version.eq(STREAM_VERSION), sent.age.eq(word)]
            with m.Elif(own_verdict == 0):
                m.d.comb += sent.verdict.eq(OFFER)
            accept = counts & streamed
            trouble = receiver.valid & ~accept | (silent_frames >= LATE_FRAMES) & ~accept
            messages = self._receive_messages(m, silent, upgraded)
            m.d.comb += [messages.start.eq(frame_starts), messages.stamp.eq(stamp)]
            m.d.comb += [messages.accept.eq(accept), messages.received.eq(received)]
            m.d.comb += messages.trouble.eq(trouble | self.isolate)

        alive = settled & ~silent
        with m.If(self.sample):
            m.d.sync += [
                self.remote_alive.eq(alive),
                self.remote_verdict.eq(Mux(alive, verdict, 0)),
                self.remote_age.eq(Mux(alive, age, 0)),
                self.remote_leak.eq(Mux(alive, leak, 0)),
            ]
        return m

    def _frames(self, m: Module) -> tuple[FrameSender, FrameReceiver]:
        """Everything between the pins and whole frames."""
        m.submodules.encoder = encoder = PulseEncoder(self.clocks_per_bit)
        m.submodules.decoder = decoder = PulseDecoder(self.clocks_per_bit)
        m.submodules.sender = sender = FrameSender()
        m.submodules.receiver = receiver = FrameReceiver()
        m.d.comb += [
            sender.start.eq(self.sample),
            sender.next.eq(encoder.next),
            encoder.run.eq(sender.busy),
            encoder.mute.eq(sender.gap),
            encoder.bit.eq(sender.bit),
            self.tx.eq(encoder.tx),
            decoder.rx.eq(self.rx),
            receiver.bit.eq(decoder.bit),
            receiver.strobe.eq(decoder.strobe),
            receiver.end.eq(decoder.end),
        ]
        return sender, receiver

    def _count(self, m: Module, frame_starts: Value, stamp: Signal, upgraded: Signal) -> Signal:
        """Count the frames sent. Returns whether the pilot has settled.

        In version 1 the stamp stands still while the pilot is not ready, which the far end takes
        for a dead link. In version 2 the shares must go on, so the settling has its own count.
        """
        settled, unready = Signal(), ~self.pilot_ready | self.isolate
        settling = Signal(self.settle_frames.bit_length()) if self._streams else stamp
        waivers.wraps(settling, "counts frames, and only differences matter")
        with m.If(unready):
            m.d.sync += [settling.eq(0), settled.eq(0)]
        with m.Elif(frame_starts):
            m.d.sync += settling.eq(settling + 1)
            with m.If(settling[self.settle_frames.bit_length() - 1]):
                m.d.sync += settled.eq(1)
        if self._streams:
            with m.If(self.isolate | unready & ~upgraded):
                m.d.sync += stamp.eq(0)
            with m.Elif(frame_starts):
                m.d.sync += stamp.eq(stamp + 1)
        return settled

    def _send_messages(self, m: Module, start: Value, stamp: Signal, age: Value) -> Signal:
        """Returns the last field of a version 2 frame."""
        m.submodules.message_sender = sender = MessageSender()
        m.d.comb += [sender.start.eq(start), sender.stamp.eq(stamp), sender.age.eq(age)]
        for name in _MESSAGE:
            m.d.comb += sender.message[name].eq(getattr(self, f"differential_{name}"))
        return sender.word

    def _receive_messages(self, m: Module, silent: Value, upgraded: Signal) -> MessageReceiver:
        """Drive the differential's outputs from a receiver, whose inputs are left to the caller."""
        receiver = MessageReceiver(frame_samples(self.config.sample_rate_hz))
        m.submodules.message_receiver = receiver
        m.d.comb += receiver.sample.eq(self.sample)
        reason = Signal.like(self.remote_stream)
        with m.If(self.sample):
            unbroken = Mux(upgraded, Stream.BROKEN, Stream.ABSENT)
            m.d.sync += reason.eq(Mux(silent, Stream.DEAD, unbroken))
        with m.If(~self.isolate):
            m.d.comb += [getattr(self, f"remote_{k}").eq(receiver.message[k]) for k in _MESSAGE]
            m.d.comb += [self.remote_lag.eq(receiver.lag), self.remote_serial.eq(receiver.serial)]
            m.d.comb += self.remote_stream.eq(Mux(receiver.flowing, Stream.FLOWING, reason))
        return receiver
