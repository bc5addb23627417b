"""The pilot link: two pins that join this relay to the one at the line's other end."""

from typing import Any

from amaranth import Module, Mux, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ...common.errors import InputError
from ...golden.comms.link import ROUND_TRIP_FRAMES, SETTLE_FRAMES, SILENT_FRAMES, VERSION
from ...golden.framework.config import BaseConfig
from ...golden.protection.messages import BIT_RATE_HZ, FIELDS
from .link_frames import FrameReceiver, FrameSender
from .link_pulses import MIN_CLOCKS_PER_BIT, PulseDecoder, PulseEncoder

_SENT = {
    "pilot_ready": 1,
    "pilot_station": FIELDS["station"],
    "pilot_verdict": FIELDS["verdict"],
    "location_age": FIELDS["age"],
    "sensitive_leak": FIELDS["leak"],
}
_RECEIVED = {"remote_alive": 1} | {f"remote_{k}": FIELDS[k] for k in ("verdict", "age", "leak")}


class Link(wiring.Component):
    """Sends this relay's verdict about 14,000 times a second, and vouches for the far end's.

    `sample` pulses when the relay has finished a sample. Frames start at such a pulse, and the
    `remote_` outputs change only then. They are zero unless frames keep coming that are whole,
    in sequence, from the partner station, and fresh. The two ends share no clock.

    A relay that has just restarted has forgotten any external fault that is still ringing. So for
    `settle_frames` after `pilot_ready` rises or `isolate` falls, no verdict passes either way.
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

    def __init__(
        self, config: "BaseConfig", clock_hz: float, *, settle_frames: int = SETTLE_FRAMES
    ) -> None:
        self.clocks_per_bit = round(clock_hz / BIT_RATE_HZ)
        if self.clocks_per_bit < MIN_CLOCKS_PER_BIT:
            raise InputError(
                f"the pilot link needs a clock of at least {MIN_CLOCKS_PER_BIT} MHz, not "
                f"{clock_hz / 1e6:g} MHz; raise the clock or leave pilot out of --elements"
            )
        if settle_frames.bit_count() != 1 or settle_frames >> FIELDS["stamp"]:
            raise ValueError("settle_frames must be a power of two that a stamp can reach")
        self.config = config
        self.settle_frames = settle_frames
        super().__init__(
            {"tx": Out(1), "rx": In(1), "sample": In(1), "isolate": In(1)}
            | {name: In(width) for name, width in _SENT.items()}
            | {name: Out(width) for name, width in _RECEIVED.items()}
        )

    def join(self, m: Module, core: Any) -> None:
        """Wire this link to a `Core` in `m`, by whichever of the signals that core has."""
        m.d.comb += self.sample.eq(core.o.valid)
        for name in _SENT:
            if hasattr(core.o, name):
                m.d.comb += getattr(self, name).eq(getattr(core.o, name))
        for name in _RECEIVED:
            if hasattr(core.i, name):
                m.d.comb += getattr(core.i, name).eq(getattr(self, name))

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.encoder = encoder = PulseEncoder(self.clocks_per_bit)
        m.submodules.decoder = decoder = PulseDecoder(self.clocks_per_bit)
        m.submodules.sender = sender = FrameSender()
        m.submodules.receiver = receiver = FrameReceiver()
        sent, received = sender.payload, receiver.payload

        stamp = Signal(FIELDS["stamp"])
        echo = Signal(FIELDS["echo"])
        settled = Signal()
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
            sent.version.eq(VERSION),
            sent.station.eq(self.pilot_station),
            sent.verdict.eq(Mux(settled, self.pilot_verdict, 0)),
            sent.stamp.eq(stamp),
            sent.echo.eq(echo),
            sent.age.eq(Mux(settled, self.location_age, 0)),
            sent.leak.eq(Mux(settled, self.sensitive_leak, 0)),
        ]

        frame_starts = self.sample & ~sender.busy
        with m.If(~self.pilot_ready | self.isolate):
            m.d.sync += [stamp.eq(0), settled.eq(0)]
        with m.Elif(frame_starts):
            m.d.sync += stamp.eq(stamp + 1)
            with m.If(stamp[self.settle_frames.bit_length() - 1]):
                m.d.sync += settled.eq(1)

        # The header has stood still since before the checksum, so these need no strobe.
        from_partner, in_sequence, fresh = Signal(), Signal(), Signal()
        round_trip = (stamp - received.echo)[: len(stamp)]
        m.d.sync += [
            from_partner.eq(
                (received.version == VERSION) & (received.station == self.pilot_station ^ 1)
            ),
            in_sequence.eq(received.stamp == (echo + 1)[: len(echo)]),
            fresh.eq(round_trip[ROUND_TRIP_FRAMES.bit_length() - 1 :] == 0),
        ]

        verdict, age, leak = (Signal(FIELDS[k], name=k) for k in ("verdict", "age", "leak"))
        silent_frames = Signal(range(SILENT_FRAMES + 1), init=SILENT_FRAMES)
        silent = silent_frames == SILENT_FRAMES
        with m.If(frame_starts & ~silent):
            m.d.sync += silent_frames.eq(silent_frames + 1)
        with m.If(receiver.valid & from_partner):
            m.d.sync += echo.eq(received.stamp)
            with m.If(in_sequence & fresh):
                m.d.sync += [
                    verdict.eq(received.verdict),
                    age.eq(received.age),
                    leak.eq(received.leak),
                    silent_frames.eq(0),
                ]

        alive = settled & ~silent
        with m.If(self.sample):
            m.d.sync += [
                self.remote_alive.eq(alive),
                self.remote_verdict.eq(Mux(alive, verdict, 0)),
                self.remote_age.eq(Mux(alive, age, 0)),
                self.remote_leak.eq(Mux(alive, leak, 0)),
            ]
        return m
